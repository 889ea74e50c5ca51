"""Models by any class with scikit-learn's `fit` and `predict_proba`."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from imblab import plugins
from imblab.data.dataset import Dataset
from imblab.data.prediction import Prediction
from imblab.data.stream import Stream
from imblab.errors import MethodFailure
from imblab.study.methods import Method

FOLDS = 5


@dataclass(frozen=True)
class LearnerFit:
    estimator: Any
    tuned: dict[str, Any]
    mean: np.ndarray
    sd: np.ndarray
    seed: int

    def predict(self, x: np.ndarray) -> Prediction:
        with plugins.guarded(self.seed):
            risks = np.asarray(self.estimator.predict_proba((x - self.mean) / self.sd), np.float64)
            event_column = list(getattr(self.estimator, "classes_", (0, 1))).index(1)
        if risks.shape != (len(x), 2) or not ((risks >= 0) & (risks <= 1 + 1e-9)).all():
            raise MethodFailure("predict_proba did not return two columns of probabilities")
        return Prediction.from_risk(np.minimum(risks[:, event_column], 1))


def fit_learner(
    method: Method, data: Dataset, seed: int, tuned: dict[str, Any] | None = None
) -> LearnerFit:
    """Fit with the `tuned` arguments, or else with the grid's lowest cross-validated deviance."""
    if tuned is None:
        grid = [dict(zip(method.grid, v, strict=True)) for v in product(*method.grid.values())]
        tuned = grid[0]
        if len(grid) > 1:
            tuned = min(grid, key=lambda point: _deviance(method, data, seed, point))
    mean, sd = np.zeros(data.x.shape[1]), np.ones(data.x.shape[1])
    if method.standardise:
        mean, sd = data.x.mean(axis=0), np.where(np.ptp(data.x, axis=0), data.x.std(axis=0), 1)
    weights = {} if data.weight is None else {"sample_weight": data.weight.copy()}
    with plugins.guarded(seed):
        estimator = plugins.build(method.use, method.arguments | tuned, seed)
        estimator.fit((data.x - mean) / sd, data.y * 1, **weights)
    return LearnerFit(estimator, tuned, mean, sd, seed)


def stratified_folds(y: np.ndarray, stream: Stream) -> np.ndarray:
    """Five folds that share each class evenly."""
    if min(np.count_nonzero(y), np.count_nonzero(~y)) < 2:
        raise MethodFailure("cross-validation needs at least two rows of each class")
    shuffled = stream.sample(len(y), len(y))
    folds = np.empty(len(y), np.int64)
    folds[shuffled[np.argsort(y[shuffled], kind="stable")]] = np.arange(len(y)) % FOLDS
    return folds


def _deviance(method: Method, data: Dataset, seed: int, point: dict[str, Any]) -> float:
    folds, loss = stratified_folds(data.y, Stream(seed)), np.empty(data.rows)
    for fold in np.unique(folds):
        held = folds == fold
        fit = fit_learner(method, data.take(np.flatnonzero(~held)), seed, point)
        logit = fit.predict(data.x[held]).logit
        loss[held] = np.logaddexp(0, np.where(data.y[held], -logit, logit))
    return 2 * float(np.average(loss, weights=data.weight))
