"""Fit every model to every corrected set. What fails is recorded, and nothing falls back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from imblab.comparison.correcting import corrected_sets
from imblab.comparison.recalibration import out_of_fold_logit, recalibrate
from imblab.data.dataset import Dataset
from imblab.data.features import Features
from imblab.data.stream import Stream, derived_seed
from imblab.errors import MethodFailure
from imblab.models.learners import LearnerFit, fit_learner
from imblab.models.logistic import LinearFit, Logistic
from imblab.study.methods import Comparison, Method


@dataclass
class Arm:
    """One correction with one model."""

    correction: Method
    model: Method
    train_rows: int | None = None
    train_events: int | None = None
    separated: bool | None = None
    fit: LinearFit | LearnerFit | None = None
    failure: str | None = None
    lines: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The shift and slope of each recalibration that could be computed, "none" included."""
    line_failures: dict[str, str] = field(default_factory=dict)

    def reason(self, recalibration: str) -> str | None:
        return self.failure or self.line_failures.get(recalibration)


def fit_arms(
    comparison: Comparison, train: Dataset, features: Features, stream: Stream, seed: int
) -> list[Arm]:
    arms = []
    for correction, made in corrected_sets(comparison.corrections, train, features, stream, seed):
        if isinstance(made, MethodFailure):
            arms += [Arm(correction, model, failure=str(made)) for model in comparison.models]
            continue
        corrected = Dataset(features.expand(made[0].x), made[0].y, made[0].weight)
        logistic = Logistic(corrected, made[1], continuous=features.continuous)
        for model in comparison.models:
            arms.append(arm := Arm(correction, model, corrected.rows, corrected.events))
            try:
                arm.separated = logistic.separated
                if model.external:
                    own_seed = derived_seed(seed, correction.name, model.name)
                    arm.fit = fit = fit_learner(model, corrected, own_seed)
                    logit = partial(out_of_fold_logit, correction, model, fit, train, features)
                else:
                    arm.fit = getattr(logistic, model.use)
                    logit = partial(_apparent_logit, arm.fit, train, features)
            except MethodFailure as failure:
                arm.failure = str(failure)
            else:
                _recalibrate(arm, comparison, train, corrected, cache(logit))
    return arms


def _apparent_logit(fit: LinearFit, train: Dataset, features: Features) -> np.ndarray:
    return fit.intercept + features.expand(train.x) @ fit.coefficients


def _recalibrate(
    arm: Arm,
    comparison: Comparison,
    train: Dataset,
    corrected: Dataset,
    training_logit: Callable[[], np.ndarray],
) -> None:
    for name in comparison.recalibrations_for(arm.correction):
        try:
            arm.lines[name] = recalibrate(name, train, corrected, training_logit)
        except MethodFailure as failure:
            arm.line_failures[name] = f"recalibration: {failure}"
