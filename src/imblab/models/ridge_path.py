"""The folds' ridge fits as functions of λ, each computed no more exactly than it is needed."""

from typing import NamedTuple

import numpy as np

from imblab.kernels.jit import helper, kernel
from imblab.kernels.lanes import load, total, zeros
from imblab.models.newton import add, assign, distance, dot, factorise, maximise, substitute
from imblab.models.tiles import (
    INSIDE,
    OUTCOME,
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


@kernel
def fold_moments(tiles: np.ndarray, moments: np.ndarray) -> None:
    """Σ w·x and Σ w·x² inside each fold, for each term and then for the outcome."""
    for fold in range(len(moments)):
        for j in range(moments.shape[2]):
            column = TERMS + j if j < moments.shape[2] - 1 else OUTCOME
            first, second = zeros(), zeros()
            for t in range(len(tiles)):
                if has_rows(tiles, t, fold, INSIDE):
                    weighted = row_weights(tiles, t, fold, INSIDE) * load(tiles, (t, column))
                    first += weighted
                    second += weighted * load(tiles, (t, column))
            moments[fold, 0, j], moments[fold, 1, j] = total(first), total(second)


@helper
def _penalty(path: Path, fold: int, index: int) -> np.ndarray:
    penalty = np.zeros(path.spread.shape[1])
    for j in range(1, len(penalty)):
        # glmnet leaves out a predictor that is constant in the rows being fitted.
        penalty[j] = GRID[index] * path.spread[fold, j] if path.spread[fold, j] > 1e-7 else 1e12
    return penalty


@helper
def leave_folds_out(tiles: np.ndarray, path: Path, beta: np.ndarray) -> None:
    """Start each fold at the lowest positive λ, one Newton step from the fit to all rows.

    A fold's gradient and information are the whole set's less that fold's part.
    """
    folds, terms = path.spread.shape
    whole = np.zeros((terms + 1, terms))
    for fold in range(folds):
        part = path.curvature[fold]
        information(tiles, fold, INSIDE, beta, part)
        assign(part[terms], gradient(tiles, fold, INSIDE, beta))
        for i in range(terms + 1):
            add(whole[i], 1.0, part[i])
    for fold in range(folds):
        part, penalty = path.curvature[fold], _penalty(path, fold, np.int64(1))
        for i in range(terms + 1):
            for j in range(terms):
                part[i, j] = whole[i, j] - part[i, j] - (i == terms) * penalty[j] * beta[j]
        step = substitute(factorise(part, penalty), part[terms])
        assign(part[terms], beta)
        assign(path.beta[1, fold], beta)
        add(path.beta[1, fold], 1 / max(1.0, dot(step, step)), step)


@helper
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
    if error > 2:
        assign(flat, path.beta[nearest[0]].reshape(-1))
    return error


@helper
def solve(tiles: np.ndarray, path: Path, index: int, fits: np.ndarray, tolerance: float) -> float:
    """Improve the fits to within the tolerance and keep them. Returns their error."""
    squares = 0.0
    for fold in range(len(fits)):
        penalty = _penalty(path, fold, index)
        error = maximise(tiles, fold, penalty, fits[fold], path.curvature[fold], tolerance)
        squares += min(error, tolerance) ** 2
        assign(path.beta[index, fold], fits[fold])
    path.error[index] = np.sqrt(squares / len(fits))
    return path.error[index]


@helper
def held_out_deviance(tiles: np.ndarray, fits: np.ndarray) -> float:
    value = 0.0
    for fold in range(len(fits)):
        value += deviance(tiles, fold, INSIDE, fits[fold], CLIP)
    return value
