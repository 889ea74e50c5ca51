"""The folds' ridge fits as functions of λ, each computed no more exactly than it is needed."""

from typing import NamedTuple

import numpy as np

from imblab.kernels.jit import helper, kernel
from imblab.kernels.lanes import FOLDED, accumulate, accumulated, load
from imblab.models.newton import add, assign, distance, dot, factorise, maximise, substitute
from imblab.models.tiles import (
    INSIDE,
    NO_FOLD,
    OUTCOME,
    OUTSIDE,
    TERMS,
    deviance,
    gradient,
    has_rows,
    information,
    row_weights,
)

GRID = np.concatenate([[0.0], np.exp(np.linspace(np.log(0.001), np.log(64), 251))])
INFINITY = len(GRID)
"""The index of λ = ∞, where the fit is known to be the intercept alone."""
CLIP = float(np.log((1 - 1e-5) / 1e-5))


class Path(NamedTuple):
    position: np.ndarray
    """λ/(λ + scale) for each index. Coefficients are close to linear in it."""
    beta: np.ndarray
    """[index, fold, term]: the fit without that fold, where one was solved for."""
    error: np.ndarray
    """How far each index's fits may be from exact, or ∞ where none was solved for."""
    spread: np.ndarray
    """[fold, term]: n·s² of the rows outside the fold. The penalty is λ times this."""
    curvature: np.ndarray
    """Each fold's state for `maximise`."""
    whole: np.ndarray
    """The same for all rows."""


@kernel
def fold_moments(tiles: np.ndarray, moments: np.ndarray) -> None:
    """Σ w·x and Σ w·x² inside each fold, for each term and then for the outcome."""
    columns = moments.shape[2]
    for fold in range(len(moments)):
        sums = np.zeros((2, columns, tiles.shape[2] // FOLDED), tiles.dtype)
        for t in range(len(tiles)):
            if has_rows(tiles, t, fold, INSIDE):
                weight = row_weights(tiles, t, fold, INSIDE)
                for j in range(columns):
                    value = load(tiles, (t, TERMS + j if j < columns - 1 else OUTCOME))
                    accumulate(sums, (0, j), weight * value)
                    accumulate(sums, (1, j), weight * value * value)
        for j in range(columns):
            for power in range(2):
                moments[fold, power, j] = accumulated(sums, (power, j))


@helper
def _penalty(path: Path, fold: int, index: int) -> np.ndarray:
    penalty = np.zeros(path.spread.shape[1])
    for j in range(1, len(penalty)):
        # glmnet leaves out a predictor that is constant in the rows being fitted.
        penalty[j] = GRID[index] * path.spread[fold, j] if path.spread[fold, j] > 1e-7 else 1e12
    return penalty


@helper
def _share_information(tiles: np.ndarray, path: Path, beta: np.ndarray) -> None:
    """Renew all information matrices in one pass: a fold's is the whole less that fold's part."""
    whole, terms = path.whole, len(beta)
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


@helper
def leave_folds_out(tiles: np.ndarray, path: Path, beta: np.ndarray) -> None:
    """Start each fold at the lowest positive λ, one Newton step from the fit to all rows."""
    _share_information(tiles, path, beta)
    whole = gradient(tiles, NO_FOLD, OUTSIDE, beta)
    for fold in range(len(path.curvature)):
        penalty, slope = _penalty(path, fold, np.int64(1)), gradient(tiles, fold, INSIDE, beta)
        for j in range(len(beta)):
            slope[j] = whole[j] - slope[j] - penalty[j] * beta[j]
        step = substitute(factorise(path.curvature[fold], penalty), slope)
        assign(path.beta[1, fold], beta)
        add(path.beta[1, fold], 1 / max(1.0, dot(step, step)), step)


@helper
def mean_fit(fits: np.ndarray) -> np.ndarray:
    mean = np.zeros(fits.shape[1])
    for fit in fits:
        add(mean, 1 / len(fits), fit)
    return mean


@helper
def recentre(tiles: np.ndarray, path: Path, index: int, fits: np.ndarray, rows: float) -> None:
    """Centre rough fits on the fit to all rows, which costs a ninth of solving the folds."""
    mean = mean_fit(fits)
    if distance(mean, fits[0]) < 0.5:
        beta, penalty = mean.copy(), np.full(len(mean), GRID[index] * rows)
        penalty[0] = 0
        maximise(tiles, NO_FOLD, penalty, beta, path.whole, 3e-4)
        for fit in fits:
            add(fit, 1.0, beta)
            add(fit, -1.0, mean)


@kernel
def interpolate(path: Path, index: int, fits: np.ndarray) -> float:
    """Predict the fits by the cubic through the nearest four solved ones. Returns its error.

    The error is the change from the quadratic through the nearest three, plus the solved fits'.
    """
    nearest, gaps, count = np.zeros(4, np.int64), np.zeros(4), 0
    for other in range(1, INFINITY + 1):
        if path.error[other] < np.inf:
            gap, place = path.position[other] - path.position[index], count
            while place > 0 and abs(gap) < abs(gaps[place - 1]):
                if place < 4:
                    nearest[place], gaps[place] = nearest[place - 1], gaps[place - 1]
                place -= 1
            if place < 4:
                nearest[place], gaps[place], count = other, gap, min(count + 1, 4)
    flat, rough, error = fits.reshape(-1), np.zeros(fits.size), 0.0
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
    if not error < (2 if index > 0 else 0.1):
        assign(flat, path.beta[nearest[0]].reshape(-1))
    return error


@kernel
def solve(tiles: np.ndarray, path: Path, index: int, fits: np.ndarray, tolerance: float) -> float:
    """Improve the fits to within the tolerance and keep them. Returns their error."""
    squares, mean = 0.0, mean_fit(fits)
    anchor = path.curvature[0, len(mean)]
    if (
        distance(anchor, fits[0]) > 0.05 + 1.5 * distance(mean, fits[0])
        and distance(mean, fits[0]) < 0.3
    ):
        _share_information(tiles, path, mean)
    for fold in range(len(fits)):
        penalty = _penalty(path, fold, index)
        error = maximise(tiles, fold, penalty, fits[fold], path.curvature[fold], tolerance)
        if index > 0 and not error <= tolerance:
            # With a penalty there is a maximum, so the start was bad.
            assign(fits[fold], path.beta[INFINITY, fold])
            path.curvature[fold, len(mean), 0] = np.inf
            error = maximise(tiles, fold, penalty, fits[fold], path.curvature[fold], tolerance)
        squares += min(error, tolerance) ** 2
        assign(path.beta[index, fold], fits[fold])
    path.error[index] = np.sqrt(squares / len(fits))
    return path.error[index]


@kernel
def held_out_deviance(tiles: np.ndarray, fits: np.ndarray) -> float:
    value = 0.0
    for fold in range(len(fits)):
        value += deviance(tiles, fold, INSIDE, fits[fold], CLIP)
    return value
