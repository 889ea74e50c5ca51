"""Intervals after one repeat of cross-validation, from the patients' variation and not from five numbers."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from imblab.auditing.differences import on_one_split
from imblab.auditing.split import Contrast, Estimand, Split, estimands
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import FOLDS
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import standard_error
from imblab.validation.estimate import Estimate

_FEWEST_OF_THE_RARER = 100
_MEDIAN_OF_FIVE = 1.43
"""The variance of the median of five normal values, over that of their mean."""

InOneFold = dict[Estimand | Contrast, tuple[float, float]]
"""Each value in one fold, with its variance over that fold's test patients."""


def has_enough_patients(data: Dataset) -> bool:
    """Returns whether each fold has enough of the rarer outcome for influence-function standard errors."""
    rarer = data.minority_and_majority()[0]
    return (
        len(rarer if data.group is None else np.unique(data.group[rarer])) >= _FEWEST_OF_THE_RARER
    )


def in_one_fold(split: Split) -> InOneFold:
    scored = lru_cache(maxsize=8)(split.scored)
    found: InOneFold = {pair: (one.value, one.se**2) for pair, one in on_one_split(split).items()}
    for estimand in filter(split.has, estimands(split.comparison)):
        if influence := MEASURES[estimand.metric].influence:
            error = standard_error(
                influence(scored(estimand.pipeline, estimand.threshold)), split.test.data.group
            )
            found[estimand] = split.value(estimand), error**2
    return found


def from_the_patients(
    estimand: Estimand,
    estimate: Estimate,
    folds: Sequence[InOneFold],
    comparison: Comparison,
    overfitting: float,
) -> Estimate:
    """Returns the estimate with the influence-function variance of LeDell and colleagues (2015).

    The folds' errors are correlated, since each trains on the others' test patients. That multiplies the
    variance by 1 + f, where f is the share of the fit that is `overfitting`, and at most 1 for a flexible
    learner. A random correction adds what its difference varies between the folds beyond its patients' share.

    Of a corrected model, only a measure of its ranks gets this. Its other measures vary mostly with the
    correction's draws, which the folds alone can show.
    """
    values, variances = _over_folds(estimand, folds)
    is_corrected = estimand.pipeline.correction != comparison.baseline
    if not np.isfinite([estimate.se, *values, *variances]).all() or (
        is_corrected and estimand.metric != "auroc"
    ):
        return estimate
    share = 1.0 if comparison.model(estimand.pipeline.model).flexible else min(1.0, overfitting)
    patients = (1 + share) * variances.mean() / FOLDS
    patients *= _MEDIAN_OF_FIVE if MEASURES[estimand.metric].profile else 1
    uncorrected = estimand._replace(
        pipeline=Pipeline(estimand.pipeline.model, str(comparison.baseline))
    )
    values, variances = _over_folds(Contrast(estimand, uncorrected), folds)
    # The model of all patients has one draw of the correction, and the estimate has five.
    correction = (1 + 1 / FOLDS) * np.fmax(0, values.var(ddof=1) - variances.mean())
    total = patients + correction
    df = (FOLDS - 1) * (total / correction) ** 2 if correction > 1e-12 * total else np.inf
    return estimate._replace(se=np.sqrt(total), df=df)


def _over_folds(key: Estimand | Contrast, folds: Sequence[InOneFold]) -> np.ndarray:
    return np.transpose([fold.get(key, (np.nan, np.nan)) for fold in folds])
