"""Repairs of a model's logit, to shift + slope · logit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from imblab.core.corrections import Correction
from imblab.core.data.dataset import CorrectedSet, TrainingSet
from imblab.core.data.folds import held_out
from imblab.core.data.prediction import Fit, Recalibrated, log_odds
from imblab.core.data.stream import Stream
from imblab.core.kernels.calibration import mean_risk_shift
from imblab.core.measures.tally import Tally
from imblab.core.measures.testset import TestSet
from imblab.core.models import Model
from imblab.errors import MethodFailure

Line = tuple[float, float]
"""A shift and a slope."""


class Evidence(Protocol):
    """What a recalibration can learn from."""

    fit: Fit
    train: TrainingSet
    test: TestSet

    @property
    def corrected_fraction(self) -> float: ...

    @property
    def training_logit(self) -> np.ndarray: ...


@dataclass
class FittedModel:
    fit: Fit
    model: Model
    correction: Correction
    corrected: CorrectedSet
    train: TrainingSet
    test: TestSet

    @property
    def corrected_fraction(self) -> float:
        return self.corrected.data.event_fraction

    @cached_property
    def training_logit(self) -> np.ndarray:
        """The model's predictions for the uncorrected training rows.

        A flexible learner predicts each row without it. The correction is redone inside each fold,
        and the tuned arguments stay as they are.
        """
        data, features = self.train.data, self.train.features
        if not self.model.flexible:
            return self.fit.quick_logit(self.train.shared(_terms))
        logit = np.empty(data.rows)
        for seed, rest, held in held_out(data, self.model.seed_for(self.corrected)):
            rest = self.correction.resample(rest, features, Stream(seed))
            refit = self.model.train(features.terms(rest), seed, self.fit.tuned)
            logit[held] = refit.predict(features.expand(data.x[held])).logit
        return logit


@dataclass(frozen=True)
class Recalibration:
    name: str
    label: str
    line: Callable[[Evidence], Line]
    version: int = 1
    sees_test_rows: bool = False
    sees_training_logits: bool = False

    def apply(self, evidence: Evidence) -> Recalibrated:
        try:
            return Recalibrated(evidence.fit, *self.line(evidence))
        except MethodFailure as failure:
            failure.args = (f"recalibration: {failure}",)
            raise


def _terms(train: TrainingSet) -> np.ndarray:
    return train.features.expand(train.data.x)


def _intercept(evidence: Evidence) -> Line:
    """Make the mean risk on the uncorrected training set equal its event fraction."""
    return mean_risk_shift(evidence.training_logit, evidence.train.data.events), 1.0


def _prior(evidence: Evidence) -> Line:
    before, after = evidence.train.data.event_fraction, evidence.corrected_fraction
    return log_odds(before) - log_odds(after), 1.0


def _slope(evidence: Evidence) -> Line:
    shift, slope = Tally.exact(evidence.train.data.y, evidence.training_logit).calibration_line
    if not np.isfinite(slope):
        raise MethodFailure("the training predictions are all equal or separate the outcomes")
    return shift, slope


def _test_set_intercept(evidence: Evidence) -> Line:
    """The follow-up study's: the best case, since the rows that judge it also fit it."""
    return evidence.test.tally(evidence.fit).calibration_intercept, 1.0


NO_RECALIBRATION = Recalibration("none", "", lambda evidence: (0.0, 1.0))
RECALIBRATIONS = {
    recalibration.name: recalibration
    for recalibration in (
        NO_RECALIBRATION,
        Recalibration("intercept", "intercept", _intercept, sees_training_logits=True),
        Recalibration("prior", "prior", _prior),
        Recalibration("slope", "intercept and slope", _slope, sees_training_logits=True),
        Recalibration(
            "test_set_intercept", "test set's intercept", _test_set_intercept, sees_test_rows=True
        ),
    )
}
