"""Three updates of a model to new patients, each wider than the last, and which one the data support."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import root

from imblab.core import recalibration
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import expit
from imblab.core.measures.intervals import degrees_of_freedom, standard_error
from imblab.errors import MethodFailure
from imblab.validation.assessment import Assessment
from imblab.validation.calibration_verdict import ALPHA_OF_EACH_TEST
from imblab.validation.estimate import Estimate, pooled_estimate
from imblab.validation.rubin import pooled_p_value
from imblab.validation.score_tests import score_test_p_value

UPDATES = ("intercept", "slope", "coefficients")
_PENALTIES = np.geomspace(1e4, 0.3, 13)
"""The ridge penalties to choose from. They are for terms with a standard deviation of 1, on half the
deviance.
"""
_CONVERGED = 1e-7
"""The largest score, per row, that a converged fit may have."""
_EVENTS_FOR_A_TEST = 5
"""The events that the score test needs for each term.

With fewer, the score test of the coefficients errs too often.
"""


ADVICE_IN_WORDS = (
    f"Where there were at least {_EVENTS_FOR_A_TEST} patients with the rarer outcome for each of a model's "
    f"terms, a score test of those terms at the {ALPHA_OF_EACH_TEST:.1%} level showed whether the "
    "coefficients needed revision."
)


class Update(NamedTuple):
    """The new logit is intercept + slope · logit + terms · changes."""

    intercept: float
    slope: float = 1.0
    changes: np.ndarray | None = None

    @property
    def factor(self) -> float:
        """What the intercept multiplies the odds by."""
        return float(np.exp(min(self.intercept, 700)))

    def logit(self, logit: np.ndarray, terms: np.ndarray | None = None) -> np.ndarray:
        line = self.intercept + self.slope * logit
        return line if self.changes is None else line + terms @ self.changes


@dataclass(frozen=True)
class Updater:
    """Fits the updates of one model to one set of patients."""

    data: Dataset
    """The patients. Their x holds the model's terms, and has no column for bare risks."""
    logit: np.ndarray
    """The model's logits. One is infinite for a risk of 0 or 1, which no update moves."""

    def fit(self, kind: str) -> Update:
        """Raises `MethodFailure`."""
        if kind == "intercept":
            return Update(*recalibration.intercept(self.logit, self.data.y))
        movable = np.isfinite(self.logit)
        data = self.data.take(movable)
        logit = self.logit[movable]
        if data.smaller_class_size:
            try:
                line = Update(*recalibration.slope(logit, data.y))
            except MethodFailure:
                pass
            else:
                return line if kind == "slope" else _revised(data, logit, line)
        raise MethodFailure(
            "no_slope", "the risks are all the same, or a threshold separates the outcomes"
        )


def line_estimates(updaters: Sequence[Updater], kind: str) -> dict[str, Estimate]:
    """Returns the new intercept, and for "slope" the new slope, with Wald's standard errors.

    They are cluster-robust where there are groups, and pooled by Rubin's rules over any imputations.
    """
    each = [list(_line_estimates(one, kind)) for one in updaters]
    return {
        name: pooled_estimate(some)
        for name, some in zip(UPDATES, zip(*each, strict=True), strict=False)
    }


def _line_estimates(updater: Updater, kind: str) -> Iterator[Estimate]:
    update = updater.fit(kind)
    movable = np.isfinite(updater.logit)
    data = updater.data.take(movable)
    logit = updater.logit[movable]
    x = np.column_stack([np.ones(data.rows), logit])[:, : 1 + (kind == "slope")]
    risk = expit(update.logit(logit))
    covariance = np.linalg.pinv(_information(x, risk))
    influences = (x * (data.y - risk)[:, None]) @ covariance
    df = degrees_of_freedom(data) if data.smaller_class_size else np.nan
    for value, variance, influence in zip(
        update[:2], covariance.diagonal(), influences.T, strict=False
    ):
        robust = 0 if data.group is None else standard_error(influence, data.group)
        yield Estimate(value, max(np.sqrt(variance), robust), df)


