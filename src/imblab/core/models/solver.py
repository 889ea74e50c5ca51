"""Both logistic models on one training set. They share its layout, and ridge starts from `slr`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numba import float64, int64, typeof

from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import FEWEST_FOR_RIDGE_FOLDS
from imblab.core.data.prediction import LinearFit
from imblab.core.kernels.jit import kernel
from imblab.core.kernels.newton import UNKNOWN, factorise, maximise
from imblab.core.kernels.penalty_search import DOUBT_SHORTFALL, FINEST, DevianceCurve, search
from imblab.core.kernels.ridge_path import (
    GRID,
    INFINITY,
    RidgePath,
    held_out_deviance,
    interpolate,
    leave_folds_out,
    solve,
)
from imblab.core.kernels.tiles import NO_FOLD, Tiles, tile
from imblab.core.models.glm import glm_coefficients
from imblab.core.models.tiled_folds import (
    TiledFolds,
    empty_path,
    tiled_folds,
    weights_of_merged_copies,
)
from imblab.core.models.tuning import TuningFold
from imblab.errors import MethodFailure

MOST_FOLDS = 20_000
"""Leave-one-out keeps a fit for each row and each λ, which beyond this takes gigabytes."""
# Tolerances are distances between standardised coefficients.
_TOLERANCE = 1e-9
_SINGLE_TOLERANCE = 2e-7
"""The precision of a float."""
_START_TOLERANCE = 1e-2
"""Enough for a point from which each fold takes Newton steps of its own."""
_ROUNDING = 2.5e-7
"""What floats can do to a mean deviance, times the square root of the rows."""
_FEWEST_FOR_FLOATS = 400
"""Smaller sets are often nearly separated, and are quick in doubles anyway."""
_WORST_CONDITION = 50
"""Floats lose this factor of precision at most, which leaves the coefficients good to 1e-5."""
_TAME_SQUARES = 16
"""The limit on a fit's sum of squared slopes.

