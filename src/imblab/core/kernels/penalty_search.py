"""The λ with the lowest cross-validated deviance, from a dozen of the grid's 252 values.

1. Climb the grid in strides, until the apparent deviance shows that no larger λ can win.
2. Fit parabolas through neighbouring scores, to bound how far the curve could dip in each gap.
   Evaluate a λ in the gap with the lowest bound, until no gap could beat the best score.
3. Evaluate λ = 0, unless the curve clearly rises towards it.

Each λ's fits start from an interpolation of those already solved, and are improved only until the
score's doubt is small beside its distance from the best. The constants set that trade between work
and caution. tests/core/test_penalty_search.py holds the result against all 252 fits.
"""

from typing import Any, NamedTuple

import numpy as np

from imblab.core.kernels.jit import kernel, merged, non_allocating, subroutine
from imblab.core.kernels.newton import assign, distance, dot
from imblab.core.kernels.ridge_path import (
    CLIP,
    GRID,
    INFINITY,
    RidgePath,
    begin,
    held_out_deviance,
    interpolate,
    leave_folds_out,
    mean_fit,
    restart,
    solve,
    tiles_of,
)
from imblab.core.kernels.tiles import NO_FOLD, OUTSIDE, Tiles, deviance

FINEST = 1e-8
"""The doubt below which no score is refined: a hundredth of the bound on the chosen λ's deviance."""
DOUBT_SHORTFALL = 10
"""A doubt is an estimate, and the true error can be this many times as large."""
_SHARE_OF_MARGIN = 0.03
"""The doubt allowed, as a share of the distance from the best: under a third after the shortfall."""
_FIRST_MARGIN = 3e-4
"""Stands in for that distance at the first λ: about what the first stride changes a score by."""
_FALSE_BEST, _STALE = 20, 2
"""So many times its allowed doubt sends the best score back at once, and any other at the end."""
_ROUGHEST_SOLVED, _ROUGHEST_PREDICTED = 0.01, 0.02
"""Beyond these errors in the fits, a score's error is no longer linear in them."""
_RESTART_ABOVE, _RESTART_SPREAD = 5e-3, 0.4
"""A prediction this rough is replaced by one Newton step a fold, if the folds' fits lie this close."""
_STEADY_ROWS, _STEADY_SPREAD = 400, 0.2
"""With so many rows and folds' fits so close, no single row can put a kink in the curve."""
_ALIKE_BENDS, _SURE_BEND = 0.6, 0.7
"""Where the bends on a gap's two sides are this alike, that share of the lesser is relied on."""
_DISAGREEMENT, _BEND_MARGIN = 2, 0.2
"""A gap may bend more than its sides do: by twice their difference, and by a fifth of their sum."""
_STRIDE = 1.8
"""The factor from one λ to the next while climbing. A cubic then predicts the fits to about 1e-3.
With longer strides, some sets get a λ beyond the precision that the manual states."""
_FLAT_ABOVE = 5
"""From so many times the outcome's variance on, λ has shrunk most slopes away, and strides double."""
_STEADY_START, _UNSTEADY_START = 24, 6
"""The first stride is the weakest direction's eigenvalue over this. A steady set's best λ is small."""
_STRONG = 20 * GRID[1]
"""With no eigenvalue below this, the grid's smallest λ shrinks nothing by more than a twentieth."""
_CLEAR_OF_ZERO = 4
"""A best index above this has enough scores below it to show that the curve rises towards λ = 0."""


class DevianceCurve(NamedTuple):
    """The cross-validated deviance at each λ that the search has tried, with its numerical uncertainty."""

    score: np.ndarray
    """Mean held-out deviance for each index, or ∞ where it was not evaluated."""
    doubt: np.ndarray
    """How far each score may be from exact."""
    fits: np.ndarray
    """The folds' fits at the index evaluated last."""
    rows: float
    """The total weight of the held-out rows, and of the training rows of a fold with its own set."""
    variance: float
    """The mean of p·(1 − p)."""


@non_allocating
def _best(score: np.ndarray, excluded: int) -> int:
    """The index of the lowest score, and of the larger λ in a tie."""
    best = 1 if excluded == 0 else 0
    for index in range(len(score)):
        if index != excluded and score[index] <= score[best]:
            best = index
    return best


