"""The λ with the lowest cross-validated deviance, from a dozen of the grid's 252 values.

The search climbs the grid in strides, then splits every gap in which the curve could dip below
the best score so far. A score's precision follows its distance from the best.
"""

from typing import Any, NamedTuple

import numpy as np

from imblab.kernels.jit import helper, kernel
from imblab.models.newton import assign, distance, dot
from imblab.models.ridge_path import (
    CLIP,
    GRID,
    INFINITY,
    Path,
    begin,
    held_out_deviance,
    interpolate,
    leave_folds_out,
    mean_fit,
    restart,
    solve,
)
from imblab.models.tiles import NO_FOLD, OUTSIDE, deviance

_FINEST = 1e-8
_SHARE_OF_MARGIN = 0.03
_STRIDE = 1.8


class Curve(NamedTuple):
    score: np.ndarray
    """Mean held-out deviance for each index, or ∞ where it was not evaluated."""
    doubt: np.ndarray
    """How far each score may be from exact."""
    fits: np.ndarray
    """The folds' fits at the index evaluated last."""
    rows: float
    variance: float
    """The mean of p·(1 − p)."""


@helper
def _best(score: np.ndarray, excluded: int) -> int:
    """The index of the lowest score, and of the larger λ in a tie."""
    best = 1 if excluded == 0 else 0
    for index in range(len(score)):
        if index != excluded and score[index] <= score[best]:
            best = index
    return best


@helper
def _allowed_doubt(curve: Curve, index: int) -> float:
    margin = abs(curve.score[index] - curve.score[_best(curve.score, index)])
    return max(_FINEST, _SHARE_OF_MARGIN * min(margin, 1.0 if margin < np.inf else 3e-4))


@helper
def _evaluate(tiles: np.ndarray, path: Path, curve: Curve, index: int, error: float) -> None:
    """Score `curve.fits`, which are `error` from exact, and improve them until that suffices."""
    # The estimated error of fits that were only predicted holds for steady sets and light penalties.
    trusted = _steady(path, curve) and GRID[index] < curve.variance
    solved = False
    while True:
        curve.score[index] = held_out_deviance(tiles, curve.fits) / curve.rows
        # The score's gradient in β has a part from noise and a part from shrinkage.
        slopes = curve.fits[0, 1:]
        shrinkage = GRID[index] * np.sqrt(dot(slopes, slopes))
        sensitivity = 2 * (np.sqrt(curve.variance / curve.rows) + shrinkage)
        curve.doubt[index] = sensitivity * error
        allowed = _allowed_doubt(curve, index)
        trusted = trusted and index != _best(curve.score, np.int64(-1))
        if curve.doubt[index] <= allowed and (solved or (trusted and error < 0.02)):
            return
        solved = True
        error = solve(tiles, path, index, curve.fits, min(0.01, 0.5 * allowed / sensitivity))


@helper
def _bend(path: Path, curve: Curve, a: int, b: int, c: int) -> float:
    """The leading coefficient of the parabola through three scores."""
    u, score = path.position, curve.score
    left, right = (score[b] - score[a]) / (u[b] - u[a]), (score[c] - score[b]) / (u[c] - u[b])
    return (right - left) / (u[c] - u[a])


@helper
def _steady(path: Path, curve: Curve) -> bool:
    """Whether the folds' fits are alike. Where they are not, the curve has kinks and dips."""
    return curve.rows >= 400 and distance(path.beta[1, 0], path.beta[1, 1]) < 0.2


@helper
def _rises(path: Path, curve: Curve, before: int, end: int, step: int, bend: float) -> bool:
    """Whether a curve that bends up at least this much must rise from `end` to `step`."""
    u = path.position
    slope = (curve.score[end] - curve.score[before]) / (u[end] - u[before])
    rise = (slope + bend * (u[step] - u[before])) * (u[step] - u[end])
    return rise > _FINEST + 10 * (curve.doubt[end] + curve.doubt[before]) / abs(end - before)


@helper
def _likely_lowest(path: Path, curve: Curve, knots: np.ndarray, a: int, b: int) -> int:
    """The index between a and b at which the polynomial through the knots' scores is lowest."""
    u, chosen, lowest = path.position, a + 1, np.inf
    for index in range(a + 1, b):
        value = 0.0
        for knot in knots:
            term = curve.score[knot]
            for other in knots:
                term *= (u[index] - u[other]) / (u[knot] - u[other]) if other != knot else 1.0
            value += term
        if value < lowest:
            chosen, lowest = index, value
    return chosen


