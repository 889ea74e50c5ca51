"""Ready learners that take more than one of scikit-learn's classes."""

from typing import Any

from sklearn.calibration import CalibratedClassifierCV
from sklearn.svm import SVC


def platt_svm(random_state: int | None = None, **arguments: Any) -> Any:
    """A support vector machine, with risks from Platt's scaling of its held-out scores."""
    return CalibratedClassifierCV(SVC(random_state=random_state, **arguments), ensemble=False)
