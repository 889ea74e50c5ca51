"""Firth's logistic regression, with the intercept refitted, which is known as FLIC."""

import numpy as np

from imblab.core.data.dataset import CorrectedSet, Dataset, aliased_columns
from imblab.core.data.prediction import Fit, LinearFit, expit
from imblab.core.models.contract import model
from imblab.core.models.logistic import Regression
from imblab.errors import MethodFailure

_TOLERANCE = 1e-9
"""Of the largest step in a standardised coefficient."""
_MOST_STEPS, _MOST_HALVINGS, _LONGEST_STEP = 500, 30, 5
_ROUNDING = 1e-12
"""A loss of this share of the objective is taken for none."""


@model("Firth", Regression, seconds=0.002)
def firth(corrected: CorrectedSet) -> Fit:
    return firth_fit(corrected.data)


def firth_fit(data: Dataset) -> LinearFit:
    """Maximise loglik + ½·ln det(information), which is finite even under separation.

    That penalty draws the risks towards a half. So the intercept is then refitted by maximum
    likelihood, and the mean risk equals the event fraction.
    """
    weight = data.weights
    kept = ~aliased_columns(data.x)
    kept &= kept.cumsum() < data.rows
    mean, sd = data.x.mean(axis=0)[kept], data.x.std(axis=0)[kept]
    design = np.column_stack([np.ones(data.rows), (data.x[:, kept] - mean) / sd])
    try:
        beta, converged = _maximise(design, data.y, weight)
    except np.linalg.LinAlgError:
        raise MethodFailure("the terms are too nearly collinear") from None
    coefficients = np.zeros(len(kept))
    coefficients[kept] = beta[1:] / sd
    shift = mean_risk_shift(design @ beta, data.y, weight)
    return LinearFit(beta[0] + shift - coefficients[kept] @ mean, coefficients, converged=converged)


def _maximise(x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, bool]:
    """Scoring steps on Σ (w·(y − p) + h·(½ − p))·x, where h is a row's leverage, with halving."""

    def at(beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        logit = x @ beta
        risk = expit(logit)
        variance = weight * risk * expit(-logit)
        information = x.T * variance @ x
        loglik = -weight @ np.logaddexp(0, np.where(y, -logit, logit))
        return loglik + np.linalg.slogdet(information)[1] / 2, risk, variance, information

    beta = np.zeros(x.shape[1])
    beta[0] = np.log((weight @ y + 0.5) / (weight @ ~y + 0.5))
    objective, risk, variance, information = at(beta)
    for _ in range(_MOST_STEPS):
        leverage = variance * np.einsum("ij,ij->i", x @ np.linalg.inv(information), x)
        # Each row counts as 1 + h rows here, which keeps the steps from overshooting.
        curvature = x.T * (variance * (1 + leverage / weight)) @ x
        step = np.linalg.solve(curvature, (weight * (y - risk) + leverage * (0.5 - risk)) @ x)
        if (length := np.abs(step).max()) < _TOLERANCE:
            return beta + step, True
        step *= min(1, _LONGEST_STEP / length)
        for _ in range(_MOST_HALVINGS):
            trial = at(beta + step)
            if trial[0] >= objective - _ROUNDING * abs(objective):
                break
            step /= 2
        beta, (objective, risk, variance, information) = beta + step, trial
    return beta, False


def mean_risk_shift(logit: np.ndarray, y: np.ndarray, weight: np.ndarray) -> float:
    """What to add to the logits for their mean risk to equal the event fraction."""
    from scipy.optimize import brentq

    reach = np.abs(logit).max() + 40
    return brentq(lambda shift: weight @ (y - expit(logit + shift)), -reach, reach, xtol=1e-12)
