"""Estimates with 95% intervals, each correction's paired difference on one split, and their tables."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from imblab.auditing.split import Contrast, Estimand, Split, contrasts, reference_contrasts
from imblab.core.comparison import PIPELINE_COLUMNS
from imblab.core.data.dataset import Dataset
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import (
    wilson,
)
from imblab.core.measures.measure import Interval, Measure
from imblab.core.measures.thresholds import BY_FIT, EVENT_FRACTION
from imblab.validation.estimate import Estimate, paired_difference

_ESTIMATE = ["estimate", "lower", "upper", "parts"]


_Row = tuple[Estimand, list[Any], Estimate, Interval]


def on_one_split(split: Split) -> dict[Contrast, Estimate]:
    """Returns the paired differences on one split. They hold for the fitted models, as they reflect the
    test rows' noise alone.
    """
    scored = lru_cache(maxsize=8)(split.scored)

    def estimate(pair: Contrast) -> Estimate:
        if np.isnan(split.difference(pair)):
            return Estimate(np.nan, parts=0)
        ours, theirs = (scored(one.pipeline, one.threshold) for one in pair)
        return paired_difference(MEASURES[pair.estimand.metric], ours, theirs)

    pairs = [*contrasts(split.comparison), *reference_contrasts(split.comparison)]
    return {pair: estimate(pair) for pair in pairs}


def estimates_table(
    estimates: dict[Estimand, Estimate], data: Dataset, rules: list[str]
) -> pd.DataFrame:
    rows: list[_Row] = [
        (key, [], estimate, _interval(MEASURES[key.metric], estimate, data.y))
        for key, estimate in estimates.items()
    ]
    return _frame(rows, [], data.event_fraction, rules)


def _interval(measure: Measure, estimate: Estimate, y: np.ndarray) -> Interval:
    """Returns an estimate's confidence interval on the measure's scale, as on one split."""
    value = estimate.value
    if np.isfinite(measure.scale.derivative(value)):
        estimate = estimate._replace(scale=measure.scale)
    lower, upper = estimate.interval()
    if measure.among and np.isfinite(lower):
        # Where no fold flags an event, the folds do not vary. A share is never surer than its count allows.
        count = int(np.sum(measure.among(y, y) | measure.among(y, ~y)))
        least, most = wilson(value, count)
        lower = min(lower, least)
        upper = max(upper, most)
    return np.clip(lower, *measure.limits), np.clip(upper, *measure.limits)


def differences_table(
    paired: dict[Contrast, Estimate], event_fraction: float, rules: list[str]
) -> pd.DataFrame:
    rows = [
        (pair.estimand, [pair.baseline.threshold], e, e.interval()) for pair, e in paired.items()
    ]
    return _frame(rows, ["versus_threshold"], event_fraction, rules)


def _frame(
    rows: list[_Row],
    further: list[str],
    event_fraction: float,
    rules: list[str],
) -> pd.DataFrame:
    """Returns the rows as a table. Each row's list has the `further` thresholds.

    One that is learnt differs by fold, and has no value.
    """
    columns = [*PIPELINE_COLUMNS, "threshold", *further, "metric", *_ESTIMATE]
    cells = [
        [*pipeline.as_columns().values(), threshold, *more, metric, e.value, *ends, e.parts]
        for (pipeline, metric, threshold), more, e, ends in rows
    ]
    frame = pd.DataFrame(cells, columns=columns)
    values = {EVENT_FRACTION: event_fraction} | dict.fromkeys(BY_FIT, np.nan)
    for name in ("threshold", *further):
        if rules:
            frame[f"{name}_rule"] = frame[name].where(frame[name].isin(rules)).astype("str")
        frame[name] = (
            frame[name].map(lambda threshold: values.get(threshold, threshold)).astype(float)
        )
    # With balanced classes the event fraction is 0.5, and its rows repeat others.
    return frame.drop_duplicates([c for c in frame if c not in _ESTIMATE], ignore_index=True)
