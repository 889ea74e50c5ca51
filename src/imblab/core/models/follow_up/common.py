"""What the follow-up's learners share: their risks, their scaling and their tuning."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import inner_folds
from imblab.core.data.prediction import RISK_FLOOR, Fit, Prediction
from imblab.errors import MethodFailure

_MOST_ROWS_TO_TUNE = 100_000
_INWARD = 1e-16

Risks = Callable[[np.ndarray], np.ndarray]


@dataclass(eq=False)
class RiskFit(Fit):
    """A fit that is a function from rows to risks."""

    risks: Risks

    def predict(self, x: np.ndarray) -> Prediction:
        """A risk beyond 0 or 1, as a mean with negative weights can be, is moved just inside."""
        risk = self.risks(x)
        if not np.isfinite(risk).all():
            raise MethodFailure("missing_risks", "the learner gave missing risks")
        return Prediction.from_exact_risk(
            np.where(risk < 0, RISK_FLOOR, np.where(risk > 1, 1 - RISK_FLOOR, risk))
        )


def standardiser(x: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Returns a function that standardises rows as R's `scale`, with the divisor n − 1."""
    mean = x.mean(axis=0)
    sd = np.where(np.ptp(x, axis=0), x.std(axis=0, ddof=1), 1)
    return lambda rows: (rows - mean) / sd


def tune(
    data: Dataset,
    seed: int,
    grid: Mapping[str, Sequence[Any]],
    held_out_risks: Callable[[Dataset, np.ndarray, int], np.ndarray],
) -> dict[str, Any]:
    """The candidate with the lowest mean deviance over five folds. The earliest wins a tie.

    `held_out_risks(rest, held, seed)` has an axis for each key of the grid, and then one for the
    held rows. It is NaN for a candidate that failed, and that fold is left out of its mean.
    """
    if data.rows > _MOST_ROWS_TO_TUNE:
        raise MethodFailure(
            "too_large_to_tune", f"its tuning is limited to {_MOST_ROWS_TO_TUNE:,} rows"
        )
    scores = []
    for fold in inner_folds(data, seed):
        risk = held_out_risks(data.take(fold.train), data.x[fold.test], fold.seed)
        likelihood = np.where(data.y[fold.test], risk, 1 - risk)
        scores.append(-2 * np.log(np.where(likelihood == 0, _INWARD, likelihood)).sum(axis=-1))
    means = np.ma.masked_invalid(scores).mean(axis=0)
    if not means.count():
        raise MethodFailure("no_candidate", "every candidate failed in every fold")
    best = np.unravel_index(means.argmin(), means.shape)
    return {name: values[place] for (name, values), place in zip(grid.items(), best, strict=True)}
