"""Cross-validation: from each fold's measures to what the model of all rows will do in new patients."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from imblab.auditing.split import (
    Contrast,
    Estimand,
    Split,
    contrasts,
    estimands,
    reference_contrasts,
)
from imblab.core.comparison import Comparison
from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import FOLDS
from imblab.core.data.prediction import FLAT_LOGITS
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import standard_error, stratified_noise
from imblab.validation.estimate import Estimate

_MANY_TERMS = 200
_FAR = 4
"""A fold this many robust standard deviations from the median is an outlier."""
_MOST_FLAT, _MOST_FAR, _FEWEST_WITH_A_SLOPE = 0.05, 0.1, 0.25
"""Limits on the shares of the folds that are flat, far out, or left with a slope.

With more that are flat or far, the model of all rows may well be so too.
"""

FLAT = "the model is nearly constant in some folds"
ERRATIC = "it is erratic from fold to fold, as under separation"


class FoldValues(NamedTuple):
    """One measure, with an entry for each fold."""

    values: np.ndarray
    by_fraction: np.ndarray
    """How fast the value changes with the test rows' event fraction."""
    test_variance: np.ndarray
    """Each fold's variance from the test rows, where that differs between a corrected model and an
    uncorrected one.
    """
    flat: np.ndarray
    """For each fold: 1 if the measure is a slope and the model is too nearly constant to have one."""

    def less(self, other: "FoldValues") -> "FoldValues":
        values, by_fraction = np.subtract(self[:2], other[:2])
        return FoldValues(values, by_fraction, 0 * values, np.fmax(self.flat, other.flat))


class SamplingVariation(NamedTuple):
    """What the cohort's size says of the noise."""

    fraction_variance: float
    """The variance of the sample's event fraction, where stratifying hides it."""
    groups: float = np.inf
    fold_error: float = 0.0
    """About the least standard error of a calibration measure in one fold."""
    rarer_rows: float = np.inf

    @classmethod
    def of(cls, data: Dataset) -> "SamplingVariation":
        influence = (data.y - data.event_fraction) / data.rows
        error = standard_error(influence, data.group)
        fold_error = np.sqrt(FOLDS / data.smaller_class_size)
        if data.group is None:
            return cls(error**2, np.inf, fold_error, data.smaller_class_size)
        groups = len(np.unique(data.group))
        # With one group in each fold nothing is stratified, so the folds show that variance themselves.
        hidden = error**2 if groups > FOLDS else 0.0
        return cls(
            hidden,
            groups,
            fold_error * max(1, error / standard_error(influence)),
            data.smaller_class_size,
        )