With slopes longer than 4, most risks are near 0 or 1, and the fit is a poor start for others.
"""
_TINY_SQUARES = 0.05
"""Slopes this short, as at λ = 64, need doubles to give the calibration slope to 0.1%."""


class Solver:
    """Fits the standard and the ridge logistic regression to one data set, and lets them share their work."""

    def __init__(
        self,
        data: Dataset,
        folds: np.ndarray,
        *,
        continuous: bool = False,
        as_published: bool = True,
    ) -> None:
        """Prepares the rows for the fits.

        With `continuous` predictors, a large and well-conditioned set is solved in floats.

        `as_published` keeps two faults of the studies' software: ridge may choose λ = 0, and where
        the likelihood has no maximum, `glm` may overshoot to a fit that is worse than none.
        """
        self._data = data
        self._folds = folds
        self._as_published = as_published
        self._rows = float(data.rows if data.weight is None else data.weight.sum())
        self._weight = weights_of_merged_copies(data, folds)
        if not (continuous and data.rows >= _FEWEST_FOR_FLOATS and self._start(np.float32)):
            self._start(np.float64)

    def _start(self, dtype: type) -> bool:
        """Fit without a penalty. Returns whether floats are precise enough for this set."""
        self._tiles, self._mean, self._sd = self._tile(dtype)
        self._tolerance = _TOLERANCE if dtype is np.float64 else _SINGLE_TOLERANCE
        beta, curvature = self._beta, self._curvature = self._cold_start()
        no_penalty = np.zeros(len(beta))
        error = maximise(
            self._tiles, NO_FOLD, no_penalty, beta, curvature, self._tolerance, UNKNOWN
        )
        self.converged = error <= self._tolerance
        self.tame = self.converged and beta[1:] @ beta[1:] < _TAME_SQUARES
        weakest = curvature[0, 0] / _WORST_CONDITION
        return self.tame and _lowest_pivot(curvature, no_penalty) > weakest

    @property
    def dtype(self) -> type:
        """The precision that this set needs."""
        return np.float32 if self._tiles.single else np.float64

    @cached_property
    def slr(self) -> LinearFit:
        if self.converged:
            return self._finish(self._beta, self._curvature, 0.0)
        if not self._as_published and np.isfinite(self._beta).all():
            fit = LinearFit.from_standardised(self._beta, self._mean, self._sd)
            return replace(fit, converged=False)
        beta = glm_coefficients(self._data)
        return LinearFit(beta[0], beta[1:], converged=False)

    @cached_property
    def separated(self) -> bool:
        """Whether the apparent AUROC of `slr` is 1. Then the likelihood has no maximum."""
        if self.converged:
            return False
        logit = self.slr.predict(self._data.x).logit
        return bool(logit[self._data.y].min() > logit[~self._data.y].max())

    @cached_property
    def ridge(self) -> LinearFit:
        """The ridge fit, with λ chosen on the folds of this set."""
        folds = int(self._folds.max()) + 1
        if folds > MOST_FOLDS:
            raise MethodFailure(
                "too_large_to_leave_one_out",
                f"leave-one-out cross-validation is limited to {MOST_FOLDS:,} rows, and is due "
                f"because a class has fewer than {FEWEST_FOR_RIDGE_FOLDS}",
            )
        return self._tuned(TiledFolds(self._tiles, folds, self._rows))

    def ridge_tuned_on(self, folds: Iterable[TuningFold]) -> LinearFit:
        """Returns the ridge fit, with λ chosen on folds that each have a training set of their own."""
        return self._tuned(tiled_folds(folds, self.dtype))

    def ridge_at(self, strength: float) -> LinearFit:
        fit = self._finish(*self._ridge_start(), strength)
        return replace(fit, penalty=strength)

    def ridge_path(self) -> Iterator[LinearFit]:
        """The fit at each positive λ of the grid, from the smallest."""
        beta, curvature = self._ridge_start()
        return (self._finish(beta, curvature, strength) for strength in GRID[1:])

    def _ridge_start(self) -> tuple[np.ndarray, np.ndarray]:
        return (self._beta.copy(), self._curvature.copy()) if self.tame else self._cold_start()

    def _tuned(self, folds: TiledFolds) -> LinearFit:
        beta, curvature = self._ridge_start()
        path = empty_path(folds, curvature)
        penalty = self._penalty(GRID[1])
        maximise(self._tiles, NO_FOLD, penalty, beta, curvature, _START_TOLERANCE, UNKNOWN)
        # A direction shrinks by half where λ equals its eigenvalue, so the lowest sets the pace.
        scale = _lowest_pivot(curvature, penalty) / self._rows
        curve = DevianceCurve(
            score=np.full(INFINITY, np.inf),
            doubt=np.zeros(INFINITY),
            fits=np.empty(path.spread.shape),
            rows=folds.rows,
            variance=curvature[0, 0] / self._rows,
        )
        may_be_zero = self._as_published and not (folds.training_rows < len(beta)).any()
        best = search(folds.tiles, path, curve, beta, scale, may_be_zero)
        if best < 0:
            raise MethodFailure(
                "one_class_in_a_fold", "a cross-validation fold leaves only one class to train on"
            )
        best = self._settle_near_ties(folds.tiles, path, curve, best)
        fit = self._finish(beta, curvature, GRID[best]) if best else self.slr
        return LinearFit(
            fit.intercept,
            fit.coefficients,
            curve.score[best],
            penalty=GRID[best],
            converged=fit.converged,
        )

    def _settle_near_ties(
        self, tiles: Tiles, path: RidgePath, curve: DevianceCurve, best: int
    ) -> int:
        """Neighbours on the grid often differ by less than the search's precision."""
        near = range(min(best + 1, INFINITY - 1), max(best - 2, 0), -1)
        score = curve.score
        doubt = curve.doubt
        rounding = _ROUNDING / curve.rows**0.5
        rivals = [
            i
            for i in near
            if score[i] - score[best] < rounding + DOUBT_SHORTFALL * (doubt[i] + doubt[best])
        ]
        for in_doubles in (False, True):
            if len(rivals) < 2 or (in_doubles and not (tiles.single and tiles is self._tiles)):
                break
            tiles = self._doubles[0] if in_doubles else tiles
            for index in rivals:
                interpolate(path, index, curve.fits)
                solve(tiles, path, index, curve.fits, FINEST)
                score[index] = held_out_deviance(tiles, path, curve.fits) / curve.rows
            best = min(rivals, key=score.__getitem__)
            rivals = [index for index in rivals if score[index] - score[best] < rounding]
        return best

    def _finish(self, beta: np.ndarray, curvature: np.ndarray, strength: float) -> LinearFit:
        tiles = self._tiles
        mean = self._mean
        sd = self._sd
        tolerance = self._tolerance
        if beta[1:] @ beta[1:] < _TINY_SQUARES:
            tiles, mean, sd = self._doubles
            tolerance = _TOLERANCE / (1 + strength)
        if strength or tiles is not self._tiles:
            maximise(tiles, NO_FOLD, self._penalty(strength), beta, curvature, tolerance, UNKNOWN)
        if not np.isfinite(beta).all():
            raise MethodFailure("diverged", "the logistic regression diverged")
        return LinearFit.from_standardised(beta, mean, sd)

    @cached_property
    def _doubles(self) -> tuple[Tiles, np.ndarray, np.ndarray]:
        if not self._tiles.single:
            return self._tiles, self._mean, self._sd
        return self._tile(np.float64)

    def _tile(self, dtype: type) -> tuple[Tiles, np.ndarray, np.ndarray]:
        return tile(self._data.x, self._data.y, self._weight, self._folds, dtype)

    def _penalty(self, strength: float) -> np.ndarray:
        penalty = np.full(len(self._beta), strength * self._rows)
        penalty[0] = 0
        return penalty

    def _cold_start(self) -> tuple[np.ndarray, np.ndarray]:
        terms = len(self._mean) + 1
        fraction = self._data.event_fraction
        beta = np.zeros(terms)
        beta[0] = np.log(fraction / (1 - fraction))
        return beta, np.full((terms + 1, terms), np.inf)


def compile_steps_of_the_search() -> None:
    """Compiles the search's subroutines. It is for a second process, so that the one which compiles the
    search finds them ready.
    """
    empty = Tiles(np.empty((0, 0, 0), np.float32), np.empty((0, 0, 0)))
    tiles = typeof(empty)
    path = typeof(empty_path(TiledFolds(empty, 0, 0.0), np.empty((0, 0))))
    fits = float64[:, ::1]
    solve.compile((tiles, path, int64, fits, float64))
    leave_folds_out.compile((tiles, path, int64, float64[::1], fits))
    held_out_deviance.compile((tiles, path, fits))
    interpolate.compile((path, int64, fits))


@kernel
def _lowest_pivot(curvature: np.ndarray, penalty: np.ndarray) -> float:
    """The least of D in L·D·Lᵀ, which stands in for the matrix's lowest eigenvalue."""
    factor = factorise(curvature, penalty)
    highest = 0.0
    for j in range(len(penalty)):
        highest = max(highest, factor[j, j] or np.inf)
    return 1 / highest
