"""The paper's two models: standard (`slr`) and ridge logistic regression."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from imblab.data.dataset import Dataset
from imblab.data.prediction import Prediction
from imblab.data.stream import Stream
from imblab.errors import MethodFailure
from imblab.kernels.jit import kernel
from imblab.models.glm import glm_coefficients
from imblab.models.newton import factorise, maximise
from imblab.models.ridge_path import (
    GRID,
    INFINITY,
    Path,
    held_out_deviance,
    interpolate,
    solve,
)
from imblab.models.ridge_search import Curve, search
from imblab.models.tiles import FOLD, NO_FOLD, tile

FOLDS = 10
FEWEST_FOR_FOLDS = 8
MOST_FOLDS = 20_000
_TOLERANCE = 1e-9
_SINGLE_TOLERANCE = 2e-7
_ROUNDING = 2.5e-7
"""What floats can do to a mean deviance, times the square root of the rows."""


@dataclass(frozen=True)
class LinearFit:
    intercept: float
    coefficients: np.ndarray
    penalty: float | None = None
    cv_deviance: float | None = None
    converged: bool = True

    def predict(self, x: np.ndarray) -> Prediction:
        # BLAS rounds a row by its place in the matrix, which would untie equal rows.
        return Prediction(self.intercept + np.einsum("ij,j->i", x, self.coefficients))


def deal_folds(data: Dataset, stream: Stream) -> np.ndarray:
    """Ten unstratified folds, or one for each row where a class has fewer than eight."""
    places = stream.sample(data.rows, data.rows)
    return places if data.smaller_class_size < FEWEST_FOR_FOLDS else places % FOLDS


class Logistic:
    """Both models on one training set. They share its layout, and ridge starts from `slr`."""

    def __init__(self, data: Dataset, folds: np.ndarray, *, continuous: bool = False) -> None:
        """With `continuous` predictors, a large and well-conditioned set is solved in floats."""
        self._data, self._folds = data, folds
        if not (continuous and data.rows >= 400 and self._start(np.float32)):
            self._start(np.float64)

    def _start(self, dtype: type) -> bool:
        """Fit without a penalty. Returns whether floats are precise enough for this set."""
        self._tiles, self._mean, self._sd = tile(self._data, self._folds, dtype)
        self._tolerance = _TOLERANCE if dtype is np.float64 else _SINGLE_TOLERANCE
        self._beta, self._curvature = self._cold_start()
        no_penalty = np.zeros(len(self._beta))
        error = self._maximise(no_penalty, self._beta, self._curvature, self._tolerance)
        self.converged = error <= self._tolerance
        self._tame = self.converged and self._beta[1:] @ self._beta[1:] < 16
        return (
            self._tame and _lowest_pivot(self._curvature, no_penalty) > self._curvature[0, 0] / 50
        )

    @cached_property
    def slr(self) -> LinearFit:
        if self.converged:
            return self._finish(self._beta, self._curvature, 0.0)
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
        """Minimise −loglik/n + λ/2·Σ (βⱼ·sⱼ)², with λ chosen by cross-validated deviance."""
        warm = self._beta.copy(), self._curvature.copy()
        beta, curvature = warm if self._tame else self._cold_start()
        path, rows = self._empty_path(curvature), self._rows
        penalty = self._penalty(GRID[1])
        self._maximise(penalty, beta, curvature, tolerance=1e-2)

        # A direction shrinks by half where λ equals its eigenvalue, so the lowest sets the pace.
        scale = _lowest_pivot(curvature, penalty) / rows
        scores, doubts = np.full(INFINITY, np.inf), np.zeros(INFINITY)
        curve = Curve(scores, doubts, np.empty(path.spread.shape), rows, curvature[0, 0] / rows)
        best = search(self._tiles, path, curve, beta, scale)
        if best < 0:
            raise MethodFailure("a cross-validation fold leaves only one class to train on")
        best = self._settle_near_ties(path, curve, best)
        fit = self._finish(beta, curvature, GRID[best]) if best else self.slr
        return LinearFit(fit.intercept, fit.coefficients, GRID[best], scores[best], fit.converged)

    def _settle_near_ties(self, path: Path, curve: Curve, best: int) -> int:
        """Neighbours on the grid often differ by less than the search's precision."""
        near = range(min(best + 1, INFINITY - 1), max(best - 2, 0), -1)
        score, doubt, rounding = curve.score, curve.doubt, _ROUNDING / curve.rows**0.5
        # The doubts are estimates, and can fall short tenfold.
        rivals = [
            i for i in near if score[i] - score[best] < rounding + 10 * (doubt[i] + doubt[best])
        ]
        for in_doubles in (False, True):
            if len(rivals) < 2 or (in_doubles and self._tiles.dtype == np.float64):
                break
            tiles = self._doubles[0] if in_doubles else self._tiles
            for index in rivals:
                interpolate(path, index, curve.fits)
                solve(tiles, path, index, curve.fits, 1e-8)
                score[index] = held_out_deviance(tiles, curve.fits) / curve.rows
            best = min(rivals, key=score.__getitem__)
            rivals = [index for index in rivals if score[index] - score[best] < rounding]
        return best

    def _finish(self, beta: np.ndarray, curvature: np.ndarray, strength: float) -> LinearFit:
        tiles, mean, sd, tolerance = self._tiles, self._mean, self._sd, self._tolerance
        # At λ = 64 the coefficients are tiny, and the measures need their relative precision.
        if beta[1:] @ beta[1:] < 0.05:
            (tiles, mean, sd), tolerance = self._doubles, _TOLERANCE / (1 + strength)
        if strength or tiles is not self._tiles:
            maximise(tiles, NO_FOLD, self._penalty(strength), beta, curvature, tolerance)
        return _unstandardised(beta, mean, sd)

    @cached_property
    def _doubles(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if self._tiles.dtype == np.float64:
            return self._tiles, self._mean, self._sd
        return tile(self._data, self._folds)

    @property
    def _rows(self) -> float:
        return float(self._data.rows if self._data.weight is None else self._data.weight.sum())

    def _penalty(self, strength: float) -> np.ndarray:
        penalty = np.full(len(self._beta), strength * self._rows)
        penalty[0] = 0
        return penalty

    def _empty_path(self, whole_curvature: np.ndarray) -> Path:
        folds, terms = int(self._tiles[-1, FOLD, -1]) + 1, len(self._beta)
        if folds > MOST_FOLDS:
            raise MethodFailure(
                f"leave-one-out cross-validation is limited to {MOST_FOLDS:,} rows, and is due "
                f"because a class has fewer than {FEWEST_FOR_FOLDS}"
            )
        return Path(
            position=np.empty(INFINITY + 1),
            beta=np.empty((INFINITY + 1, folds, terms)),
            error=np.empty(INFINITY + 1),
            spread=np.empty((folds, terms)),
            curvature=np.zeros((folds, terms + 1, terms)),
            whole=whole_curvature,
        )

    def _cold_start(self) -> tuple[np.ndarray, np.ndarray]:
        terms, fraction = len(self._mean) + 1, self._data.event_fraction
        beta = np.zeros(terms)
        beta[0] = np.log(fraction / (1 - fraction))
        return beta, np.full((terms + 1, terms), np.inf)

    def _maximise(
        self, penalty: np.ndarray, beta: np.ndarray, curvature: np.ndarray, tolerance: float
    ) -> float:
        return maximise(self._tiles, NO_FOLD, penalty, beta, curvature, tolerance)


def _unstandardised(beta: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> LinearFit:
    if not np.isfinite(beta).all():
        raise MethodFailure("the logistic regression diverged")
    coefficients = beta[1:] / sd
    return LinearFit(beta[0] - coefficients @ mean, coefficients)


@kernel
def _lowest_pivot(curvature: np.ndarray, penalty: np.ndarray) -> float:
    factor, highest = factorise(curvature, penalty), 0.0
    for j in range(len(penalty)):
        highest = max(highest, factor[j, j] or np.inf)
    return 1 / highest
