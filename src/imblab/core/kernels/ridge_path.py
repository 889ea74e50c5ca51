"""The folds' ridge fits as functions of λ, each computed no more exactly than it is needed."""

from typing import NamedTuple

import numpy as np

from imblab.core.kernels.jit import kernel, merged, subroutine
from imblab.core.kernels.lanes import FOLDED, accumulate, accumulated, load
from imblab.core.kernels.newton import add, assign, distance, dot, factorise, maximise, substitute
from imblab.core.kernels.tiles import (
    INSIDE,
    NO_FOLD,
    OUTCOME,
    OUTSIDE,
    TERMS,
    Tiles,
    deviance,
    gradient,
    gradients,
    has_rows,
    information,
    row_weights,
)

GRID = np.concatenate([[0.0], np.exp(np.linspace(np.log(0.001), np.log(64), 251))])
INFINITY = len(GRID)
"""The index of λ = ∞, where the fit is known to be the intercept alone."""
CLIP = float(np.log((1 - 1e-5) / 1e-5))
"""The largest held-out logit that glmnet scores."""
_CONSTANT, _FROZEN = 1e-7, 1e12
"""A term with less spread than the first gets the second as its penalty, which holds it at 0."""
_RESTART_TOLERANCE = 5e-3
"""A fold's Newton step squares this error, which then lies below that of the step itself."""
_USELESS, _USELESS_AT_ZERO = 2, 0.1
"""A prediction with such an error is a worse start than the nearest solved fit. λ = 0 lies outside
the solved ones, where a cubic strays sooner."""
_FUSED = 10
"""The number of folds that take their first gradient in one pass. Most need no second."""
_DRIFT, _DRIFT_PER_SPREAD, _SHARED_SPREAD = 0.05, 1.5, 0.3
"""Information matrices are renewed together once the fits have moved further than the folds differ,
if the folds lie so close that one β serves them all."""


class RidgePath(NamedTuple):
    """The ridge fits of each fold along the grid of λ, as far as they have been solved."""

    position: np.ndarray
    """λ/(λ + scale) for each index. Coefficients are close to linear in it."""
    beta: np.ndarray
    """The coefficients, as [index, fold, term]: the fit without that fold, where one was solved for."""
    error: np.ndarray
    """How far each index's fits may be from exact, or ∞ where none was solved for."""
    spread: np.ndarray
    """The n·s² of the rows outside each fold, as [fold, term]. The penalty is λ times this."""
    curvature: np.ndarray
    """Each fold's state for `maximise`."""
    whole: np.ndarray
    """The state for `maximise` of the fit to all rows."""
    starts: np.ndarray
    """Where each fold's own set starts among the tiles. It is empty where the folds divide one set.

    Otherwise each has a set of its own, and these are the places of their first tiles, and of the end.
    """


@merged
def tiles_of(tiles: Tiles, path: RidgePath, fold: int) -> Tiles:
    """The fold is fitted to the rows outside it, and scored on those inside it."""
    if not len(path.starts):
        return tiles
    start = path.starts[fold]
    end = path.starts[fold + 1]
    return Tiles(tiles.floats[start:end], tiles.doubles[start:end])