def default_repeats(rows: int, terms: int) -> int:
    """Returns the usual number of repeats of cross-validation.

    More rows give steadier folds, and so need fewer repeats. With many terms, each takes minutes.
    """
    return 1 if terms > _MANY_TERMS else int(np.clip(50_000 // rows, 1, 10))


def fold_values(split: Split) -> np.ndarray:
    """Returns one fold's entries of `FoldValues`, for each estimand."""
    predictions = split.predictions
    scored = lru_cache(maxsize=8)(split.scored)

    def numbers(estimand: Estimand) -> list[float]:
        pipeline, metric, threshold = estimand
        if not split.has(estimand):
            return [np.nan, np.nan, np.nan, 0]
        flat = metric == "calibration_slope" and predictions[pipeline].logit.std() < FLAT_LOGITS
        noise = stratified_noise(MEASURES[metric], scored(pipeline, threshold))
        return [np.nan if flat else split.value(estimand), *noise, flat]

    return np.array(list(map(numbers, estimands(split.comparison))))


def cross_validated(
    folds: Iterable[np.ndarray], comparison: Comparison, data: Dataset
) -> tuple[dict[Estimand, Estimate], dict[Contrast, Estimate]]:
    """Returns the cross-validated estimates and the paired differences, from each fold's `fold_values`."""
    rows = np.transpose(list(folds), (1, 2, 0))
    sampling = SamplingVariation.of(data)
    by_estimand = {
        estimand: FoldValues(*entries)
        for estimand, entries in zip(estimands(comparison), rows, strict=True)
    }
    estimates = {
        estimand: estimate(estimand.metric, over_folds, sampling)
        for estimand, over_folds in by_estimand.items()
    }
    paired = {}
    from_no_correction = dict.fromkeys(contrasts(comparison))
    for pair in from_no_correction | dict.fromkeys(reference_contrasts(comparison)):
        estimand = pair.estimand
        ours = by_estimand[pair.estimand]
        theirs = by_estimand[pair.baseline]
        paired[pair] = estimate(estimand.metric, ours.less(theirs), sampling)
        if estimand.threshold == pair.baseline.threshold:
            added = correction_variance(estimand.metric, ours, theirs, sampling)
            if pair in from_no_correction:
                estimates[estimand] = estimates[estimand].widened(added)
            # Elsewhere a difference varies mostly with the test rows, which `estimate` overstates.
            # With groups, `added` holds the Brier score's spread between them a second time.
            if _unbounded(estimand.metric) or (estimand.metric == "brier" and data.group is None):
                paired[pair] = paired[pair].widened(added)
    return estimates, paired


def estimate(metric: str, folds: FoldValues, sampling: SamplingVariation) -> Estimate:
    """Returns the mean over folds, or the median of a measure that a few folds could take over.

    The variance is the corrected resampled one of Nadeau and Bengio (2003). It allows for the training
    parts' overlap, by adding test size / training size to the usual 1/J for a mean of J values.
    Stratified folds all have the cohort's event fraction, which new patients will not have. Its
    variance is added, by the delta method.
    """
    known = np.isfinite(folds.values)
    parts = int(known.sum())
    flat = folds.flat.mean()
    if parts < 2 or flat > 1 - _FEWEST_WITH_A_SLOPE:
        return Estimate(np.nan, parts=parts, reason=FLAT if flat else "")
    values = _winsorised(metric, folds.values, sampling)[known]
    centre = float(np.median(values) if _unbounded(metric) else values.mean())
    # Among the five folds of one repeat, one can be far out by chance.
    is_erratic = np.sum(values != folds.values[known]) > max(1, _MOST_FAR * parts)
    if flat > _MOST_FLAT or is_erratic:
        return Estimate(centre, parts=parts, reason=FLAT if flat else ERRATIC)
    within = (1 / parts + 1 / (FOLDS - 1)) * values.var(ddof=1)
    between = np.nan_to_num(np.median(folds.by_fraction[known])) ** 2 * sampling.fraction_variance
    # Satterthwaite's rule. However often a few groups or events are dealt anew, they stay the same few.
    units = min(parts, sampling.groups, sampling.rarer_rows)
    denominator = within**2 / (units - 1) + between**2 / (sampling.groups - 1)
    df = (within + between) ** 2 / denominator if denominator > 1e-24 * between**2 else np.inf
    return Estimate(centre, np.sqrt(within + between), df, parts=parts)


def _unbounded(metric: str) -> bool:
    """Whether one fold can take a measure to any size: the slope if it is shrunk, the intercept if it
    is separated.
    """
    return MEASURES[metric].profile is not None


def _winsorised(metric: str, values: np.ndarray, sampling: SamplingVariation) -> np.ndarray:
    """Returns the values winsorised: each outlier is moved in to where it would just be none."""
    known = values[np.isfinite(values)]
    if not _unbounded(metric) or not len(known):
        return values
    median = np.median(known)
    half_width = _FAR * max(np.median(np.abs(known - median)) / ndtri(0.75), sampling.fold_error)
    return values.clip(median - half_width, median + half_width)


def correction_variance(
    metric: str, corrected: FoldValues, uncorrected: FoldValues, sampling: SamplingVariation
) -> float:
    """The model of all rows rests on one random correction, whose luck no mean over folds knows.

    Its variance is what the correction adds to that between the folds, apart from the test rows'
    share, and from the part that `estimate` has counted.
    """
    both = np.isfinite(corrected.values + uncorrected.values)
    if not both.any():
        return 0.0
    ours, theirs = (
        _winsorised(metric, folds.values, sampling)[both].var() - folds.test_variance[both].mean()
        for folds in (corrected, uncorrected)
    )
    return (1 - 1 / (FOLDS - 1)) * max(0, ours - max(0, theirs))
