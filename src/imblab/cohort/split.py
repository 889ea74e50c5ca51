"""The comparison on one division of a cohort into training and test rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from imblab.cohort.encoding import Encoder
from imblab.cohort.preparation import Cohort
from imblab.comparison.fitting import Arm, fit_arms
from imblab.data.dataset import Dataset
from imblab.data.prediction import Prediction
from imblab.data.stream import Stream
from imblab.errors import MethodFailure
from imblab.measures.scoring import Scores, Use, score
from imblab.study.measures import MEASURES
from imblab.study.methods import Comparison

TEST_SHARE = 0.2
EVENT_FRACTION = -1.0
"""Stands for the training part's event fraction, which differs from part to part."""


def thresholds(comparison: Comparison) -> list[float]:
    """Those at which every version is scored, so that any two can be paired."""
    return list(dict.fromkeys([0.5, EVENT_FRACTION, *comparison.thresholds]))


class Version(NamedTuple):
    model: str
    correction: str
    recalibration: str


class Contrast(NamedTuple):
    """One measure of a corrected model, less that of the uncorrected one."""

    version: Version
    baseline: Version
    metric: str
    threshold: float | None
    versus_threshold: float | None


@dataclass
class Split:
    comparison: Comparison
    encoder: Encoder
    train: Dataset
    test_y: np.ndarray
    arms: list[Arm]
    predictions: dict[Version, Prediction]

    def threshold(self, value: float) -> float:
        return self.train.event_fraction if value == EVENT_FRACTION else value

    @cached_property
    def scores(self) -> dict[tuple[Version, float | None], Scores]:
        wanted = thresholds(self.comparison)
        uses = [Use(0.0, self.threshold(value)) for value in wanted]
        scores: dict[tuple[Version, float | None], Scores] = {}
        for version, prediction in self.predictions.items():
            rows = score(self.test_y, prediction, uses, self.comparison.extra_measures)
            keys: list[float | None] = [None, *wanted]
            scores |= {(version, key): row for key, row in zip(keys, [rows[0], *rows], strict=True)}
        return scores

    def difference(self, contrast: Contrast) -> float:
        ours = self.scores.get((contrast.version, contrast.threshold))
        theirs = self.scores.get((contrast.baseline, contrast.versus_threshold))
        return ours[contrast.metric] - theirs[contrast.metric] if ours and theirs else np.nan


def run_split(
    cohort: Cohort,
    is_test: np.ndarray,
    comparison: Comparison,
    seed: int,
    round_whole_numbers: bool,
) -> Split:
    """Nothing that is fitted here sees a test row."""
    raw = cohort.data.x[~is_test]
    encoder = Encoder(cohort.predictors, raw, round_whole_numbers)
    train = Dataset(encoder.completed(raw), cohort.data.y[~is_test])
    del raw
    arms = fit_arms(comparison, train, encoder.features, Stream(seed), seed)
    test_x, predictions = encoder.features.expand(encoder.completed(cohort.data.x[is_test])), {}
    for arm in arms:
        if arm.fit is None:
            continue
        try:
            plain = arm.fit.predict(test_x)
        except MethodFailure as failure:
            arm.failure = str(failure)
            continue
        for name, line in arm.lines.items():
            predictions[Version(arm.model.name, arm.correction.name, name)] = plain.mapped(*line)
    return Split(comparison, encoder, train, cohort.data.y[is_test], arms, predictions)


def versions(comparison: Comparison) -> list[Version]:
    return [
        Version(model.name, correction.name, recalibration)
        for model in comparison.models
        for correction in comparison.corrections
        for recalibration in comparison.recalibrations_for(correction)
    ]


def contrasts(comparison: Comparison) -> Iterator[Contrast]:
    for version in versions(comparison):
        if comparison.baseline in (None, version.correction):
            continue
        baseline = Version(version.model, str(comparison.baseline), "none")
        for metric in comparison.measures:
            pairs: list[tuple[float | None, float | None]] = [(None, None)]
            if MEASURES[metric].needs_threshold:
                pairs = [(t, t) for t in thresholds(comparison)]
                # This pair sets correcting against simply moving the threshold.
                if metric != "net_benefit" and version.recalibration == "none":
                    pairs.append((0.5, EVENT_FRACTION))
            yield from (Contrast(version, baseline, metric, *pair) for pair in pairs)


def papers_split(rows: int, seed: int) -> np.ndarray:
    """R's `sample(n, round(0.8 * n))` trains, and the rest is for testing."""
    is_test = np.ones(rows, bool)
    is_test[Stream(seed).sample(rows, round((1 - TEST_SHARE) * rows))] = False
    return is_test
