"""Repairs of a model's logit, to shift + slope · logit. They see training rows only."""

from collections.abc import Callable

import numpy as np

from imblab.comparison.correcting import correct
from imblab.data.dataset import Dataset
from imblab.data.features import Features
from imblab.data.prediction import log_odds
from imblab.data.stream import Stream, derived_seed
from imblab.errors import MethodFailure
from imblab.kernels.lanes import as_lanes
from imblab.measures.calibration import solve_intercept
from imblab.measures.tally import Tally
from imblab.models.learners import LearnerFit, fit_learner, stratified_folds
from imblab.study.methods import Method


def recalibrate(
    name: str, train: Dataset, corrected: Dataset, training_logit: Callable[[], np.ndarray]
) -> tuple[float, float]:
    """The shift and slope. `train` is the uncorrected set, on which `training_logit` predicts."""
    if name == "none":
        return 0.0, 1.0
    if name == "prior":
        return log_odds(train.event_fraction) - log_odds(corrected.event_fraction), 1.0
    if name == "intercept":
        counts = as_lanes(np.ones(train.rows))
        return solve_intercept(as_lanes(training_logit()), counts, float(train.events)), 1.0
    shift, slope = Tally.exact(train.y, training_logit()).calibration_line
    if not np.isfinite(slope):
        raise MethodFailure("the training predictions are all equal or separate the outcomes")
    return shift, slope


def out_of_fold_logit(
    correction: Method, model: Method, fit: LearnerFit, train: Dataset, features: Features
) -> np.ndarray:
    """A flexible learner knows its own training rows too well, so each is predicted without it.

    The correction is redone inside each fold. The tuned arguments stay as they are.
    """
    folds, logit = stratified_folds(train.y, Stream(fit.seed)), np.empty(train.rows)
    for fold in np.unique(folds):
        held, seed = folds == fold, derived_seed(fit.seed, "fold", fold)
        part = correct(correction, train.take(np.flatnonzero(~held)), features, Stream(seed), seed)
        refit = fit_learner(
            model, Dataset(features.expand(part.x), part.y, part.weight), seed, fit.tuned
        )
        logit[held] = refit.predict(features.expand(train.x[held])).logit
    return logit
