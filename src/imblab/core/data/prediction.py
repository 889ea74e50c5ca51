"""A fitted model, what it says of some rows, and the rules for risks of 0 and 1."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, log
from typing import Any, NamedTuple, Protocol

import numpy as np

from imblab.core.data.dataset import Dataset

RISK_FLOOR = 1e-10
_ROUNDING = 2.5e-7
FLAT_LOGITS = 0.1
"""Logits with a smaller standard deviation are nearly a constant, which has no calibration slope."""


def expit(logit: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.maximum(logit, -700)))


def log_odds(risk: float) -> float:
    return -inf if risk == 0 else inf if risk == 1 else log(risk / (1 - risk))


@dataclass(frozen=True)
class Prediction:
    """A model's predictions for some rows, as logits and as risks."""

    logit: np.ndarray
    given_risk: np.ndarray | None = None
    """The risks of a model that has no linear predictor. Ranks and thresholds use them as given."""

    @classmethod
    def from_risk(cls, risk: np.ndarray) -> "Prediction":
        """Returns the prediction for a learner's risks.

        The logit is that of the risk clipped to [1e-10, 1 − 1e-10].
        """
        floor = RISK_FLOOR
        ceiling = 1 - RISK_FLOOR
        return cls(np.log(risk.clip(floor, ceiling) / (1 - risk).clip(floor, ceiling)), risk)

    @classmethod
    def from_exact_risk(cls, risk: np.ndarray) -> "Prediction":
        """Returns the prediction for risks that are taken as they are.

        Only a risk of exactly 0 or 1, which has no logit, is moved inward by 1e-10.
        """
        return cls(
            np.log(np.where(risk, risk, RISK_FLOOR))
            - np.log(np.where(risk < 1, 1 - risk, RISK_FLOOR)),
            risk,
        )

    @cached_property
    def risk(self) -> np.ndarray:
        return expit(self.logit) if self.given_risk is None else self.given_risk

    @property
    def ranking(self) -> np.ndarray:
        return self.logit if self.given_risk is None else self.given_risk

    @property
    def has_logit(self) -> np.ndarray | None:
        """The rows whose risk is neither 0 nor 1, if over 1 in 100 are not so.

        The others' logits are arbitrary, and one wrong outcome among them would decide a slope.
        """
        if self.given_risk is None:
            return None
        inside = (self.given_risk > 0) & (self.given_risk < 1)
        return inside if 100 * np.count_nonzero(~inside) > len(inside) else None

    def cut(self, threshold: float) -> float:
        """The threshold on the scale of `ranking`."""
        return log_odds(threshold) if self.given_risk is None else threshold

    def positive(self, threshold: float) -> np.ndarray:
        """Whether risk > threshold."""
        return self.ranking > self.cut(threshold)

    def losses(self, y: np.ndarray) -> np.ndarray:
        """Returns each row's log loss, which is minus its log-likelihood."""
        return np.logaddexp(0, np.where(y, -self.logit, self.logit))

    def mapped(self, shift: float, slope: float = 1.0) -> "Prediction":
        return self if (shift, slope) == (0, 1) else Prediction(shift + slope * self.logit)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)


@dataclass(eq=False, kw_only=True)
class Fit:
    """A fitted model, as every learner returns it."""

    tuned: dict[str, Any] = field(default_factory=dict)
    penalty: float | None = None
    converged: bool = True

    @property
    def tuned_as_json(self) -> str | None:
        """An object in a grid is given by its `repr`."""
        return json.dumps(self.tuned, default=_plain) if self.tuned else None

    @property
    def linear(self) -> "LinearFit | None":
        """The regression behind it, if there is one."""
        return None

    @property
    def as_regression(self) -> "LinearFit | None":
        """The regression that gives its risks, also where a library's estimator only behaves as one."""
        return self.linear

    def predict(self, x: np.ndarray) -> Prediction:
        raise NotImplementedError

    def predict_rows(self, data: Dataset) -> Prediction:
        """Returns the prediction for rows whose x holds the terms. A fit may go back to their patients."""
        return self.predict(data.x)

    @property
    def own_threshold(self) -> float | None:
        """The risk above which the model itself flags a patient, if it has chosen one."""
        return None

    def predict_part(self, x: np.ndarray, rows: np.ndarray) -> Prediction:
        """Returns the prediction for some rows of the test set, which have these places in it."""
        return self.predict(x)

    def quick_logit(self, x: np.ndarray) -> np.ndarray:
        """Returns the logits quickly, for uses that do not rank the rows, so that equal rows may differ
        in the last bit.
        """
        return self.predict(x).logit

    def describe(self) -> list[str]:
        return [f"tuned {self.tuned}"] if self.tuned else []


@dataclass(eq=False)
class LinearFit(Fit):
    """A fitted logistic regression: an intercept, and a coefficient for each term."""

    intercept: float
    coefficients: np.ndarray
    cv_deviance: float | None = None

    @classmethod
    def from_standardised(cls, beta: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> "LinearFit":
        """Returns the fit whose intercept and slopes are `beta` where the terms are standardised."""
        coefficients = beta[1:] / sd
        return cls(beta[0] - coefficients @ mean, coefficients)

    @property
    def linear(self) -> "LinearFit":
        return self

    @property
    def as_array(self) -> np.ndarray:
        """The intercept, and then the coefficients."""
        return np.concatenate([[self.intercept], self.coefficients])

    def predict(self, x: np.ndarray) -> Prediction:
        # BLAS rounds a row by its place in the matrix, which would untie equal rows.
        return Prediction(self.intercept + np.einsum("ij,j->i", x, self.coefficients))

    def quick_logit(self, x: np.ndarray) -> np.ndarray:
        return self.intercept + x @ self.coefficients

    def describe(self) -> list[str]:
        coefficients = " ".join(f"{value:.6f}" for value in self.coefficients)
        lines = [f"intercept {self.intercept:.6f}, coefficients {coefficients}"]
        if self.penalty is None:
            return lines
        chosen = f"lambda {self.penalty:.6g}"
        if self.cv_deviance is not None:
            chosen += f", cross-validated deviance {self.cv_deviance:.6f}"
        return [chosen, *lines]


class Calibrator(Protocol):
    """A fitted recalibration. It is hashable, and transforms each row by itself."""

    def transform(self, prediction: Prediction) -> Prediction: ...


class Line(NamedTuple):
    """The recalibration of a logit to shift + slope · logit."""

    shift: float = 0.0
    slope: float = 1.0

    def transform(self, prediction: Prediction) -> Prediction:
        return prediction.mapped(self.shift, self.slope)


IDENTITY = Line()


class Recalibrated(NamedTuple):
    """A fit, and what its predictions then go through."""

    fit: Fit
    calibrator: Calibrator = IDENTITY


def without_rounding(risk: np.ndarray) -> np.ndarray:
    """Arithmetic in single precision can leave a risk a little beyond 0 or 1."""
    inside = risk.clip(0, 1)
    return np.where(abs(risk - inside) <= _ROUNDING, inside, risk)