@helper
def _next_index(path: Path, curve: Curve) -> int:
    """Where to look next: in the gap that could hold the lowest score. −1 when none is left."""
    known, count = np.zeros(INFINITY, np.int64), 0
    for index in range(1, INFINITY):
        if curve.score[index] < np.inf:
            known[count], count = index, count + 1
    best = _best(curve.score, np.int64(0))
    if curve.doubt[best] > 20 * _allowed_doubt(curve, best):
        return best  # A false best would misguide all that follows.
    steady = _steady(path, curve)
    chosen, lowest = -1, np.inf
    for i in range(count - 1):
        a, b = known[i], known[i + 1]
        if b == a + 1:
            continue
        first, last = max(i - 1, 0), min(i, count - 3)
        left = _bend(path, curve, known[first], known[first + 1], known[first + 2])
        right = _bend(path, curve, known[last], known[last + 1], known[last + 2])
        if steady and min(left, right) > 0.6 * max(left, right):
            bend = 0.7 * min(left, right)
            if i > 0 and _rises(path, curve, known[i - 1], a, a + 1, bend):
                continue
            if i + 2 < count and _rises(path, curve, known[i + 2], b, b - 1, bend):
                continue
        # The parabolas from either side disagree about as much as the curve departs from them.
        steepest = max(left, right) + 2 * abs(left - right) + 0.2 * abs(left + right)
        width, rise = path.position[b] - path.position[a], curve.score[b] - curve.score[a]
        sag = max(steepest * width * width, abs(rise), 1e-300)
        bound = curve.score[a] - (sag - rise) ** 2 / (4 * sag)
        bound = -np.inf if best in (a, b) and bound < curve.score[best] else bound
        if bound < lowest and (bound < curve.score[best] or best in (a, b)):
            lowest = bound
            chosen = _likely_lowest(path, curve, known[first : last + 3], a, b)
            if best not in (a, b) and not (steady and a + 1 < chosen < b - 1):
                chosen = a + 1
                while chosen < b - 1 and path.position[chosen] < path.position[a] + width / 3:
                    chosen += 1
    for i in range(count):
        if chosen < 0 and curve.doubt[known[i]] > 2 * _allowed_doubt(curve, known[i]):
            chosen = known[i]
    return chosen


@kernel
def search(tiles: np.ndarray, path: Path, curve: Curve, beta: np.ndarray, scale: float) -> int:
    """The best index. `beta` is the fit to all rows at index 1, and becomes a start at the best.

    Returns −1 if some fold leaves only one class to train on.
    """
    if not begin(tiles, path, scale):
        return -1
    # A plain 1 would make numba compile each helper a second time, for that constant.
    index: Any = np.int64(1)
    error, climbing, visited = np.inf, True, 0
    leave_folds_out(tiles, path, index, beta, curve.fits)
    while index >= 0:
        _evaluate(tiles, path, curve, index, error)
        visited += 1
        best = _best(curve.score, np.int64(-1))
        if climbing or index == best:
            mean = mean_fit(curve.fits)
            if index == best:
                assign(beta, mean)
            elif visited >= 3:
                # Apparent deviance rises with λ and lies below the held-out deviance. Once it
                # passes the best score, no larger λ can win.
                apparent = deviance(tiles, NO_FOLD, OUTSIDE, mean, CLIP) / curve.rows
                climbing = apparent < curve.score[best] or curve.score[index] < apparent
        climbing = climbing and index < INFINITY - 1
        if climbing:
            stride = _STRIDE if GRID[index] < 5 * curve.variance else _STRIDE * _STRIDE
            # A steady set's best λ is small, so its first strides are short.
            offset = scale / (24 if _steady(path, curve) and scale > 20 * GRID[1] else 6)
            target = stride * (GRID[index] + offset) - offset
            while index < INFINITY - 1 and GRID[index] < target:
                index += 1
        elif index > 0:
            index = max(_next_index(path, curve), 0)
            if index == 0 and curve.rows * (1 - 1 / len(curve.fits)) < len(beta) - 1e-9:
                return best  # With fewer rows than terms, λ = 0 defines no fit.
            if index == 0 and best > 4 and scale > 20 * GRID[1] and _steady(path, curve):
                return best  # The curve rises towards λ = 0, and no direction is weak enough to turn it.
        else:
            return best
        error = interpolate(path, index, curve.fits)
        if error > 5e-3 and index > 0 and distance(path.beta[1, 0], path.beta[1, 1]) < 0.4:
            error = restart(tiles, path, index, curve.fits, curve.rows)
    return -1
