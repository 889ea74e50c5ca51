"""All measures of one model on one test set, exactly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from imblab.data.prediction import Prediction
from imblab.measures.loess import smooth
from imblab.measures.tally import Tally

Scores = dict[str, float]


class Use(NamedTuple):
    """One way to use a model: add `shift` to its logit, and treat above `threshold`."""

    shift: float
    threshold: float


def score(
    y: np.ndarray, prediction: Prediction, uses: Sequence[Use], extra: Sequence[str] = ()
) -> list[Scores]:
    """The measures for each use. `extra` names those that are computed only on request."""
    tally = Tally.exact(y, prediction.logit)
    ranks = tally if prediction.given_risk is None else Tally.exact(y, prediction.given_risk)
    by_shift = {}
    for shift in {use.shift for use in uses}:
        scores = by_shift[shift] = risk_measures(tally, shift) | {"auroc": ranks.auroc}
        if "log_loss" in extra:
            scores["log_loss"] = tally.log_loss(shift)
        if "average_precision" in extra:
            scores["average_precision"] = ranks.average_precision
        if "ici" in extra:
            scores["ici"] = smooth(y, prediction.mapped(shift).risk).ici
    results = []
    for shift, threshold in uses:
        positive = prediction.mapped(shift).positive(threshold)
        true, false = (int(np.count_nonzero(positive & rows)) for rows in (y, ~y))
        results.append(by_shift[shift] | decision_measures(tally, true, false, threshold))
    return results


def risk_measures(tally: Tally, shift: float) -> Scores:
    """A shift leaves AUROC and slope alone, and moves the calibration intercept by minus itself."""
    brier = tally.brier(shift)
    return {
        "auroc": tally.auroc,
        "calibration_intercept": tally.calibration_intercept - shift,
        "calibration_slope": tally.calibration_line[1],
        "brier": brier,
        "scaled_brier": 1 - brier * tally.rows**2 / (tally.event_count * tally.other_count),
    }


def decision_measures(tally: Tally, true: float, false: float, threshold: float) -> Scores:
    """The measures that follow from the numbers of true and false positives."""
    return {
        "accuracy": (true + tally.other_count - false) / tally.rows,
        "sensitivity": true / tally.event_count,
        "specificity": 1 - false / tally.other_count,
        "net_benefit": net_benefit(true, false, tally.rows, threshold),
    }


def net_benefit(true: float, false: float, rows: float, threshold: float) -> float:
    # No risk exceeds a threshold of 1, so its infinite weight never meets a false positive.
    return (true - (false * threshold / (1 - threshold) if false else 0.0)) / rows
