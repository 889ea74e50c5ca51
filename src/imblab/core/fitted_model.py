"""A model after one correction, with all that a recalibration can learn from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from imblab.core.data.dataset import CorrectedSet, TrainingSet
from imblab.core.data.folds import inner_folds
from imblab.core.data.prediction import Fit
from imblab.core.measures.testset import TestSet
from imblab.core.models.contract import Model


class RecalibrationInputs(Protocol):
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
    """A model after one correction, with the rows on which it was trained and will be tested."""

    fit: Fit
    model: Model
    corrected: CorrectedSet
    train: TrainingSet
    test: TestSet

    @property
    def corrected_fraction(self) -> float:
        return self.model.trained_fraction(self.corrected)

    @cached_property
    def training_logit(self) -> np.ndarray:
        """The model's predictions for the uncorrected training rows.

        A flexible learner predicts each row without it. The correction is redone inside each fold,
        and the tuned arguments stay as they are.
        """
        data = self.train.data
        features = self.train.features
        if not self.model.flexible:
            return self.fit.quick_logit(self.train.shared(_terms))
        logit = np.empty(data.rows)
        for fold in inner_folds(data, self.model.seed_for(self.corrected)):
            refit = self.model.fit_to_part(
                self.corrected, data.take(fold.train), fold.seed, self.fit.tuned
            )
            logit[fold.test] = refit.predict_rows(features.terms(data.take(fold.test))).logit
        return logit


def _terms(train: TrainingSet) -> np.ndarray:
    return train.features.expand(train.data.x)