def pooled_update(each: Sequence[Update]) -> Update:
    """The mean over the imputations, as Rubin's rules have it."""
    intercept, slope = np.mean([one[:2] for one in each], axis=0).tolist()
    changes = [one.changes for one in each if one.changes is not None]
    return Update(intercept, slope, np.mean(changes, axis=0) if changes else None)


def least_needed(updaters: Sequence[Updater], assessment: Assessment) -> str:
    """Returns the least update that the data call for, or "" if they call for none.

    The tests are the verdict's, and one of all the terms beside the line.
    """
    verdict = assessment.calibration
    if not verdict:
        return ""
    data = updaters[0].data
    count = data.x.shape[1]
    testable = count > 1 and data.smaller_class_size >= _EVENTS_FOR_A_TEST * count
    if testable and all(scored.test.rows == data.rows for scored in verdict.each):
        usable = np.isfinite(data.x).all(axis=0)
        p_values = [
            score_test_p_value(scored, one.data.x[:, usable])
            for scored, one in zip(verdict.each, updaters, strict=True)
        ]
        if pooled_p_value(p_values, count - 1) < ALPHA_OF_EACH_TEST:
            return "coefficients"
    if verdict.in_spread:
        return "slope"
    return "intercept" if verdict.on_average else ""


def _revised(data: Dataset, logit: np.ndarray, line: Update) -> Update:
    """Returns a model revision that is shrunk towards the recalibrated model (Steyerberg and others, 2004).

    They shrink by a heuristic factor. Here a ridge penalty does, which Akaike's criterion chooses. The line
    has no penalty, so the strongest one leaves the recalibrated model.
    """
    mean = data.x.mean(axis=0)
    spread = np.where(np.ptp(data.x, axis=0), data.x.std(axis=0), np.inf)
    x = np.column_stack([np.ones(data.rows), logit, (data.x - mean) / spread])
    beta = np.r_[line.intercept, line.slope, np.zeros(len(mean))]
    fits = []
    for penalty in _PENALTIES:
        ridge = np.r_[0, 0, np.full(len(mean), penalty)]
        beta = _maximum(x, data.y, ridge, beta)
        fits.append((_akaike(x, data, ridge, beta), beta))
    beta = min(fits, key=lambda fit: fit[0])[1]
    changes = beta[2:] / spread
    return Update(beta[0] - mean @ changes, beta[1], changes)


def _half_deviance(logit: np.ndarray, y: np.ndarray) -> float:
    return float(np.logaddexp(0, np.where(y, -logit, logit)).sum())


def _maximum(x: np.ndarray, y: np.ndarray, ridge: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Returns the coefficients of highest penalised likelihood, which solve its score equations.

    Raises `MethodFailure` where those have no solution near the `start`.
    """

    def gradient(beta: np.ndarray) -> np.ndarray:
        return x.T @ (expit(x @ beta) - y) + ridge * beta

    def hessian(beta: np.ndarray) -> np.ndarray:
        return _information(x, expit(x @ beta)) + np.diag(ridge)

    # A search for the lowest deviance would stop sooner, where rounding hides its last gains.
    found = root(gradient, start, jac=hessian, tol=1e-12)
    if not np.abs(found.fun).max() < _CONVERGED * len(y):
        raise MethodFailure("no_revision", "the new coefficients did not converge")
    return found.x


def _information(x: np.ndarray, risk: np.ndarray) -> np.ndarray:
    weighted = x * np.sqrt(risk * (1 - risk))[:, None]
    return weighted.T @ weighted


def _akaike(x: np.ndarray, data: Dataset, ridge: np.ndarray, beta: np.ndarray) -> float:
    """Returns half of Akaike's information criterion.

    Rows that come in groups tell less, so the scatter of the groups' scores then counts.
    """
    risk = expit(x @ beta)
    information = _information(x, risk)
    inverse = np.linalg.pinv(information + np.diag(ridge), hermitian=True)
    df = np.sum(inverse * information)
    if data.group is not None:
        scores = np.array([np.bincount(data.group, column * (data.y - risk)) for column in x.T])
        df = max(df, np.sum(inverse * (scores @ scores.T)))
    return _half_deviance(x @ beta, data.y) + df
