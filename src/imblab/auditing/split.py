"""The comparison on one division of a cohort into training and test rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from imblab.cohort.cohort import Cohort
from imblab.cohort.split import prepared
from imblab.cohort.terms import Terms
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.dataset import TrainingSet
from imblab.core.data.folds import Fold
from imblab.core.data.prediction import Prediction
from imblab.core.data.stream import Stream
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.scored import Scored
from imblab.core.measures.testset import TestSet
from imblab.core.measures.thresholds import BY_FIT, EVENT_FRACTION, OWN, Threshold
from imblab.core.train_and_test import PipelineResult, compare
from imblab.notices import Notice

TEST_SHARE = 0.2


class Estimand(NamedTuple):
    """One measure of one pipeline."""

    pipeline: Pipeline
    metric: str
    threshold: Threshold | None = None


class Contrast(NamedTuple):
    """A measure of one pipeline, less that of another."""

    estimand: Estimand
    baseline: Estimand


def thresholds(comparison: Comparison) -> list[Threshold]:
    """Returns the thresholds at which every pipeline is scored, so that any two can be paired."""
    return list(dict.fromkeys([0.5, EVENT_FRACTION, *comparison.thresholds]))


def estimands(comparison: Comparison) -> Iterator[Estimand]:
    for pipeline in comparison.pipelines():
        for metric in comparison.measures:
            if MEASURES[metric].needs_threshold:
                yield from (
                    Estimand(pipeline, metric, threshold) for threshold in thresholds(comparison)
                )
            else:
                yield Estimand(pipeline, metric)


def contrasts(comparison: Comparison) -> Iterator[Contrast]:
    """Yields the contrasts of each corrected model against the uncorrected one."""
    for estimand in estimands(comparison):
        if comparison.baseline not in (None, estimand.pipeline.correction):
            yield from _against(
                comparison, estimand, Pipeline(estimand.pipeline.model, str(comparison.baseline))
            )


def reference_contrasts(comparison: Comparison) -> Iterator[Contrast]:
    for estimand in estimands(comparison):
        if comparison.reference and comparison.reference != estimand.pipeline:
            yield from _against(comparison, estimand, comparison.reference)


def _against(comparison: Comparison, estimand: Estimand, rival: Pipeline) -> Iterator[Contrast]:
    baseline = estimand._replace(pipeline=rival)
    comparable = MEASURES[estimand.metric].across_thresholds
    # Two models' learnt thresholds differ, and a net benefit means something else at each.
    if comparable or estimand.threshold not in BY_FIT:
        yield Contrast(estimand, baseline)
    # These pairs set correcting against simply moving the threshold.
    last = estimand.threshold == thresholds(comparison)[-1]
    if last and comparable and estimand.pipeline.recalibration == "none":
        for rule in dict.fromkeys([EVENT_FRACTION, *comparison.threshold_rules]):
            yield Contrast(estimand._replace(threshold=0.5), baseline._replace(threshold=rule))


@dataclass
class Split:
    """The results of all pipelines on one division into training and test rows."""

    comparison: Comparison
    terms: Terms
    unseen_levels: list[Notice]
    train: TrainingSet
    test: TestSet
    results: dict[Pipeline, PipelineResult]

    @property
    def predictions(self) -> dict[Pipeline, Prediction]:
        models = ((pipeline, result.model) for pipeline, result in self.results.items())
        return {pipeline: self.test.predict(model) for pipeline, model in models if model}

    def scored(self, pipeline: Pipeline, threshold: Threshold | None) -> Scored:
        result = self.results[pipeline]
        cut = result.cut(_or_a_half(threshold))
        assert result.model is not None and cut is not None
        return self.test.scored(result.model, cut)

    def has(self, estimand: Estimand) -> bool:
        return bool(self.results[estimand.pipeline].scores_at(_or_a_half(estimand.threshold)))

    def value(self, estimand: Estimand) -> float:
        scores = self.results[estimand.pipeline].scores_at(_or_a_half(estimand.threshold))
        return scores[estimand.metric] if scores else np.nan

    def difference(self, contrast: Contrast) -> float:
        return self.value(contrast.estimand) - self.value(contrast.baseline)


def _or_a_half(threshold: Threshold | None) -> Threshold:
    """A measure without a threshold stands with the scores at 0.5."""
    return 0.5 if threshold is None else threshold


def run_split(cohort: Cohort, fold: Fold, comparison: Comparison) -> Split:
    train = cohort.data.take(fold.train)
    test = cohort.data.take(fold.test)
    parts = prepared(cohort, train, test, comparison, Stream(fold.seed))
    cuts = thresholds(comparison)
    results = compare(parts.comparison, parts.train, parts.test, lambda _: cuts)
    # A split outlives its fits, and must not hold on to their corrected sets.
    by_pipeline = {result.pipeline: replace(result, inputs=None) for result in results}
    unseen = parts.terms.about_unseen_levels(test.x)
    return Split(comparison, parts.terms, unseen, replace(parts.train), parts.test, by_pipeline)


class HeldOut(NamedTuple):
    """What the models of one split say of its test rows."""

    rows: np.ndarray
    """A mask of those rows in the cohort."""
    predictions: dict[Pipeline, Prediction]
    own_thresholds: dict[Pipeline, float | None]

    @classmethod
    def of(cls, split: Split, fold: Fold) -> "HeldOut":
        cuts = {pipeline: result.cut(OWN) for pipeline, result in split.results.items()}
        return cls(fold.test, split.predictions, cuts)


def split_as_in_paper(rows: int, seed: int) -> np.ndarray:
    """R's `sample(n, round(0.8 * n))` trains, and the rest is for testing."""
    is_test = np.ones(rows, bool)
    is_test[Stream(seed).sample(rows, round((1 - TEST_SHARE) * rows))] = False
    return is_test
