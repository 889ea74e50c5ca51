"""What a model says of some rows, and the one rule for risks of exactly 0 and 1."""

from dataclasses import dataclass
from math import inf, log

import numpy as np

RISK_FLOOR = 1e-10


def expit(logit: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.maximum(logit, -700)))


def log_odds(risk: float) -> float:
    return -inf if risk == 0 else inf if risk == 1 else log(risk / (1 - risk))


@dataclass(frozen=True)
class Prediction:
    logit: np.ndarray
    given_risk: np.ndarray | None = None
    """The risks of a model that has no linear predictor. Ranks and thresholds use them as given."""

    @classmethod
    def from_risk(cls, risk: np.ndarray) -> "Prediction":
        logit = np.log(np.maximum(risk, RISK_FLOOR) / np.maximum(1 - risk, RISK_FLOOR))
        return cls(logit, risk)

    @property
    def risk(self) -> np.ndarray:
        return expit(self.logit) if self.given_risk is None else self.given_risk

    @property
    def ranking(self) -> np.ndarray:
        return self.logit if self.given_risk is None else self.given_risk

    def positive(self, threshold: float) -> np.ndarray:
        """Whether risk > threshold."""
        return self.ranking > (log_odds(threshold) if self.given_risk is None else threshold)

    def mapped(self, shift: float, slope: float = 1.0) -> "Prediction":
        return self if (shift, slope) == (0, 1) else Prediction(shift + slope * self.logit)
