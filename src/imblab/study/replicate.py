"""One replicate: draw a training set and a test set, and run the comparison."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

import pyarrow as pa

from imblab.core.compare import Result, compare
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.corrections import Correction
from imblab.core.data.dataset import TrainingSet
from imblab.core.data.scenario import Scenario, draw, features_of
from imblab.core.data.stream import Stream, derived_seed
from imblab.core.measures.catalogue import LEAKED
from imblab.core.measures.testset import BinnedTestSet, TestSet
from imblab.core.measures.testset_noise import NOISE_REPLICATES, TestNoise
from imblab.core.plugins import kind_of
from imblab.errors import MethodFailure
from imblab.study.cohorts import CohortScenario
from imblab.study.columns import NOISE, as_table
from imblab.study.seeds import replicate_seeds

Row = dict[str, Any]
_QUOTED_ROWS = re.compile(r"[\[{].*?\d.*?(?=( \([^()]+, line \d+\))?$)", re.DOTALL)
_ONE_CLASS = {part: f"the {part} set has one class" for part in ("training", "test")}
# Rows take twenty times the memory as dictionaries that they take as a table.
_BATCH = 500


class Simulator:
    """The replicates of one scenario. They share its test set, unless each draws its own."""

    def __init__(self, scenario: Scenario, comparison: Comparison) -> None:
        self.scenario, self.comparison = scenario, comparison
        self.tracebacks: dict[str, str] = {}
        """The first of each kind."""

    def run(self, seed: int) -> list[Result]:
        comparison, train, test = self._draw(Stream(seed))
        for part, data in (("training", train.data), ("test", test.data)):
            if not data.smaller_class_size:
                return list(self._excluded(train, _ONE_CLASS[part]))
        return compare(comparison, train, test, self._thresholds)

    def _draw(self, stream: Stream) -> tuple[Comparison, TrainingSet, TestSet]:
        scenario, seed = self.scenario, stream.seed
        train = TrainingSet(draw(scenario, scenario.n, stream), features_of(scenario), seed, stream)
        fixed = scenario.test_set == "fixed"
        return (
            self.comparison,
            train,
            self._fixed_test if fixed else self._test(derived_seed(seed, "test set")),
        )

    def tables(
        self,
        replicates: range,
        seed_source: int | str,
        *,
        for_a_chunk: bool = False,
        is_due: Callable[[], bool] = bool,
    ) -> Iterator[pa.Table]:
        """A chunk also holds what the summaries need beside the measures. A table ends when `is_due`."""
        seeds, columns = (
            replicate_seeds(seed_source, self.scenario, replicates),
            self.comparison.columns,
        )
        with_noise = (
            for_a_chunk
            and self.scenario.test_set == "fixed"
            and replicates.start <= NOISE_REPLICATES
        )
        columns += [NOISE + name for name in self.comparison.measures if with_noise]
        rows: list[Row] = []
        for count, (replicate, seed) in enumerate(zip(replicates, seeds, strict=True), 1):
            noisy = with_noise and replicate <= NOISE_REPLICATES
            rows += self.rows(replicate, seed, self.run(seed), noisy)
            if count % _BATCH == 0 or count == len(replicates) or is_due():
                yield as_table(rows, columns)
                rows = []

    def rows(
        self, replicate: int, seed: int, results: list[Result], with_noise: bool = False
    ) -> Iterator[Row]:
        common = {
            key: getattr(self.scenario, key) for key in ("scenario", "event_fraction", "n", "p")
        }
        for result in results:
            status = "excluded" if result.failure in _ONE_CLASS.values() else "failed"
            row = common | result.pipeline.as_columns()
            row |= {
                "replicate": replicate,
                "seed": seed,
                "status": status if result.failure else "ok",
                "reason": result.failure or result.remark,
                "train_rows": result.train_rows,
                "train_events": result.train_events,
                "separated": result.separated,
                LEAKED: result.leaked_auroc,
                "lambda": result.fit.penalty if result.fit else None,
            }
            if result.failure and result.trace:
                self.tracebacks.setdefault(kind_of(result.failure), result.trace)
            for threshold in result.thresholds:
                scored = row | {"threshold": threshold} | result.scores.get(threshold, {})
                if with_noise and result.model:
                    with suppress(MethodFailure):
                        parts = self._noise.parts(result.model, threshold)
                        scored |= {NOISE + name: values for name, values in parts.items()}
                yield scored

    @cached_property
    def _noise(self) -> TestNoise:
        return TestNoise(self._fixed_test.data, self.comparison.measures)

    def _thresholds(self, correction: Correction) -> list[float]:
        return self.comparison.thresholds_for(correction, self.scenario.event_fraction)

    @cached_property
    def _fixed_test(self) -> TestSet:
        return self._test(self.scenario.test_seed)

    def _test(self, seed: int) -> TestSet:
        scenario, comparison = self.scenario, self.comparison
        risks = bool(comparison.measures_that_need("true risks"))
        data = draw(scenario, scenario.test_n, Stream(seed), risks=risks)
        binned = scenario.test_set == "fixed" and scenario.continuous and BinnedTestSet.suits(data)
        kind = BinnedTestSet if binned else TestSet
        return kind(
            data, comparison.extra_test_measures, either_way=comparison.protocol is not None
        )

    def _excluded(self, train: TrainingSet, reason: str) -> Iterator[Result]:
        counts = train.data.rows, train.data.events
        for correction in self.comparison.corrections:
            for model in self.comparison.models:
                for recalibration in self.comparison.recalibrations_for(correction):
                    pipeline = Pipeline(model.name, correction.name, recalibration.name)
                    yield Result(pipeline, self._thresholds(correction), *counts, failure=reason)


class _CohortSimulator(Simulator):
    def __init__(self, scenario: CohortScenario, comparison: Comparison) -> None:
        super().__init__(scenario, comparison)
        self._scenario, self._cohort = scenario, scenario.read()

    def _draw(self, stream: Stream) -> tuple[Comparison, TrainingSet, TestSet]:
        from imblab.cohort.split import prepared

        train, test = self._scenario.draw(self._cohort.data, stream)
        return prepared(self._cohort, train, test, self.comparison, stream)[:3]

    def run(self, seed: int) -> list[Result]:
        """A library's error can quote the rows that it was given, and those must not be stored."""
        results = super().run(seed)
        for result in results:
            result.failure, result.remark = (
                text and _QUOTED_ROWS.sub("[...]", text) for text in (result.failure, result.remark)
            )
            # The lines of the stack are indented, and those of a message that goes on may be too.
            stack = re.findall(
                r'^(?:Traceback .*|  File ".*(?:\n    .*)*)$', result.trace, re.MULTILINE
            )
            result.trace = "\n".join([*stack, str(result.failure)]) if stack else ""
        return results


def simulator_for(scenario: Scenario, comparison: Comparison) -> Simulator:
    if isinstance(scenario, CohortScenario):
        return _CohortSimulator(scenario, comparison)
    return Simulator(scenario, comparison)


def replicate_tables(
    scenario: Scenario, comparison: Comparison, replicates: range, seed_source: int | str
) -> Iterator[pa.Table]:
    return simulator_for(scenario, comparison).tables(replicates, seed_source)
