"""One replicate: draw a training set and a test set, and run the comparison."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from imblab.core.comparison import Comparison, Pipeline
from imblab.core.corrections import Correction
from imblab.core.data.dataset import Dataset, Features, TrainingSet
from imblab.core.data.prediction import Calibrator, Fit, Line, Prediction, Recalibrated
from imblab.core.data.scenario import Scenario, draw, features_of
from imblab.core.data.stream import Stream, derived_seed
from imblab.core.measures.catalogue import INSTABILITY, LEAKED
from imblab.core.measures.own import NoValue
from imblab.core.measures.testset import BinnedTestSet, TestSet
from imblab.core.measures.testset_noise import NOISE_REPLICATES, TestNoise
from imblab.core.measures.thresholds import Threshold
from imblab.core.raised_warnings import as_cell
from imblab.core.train_and_test import PipelineResult, compare
from imblab.errors import MethodFailure, Stage
from imblab.study.cohorts import CohortScenario
from imblab.study.columns import (
    COEFFICIENTS,
    FRACTION,
    KEPT,
    NOISE,
    RULE,
    SHIFT,
    SLOPE,
    TRACKED,
    TUNED,
    USED,
    WARNINGS,
    as_table,
    later_columns,
)
from imblab.study.failures import failure_columns
from imblab.study.instability import TRACKED_PATIENTS, tracked_rows
from imblab.study.kept_fits import KeptFit, KeptPredictions, Row, predictions_of, scored_again
from imblab.study.seeds import replicate_seeds

_QUOTED_ROWS = re.compile(r"[\[{].*?\d.*", re.DOTALL)
"""A list or a mapping with numbers in a library's message, and all that follows it."""

# Rows take twenty times the memory as dictionaries that they take as a table.
_BATCH = 500


class DrawnSets(NamedTuple):
    """One replicate's training and test sets, with the comparison that is run on them."""

    comparison: Comparison
    train: TrainingSet
    test: TestSet
    tracked: tuple[np.ndarray, np.ndarray] | None = None
    """The tracked patients who are test rows: their places among the tracked, and in the test set."""


KeptFits = Mapping[tuple[str, str], KeptFit]
"""The kept fits of one replicate, by correction and model."""