@non_allocating
def _allowed_doubt(curve: DevianceCurve, index: int) -> float:
    margin = abs(curve.score[index] - curve.score[_best(curve.score, index)])
    return max(FINEST, _SHARE_OF_MARGIN * min(margin, 1.0 if margin < np.inf else _FIRST_MARGIN))


@merged
def _evaluate(
    tiles: Tiles, path: RidgePath, curve: DevianceCurve, index: int, error: float
) -> None:
    """Score `curve.fits`, which are `error` from exact, and improve them until that suffices."""
    # The estimated error of fits that were only predicted holds for steady sets and light penalties.
    trusted = _steady(path, curve) and GRID[index] < curve.variance
    solved = False
    while True:
        curve.score[index] = held_out_deviance(tiles, path, curve.fits) / curve.rows
        # The score's gradient in β has a part from noise and a part from shrinkage.
        slopes = curve.fits[0, 1:]
        shrinkage = GRID[index] * np.sqrt(dot(slopes, slopes))
        sensitivity = 2 * (np.sqrt(curve.variance / curve.rows) + shrinkage)
        curve.doubt[index] = sensitivity * error
        allowed = _allowed_doubt(curve, index)
        trusted = trusted and index != _best(curve.score, np.int64(-1))
        if curve.doubt[index] <= allowed and (solved or (trusted and error < _ROUGHEST_PREDICTED)):
            return
        solved = True
        error = solve(
            tiles, path, index, curve.fits, min(_ROUGHEST_SOLVED, 0.5 * allowed / sensitivity)
        )


@non_allocating
def _bend(path: RidgePath, curve: DevianceCurve, a: int, b: int, c: int) -> float:
    """The leading coefficient of the parabola through three scores."""
    u = path.position
    score = curve.score
    left = (score[b] - score[a]) / (u[b] - u[a])
    right = (score[c] - score[b]) / (u[c] - u[b])
    return (right - left) / (u[c] - u[a])


@non_allocating
def _fold_spread(path: RidgePath) -> float:
    return distance(path.beta[1, 0], path.beta[1, 1])


@non_allocating
def _steady(path: RidgePath, curve: DevianceCurve) -> bool:
    """Whether the folds' fits are alike. Where they are not, the curve has kinks and dips."""
    return curve.rows >= _STEADY_ROWS and _fold_spread(path) < _STEADY_SPREAD


@non_allocating
def _rises(
    path: RidgePath, curve: DevianceCurve, before: int, end: int, step: int, bend: float
) -> bool:
    """Whether a curve that bends up at least this much must rise from `end` to `step`."""
    u = path.position
    slope = (curve.score[end] - curve.score[before]) / (u[end] - u[before])
    rise = (slope + bend * (u[step] - u[before])) * (u[step] - u[end])
    return rise > FINEST + DOUBT_SHORTFALL * (curve.doubt[end] + curve.doubt[before]) / abs(
        end - before
    )


@non_allocating
def _likely_lowest(path: RidgePath, curve: DevianceCurve, knots: np.ndarray, a: int, b: int) -> int:
    """The index between a and b at which the polynomial through the knots' scores is lowest."""
    u = path.position
    chosen = a + 1
    lowest = np.inf
    for index in range(a + 1, b):
        value = 0.0
        for knot in knots:
            term = curve.score[knot]
            for other in knots:
                term *= (u[index] - u[other]) / (u[knot] - u[other]) if other != knot else 1.0
            value += term
        if value < lowest:
            chosen = index
            lowest = value
    return chosen


