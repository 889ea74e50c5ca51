"""A model as its terms and a vector: all that a prediction needs, and nothing of any patient."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from imblab.cohort.gaps import with_mark
from imblab.cohort.terms import BLOCK, Terms
from imblab.core.data.prediction import LinearFit


@dataclass(frozen=True)
class Equation:
    outcome: str
    event: str
    terms: Terms
    beta: np.ndarray
    """The intercept, and then each term's coefficient."""

    def logit(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """From each input's values or codes. NaN where the model has no rule for a row's gap."""
        x = np.column_stack([with_mark(column.predictor, values) for column in self.terms.columns])
        fit, logit = LinearFit(self.beta[0], self.beta[1:]), np.empty(len(x))
        for start in range(0, len(x), BLOCK):
            rows = self.terms.completed(x[start : start + BLOCK])
            found = fit.predict(self.terms.expand(rows)).logit
            logit[start : start + BLOCK] = np.where(np.isnan(rows).any(axis=1), np.nan, found)
        return logit