class Simulator:
    """The replicates of one scenario. They share its test set, unless each draws its own."""

    def __init__(
        self, scenario: Scenario, comparison: Comparison, keeps_predictions: bool = False
    ) -> None:
        self.scenario = scenario
        self.comparison = comparison
        self._keeps_predictions = keeps_predictions
        self.tracebacks: dict[str, str] = {}
        """The first of each kind."""
        self.predictions: list[Row] = []
        """The learners' predictions, where they are kept, until the caller takes them away."""
        self.fitted = 0
        """The replicates in which some model was."""

    def run(self, seed: int, kept: KeptFits | None = None) -> list[PipelineResult]:
        """A correction is only scored if all its models are `kept`."""
        drawn = self._drawn = self._draw(Stream(seed))
        comparison, train, test, _ = drawn
        kept = {
            names: one
            for names, one in (kept or {}).items()
            if self._can_score(one, model=names[1])
        }
        for part, data in (("training", train.data), ("test", test.data)):
            if data.rows and not data.smaller_class_size:
                failure = MethodFailure(
                    f"one_class_in_{part}_set", f"the {part} set has one class", Stage.DATA
                )
                return list(self._excluded(train, failure))
        results = list[PipelineResult]()
        new = []
        for correction in comparison.corrections:
            if not all((correction.name, model.name) in kept for model in comparison.models):
                new.append(correction)
                continue
            for model in comparison.models:
                parts = kept[correction.name, model.name], train, test, self.scenario.event_fraction
                results += scored_again(comparison, correction, model, *parts)
        self.fitted += bool(new)
        if results:
            comparison = replace(comparison, corrections=tuple(new))
        results += compare(comparison, train, test, self._thresholds, self.scenario.event_fraction)
        for result in results if comparison.own_measures else ():
            values = (value for scores in result.scores.values() for value in scores.values())
            if lacking := [value.failure for value in values if isinstance(value, NoValue)]:
                result.remark = result.remark or lacking[0]
        return results

    def _can_score(self, kept: KeptFit, model: str) -> bool:
        """Kept predictions do not tell a linear learner's coefficients."""
        return not (kept.predictions and model in self._need_coefficients)

    @cached_property
    def _need_coefficients(self) -> list[str]:
        comparison = self.comparison
        wanted = comparison.is_exact or any(
            own.takes_coefficients for own in comparison.own_measures
        )
        return [
            one.name for one in comparison.models if wanted and one.is_linear(self.scenario.terms)
        ]

    @cached_property
    def _needs_test_rows(self) -> bool:
        comparison = self.comparison
        keeps = self._keeps_predictions and any(model.flexible for model in comparison.models)
        return keeps or any(map(comparison.uses_test_rows, comparison.measures))

    def _draw(self, stream: Stream) -> DrawnSets:
        scenario = self.scenario
        seed = stream.seed
        train = TrainingSet(draw(scenario, scenario.n, stream), self._features, seed, stream)
        if scenario.test_set != "fixed":
            own = (
                self._test(derived_seed(seed, "test set"))
                if self._needs_test_rows
                else self._fixed_test
            )
            return DrawnSets(self.comparison, train, own)
        first = np.arange(min(TRACKED_PATIENTS, scenario.test_n))
        return DrawnSets(self.comparison, train, self._fixed_test, (first, first))

    @cached_property
    def _features(self) -> Features:
        return features_of(self.scenario)

    def tables(
        self,
        replicates: range,
        seed_source: int | str,
        *,
        for_a_chunk: bool = False,
        is_due: Callable[[], bool] = bool,
        kept: Callable[[int], KeptFits] = lambda replicate: {},
    ) -> Iterator[pa.Table]:
        """A chunk also holds what the summaries and a later scoring need. A table ends when `is_due`."""
        seeds = replicate_seeds(seed_source, self.scenario, replicates)
        columns = [*self.comparison.columns, *later_columns(self.comparison)]
        fixed = self.scenario.test_set == "fixed"
        with_noise = (
            for_a_chunk and fixed and self._needs_test_rows and replicates.start <= NOISE_REPLICATES
        )
        columns += KEPT if for_a_chunk else ()
        noise = [NOISE + name for name in self.comparison.measures if with_noise]
        rows: list[Row] = []
        for count, (replicate, seed) in enumerate(zip(replicates, seeds, strict=True), 1):
            results = self.run(seed, kept(replicate))
            rows += self.rows(
                replicate, seed, results, with_noise and replicate <= NOISE_REPLICATES
            )
            # The next replicate then reuses this one's memory, which is still in the processor's cache.
            del results, self._drawn
            if count % _BATCH == 0 or count == len(replicates) or is_due():
                yield as_table(rows, [*columns, *noise])
                rows = []
                noise = noise if replicate < NOISE_REPLICATES else []

    def rows(
        self, replicate: int, seed: int, results: list[PipelineResult], with_noise: bool = False
    ) -> Iterator[Row]:
        """Yields the rows of the replicate that was run last."""
        common = {
            key: getattr(self.scenario, key) for key in ("scenario", "event_fraction", "n", "p")
        }
        for result in results:
            failure = result.failure or result.remark
            row = {
                **common,
                **result.pipeline.as_columns(),
                "replicate": replicate,
                "seed": seed,
                "status": _status(result.failure),
                **failure_columns(failure),
                "train_rows": result.train_rows,
                "train_events": result.train_events,
                "separated": result.separated,
                WARNINGS: as_cell(result.warnings),
                LEAKED: result.leaked_auroc,
                "lambda": result.fit.penalty if result.fit else None,
                TUNED: result.fit.tuned_as_json if result.fit else None,
            }
            if failure and failure.trace and failure.stage is not Stage.FALLBACK:
                self.tracebacks.setdefault(failure.title, failure.trace)
            for threshold in result.thresholds:
                scored = row | _at_threshold(result, threshold)
                if threshold == 0.5:
                    scored |= self._kept_of(replicate, result)
                if with_noise and result.model and (cut := result.cut(threshold)) is not None:
                    with suppress(MethodFailure):
                        parts = self._noise.parts(result.model, cut)
                        scored |= {NOISE + name: values for name, values in parts.items()}
                yield scored

    def _kept_of(self, replicate: int, result: PipelineResult) -> Row:
        if not (result.model and result.inputs):
            return {}
        fit, calibrator = result.model
        model, correction, recalibration = result.pipeline
        if not isinstance(calibrator, Line):
            return self._kept_of_a_curve(fit, calibrator)
        kept: Row = {SHIFT: calibrator.shift, SLOPE: calibrator.slope}
        if recalibration != "none":
            return kept
        kept[FRACTION] = result.inputs.corrected_fraction
        if linear := fit.linear:
            kept[COEFFICIENTS] = linear.as_array
        elif self._keeps_predictions and not isinstance(fit, KeptPredictions):
            names = {"replicate": replicate, "correction": correction, "model": model}
            self.predictions.append(names | predictions_of(result, self._drawn.test))
        # Kept predictions do not cover patients who are tracked beside the test set.
        for_later = not linear and self._keeps_predictions and not self._drawn.tracked
        if (
            for_later
            or isinstance(fit, KeptPredictions)
            or INSTABILITY in self.comparison.extra_measures
        ):
            with suppress(MethodFailure):
                kept[TRACKED] = self._tracked_logits(fit)
        return kept

    def _kept_of_a_curve(self, fit: Fit, curve: Calibrator) -> Row:
        """Returns what is kept of a recalibration that is a curve.

        No shift and slope could give the tracked patients' risks later, so their logits are kept.
        """
        if INSTABILITY not in self.comparison.extra_measures:
            return {}
        with suppress(MethodFailure):
            logits = self._tracked_logits(fit)
            if logits is None:
                logits = fit.predict(self._tracked_rows).logit
            # A chunk has a fit's logits in single precision, and scoring again must give the same.
            logits = logits.astype(np.float32).astype(float)
            known = ~np.isnan(logits)
            logits[known] = curve.transform(Prediction(logits[known])).logit
            return {TRACKED: logits}
        return {}

    def _tracked_logits(self, fit: Fit) -> np.ndarray | None:
        """Returns the tracked patients' logits, or None where the coefficients give them."""
        if fit.linear and not isinstance(self.scenario, CohortScenario):
            return None
        if not self._drawn.tracked:
            return (
                fit.tracked
                if isinstance(fit, KeptPredictions)
                else fit.predict(self._tracked_rows).logit
            )
        places, rows = self._drawn.tracked
        logits = np.full(TRACKED_PATIENTS, np.nan)
        logits[places] = self._drawn.test.predict(Recalibrated(fit)).logit[rows]
        return logits if INSTABILITY in self.comparison.extra_measures else None

    @cached_property
    def _tracked_rows(self) -> np.ndarray:
        return tracked_rows(self.scenario)

    @cached_property
    def _noise(self) -> TestNoise:
        comparison = self.comparison
        measures = {
            n: one for n, one in comparison.catalogue.items() if comparison.uses_test_rows(n)
        }
        return TestNoise(self._fixed_test.data, measures)

    def _thresholds(self, correction: Correction) -> list[Threshold]:
        return self.comparison.thresholds_for(correction, self.scenario.event_fraction)

    @cached_property
    def _fixed_test(self) -> TestSet:
        return self._test(self.scenario.test_seed)

    def _test(self, seed: int) -> TestSet:
        scenario = self.scenario
        comparison = self.comparison
        data = Dataset(np.empty((0, scenario.p)), np.empty(0, bool))
        if self._needs_test_rows:
            risks = bool(comparison.measures_that_need("true risks"))
            data = draw(scenario, scenario.test_n, Stream(seed), risks=risks, test=True)
        kind: Callable[..., TestSet] = TestSet
        if comparison.is_exact:
            # It loads SciPy, which other chunks need not wait for.
            from imblab.core.measures.exact import ExactTestSet
            from imblab.core.measures.population import Population

            kind = partial(ExactTestSet, Population(scenario))
        elif scenario.test_set == "fixed" and scenario.continuous and BinnedTestSet.suits(data):
            kind = BinnedTestSet
        return kind(
            data,
            comparison.extra_test_measures,
            catalogue=comparison.catalogue,
            either_way=comparison.protocol is not None,
        )

    def _excluded(self, train: TrainingSet, failure: MethodFailure) -> Iterator[PipelineResult]:
        counts = train.data.rows, train.data.events
        for correction in self.comparison.corrections:
            for model in self.comparison.models:
                for recalibration in self.comparison.recalibrations_for(correction):
                    pipeline = Pipeline(model.name, correction.name, recalibration.name)
                    yield PipelineResult(
                        pipeline, self._thresholds(correction), *counts, failure=failure
                    )


