"""An encoder for imbalanced-learn's SMOTE-NC. It is apart because loading scikit-learn takes a second."""

from typing import Any

import numpy as np
from sklearn.preprocessing import OneHotEncoder


class QuickEncoder(OneHotEncoder):
    def inverse_transform(self, X: Any) -> np.ndarray:
        """The parent's result. It asks a sparse matrix for each row's largest value, and SciPy does
        that in a Python loop, which would take two thirds of SMOTE-NC's time.
        """
        ends = np.cumsum([len(levels) for levels in self.categories_])
        blocks = zip(self.categories_, ends, strict=True)
        return np.column_stack(
            [c[X[:, end - len(c) : end].toarray().argmax(axis=1)] for c, end in blocks]
        )
