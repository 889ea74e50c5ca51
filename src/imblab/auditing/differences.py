"""Estimates with 95% intervals, each correction's paired difference on one split, and their tables."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from imblab.auditing.split import EVENT_FRACTION, Contrast, Estimand, Split, contrasts
from imblab.core.comparison import PIPELINE_COLUMNS
from imblab.core.data.dataset import Dataset
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import (
    degrees_of_freedom,
    standard_error,
    wilson,
)
from imblab.core.measures.measure import Interval, Measure

_ESTIMATE = ["estimate", "lower", "upper", "parts"]


class Estimate(NamedTuple):
    value: float
    error: float = np.nan
    freedom: float = np.inf
    parts: int = 1
    withheld: str = ""
    """Why it has no interval, where none could be trusted."""

    def widened(self, variance: float) -> "Estimate":
        return self._replace(error=np.sqrt(self.error**2 + variance))

    def interval(self, one_sided_level: float = 0.025) -> tuple[float, float]:
        reach = stdtrit(self.freedom, 1 - one_sided_level) * self.error
        return self.value - reach, self.value + reach


_Row = tuple[Estimand, list[Any], Estimate, Interval]


def on_one_split(split: Split) -> dict[Contrast, Estimate]:
    """These hold for the fitted models: they reflect the test rows' noise alone."""
    test, scored = split.test.data, lru_cache(maxsize=8)(split.scored)
    freedom = degrees_of_freedom(test)

    def estimate(pair: Contrast) -> Estimate:
        if np.isnan(difference := split.difference(pair)):
            return Estimate(np.nan, parts=0)
        influence = MEASURES[pair.estimand.metric].influence
        if influence is None or np.isnan(freedom):
            return Estimate(difference)
        ours, theirs = (influence(scored(one.pipeline, one.threshold)) for one in pair)
        return Estimate(difference, standard_error(ours - theirs, test.group), freedom)

    return {pair: estimate(pair) for pair in contrasts(split.comparison)}


def estimates_table(estimates: dict[Estimand, Estimate], data: Dataset) -> pd.DataFrame:
    rows: list[_Row] = [
        (key, [], estimate, _interval(MEASURES[key.metric], estimate, data.y))
        for key, estimate in estimates.items()
    ]
    return _frame(rows, [], data.event_fraction)


def _interval(measure: Measure, estimate: Estimate, y: np.ndarray) -> Interval:
    """On the measure's scale, as on one split."""
    value, (lower, upper) = estimate.value, estimate.interval()
    if np.isfinite(measure.scale.stretch(value)):
        lower, upper = measure.scale.interval(value, upper - value)
    if measure.among and np.isfinite(lower):
        # Where no fold flags an event, the folds do not vary. A share is never surer than its count allows.
        count = int(np.sum(measure.among(y, y) | measure.among(y, ~y)))
        least, most = wilson(value, count)
        lower, upper = min(lower, least), max(upper, most)
    return np.clip(lower, *measure.limits), np.clip(upper, *measure.limits)


def differences_table(paired: dict[Contrast, Estimate], event_fraction: float) -> pd.DataFrame:
    rows = [
        (pair.estimand, [pair.baseline.threshold], e, e.interval()) for pair, e in paired.items()
    ]
    return _frame(rows, ["versus_threshold"], event_fraction)


def _frame(
    rows: list[_Row],
    further: list[str],
    event_fraction: float,
) -> pd.DataFrame:
    """Each row's list has the values of the `further` thresholds."""
    columns = [*PIPELINE_COLUMNS, "threshold", *further, "metric", *_ESTIMATE]
    cells = [
        [*pipeline.as_columns().values(), threshold, *more, metric, e.value, *ends, e.parts]
        for (pipeline, metric, threshold), more, e, ends in rows
    ]
    frame = pd.DataFrame(cells, columns=columns)
    for name in ("threshold", *further):
        frame[name] = frame[name].replace(EVENT_FRACTION, event_fraction).astype(float)
    # With balanced classes the event fraction is 0.5, and its rows repeat others.
    return frame.drop_duplicates([c for c in columns if c not in _ESTIMATE], ignore_index=True)