def _status(failure: MethodFailure | None) -> str:
    if failure is None:
        return "ok"
    return "excluded" if failure.stage is Stage.DATA else "failed"


def _at_threshold(result: PipelineResult, threshold: Threshold) -> Row:
    if not isinstance(threshold, str):
        return {"threshold": threshold, **result.scores.get(threshold, {})}
    failure = result.rules.get(threshold)
    if isinstance(failure, MethodFailure) and not result.failure:
        return {RULE: threshold, "status": "failed", LEAKED: None, **failure_columns(failure)}
    return {RULE: threshold, USED: result.cut(threshold), **result.scores_at(threshold)}


class _CohortSimulator(Simulator):
    def __init__(
        self, scenario: CohortScenario, comparison: Comparison, keeps_predictions: bool
    ) -> None:
        from imblab.cohort.learners import with_learners

        super().__init__(scenario, comparison, keeps_predictions)
        self._scenario = scenario
        self._cohort = with_learners(scenario.read(), comparison)
        rows = self._cohort.data.rows
        self._patients = Stream(1).sample(rows, min(rows, TRACKED_PATIENTS))

    def _draw(self, stream: Stream) -> DrawnSets:
        from imblab.cohort.split import prepared

        data = self._cohort.data
        trains, tests = self._scenario.rows(data, stream)
        parts = prepared(self._cohort, data.take(trains), data.take(tests), self.comparison, stream)
        tracked = np.intersect1d(self._patients, tests, assume_unique=True, return_indices=True)
        return DrawnSets(*parts[:3], tracked[1:])

    def run(self, seed: int, kept: KeptFits | None = None) -> list[PipelineResult]:
        """A library's error can quote the rows that it was given, and those must not be stored."""
        results = super().run(seed, kept)
        for result in results:
            result.failure = result.failure and _without_rows(result.failure)
            result.remark = result.remark and _without_rows(result.remark)
            for rule, failure in result.rules.items():
                if isinstance(failure, MethodFailure):
                    result.rules[rule] = _without_rows(failure)
        return results


def _without_rows(failure: MethodFailure) -> MethodFailure:
    """Returns the failure without the values that a library's error quotes."""
    kind, detail = (_QUOTED_ROWS.sub("[...]", text) for text in (failure.kind, failure.detail))
    failure = replace(failure, kind=kind, detail=detail)
    # The lines of the stack are indented, and those of a message that goes on may be too.
    stack = re.findall(r'^(?:Traceback .*|  File ".*(?:\n    .*)*)$', failure.trace, re.MULTILINE)
    return replace(failure, trace="\n".join([*stack, str(failure)]) if stack else "")


def simulator_for(
    scenario: Scenario, comparison: Comparison, keeps_predictions: bool = False
) -> Simulator:
    if isinstance(scenario, CohortScenario):
        return _CohortSimulator(scenario, comparison, keeps_predictions)
    return Simulator(scenario, comparison, keeps_predictions)


def replicate_tables(
    scenario: Scenario, comparison: Comparison, replicates: range, seed_source: int | str
) -> Iterator[pa.Table]:
    return simulator_for(scenario, comparison).tables(replicates, seed_source)
