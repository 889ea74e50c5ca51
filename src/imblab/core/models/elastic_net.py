"""The elastic net and the lasso, as R's `cv.glmnet` fits them with `lambda.min`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import NamedTuple

import numpy as np

from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.folds import RIDGE_FOLDS
from imblab.core.data.prediction import Fit, LinearFit, Prediction
from imblab.core.kernels.elastic_net_path import held_out_deviances, solve_path
from imblab.core.kernels.tiles import NO_FOLD, Tiles
from imblab.core.models.contract import model
from imblab.core.models.logistic import Regression, solver_of
from imblab.core.models.tiled_folds import TiledFolds, tiled_folds, tiled_set
from imblab.core.models.tuning import AFTER_CORRECTION, DEVIANCE, TuningFold, best_candidate
from imblab.errors import InputError, MethodFailure

_LAST_SHARE, _LAST_SHARE_IF_WIDE = 1e-4, 0.01
"""glmnet's `lambda.min.ratio`, and its value for fewer rows than terms."""


class PenaltyPath(NamedTuple):
    """The fits to some rows along their own descending λ, as [λ, standardised coefficient]."""

    strengths: np.ndarray
    fits: np.ndarray

    @classmethod
    def of(cls, tiles: Tiles, fold: int, alpha: float, *, is_wide: bool) -> "PenaltyPath":
        """Returns the path of the rows outside the fold."""
        last_share = _LAST_SHARE_IF_WIDE if is_wide else _LAST_SHARE
        path = cls(*solve_path(tiles, fold, alpha, last_share))
        if not len(path.fits):
            raise MethodFailure(
                "one_class_in_a_fold", "a cross-validation fold leaves only one class to train on"
            )
        if not np.isfinite(path.fits).all():
            raise MethodFailure("diverged", "the elastic net did not converge")
        return path

    def at(self, strengths: np.ndarray) -> np.ndarray:
        """Returns the fits at other λ as glmnet predicts them: linearly between its own, and never beyond."""
        places = np.interp(-strengths, -self.strengths, np.arange(len(self.fits)))
        before = self.fits[np.floor(places).astype(int)]
        after = self.fits[np.ceil(places).astype(int)]
        return before + (places % 1)[:, None] * (after - before)


@dataclass(frozen=True, kw_only=True)
class ElasticNet(Regression):
    """Logistic regression with the elastic-net penalty, whose strength is chosen by cross-validation."""

    options: tuple[str, ...] = ("arguments", "tuning", "criterion", "weighted")

    @property
    def is_tuned(self) -> bool:
        return True

    def check(self) -> None:
        if unknown := sorted(self.arguments.keys() - {"alpha"}):
            raise InputError(f'elastic_net takes only the argument "alpha", and not "{unknown[0]}"')
        alpha = self.arguments["alpha"]
        if isinstance(alpha, bool) or not isinstance(alpha, Real) or not 0 <= float(alpha) <= 1:
            raise InputError(
                f'"alpha" is {alpha!r}, but must be a number from 0 (ridge) to 1 (the lasso)'
            )

    def fit(self, corrected: CorrectedSet) -> Fit:
        return self.function(corrected, self)


@model("Elastic net", ElasticNet, arguments={"alpha": 0.5})
def elastic_net(corrected: CorrectedSet, settings: ElasticNet) -> Fit:
    """Minimise −loglik/n + λ·Σ (α·|βⱼ·sⱼ| + (1 − α)/2·(βⱼ·sⱼ)²), with λ chosen on ten folds."""
    data = corrected.data
    alpha = float(settings.arguments["alpha"])
    dtype = solver_of(corrected).dtype
    # The folds of ridge, but ten of them also where a class is too small for that model.
    folds = corrected.folds % RIDGE_FOLDS
    tiles, mean, sd = tiled_set(data, folds, dtype)
    path = PenaltyPath.of(tiles, NO_FOLD, alpha, is_wide=_is_wide(data))
    own_sets = settings.folds_for_tuning(corrected, RIDGE_FOLDS)

    def predictions(fold: TuningFold) -> Iterator[Prediction]:
        tiles, mean, sd = tiled_set(fold.train, np.zeros(fold.train.rows, np.int64), np.float64)
        own = PenaltyPath.of(tiles, NO_FOLD, alpha, is_wide=_is_wide(fold.train))
        for beta in own.at(path.strengths):
            yield LinearFit.from_standardised(beta, mean, sd).predict(fold.test.x)

    if settings.criterion != DEVIANCE:
        best = best_candidate(own_sets, settings.criterion, predictions)
    elif settings.tuning == AFTER_CORRECTION:
        sizes = data.rows - np.bincount(folds)
        best = _lowest_deviance(TiledFolds(tiles, len(sizes), data.rows), sizes, path, alpha)
    else:
        own_folds = tiled_folds(own_sets, dtype)
        best = _lowest_deviance(own_folds, own_folds.training_rows, path, alpha)
    fit = LinearFit.from_standardised(path.fits[best], mean, sd)
    return replace(fit, penalty=path.strengths[best])


def _lowest_deviance(
    folds: TiledFolds, training_rows: np.ndarray, whole: PenaltyPath, alpha: float
) -> int:
    """Returns the place of the λ with the lowest cross-validated deviance, and the largest in a tie."""
    terms = whole.fits.shape[1] - 1
    curve = np.zeros(len(whole.strengths))
    for fold, rows in enumerate(training_rows):
        tiles = folds.tiles_of(fold)
        own = PenaltyPath.of(tiles, fold, alpha, is_wide=rows < terms)
        curve += held_out_deviances(tiles, fold, own.at(whole.strengths))
    return int(curve.argmin())


def _is_wide(data: Dataset) -> bool:
    return data.rows < data.x.shape[1]
