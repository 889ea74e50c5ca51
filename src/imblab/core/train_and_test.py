"""The comparison on one training set. A study's replicate, an audit's split and a plan all run it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from imblab.core.comparison import Comparison, Pipeline
from imblab.core.corrections import Correction
from imblab.core.corrections.contract import CORRECTIONS
from imblab.core.data.dataset import CorrectedSet, Dataset, TrainingSet
from imblab.core.data.folds import ridge_folds
from imblab.core.data.prediction import Fit, Prediction, Recalibrated
from imblab.core.data.stream import Stream, derived_seed
from imblab.core.fitted_model import FittedModel, RecalibrationInputs
from imblab.core.leakage import leaked_auroc
from imblab.core.measures.catalogue import LEAKED
from imblab.core.measures.scoring import Scores
from imblab.core.measures.testset import Scorecard, TestSet
from imblab.core.measures.thresholds import LEARNT, OWN, Threshold, learnt_threshold
from imblab.core.models import Model
from imblab.core.models.logistic import is_separated
from imblab.core.raised_warnings import RaisedWarnings, note
from imblab.core.recalibration import Recalibration
from imblab.errors import MethodFailure, Stage

T = TypeVar("T")


@dataclass
class PipelineResult:
    """One model after one correction and one recalibration, as far as it got."""

    pipeline: Pipeline
    thresholds: list[Threshold]
    train_rows: int | None = None
    train_events: int | None = None
    separated: bool | None = None
    fit: Fit | None = None
    model: Recalibrated | None = None
    scores: Scorecard = field(default_factory=dict)
    leaked_auroc: float | None = None
    failure: MethodFailure | None = None
    """Why it has no scores."""

    remark: MethodFailure | None = None
    """A failure that it survived: that of its correction, with a fallback, or that of one measure."""

    unchanged: bool = False
    """Whether the correction left as many rows of each class as there were, and weighted none."""
    inputs: RecalibrationInputs | None = None
    rules: dict[str, float | MethodFailure] = field(default_factory=dict)
    """The value of each threshold that has a name."""

    warnings: set[str] = field(default_factory=set)
    """The kinds of warning that its correction, its model's tuning and fit, and its recalibration raised."""

    def recalibrate_and_score(
        self,
        recalibration: Recalibration,
        inputs: RecalibrationInputs | MethodFailure,
        event_fraction: float,
    ) -> None:
        with RaisedWarnings() as raised:
            model = attempt(recalibration.apply, inputs)
        self.warnings = self.warnings | raised
        self.score(model, event_fraction)

    def score(self, model: Recalibrated | MethodFailure, event_fraction: float) -> None:
        """The scores are complete once the test set has finished."""
        if isinstance(model, MethodFailure):
            self.failure = model
        else:
            self.failure = attempt(self._score, model, event_fraction)

    def _score(self, model: Recalibrated, event_fraction: float) -> None:
        assert self.inputs is not None
        for rule in self.thresholds:
            if rule in LEARNT:
                self.rules[rule] = attempt(_learnt_threshold, rule, model, self.inputs)
            elif rule == OWN:
                self.rules[rule] = attempt(_own_threshold, model)
            elif isinstance(rule, str):
                self.rules[rule] = event_fraction
        cuts = [cut for cut in map(self.cut, self.thresholds) if cut is not None]
        self.scores = self.inputs.test.score(model, cuts)
        self.model = model

    def cut(self, threshold: Threshold) -> float | None:
        """The risk that a threshold stands for. None where its rule gave none."""
        value = self.rules.get(threshold) if isinstance(threshold, str) else threshold
        return None if isinstance(value, MethodFailure) else value

    def scores_at(self, threshold: Threshold) -> Scores:
        cut = self.cut(threshold)
        return {} if cut is None else self.scores.get(cut, {})

    def has_more_of_the_rarer_outcome(self, before: Dataset) -> bool:
        if self.train_rows is None or self.train_events is None:
            return False
        return (
            min(self.train_events, self.train_rows - self.train_events) > before.smaller_class_size
        )


