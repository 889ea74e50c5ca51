"""The risk by a fixed time, from a Cox model's baseline survival."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Survival(NamedTuple):
    """How an equation's sum L gives the risk 1 − baseline^exp(L), and how an update has changed its logit.

    The updated logit is intercept + slope · logit + terms · changes.
    """

    baseline: float
    intercept: float = 0.0
    slope: float = 1.0
    changes: Sequence[float] = ()

    @property
    def is_updated(self) -> bool:
        return (self.intercept, self.slope) != (0, 1) or any(self.changes)

    @property
    def log_hazard(self) -> float:
        """The logarithm of the cumulative hazard where L is 0."""
        return float(np.log(-np.log(self.baseline)))

    def logit(self, total: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Returns the logit of the risk, which for a cumulative hazard H is H + log(1 − exp(−H))."""
        hazard = np.exp((total + self.log_hazard).clip(-700, 700))
        logit = self.intercept + self.slope * (hazard + np.log(-np.expm1(-hazard)))
        return logit + terms @ np.array(self.changes) if self.changes else logit

    def updated(self, intercept: float, slope: float, changes: np.ndarray) -> "Survival":
        """Returns the model after a further update of its logit. `changes` has one for each term."""
        total = slope * np.array(self.changes or 0.0) + changes
        return Survival(
            self.baseline,
            intercept + slope * self.intercept,
            slope * self.slope,
            total.tolist() if total.any() else (),
        )
