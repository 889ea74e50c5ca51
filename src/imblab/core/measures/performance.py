"""All measures, intervals and curves for one model's predictions."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction, log_odds
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import grouping_factor, interval, share_with_interval
from imblab.core.measures.loess import smooth
from imblab.core.measures.scored import Scored, net_benefit
from imblab.core.measures.testset import Scorecard

_AT_THRESHOLDS = ("sensitivity", "specificity", "ppv", "npv", "net_benefit")


def metrics_table(card: Scorecard, scored_at: Callable[[float], Scored]) -> pd.DataFrame:
    """A model's scores, with intervals. `scored_at` gives its use at a threshold."""
    rows = []
    for threshold in (None, *card):
        cut = next(iter(card)) if threshold is None else threshold
        scored = scored_at(cut)
        scores = card[cut]
        rows += [
            (threshold, name, scores[name], *interval(measure, scored, scores[name]))
            for name, measure in MEASURES.items()
            if name in scores and measure.needs_threshold == (threshold is not None)
            # A predictive value does not exist where nobody is flagged, or everybody is.
            if not (measure.among and np.isnan(scores[name]))
        ]
    table = pd.DataFrame(rows, columns=["threshold", "metric", "estimate", "lower", "upper"])
    return table.astype({"threshold": float})


def threshold_table(each: Iterable[Scored]) -> pd.DataFrame:
    """What follows from flagging the rows above each threshold. The intervals follow the estimates."""
    rows = []
    for scored in each:
        row = {"threshold": scored.threshold, "flagged": scored.flagged.mean()}
        row |= {name: MEASURES[name].value(scored) for name in _AT_THRESHOLDS}
        for name in _AT_THRESHOLDS:
            row[f"{name}_lower"], row[f"{name}_upper"] = interval(MEASURES[name], scored, row[name])
        fraction = scored.y.mean()
        # At a threshold of 1, a false positive would weigh infinitely much.
        everyone = (
            net_benefit(fraction, 1 - fraction, scored.threshold)
            if scored.threshold < 1
            else np.nan
        )
        rows.append(row | {"treat_all": everyone})
    return pd.DataFrame(rows)


def calibration_curve_of(test: Dataset, prediction: Prediction) -> pd.DataFrame:
    """Returns the loess calibration curve (Austin and Steyerberg, 2014), with its pointwise 95% band."""
    y = test.y
    curve = smooth(test.y, prediction.risk)
    # The curve spends about five degrees of freedom.
    half_width = stdtrit(max(1, len(y) - 5), 0.975) * curve.standard_error
    if test.group is not None:
        half_width *= grouping_factor(
            y - np.interp(prediction.risk, curve.risk, curve.observed), test
        )
    band = {"lower": curve.observed - half_width, "upper": curve.observed + half_width}
    return pd.DataFrame({"risk": curve.risk, "observed": curve.observed} | band)


def decision_curve_of(y: np.ndarray, prediction: Prediction) -> pd.DataFrame:
    """Returns the net benefit at each threshold (Vickers and Elkin, 2006)."""
    thresholds = np.union1d(np.arange(100) / 100, np.arange(100) / 1000)
    cuts = list(map(prediction.cut, thresholds))
    true, false = (
        rows.sum() - np.searchsorted(np.sort(prediction.ranking[rows]), cuts, "right")
        for rows in (y, ~y)
    )
    benefit = np.vectorize(net_benefit, [float])
    benefits = {
        "net_benefit": benefit(true, false, thresholds) / len(y),
        "treat_all": benefit(y.sum(), (~y).sum(), thresholds) / len(y),
    }
    return pd.DataFrame({"threshold": thresholds, **benefits, "treat_none": 0.0})


def usual_thresholds(event_fraction: float) -> list[float]:
    """The event fraction, 0.5, and the round numbers near enough to the first to be of use."""
    rounded = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.7, 0.8, 0.9, 0.95)
    near = [cut for cut in rounded if abs(log_odds(cut) - log_odds(event_fraction)) < 1.4]
    return sorted({event_fraction, 0.5, *near})


AXIS_ENDS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)


class RiskHistogram(NamedTuple):
    """A histogram of a model's risks by outcome, for a plot of its calibration."""

    edges: np.ndarray
    """The edges of the bins, from 0 to the end of the axis."""
    events: np.ndarray
    others: np.ndarray
    usual: tuple[float, float]
    """Beyond these risks the rows are too few for a curve to be read."""

    @classmethod
    def of(cls, y: np.ndarray, risk: np.ndarray, *, whole_axis: bool = False) -> "RiskHistogram":
        few = max(0.002, min(0.02, 10 / len(y)))
        low, high = (0, 1) if whole_axis else np.quantile(risk, [few, 1 - few])
        edges = np.linspace(0, next((end for end in AXIS_ENDS if end > 1.15 * high), 1), 101)
        events, others = (np.histogram(risk[rows], edges)[0] for rows in (y, ~y))
        return cls(edges, events, others, (low, high))


def risk_groups(test: Dataset, risk: np.ndarray) -> pd.DataFrame:
    """The observed share in each tenth of the risks, or in fewer groups where events are few."""
    count = int(np.clip(test.smaller_class_size // 10, 4, 10))
    group = np.searchsorted(np.quantile(risk, np.arange(1, count) / count), risk)
    rows = [
        (
            risk[of].mean(),
            *share_with_interval(test.y, of, test),
            of.sum(),
            risk[of].min(),
            risk[of].max(),
        )
        for of in (group == number for number in np.unique(group))
    ]
    columns = ["risk", "observed", "lower", "upper", "rows", "lowest", "highest"]
    return pd.DataFrame(rows, columns=columns)
