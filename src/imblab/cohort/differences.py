"""Each correction's paired difference from no correction, with a 95% interval."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from imblab.cohort.intervals import (
    NO_INTERVAL,
    decision_influences,
    normal_interval,
    risk_influences,
)
from imblab.cohort.split import (
    EVENT_FRACTION,
    Contrast,
    Split,
    Version,
    contrasts,
    thresholds,
    versions,
)
from imblab.data.stream import Stream, derived_seed
from imblab.models.learners import FOLDS, stratified_folds
from imblab.study.measures import MEASURES
from imblab.study.methods import Comparison

VERSION = ["model", "correction", "recalibrated", "recalibration"]
_ESTIMATE = ["estimate", "lower", "upper", "parts"]
_DIFFERENCES = [*VERSION, "threshold", "versus_threshold", "metric", *_ESTIMATE]


def version_cells(version: Version) -> list[Any]:
    return [
        version.model,
        version.correction,
        version.recalibration != "none",
        version.recalibration,
    ]


def default_repeats(rows: int) -> int:
    """More rows give steadier folds, and so need fewer repeats."""
    return int(np.clip(50_000 // rows, 1, 10))


def partitions(y: np.ndarray, seed: int, repeats: int) -> Iterator[tuple[np.ndarray, int]]:
    """Each fold's test rows, and the seed for its fits."""
    for repeat in range(repeats):
        folds = stratified_folds(y, Stream(derived_seed(seed, "folds", repeat)))
        for fold in range(FOLDS):
            yield folds == fold, derived_seed(seed, "fit", repeat, fold)


def corrected_interval(values: np.ndarray) -> tuple[float, float, float, int]:
    """The mean over folds, with Nadeau and Bengio's allowance for the training parts' overlap.

    They add test size / training size to the usual 1/J in the variance of a mean of J values.
    """
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return np.nan, *NO_INTERVAL, len(values)
    error = np.sqrt((1 / len(values) + 1 / (FOLDS - 1)) * values.var(ddof=1))
    reach = stdtrit(len(values) - 1, 0.975) * error
    return values.mean(), values.mean() - reach, values.mean() + reach, len(values)


def cross_validated(
    splits: Iterator[Split], comparison: Comparison, event_fraction: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measures over all folds, and their differences."""
    pairs = list(contrasts(comparison))
    cells = [
        (version, threshold, metric)
        for version in versions(comparison)
        for metric in comparison.measures
        for threshold in (thresholds(comparison) if MEASURES[metric].needs_threshold else [None])
    ]
    levels, gaps = [], []
    for split in splits:
        levels.append([split.scores.get((v, t), {}).get(metric, np.nan) for v, t, metric in cells])
        gaps.append([split.difference(pair) for pair in pairs])
    rows = [
        [*version_cells(version), threshold, metric, *corrected_interval(values)]
        for (version, threshold, metric), values in zip(cells, np.transpose(levels), strict=True)
    ]
    measures = _frame(rows, [*VERSION, "threshold", "metric", *_ESTIMATE], event_fraction)
    bounded = measures["metric"].map(lambda name: MEASURES[name].bounded and name != "net_benefit")
    measures.loc[bounded, ["lower", "upper"]] = measures.loc[bounded, ["lower", "upper"]].clip(0, 1)
    estimates = dict(zip(pairs, map(corrected_interval, np.transpose(gaps)), strict=True))
    return measures, _differences(pairs, estimates.__getitem__, event_fraction)


def on_one_split(split: Split) -> pd.DataFrame:
    """These intervals hold for the fitted models: they reflect the test rows' noise alone."""

    @lru_cache(maxsize=8)
    def influences(version: Version, threshold: float | None) -> dict[str, np.ndarray]:
        prediction = split.predictions[version]
        if threshold is None:
            return risk_influences(split.test_y, prediction, split.scores[version, None])
        return decision_influences(split.test_y, prediction, split.threshold(threshold))

    def estimate(pair: Contrast) -> tuple[float, float, float, int]:
        difference = split.difference(pair)
        if np.isnan(difference) or pair.metric not in influences(pair.version, pair.threshold):
            return difference, *NO_INTERVAL, int(np.isfinite(difference))
        ours = influences(pair.version, pair.threshold)[pair.metric]
        theirs = influences(pair.baseline, pair.versus_threshold)[pair.metric]
        return difference, *normal_interval(difference, ours - theirs), 1

    return _differences(list(contrasts(split.comparison)), estimate, split.train.event_fraction)


def _differences(
    pairs: list[Contrast], estimate: Callable[[Contrast], tuple[float, ...]], event_fraction: float
) -> pd.DataFrame:
    rows = [
        [
            *version_cells(pair.version),
            pair.threshold,
            pair.versus_threshold,
            pair.metric,
            *estimate(pair),
        ]
        for pair in pairs
    ]
    return _frame(rows, _DIFFERENCES, event_fraction)


def _frame(rows: list[list[Any]], columns: list[str], event_fraction: float) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    for name in (name for name in columns if name.endswith("threshold")):
        frame[name] = frame[name].astype(float).replace(EVENT_FRACTION, event_fraction)
    # With balanced classes the event fraction is 0.5, and its rows repeat others.
    return frame.drop_duplicates([c for c in columns if c not in _ESTIMATE], ignore_index=True)
