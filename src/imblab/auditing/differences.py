"""Measures over folds, and each correction's paired difference from no correction, with 95% intervals."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, stdtrit

from imblab.auditing.intervals import (
    by_event_fraction,
    decision_influences,
    risk_influences,
    standard_error,
    stratified_variances,
)
from imblab.auditing.split import EVENT_FRACTION, Cell, Contrast, Split, cells, contrasts
from imblab.comparison.design import Comparison, Version
from imblab.data.dataset import Dataset
from imblab.data.folds import FOLDS, stratified_folds
from imblab.data.stream import Stream, derived_seed
from imblab.measures.catalogue import MEASURES

VERSION = ["model", "correction", "recalibrated", "recalibration"]
_MANY_TERMS = 200
_ESTIMATE = ["estimate", "lower", "upper", "parts"]


class Estimate(NamedTuple):
    value: float
    error: float = np.nan
    freedom: float = np.inf
    parts: int = 1

    def interval(self, one_sided_level: float = 0.025) -> tuple[float, float]:
        reach = stdtrit(self.freedom, 1 - one_sided_level) * self.error
        return self.value - reach, self.value + reach


def version_cells(version: Version) -> list[Any]:
    return [
        version.model,
        version.correction,
        version.recalibration != "none",
        version.recalibration,
    ]


def default_repeats(rows: int, terms: int) -> int:
    """More rows give steadier folds, and so need fewer repeats. With many terms, each takes minutes."""
    return 1 if terms > _MANY_TERMS else int(np.clip(50_000 // rows, 1, 10))


def partitions(data: Dataset, seed: int, repeats: int) -> Iterator[tuple[np.ndarray, int]]:
    """Each fold's test rows, and the seed for its fits."""
    for repeat in range(repeats):
        folds = stratified_folds(data, Stream(derived_seed(seed, "folds", repeat)))
        for fold in range(FOLDS):
            yield folds == fold, derived_seed(seed, "fit", repeat, fold)


def fold_values(split: Split) -> np.ndarray:
    """For each cell: its value, how fast that changes with the test rows' event fraction, and its
    variance from the test rows, where that differs between a corrected model and an uncorrected one.
    """
    y, predictions = split.test.data.y, split.predictions

    @lru_cache(maxsize=8)
    def noise(version: Version, threshold: float) -> tuple[dict[str, float], ...]:
        given = y, predictions[version], threshold, split.results[version].scores[threshold]
        return by_event_fraction(*given), stratified_variances(*given)

    def numbers(cell: Cell) -> list[float]:
        if cell.version not in predictions:
            return [np.nan] * 3
        parts = noise(cell.version, split.threshold(cell.threshold))
        return [split.value(cell), *(part.get(cell.metric, 0.0) for part in parts)]

    return np.array(list(map(numbers, cells(split.comparison))))


def over_folds(values: np.ndarray, slopes: np.ndarray, fraction_variance: float) -> Estimate:
    """The mean over folds, as an estimate of what the model of all rows will do in new patients.

    Nadeau and Bengio allow for the training parts' overlap, by adding test size / training size to
    the usual 1/J in the variance of a mean of J values. Stratified folds all have the cohort's event
    fraction, which new patients will not have. Its variance is added, by the delta method.
    """
    known = np.isfinite(values)
    if (parts := int(known.sum())) < 2:
        return Estimate(np.nan, parts=parts)
    within = (1 / parts + 1 / (FOLDS - 1)) * values[known].var(ddof=1)
    between = np.nan_to_num(np.median(slopes[known])) ** 2 * fraction_variance
    # Satterthwaite's rule: the second part is known almost exactly.
    freedom = (parts - 1) * (1 + between / within) ** 2 if within > 1e-12 * between else np.inf
    return Estimate(values[known].mean(), np.sqrt(within + between), freedom, parts)


