"""All measures, intervals and curves for one model's predictions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import (
    NO_INTERVAL,
    decision_intervals,
    grouping_factor,
    risk_intervals,
)
from imblab.core.measures.loess import smooth
from imblab.core.measures.testset import Scorecard


@dataclass(frozen=True)
class Evaluation:
    metrics: pd.DataFrame
    """threshold, metric, estimate, lower, upper."""
    calibration_curve: pd.DataFrame
    """risk, observed, lower, upper."""
    decision_curve: pd.DataFrame
    """threshold, net_benefit, treat_all, treat_none."""


def evaluate_prediction(test: Dataset, prediction: Prediction, card: Scorecard) -> Evaluation:
    """Add intervals and curves to a model's scores."""
    y, scores = test.y, next(iter(card.values()))
    intervals = risk_intervals(test, prediction, scores)
    rows = [
        (np.nan, name, scores[name], *intervals.get(name, NO_INTERVAL))
        for name, measure in MEASURES.items()
        if name in scores and not measure.needs_threshold
    ]
    for threshold, at in card.items():
        intervals = decision_intervals(test, prediction, threshold, at)
        rows += [(threshold, name, at[name], *interval) for name, interval in intervals.items()]
    metrics = pd.DataFrame(rows, columns=["threshold", "metric", "estimate", "lower", "upper"])
    return Evaluation(metrics, _calibration_curve(test, prediction), _decision_curve(y, prediction))


def _calibration_curve(test: Dataset, prediction: Prediction) -> pd.DataFrame:
    y, curve = test.y, smooth(test.y, prediction.risk)
    # The curve spends about five degrees of freedom.
    reach = stdtrit(max(1, len(y) - 5), 0.975) * curve.standard_error
    if test.group is not None:
        reach *= grouping_factor(y - np.interp(prediction.risk, curve.risk, curve.observed), test)
    band = {"lower": curve.observed - reach, "upper": curve.observed + reach}
    return pd.DataFrame({"risk": curve.risk, "observed": curve.observed} | band)


def _decision_curve(y: np.ndarray, prediction: Prediction) -> pd.DataFrame:
    thresholds = np.union1d(np.arange(100) / 100, np.arange(100) / 1000)
    cuts, harm = list(map(prediction.cut, thresholds)), thresholds / (1 - thresholds)
    true, false = (
        rows.sum() - np.searchsorted(np.sort(prediction.ranking[rows]), cuts, "right")
        for rows in (y, ~y)
    )
    benefits = {
        "net_benefit": (true - false * harm) / len(y),
        "treat_all": (y.sum() - (~y).sum() * harm) / len(y),
    }
    return pd.DataFrame({"threshold": thresholds, **benefits, "treat_none": 0.0})