def compare(
    comparison: Comparison,
    train: TrainingSet,
    test: TestSet,
    thresholds: Callable[[Correction], list[Threshold]],
    event_fraction: float | None = None,
) -> list[PipelineResult]:
    """Correct, fit, recalibrate and score. What fails is recorded, and the rest stands.

    `event_fraction` is the threshold of that name. By default it is the training rows'.
    """
    results = []
    for correction in comparison.corrections:
        with RaisedWarnings() as of_correction:
            corrected = attempt(_correct, comparison, correction, train)
        cuts = thresholds(correction)
        about_the_set = _described(corrected)
        unchanged = not (correction.changes_nothing or correction.inside) and _is_unchanged(
            corrected, train
        )
        for model in comparison.models_for(correction):
            with RaisedWarnings() as of_model:
                fitted = attempt(_fit, model, corrected, train, test)
            leaked = attempt(leaked_auroc, fitted) if LEAKED in comparison.extra_measures else None
            for recalibration in comparison.recalibrations_for(correction):
                pipeline = Pipeline(model.name, correction.name, recalibration.name)
                result = PipelineResult(pipeline, cuts, unchanged=unchanged, **about_the_set)
                result.warnings = of_correction | of_model
                if isinstance(fitted, FittedModel):
                    result.fit = fitted.fit
                    result.inputs = fitted
                result.recalibrate_and_score(
                    recalibration, fitted, event_fraction or train.data.event_fraction
                )
                if isinstance(leaked, float) and not result.failure:
                    result.leaked_auroc = leaked
                results.append(result)
    test.finish()
    return results


def attempt(step: Callable[..., T], *given: object) -> T | MethodFailure:
    """A step's result, or else its own failure or that of a step before it."""
    for earlier in given:
        if isinstance(earlier, MethodFailure):
            return earlier
    try:
        return step(*given)
    except MethodFailure as failure:
        # A copy holds on to no frame, and so to none of the data.
        return replace(failure)


def _correct(comparison: Comparison, correction: Correction, train: TrainingSet) -> CorrectedSet:
    try:
        corrected = correction.apply(train, [method.name for method in comparison.corrections])
    except MethodFailure as failure:
        if comparison.failed_correction != "uncorrected":
            raise failure.at(Stage.CORRECTION) from None
        folds = ridge_folds(train.data, Stream(derived_seed(train.seed, correction.name)))
        corrected = correction.corrected(train, train.data, folds)
        corrected.remark = failure.at(Stage.FALLBACK)
        corrected.resample = CORRECTIONS["none"].resample
    corrected.as_published = comparison.as_published
    return corrected


def _is_unchanged(corrected: CorrectedSet | MethodFailure, train: TrainingSet) -> bool:
    if isinstance(corrected, MethodFailure):
        return False
    before = train.data
    after = corrected.data
    return (before.rows, before.events) == (after.rows, after.events) and not np.ptp(after.weights)


def _fit(model: Model, corrected: CorrectedSet, train: TrainingSet, test: TestSet) -> FittedModel:
    if train.lacks_values or (train.features.may_be_missing and test.data.lacks_values):
        model.check_missing_values()
    fit = model.fit(corrected)
    if not fit.converged:
        note([model.unconverged_warning])
    return FittedModel(fit, model, corrected, train, test)


def _described(corrected: CorrectedSet | MethodFailure) -> dict[str, Any]:
    if isinstance(corrected, MethodFailure):
        return {}
    return {
        "train_rows": corrected.data.rows,
        "train_events": corrected.data.events,
        "separated": not corrected.source.lacks_values and is_separated(corrected),
        "remark": corrected.remark,
    }


def _learnt_threshold(rule: str, model: Recalibrated, inputs: RecalibrationInputs) -> float:
    """Returns the threshold that a rule learns from the training predictions that a recalibration
    learns from, after that recalibration.
    """
    try:
        risk = model.calibrator.transform(Prediction(inputs.training_logit)).risk
    except MethodFailure as failure:
        raise failure.at(Stage.THRESHOLD) from None
    return learnt_threshold(rule, inputs.train.data.y, risk)


def _own_threshold(model: Recalibrated) -> float:
    """Returns the estimator's own threshold, after the recalibration, so that it flags the same patients."""
    if (threshold := model.fit.own_threshold) is None:
        raise MethodFailure("no_own_threshold", "it has no threshold of its own", Stage.THRESHOLD)
    return float(model.calibrator.transform(Prediction.from_risk(np.array([threshold]))).risk[0])