@subroutine
def _next_index(path: RidgePath, curve: DevianceCurve) -> int:
    """Returns the index of the λ to try next, in the interval that could hold the lowest score, or −1
    when none is left.
    """
    known = np.zeros(INFINITY, np.int64)
    count = 0
    for index in range(1, INFINITY):
        if curve.score[index] < np.inf:
            known[count] = index
            count = count + 1
    best = _best(curve.score, np.int64(0))
    if curve.doubt[best] > _FALSE_BEST * _allowed_doubt(curve, best):
        return best  # A false best would misguide all that follows.
    steady = _steady(path, curve)
    chosen = -1
    lowest = np.inf
    for i in range(count - 1):
        a = known[i]
        b = known[i + 1]
        if b == a + 1:
            continue
        first = max(i - 1, 0)
        last = min(i, count - 3)
        left = _bend(path, curve, known[first], known[first + 1], known[first + 2])
        right = _bend(path, curve, known[last], known[last + 1], known[last + 2])
        if steady and min(left, right) > _ALIKE_BENDS * max(left, right):
            bend = _SURE_BEND * min(left, right)
            if i > 0 and _rises(path, curve, known[i - 1], a, a + 1, bend):
                continue
            if i + 2 < count and _rises(path, curve, known[i + 2], b, b - 1, bend):
                continue
        # The parabolas from either side disagree about as much as the curve departs from them.
        steepest = (
            max(left, right) + _DISAGREEMENT * abs(left - right) + _BEND_MARGIN * abs(left + right)
        )
        width = path.position[b] - path.position[a]
        rise = curve.score[b] - curve.score[a]
        sag = max(steepest * width * width, abs(rise), 1e-300)
        bound = curve.score[a] - (sag - rise) ** 2 / (4 * sag)
        bound = -np.inf if best in (a, b) and bound < curve.score[best] else bound
        if bound < lowest and (bound < curve.score[best] or best in (a, b)):
            lowest = bound
            chosen = _likely_lowest(path, curve, known[first : last + 3], a, b)
            if best not in (a, b) and not (steady and a + 1 < chosen < b - 1):
                # The polynomial is no guide here. Dips lie nearer the smaller λ, so cut at a third.
                chosen = a + 1
                while chosen < b - 1 and path.position[chosen] < path.position[a] + width / 3:
                    chosen += 1
    for i in range(count):
        if chosen < 0 and curve.doubt[known[i]] > _STALE * _allowed_doubt(curve, known[i]):
            chosen = known[i]
    return chosen


@merged
def _apparent_deviance(
    tiles: Tiles, path: RidgePath, curve: DevianceCurve, mean: np.ndarray
) -> float:
    """Returns the deviance of a fit in its own training rows.

    Where each fold has a set of its own, the first one's training rows stand for all.
    """
    first = np.int64(0)
    fold = first if len(path.starts) else NO_FOLD
    beta = curve.fits[0] if len(path.starts) else mean
    return deviance(tiles_of(tiles, path, first), fold, OUTSIDE, beta, CLIP) / curve.rows


@kernel
def search(
    tiles: Tiles,
    path: RidgePath,
    curve: DevianceCurve,
    beta: np.ndarray,
    scale: float,
    may_be_zero: bool,
) -> int:
    """Returns the index of the λ with the lowest cross-validated deviance.

    `beta` is the fit to all rows at index 1, and becomes a start at the best.

    Returns −1 if some fold leaves only one class to train on.
    """
    if not begin(tiles, path, scale):
        return -1
    # A plain 1 would make numba compile each subroutine a second time, for that constant.
    index: Any = np.int64(1)
    error = np.inf
    climbing = True
    visited = 0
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
                apparent = _apparent_deviance(tiles, path, curve, mean)
                climbing = apparent < curve.score[best] or curve.score[index] < apparent
        climbing = climbing and index < INFINITY - 1
        if climbing:
            stride = _STRIDE if GRID[index] < _FLAT_ABOVE * curve.variance else _STRIDE * _STRIDE
            short = _steady(path, curve) and scale > _STRONG
            offset = scale / (_STEADY_START if short else _UNSTEADY_START)
            target = stride * (GRID[index] + offset) - offset
            while index < INFINITY - 1 and GRID[index] < target:
                index += 1
        elif index > 0:
            index = max(_next_index(path, curve), 0)
            if index == 0 and not may_be_zero:
                return best
            if index == 0 and curve.rows * (1 - 1 / len(curve.fits)) < len(beta) - 1e-9:
                return best  # With fewer rows than terms, λ = 0 defines no fit.
            if index == 0 and best > _CLEAR_OF_ZERO and scale > _STRONG and _steady(path, curve):
                return best  # The curve rises towards λ = 0, and no direction is weak enough to turn it.
        else:
            return best
        error = interpolate(path, index, curve.fits)
        rough = error > _RESTART_ABOVE and index > 0
        if rough and not len(path.starts) and _fold_spread(path) < _RESTART_SPREAD:
            error = restart(tiles, path, index, curve.fits, curve.rows)
    return -1
