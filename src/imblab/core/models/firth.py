"""Firth's logistic regression, with the intercept refitted, which is known as FLIC."""

from typing import NamedTuple

import numpy as np

from imblab.core.data.dataset import CorrectedSet, Dataset, aliased_columns
from imblab.core.data.prediction import Fit, LinearFit, expit
from imblab.core.kernels.calibration import mean_risk_shift
from imblab.core.models.contract import model
from imblab.core.models.logistic import Regression, solver_of
from imblab.core.raised_warnings import CONVERGENCE
from imblab.errors import MethodFailure

_TOLERANCE = 1e-9
"""The size of the largest step in a standardised coefficient at which a fit has converged."""
_PROFILE_TOLERANCE = 1e-4
"""A profile needs only the objective, whose error is the square of this."""
_MOST_STEPS = 500
_MOST_HALVINGS = 30
_LONGEST_STEP = 5
_CREEPING, _SHORT_STEP = 0.3, 0.3
"""Steps creep if each is over this share of the last, although they are this short."""
_ROUNDING = 1e-12
"""A loss of this share of the objective is taken for none."""


@model("Firth", Regression, seconds=0.002, unconverged_warning=CONVERGENCE)
def firth(corrected: CorrectedSet) -> Fit:
    # In a large set, Firth's estimate lies close to that of maximum likelihood.
    solver = solver_of(corrected)
    return firth_fit(corrected.data, solver.slr if solver.tame else None)


def firth_fit(data: Dataset, near: LinearFit | None = None) -> LinearFit:
    """Returns the fit by Firth's penalty (1993) with the intercept correction of Puhr and others (2017).

    It maximises loglik + ½·ln det(information), which is finite even under separation. That penalty
    draws the risks towards a half. So the intercept is then refitted by maximum likelihood, and the
    mean risk equals the event fraction. A fit that is `near` saves steps.
    """
    weight = data.weights
    design, kept, mean, sd = standardised(data)
    start = None
    if near and not near.coefficients[~kept].any():
        start = np.r_[near.intercept + near.coefficients[kept] @ mean, near.coefficients[kept] * sd]
    try:
        beta, converged = maximise(design, data.y, weight, start)
    except np.linalg.LinAlgError:
        raise MethodFailure("collinear", "the terms are too nearly collinear") from None
    coefficients = np.zeros(len(kept))
    coefficients[kept] = beta[1:] / sd
    shift = mean_risk_shift(design @ beta, weight @ data.y, weight)
    return LinearFit(beta[0] + shift - coefficients[kept] @ mean, coefficients, converged=converged)


def standardised(data: Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A column of ones and the terms that are not collinear. Then which those are, and their scale."""
    kept = ~aliased_columns(data.x)
    kept &= kept.cumsum() < data.rows
    mean = data.x.mean(axis=0)[kept]
    sd = data.x.std(axis=0)[kept]
    return np.column_stack([np.ones(data.rows), (data.x[:, kept] - mean) / sd]), kept, mean, sd


class FirthIterate(NamedTuple):
    """The penalised log-likelihood at some β, and what its derivatives are made of."""

    objective: float
    risk: np.ndarray
    variance: np.ndarray
    information: np.ndarray

    @classmethod
    def at(
        cls, beta: np.ndarray, x: np.ndarray, y: np.ndarray, weight: np.ndarray
    ) -> "FirthIterate":
        logit = x @ beta
        risk = expit(logit)
        variance = weight * risk * expit(-logit)
        information = x.T * variance @ x
        loglik = -weight @ np.logaddexp(0, np.where(y, -logit, logit))
        return cls(loglik + np.linalg.slogdet(information)[1] / 2, risk, variance, information)


def maximise(
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    start: np.ndarray | None = None,
    held: int | None = None,
) -> tuple[np.ndarray, bool]:
    """Scoring steps on Σ (w·(y − p) + h·(½ − p))·x, where h is a row's leverage, with halving.

    Near separation they creep, and the curvature is then learnt from the steps by the BFGS update.
    The coefficient that is `held` stays as it is in `start`.
    """
    beta = np.zeros(x.shape[1])
    free = np.arange(x.shape[1]) != held
    beta[0] = np.log((weight @ y + 0.5) / (weight @ ~y + 0.5))
    beta = beta if start is None else start
    objective, risk, variance, information = FirthIterate.at(beta, x, y, weight)
    step = score = np.zeros(len(beta))
    curvature = information
    length = np.inf
    creeps = False
    for _ in range(_MOST_STEPS):
        leverage = variance * np.einsum("ij,ij->i", x @ np.linalg.inv(information), x)
        last_score = score
        score = (weight * (y - risk) + leverage * (0.5 - risk)) @ x
        if creeps and (last_score - score) @ step > 0:
            curvature = _bfgs_update(curvature, step, last_score - score)
        else:
            # Each row counts as 1 + h rows here, which keeps the steps from overshooting.
            curvature = x.T * (variance * (1 + leverage / weight)) @ x
        step = np.zeros(len(beta))
        step[free] = np.linalg.solve(curvature[free][:, free], score[free])
        last_length = length
        length = np.abs(step).max()
        if length < (_TOLERANCE if held is None else _PROFILE_TOLERANCE):
            return beta + step, True
        creeps = creeps or _CREEPING * last_length < length < _SHORT_STEP
        step *= min(1, _LONGEST_STEP / length)
        for _ in range(_MOST_HALVINGS):
            trial = FirthIterate.at(beta + step, x, y, weight)
            if trial.objective >= objective - _ROUNDING * abs(objective):
                break
            step /= 2
        beta = beta + step
        objective, risk, variance, information = trial
    return beta, False


def _bfgs_update(curvature: np.ndarray, step: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """Returns the nearest curvature by which the score falls so much over this step."""
    expected = curvature @ step
    return (
        curvature
        + np.outer(fall, fall / (fall @ step))
        - np.outer(expected, expected / (expected @ step))
    )
