"""One replicate: draw a training set, correct it, fit, recalibrate and score."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from imblab.comparison.fitting import Arm, fit_arms
from imblab.data.dataset import Dataset
from imblab.data.features import Features
from imblab.data.mechanisms import draw
from imblab.data.stream import Stream, derived_seed
from imblab.errors import MethodFailure
from imblab.measures.binned import FEWEST_IN_CLASS, FEWEST_ROWS, BinnedTestSet
from imblab.measures.scoring import Scores, Use, score
from imblab.models.logistic import LinearFit
from imblab.study.methods import Comparison
from imblab.study.scenario import Scenario

Row = dict[str, Any]
Key = tuple[int, str, float]
"""An arm's position, a recalibration and a threshold."""


class Simulator:
    """The replicates of one scenario. They share its test set, unless each draws its own."""

    def __init__(self, scenario: Scenario, comparison: Comparison) -> None:
        self.scenario, self.comparison = scenario, comparison
        binary = {column: np.array([0.0, 1.0]) for column in scenario.binary_columns}
        self._features = Features(levels=binary, continuous=scenario.continuous)

    def run(self, replicate: int, seed: int) -> tuple[list[Arm], list[Row]]:
        scenario, comparison = self.scenario, self.comparison
        stream = Stream(seed)
        train = draw(scenario, scenario.n, stream)
        test = self._fixed_test if scenario.test_set == "fixed" else self._test(seed)
        if train.smaller_class_size and test.smaller_class_size:
            arms = fit_arms(comparison, train, self._features, stream, seed)
            scores, otherwise = self._score(arms, test), "failed"
        else:
            reason = f"the {'test' if train.smaller_class_size else 'training'} set has one class"
            arms = [
                Arm(correction, model, train.rows, train.events, failure=reason)
                for correction in comparison.corrections
                for model in comparison.models
            ]
            scores, otherwise = {}, "excluded"
        common = {key: getattr(scenario, key) for key in ("scenario", "event_fraction", "n", "p")}
        common |= {"replicate": replicate, "seed": seed}
        return arms, [common | row for row in self._rows(arms, scores, otherwise)]

    def _test(self, seed: int) -> Dataset:
        return draw(self.scenario, self.scenario.test_n, Stream(derived_seed(seed, "test set")))

    @cached_property
    def _fixed_test(self) -> Dataset:
        return draw(self.scenario, self.scenario.test_n, Stream(self.scenario.test_seed))

    @cached_property
    def _binned(self) -> BinnedTestSet | None:
        if self.scenario.test_set != "fixed" or not self.scenario.continuous:
            return None
        test = self._fixed_test
        large = test.rows >= FEWEST_ROWS and test.smaller_class_size >= FEWEST_IN_CLASS
        return BinnedTestSet(test) if large else None

    def _thresholds(self, arm: Arm) -> list[float]:
        return self.comparison.thresholds_for(arm.correction, self.scenario.event_fraction)

    def _score(self, arms: list[Arm], test: Dataset) -> dict[Key, Scores]:
        # Recalibrations that only shift an arm's logit share one pass over the test set.
        passes: dict[tuple[int, float], dict[Key, Use]] = {}
        for position, arm in enumerate(arms):
            for name, (shift, slope) in arm.lines.items():
                uses = passes.setdefault((position, slope), {})
                uses |= {(position, name, t): Use(shift, t) for t in self._thresholds(arm)}
        fast = self._score_binned(arms, passes)
        extra = self.comparison.extra_measures
        scores: dict[Key, Scores] = {}
        for (position, slope), uses in passes.items():
            arm, rows = arms[position], fast.get((position, slope))
            if arm.fit is not None and (rows is None or extra):
                try:
                    prediction = arm.fit.predict(test.x).mapped(0, slope)
                except MethodFailure as failure:
                    arm.failure = str(failure)
                    continue
                exact = score(test.y, prediction, list(uses.values()), extra)
                # Asking for one more measure must not move the others, even in their last digits.
                rows = [own | binned for own, binned in zip(exact, rows or exact, strict=True)]
            scores |= dict(zip(uses, rows or [], strict=True))
        return scores

    def _score_binned(
        self, arms: list[Arm], passes: dict[tuple[int, float], dict[Key, Use]]
    ) -> dict[tuple[int, float], list[Scores] | None]:
        lines = {
            (position, slope): (slope * fit.intercept, slope * fit.coefficients)
            for position, slope in passes
            if isinstance(fit := arms[position].fit, LinearFit)
        }
        if not lines or self._binned is None:
            return {}
        uses = [list(passes[key].values()) for key in lines]
        return dict(zip(lines, self._binned.score(list(lines.values()), uses), strict=True))

    def _rows(self, arms: list[Arm], scores: dict[Key, Scores], otherwise: str) -> Iterator[Row]:
        for position, arm in enumerate(arms):
            for recalibration in self.comparison.recalibrations_for(arm.correction):
                reason = arm.reason(recalibration)
                for threshold in self._thresholds(arm):
                    yield {
                        "correction": arm.correction.name,
                        "model": arm.model.name,
                        "recalibrated": recalibration != "none",
                        "recalibration": recalibration,
                        "threshold": threshold,
                        "status": otherwise if reason else "ok",
                        "reason": reason,
                        "train_rows": arm.train_rows,
                        "train_events": arm.train_events,
                        "separated": arm.separated,
                        "lambda": getattr(arm.fit, "penalty", None),
                        **({} if reason else scores[position, recalibration, threshold]),
                    }
