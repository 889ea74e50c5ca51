"""Estimates with 95% intervals, each correction's paired difference on one split, and their tables."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, stdtrit

from imblab.auditing.split import EVENT_FRACTION, Contrast, Estimand, Split, contrasts
from imblab.core.comparison import PIPELINE_COLUMNS, Pipeline
from imblab.core.data.dataset import Dataset
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import (
    decision_influences,
    degrees_of_freedom,
    risk_influences,
    standard_error,
    wilson,
)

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


def on_one_split(split: Split) -> dict[Contrast, Estimate]:
    """These hold for the fitted models: they reflect the test rows' noise alone."""
    test, predictions = split.test.data, split.predictions
    freedom = degrees_of_freedom(test)

    @lru_cache(maxsize=8)
    def influences(pipeline: Pipeline, threshold: float | None) -> dict[str, np.ndarray]:
        if threshold is None:
            return risk_influences(
                test.y, predictions[pipeline], split.results[pipeline].scores[0.5]
            )
        return decision_influences(test.y, predictions[pipeline], split.threshold(threshold))

    def estimate(pair: Contrast) -> Estimate:
        if np.isnan(difference := split.difference(pair)):
            return Estimate(np.nan, parts=0)
        ours, theirs = (
            influences(estimand.pipeline, estimand.threshold).get(estimand.metric)
            for estimand in pair
        )
        if ours is None or theirs is None or np.isnan(freedom):
            return Estimate(difference)
        return Estimate(difference, standard_error(ours - theirs, test.group), freedom)

    return {pair: estimate(pair) for pair in contrasts(split.comparison)}


def estimates_table(estimates: dict[Estimand, Estimate], data: Dataset) -> pd.DataFrame:
    table = _frame([(key, [], own) for key, own in estimates.items()], [], data.event_fraction)
    # As on one split: an AUROC's variance shrinks as it rises, which the logit scale allows for.
    rows_of = (table["metric"] == "auroc") & table["estimate"].between(0, 1, inclusive="neither")
    auroc = table.loc[rows_of, "estimate"]
    for end in ("lower", "upper"):
        table.loc[rows_of, end] = expit(
            logit(auroc) + (table.loc[rows_of, end] - auroc) / (auroc * (1 - auroc))
        )
    bounded = table["metric"].map(lambda name: MEASURES[name].bounded and name != "net_benefit")
    table.loc[bounded, ["lower", "upper"]] = table.loc[bounded, ["lower", "upper"]].clip(0, 1)
    # Where no fold flags an event, the folds do not vary. A share is never surer than its count allows.
    counts = {
        "sensitivity": data.events,
        "specificity": data.rows - data.events,
        "accuracy": data.rows,
    }
    for row, own in table[table["metric"].isin(counts) & table["lower"].notna()].iterrows():
        lower, upper = wilson(own["estimate"], counts[own["metric"]])
        table.loc[row, ["lower", "upper"]] = min(own["lower"], lower), max(own["upper"], upper)
    return table


def differences_table(paired: dict[Contrast, Estimate], event_fraction: float) -> pd.DataFrame:
    rows = [(pair.estimand, [pair.baseline.threshold], own) for pair, own in paired.items()]
    return _frame(rows, ["versus_threshold"], event_fraction)


def _frame(
    rows: list[tuple[Estimand, list[Any], Estimate]], further: list[str], event_fraction: float
) -> pd.DataFrame:
    """Each row's list has the values of the `further` thresholds."""
    columns = [*PIPELINE_COLUMNS, "threshold", *further, "metric", *_ESTIMATE]
    cells = [
        [*pipeline.as_columns().values(), threshold, *more, metric, e.value, *e.interval(), e.parts]
        for (pipeline, metric, threshold), more, e in rows
    ]
    frame = pd.DataFrame(cells, columns=columns)
    for name in ("threshold", *further):
        frame[name] = frame[name].astype(float).replace(EVENT_FRACTION, event_fraction)
    # With balanced classes the event fraction is 0.5, and its rows repeat others.
    return frame.drop_duplicates([c for c in columns if c not in _ESTIMATE], ignore_index=True)