@subroutine
def _fold_moments(tiles: np.ndarray, fold: int, inside: bool, moments: np.ndarray) -> None:
    """Σ w·x and Σ w·x² inside the fold or outside it, for each term and then for the outcome."""
    columns = moments.shape[1]
    sums = np.zeros((2, columns, tiles.shape[2] // FOLDED), tiles.dtype)
    for t in range(len(tiles)):
        if has_rows(tiles, t, fold, inside):
            weight = row_weights(tiles, t, fold, inside)
            for j in range(columns):
                value = load(tiles, (t, TERMS + j if j < columns - 1 else OUTCOME))
                accumulate(sums, (0, j), weight * value)
                accumulate(sums, (1, j), weight * value * value)
    for j in range(columns):
        moments[0, j] = accumulated(sums, (0, j))
        moments[1, j] = accumulated(sums, (1, j))


@subroutine
def begin(tiles: Tiles, path: RidgePath, scale: float) -> bool:
    """Fill in an empty path. False if some fold leaves only one class to train on."""
    folds, terms = path.spread.shape
    # In one set, the sums outside a fold are the whole less those inside it, which are far fewer.
    one_set = np.bool_(len(path.starts) == 0)
    sums = np.empty((folds, 2, terms + 1))
    whole = np.zeros(2 * terms + 2)
    for fold in range(folds):
        own = tiles_of(tiles, path, fold)
        if len(own.floats):
            _fold_moments(own.floats, fold, one_set, sums[fold])
        else:
            _fold_moments(own.doubles, fold, one_set, sums[fold])
        if one_set:
            add(whole, 1.0, sums[fold].reshape(-1))
    sign = -1.0 if one_set else 1.0
    for fold in range(folds):
        rows = whole[0] + sign * sums[fold, 0, 0]
        events = whole[terms] + sign * sums[fold, 0, terms]
        if min(events, rows - events) < 1e-9 * rows:
            return False
        for j in range(terms):
            first = whole[j] + sign * sums[fold, 0, j]
            second = whole[terms + 1 + j] + sign * sums[fold, 1, j]
            path.spread[fold, j] = second - first * first / rows
            path.beta[INFINITY, fold, j] = 0.0 if j else np.log(events / (rows - events))
    for index in range(INFINITY):
        path.position[index] = GRID[index] / (GRID[index] + scale)
        path.error[index] = np.inf
    path.position[INFINITY] = 1.0
    path.error[INFINITY] = 0.0
    return True


@subroutine
def _penalty(path: RidgePath, fold: int, index: int) -> np.ndarray:
    penalty = np.zeros(path.spread.shape[1])
    for j in range(1, len(penalty)):
        # glmnet leaves out a predictor that is constant in the rows being fitted.
        penalty[j] = (
            GRID[index] * path.spread[fold, j] if path.spread[fold, j] > _CONSTANT else _FROZEN
        )
    return penalty


@subroutine
def _share_information(tiles: Tiles, path: RidgePath, beta: np.ndarray) -> None:
    """Renew all information matrices in one pass: a fold's is the whole less that fold's part."""
    whole = path.whole
    terms = len(beta)
    for fold in range(len(path.curvature)):
        information(tiles, fold, INSIDE, beta, path.curvature[fold])
        for i in range(terms):
            for j in range(i + 1):
                whole[i, j] = path.curvature[fold, i, j] + (whole[i, j] if fold else 0.0)
    assign(whole[terms], beta)
    for part in path.curvature:
        for i in range(terms):
            for j in range(i + 1):
                part[i, j] = whole[i, j] - part[i, j]
        assign(part[terms], beta)


@kernel
def leave_folds_out(
    tiles: Tiles, path: RidgePath, index: int, beta: np.ndarray, fits: np.ndarray
) -> float:
    """Put each fold one Newton step from β, which is near the fit to all rows.

    Returns their error: Newton's method leaves about the square of its step.
    """
    if len(path.starts):
        # Folds with sets of their own share no sums, so each starts from β itself.
        for fold in range(len(fits)):
            assign(fits[fold], beta)
            assign(path.beta[index, fold], beta)
            path.curvature[fold, len(beta), 0] = np.inf
        return np.inf
    _share_information(tiles, path, beta)
    whole = np.zeros(len(beta))
    error = 0.0
    for fold in range(len(fits)):
        assign(fits[fold], gradient(tiles, fold, INSIDE, beta))
        add(whole, 1.0, fits[fold])
    for fold in range(len(fits)):
        penalty = _penalty(path, fold, index)
        fit = fits[fold]
        for j in range(len(beta)):
            fit[j] = whole[j] - fit[j] - penalty[j] * beta[j]
        step = substitute(factorise(path.curvature[fold], penalty), fit)
        assign(fit, beta)
        add(fit, 1 / max(1.0, dot(step, step)), step)
        assign(path.beta[index, fold], fit)
        error = max(error, dot(step, step))
    path.error[index] = error
    return error


@subroutine
def mean_fit(fits: np.ndarray) -> np.ndarray:
    mean = np.zeros(fits.shape[1])
    for fit in fits:
        add(mean, 1 / len(fits), fit)
    return mean


@merged
def restart(tiles: Tiles, path: RidgePath, index: int, fits: np.ndarray, rows: float) -> float:
    """Replace rough fits by steps from the fit to all rows. Returns their error."""
    beta = mean_fit(fits)
    penalty = np.full(fits.shape[1], GRID[index] * rows)
    penalty[0] = 0
    maximise(tiles, NO_FOLD, penalty, beta, path.whole, _RESTART_TOLERANCE, np.empty(0))
    return leave_folds_out(tiles, path, index, beta, fits)


@kernel
def interpolate(path: RidgePath, index: int, fits: np.ndarray) -> float:
    """Predict the fits by the cubic through the nearest four solved ones. Returns its error.

    The error is the change from the quadratic through the nearest three, plus the solved fits'.
    """
    nearest = np.zeros(4, np.int64)
    gaps = np.zeros(4)
    count = 0
    for other in range(1, INFINITY + 1):
        if path.error[other] < np.inf:
            gap = path.position[other] - path.position[index]
            place = count
            while place > 0 and abs(gap) < abs(gaps[place - 1]):
                if place < 4:
                    nearest[place] = nearest[place - 1]
                    gaps[place] = gaps[place - 1]
                place -= 1
            if place < 4:
                nearest[place] = other
                gaps[place] = gap
                count = min(count + 1, 4)
    flat = fits.reshape(-1)
    rough = np.zeros(fits.size)
    error = 0.0
    assign(flat, rough)
    for a in range(count):
        weight = lower_order = 1.0
        for b in range(count):
            if b != a:
                weight *= gaps[b] / (gaps[b] - gaps[a])
                lower_order *= gaps[b] / (gaps[b] - gaps[a]) if b < count - 1 else 1.0
        known = path.beta[nearest[a]].reshape(-1)
        add(flat, weight, known)
        add(rough, lower_order if a < count - 1 else 0.0, known)
        error += abs(weight) * path.error[nearest[a]]
    error += distance(flat, rough) / np.sqrt(len(fits))
    if not error < (_USELESS if index > 0 else _USELESS_AT_ZERO):
        assign(flat, path.beta[nearest[0]].reshape(-1))
    return error


@kernel
def solve(tiles: Tiles, path: RidgePath, index: int, fits: np.ndarray, tolerance: float) -> float:
    """Improve the fits to within the tolerance and keep them. Returns their error."""
    squares = 0.0
    mean = mean_fit(fits)
    anchor = path.curvature[0, len(mean)]
    spread = distance(mean, fits[0])
    one_set = len(path.starts) == 0
    drifted = distance(anchor, fits[0]) > _DRIFT + _DRIFT_PER_SPREAD * spread
    if one_set and drifted and spread < _SHARED_SPREAD:
        _share_information(tiles, path, mean)
    slopes = np.empty((_FUSED, 0))
    for fold in range(len(fits)):
        if one_set and fold % _FUSED == 0:
            slopes = gradients(tiles, fold, OUTSIDE, fits[fold : fold + _FUSED])
        own = tiles_of(tiles, path, fold)
        penalty = _penalty(path, fold, index)
        curvature = path.curvature[fold]
        error = maximise(
            own, fold, penalty, fits[fold], curvature, tolerance, slopes[fold % _FUSED]
        )
        if index > 0 and not error <= tolerance:
            # With a penalty there is a maximum, so the start was bad.
            assign(fits[fold], path.beta[INFINITY, fold])
            path.curvature[fold, len(mean), 0] = np.inf
            error = maximise(own, fold, penalty, fits[fold], curvature, tolerance, np.empty(0))
        squares += min(error, tolerance) ** 2
        assign(path.beta[index, fold], fits[fold])
    path.error[index] = np.sqrt(squares / len(fits))
    return path.error[index]


@kernel
def held_out_deviance(tiles: Tiles, path: RidgePath, fits: np.ndarray) -> float:
    """The sum over the folds of each one's deviance under the fit that left it out."""
    value = 0.0
    for fold in range(len(fits)):
        value += deviance(tiles_of(tiles, path, fold), fold, INSIDE, fits[fold], CLIP)
    return value