def cross_validated(
    folds: Iterable[np.ndarray], comparison: Comparison, data: Dataset
) -> tuple[dict[Cell, Estimate], dict[Contrast, Estimate]]:
    """From each fold's `fold_values`."""
    by_cell = dict(zip(cells(comparison), np.transpose(list(folds), (1, 2, 0)), strict=True))
    variance = standard_error((data.y - data.event_fraction) / data.rows, data.group) ** 2
    levels = {
        cell: over_folds(values, slopes, variance) for cell, (values, slopes, _) in by_cell.items()
    }
    for cell, baseline in contrasts(comparison):
        if cell.threshold == baseline.threshold:
            levels[cell] = _with_own_draws(levels[cell], by_cell[cell], by_cell[baseline])
    gaps = {pair: by_cell[pair.cell] - by_cell[pair.baseline] for pair in contrasts(comparison)}
    return levels, {
        pair: over_folds(values, slopes, variance) for pair, (values, slopes, _) in gaps.items()
    }


def _with_own_draws(estimate: Estimate, corrected: np.ndarray, uncorrected: np.ndarray) -> Estimate:
    """The model of all rows rests on one random correction, whose luck no mean over folds knows.

    Its variance is what the correction adds to that between the folds, apart from the test rows' share.
    """
    both = np.isfinite(corrected[0] + uncorrected[0])
    if not both.any():
        return estimate
    ours, theirs = (
        values[both].var() - tested[both].mean() for values, _, tested in (corrected, uncorrected)
    )
    added = max(0, ours - max(0, theirs))
    return estimate._replace(error=np.sqrt(estimate.error**2 + (1 - 1 / (FOLDS - 1)) * added))


def on_one_split(split: Split) -> dict[Contrast, Estimate]:
    """These hold for the fitted models: they reflect the test rows' noise alone."""
    test, predictions = split.test.data, split.predictions

    @lru_cache(maxsize=8)
    def influences(version: Version, threshold: float | None) -> dict[str, np.ndarray]:
        if threshold is None:
            return risk_influences(test.y, predictions[version], split.results[version].scores[0.5])
        return decision_influences(test.y, predictions[version], split.threshold(threshold))

    def estimate(pair: Contrast) -> Estimate:
        if np.isnan(difference := split.difference(pair)):
            return Estimate(np.nan, parts=0)
        ours, theirs = (influences(cell.version, cell.threshold).get(cell.metric) for cell in pair)
        if ours is None or theirs is None:
            return Estimate(difference)
        return Estimate(difference, standard_error(ours - theirs, test.group))

    return {pair: estimate(pair) for pair in contrasts(split.comparison)}


def levels_table(levels: dict[Cell, Estimate], event_fraction: float) -> pd.DataFrame:
    rows = [
        [*version_cells(c.version), c.threshold, c.metric, *_numbers(e)] for c, e in levels.items()
    ]
    table = _frame(rows, [*VERSION, "threshold", "metric", *_ESTIMATE], event_fraction)
    # As on one split: an AUROC's variance shrinks as it rises, which the logit scale allows for.
    rows_of = (table["metric"] == "auroc") & table["estimate"].between(0, 1, inclusive="neither")
    auroc = table.loc[rows_of, "estimate"]
    for end in ("lower", "upper"):
        table.loc[rows_of, end] = expit(
            logit(auroc) + (table.loc[rows_of, end] - auroc) / (auroc * (1 - auroc))
        )
    bounded = table["metric"].map(lambda name: MEASURES[name].bounded and name != "net_benefit")
    table.loc[bounded, ["lower", "upper"]] = table.loc[bounded, ["lower", "upper"]].clip(0, 1)
    return table


def differences_table(gaps: dict[Contrast, Estimate], event_fraction: float) -> pd.DataFrame:
    rows = [
        [
            *version_cells(cell.version),
            cell.threshold,
            baseline.threshold,
            cell.metric,
            *_numbers(estimate),
        ]
        for (cell, baseline), estimate in gaps.items()
    ]
    return _frame(
        rows, [*VERSION, "threshold", "versus_threshold", "metric", *_ESTIMATE], event_fraction
    )


def _numbers(estimate: Estimate) -> list[float]:
    return [estimate.value, *estimate.interval(), estimate.parts]


def _frame(rows: list[list[Any]], columns: list[str], event_fraction: float) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    for name in (name for name in columns if name.endswith("threshold")):
        frame[name] = frame[name].astype(float).replace(EVENT_FRACTION, event_fraction)
    # With balanced classes the event fraction is 0.5, and its rows repeat others.
    return frame.drop_duplicates([c for c in columns if c not in _ESTIMATE], ignore_index=True)
