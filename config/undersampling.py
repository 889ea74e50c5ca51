"""The support vector machine of undersampling.yaml."""

import numpy as np
from scipy.special import expit
from sklearn.svm import SVC


class RankingSVC(SVC):
    """A support vector machine whose risks keep the order of its scores. Only its AUROC has a meaning.

    Platt's scaling, as in the ready `svm`, reverses that order in some sets with few events.
    """

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        risk = expit(self.decision_function(x))
        return np.column_stack([1 - risk, risk])
