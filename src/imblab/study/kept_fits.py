"""Score again what an earlier chunk has kept of its fits, without fitting."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from imblab.core.comparison import Comparison, Pipeline
from imblab.core.corrections import Correction
from imblab.core.data.dataset import TrainingSet
from imblab.core.data.prediction import Fit, Line, LinearFit, Prediction, Recalibrated
from imblab.core.measures.catalogue import LEAKED
from imblab.core.measures.testset import TestSet
from imblab.core.models import Model
from imblab.core.raised_warnings import UNKNOWN, kinds_in
from imblab.core.train_and_test import PipelineResult
from imblab.errors import MethodFailure, Stage
from imblab.study.columns import COEFFICIENTS, FRACTION, SHIFT, SLOPE, TRACKED, TUNED, WARNINGS
from imblab.study.failures import failure_of

Row = dict[str, Any]
_READINGS: dict[str, Callable[[np.ndarray], Prediction]] = {
    "logit": Prediction,
    "clipped": Prediction.from_risk,
    "exact": Prediction.from_exact_risk,
}


class KeptFit(NamedTuple):
    """What was kept of one model after one correction, in one replicate."""

    rows: Mapping[str, Row]
    """The chunk's rows for this fit, by recalibration."""
    predictions: Row | None = None
    """The stored predictions, as `predictions_of` gave them."""
    training_failure: MethodFailure | None = None
    """Why the predictions hold no training logits, if they hold none."""


def predictions_of(result: PipelineResult, test: TestSet) -> Row:
    """Exactly, since a forest's risks can equal a threshold."""
    assert result.model is not None
    prediction = test.predict(result.model)
    kinds = ["logit"] if prediction.given_risk is None else ["clipped", "exact"]
    kind = next(
        k for k in kinds if np.array_equal(_READINGS[k](prediction.ranking).logit, prediction.logit)
    )
    # The training rows' logits are there only if a recalibration has paid for them.
    return {
        "kind": kind,
        "test": prediction.ranking,
        "training": vars(result.inputs).get("training_logit"),
    }


@dataclass(eq=False)
class KeptPredictions(Fit):
    """A learner's, for the test set alone."""

    kind: str
    values: np.ndarray
    tracked: np.ndarray | None

    def predict(self, x: np.ndarray) -> Prediction:
        return _READINGS[self.kind](self.values)

    def predict_part(self, x: np.ndarray, rows: np.ndarray) -> Prediction:
        return _READINGS[self.kind](self.values[rows])


@dataclass
class _KeptInputs:
    fit: Fit
    train: TrainingSet
    test: TestSet
    kept: KeptFit

    @property
    def corrected_fraction(self) -> float:
        return self.kept.rows["none"][FRACTION]

    @property
    def training_logit(self) -> np.ndarray:
        if not self.kept.predictions:
            return self.fit.quick_logit(self.train.features.expand(self.train.data.x))
        if self.kept.predictions["training"] is None:
            # The folds that should have given them failed, and would fail again.
            assert self.kept.training_failure
            raise self.kept.training_failure
        return self.kept.predictions["training"]


def scored_again(
    comparison: Comparison,
    correction: Correction,
    model: Model,
    kept: KeptFit,
    train: TrainingSet,
    test: TestSet,
    event_fraction: float,
) -> Iterator[PipelineResult]:
    """The results are complete once the test set has finished."""
    cuts = comparison.thresholds_for(correction, event_fraction)
    fit = _fit_of(model, kept)
    inputs = None if fit is None else _KeptInputs(fit, train, test, kept)
    for recalibration in comparison.recalibrations_for(correction):
        row = kept.rows.get(recalibration.name, kept.rows["none"])
        pipeline = Pipeline(model.name, correction.name, recalibration.name)
        result = PipelineResult(
            pipeline,
            cuts,
            row["train_rows"],
            row["train_events"],
            row["separated"],
            fit,
            inputs=inputs,
            warnings=kinds_in(row.get(WARNINGS, UNKNOWN)),
        )
        if row["status"] != "ok" or inputs is None:
            result.failure = failure_of(row)
        else:
            # Only a line is stored. Any other recalibration is fitted again, to the same predictions.
            # So is one that learns from the test set, which exact evaluation replaces.
            is_stored = recalibration.name in kept.rows and row[SLOPE] is not None
            if is_stored and not recalibration.sees_test_rows:
                result.score(Recalibrated(inputs.fit, Line(row[SHIFT], row[SLOPE])), event_fraction)
            else:
                result.recalibrate_and_score(recalibration, inputs, event_fraction)
            if not result.failure:
                result.leaked_auroc = row.get(LEAKED)
                result.remark = _fallback_of(row)
        yield result


def _fallback_of(row: Row) -> MethodFailure | None:
    """Returns why the uncorrected rows stood in. A measure's failure is not kept, as it is scored anew."""
    remark = failure_of(row) if row["reason"] else None
    return remark if remark and remark.stage is Stage.FALLBACK else None


def _fit_of(model: Model, kept: KeptFit) -> Fit | None:
    row = kept.rows["none"]
    if kept.predictions:
        kind = kept.predictions["kind"]
        tuned = json.loads(row.get(TUNED) or "{}")
        return KeptPredictions(kind, kept.predictions["test"], row[TRACKED], tuned=tuned)
    beta = row[COEFFICIENTS]
    if beta is None:
        return None
    return model.from_linear(LinearFit(float(beta[0]), np.array(beta[1:]), penalty=row["lambda"]))
