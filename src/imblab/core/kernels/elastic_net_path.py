"""glmnet's path of elastic-net fits (Friedman, Hastie and Tibshirani, 2010), by proximal Newton steps.

Each fit maximises loglik − Σ lassoⱼ·|βⱼ| − ½·Σ ridgeⱼ·βⱼ². A step maximises that with the log-likelihood
replaced by its quadratic model, which needs no pass over the rows.
"""

from typing import NamedTuple

import numpy as np

from imblab.core.kernels.jit import kernel, merged, non_allocating, subroutine
from imblab.core.kernels.newton import add, assign, distance, dot, factorise, substitute
from imblab.core.kernels.ridge_path import CLIP
from imblab.core.kernels.tiles import INSIDE, OUTSIDE, TERMS, Tiles, deviance, gradient, information

# These five are glmnet's.
_MOST_PENALTIES = 100
_FEWEST_PENALTIES = 5
_LEAST_ALPHA = 1e-3
"""For the first λ only. With α = 0, no λ shrinks all slopes to 0."""
_LEAST_GAIN = 1e-5
_MOST_EXPLAINED = 0.999
"""A path ends when the share of the null deviance that it explains gains too little, or exceeds this."""

_TOLERANCE, _SINGLE_TOLERANCE = 1e-8, 1e-6
"""The error allowed in the standardised coefficients, in doubles and in floats."""
_SLOW = 0.1
"""The information matrix is renewed once steps shrink this slowly."""
_UNGUARDED_STEPS = 3
"""Nearly every fit needs fewer. One that does not has outliers, and may go in circles."""
_MOST_STEPS = 60
_CONSTANT = 1e-10
_DAMPING = 1e-9
"""Along collinear terms, a damped step runs on until one of their coefficients is 0."""
_MARGIN = 1 + 1e-7
"""Rounding must not admit a copy of a term that is in the model."""
_DOUBT = 1.1
"""A gain in deviance that is estimated from gradients is right to within this factor."""


class Penalty(NamedTuple):
    """The weights of each coefficient's absolute value and of half its square."""

    lasso: np.ndarray
    ridge: np.ndarray


@non_allocating
def _move(hessian: np.ndarray, slope: np.ndarray, beta: np.ndarray, j: int, value: float) -> None:
    """Sets one coefficient, and keeps `slope` the gradient of the quadratic model."""
    change = value - beta[j]
    for i in range(len(slope)):
        slope[i] -= change * hessian[j, i]
    beta[j] = value


@merged
def _solve_for_these_signs(
    hessian: np.ndarray, slope: np.ndarray, beta: np.ndarray, penalty: Penalty
) -> bool:
    """Moves the nonzero coefficients to their optimum. Returns False if one reached 0 on the way."""
    active = np.zeros(len(beta), np.int64)
    count = 1
    for j in range(1, len(beta)):
        if beta[j]:
            active[count] = j
            count += 1
    block = np.empty((count, count))
    diagonal = np.empty(count)
    pull = np.empty(count)
    for a in range(count):
        j = active[a]
        for b in range(a + 1):
            block[a, b] = hessian[j, active[b]]
        diagonal[a] = penalty.ridge[j] + _DAMPING * hessian[j, j]
        pull[a] = slope[j] - penalty.ridge[j] * beta[j] - np.copysign(penalty.lasso[j], beta[j])
    step = substitute(factorise(block, diagonal), pull)
    share = 1.0
    leaving = -1
    for a in range(1, count):
        j = active[a]
        if penalty.lasso[j] and (beta[j] + share * step[a]) * beta[j] < 0:
            share = -beta[j] / step[a]
            leaving = a
    for a in range(count):
        j = active[a]
        _move(hessian, slope, beta, j, 0.0 if a == leaving else beta[j] + share * step[a])
    return leaving < 0


@non_allocating
def _admit(hessian: np.ndarray, slope: np.ndarray, beta: np.ndarray, penalty: Penalty) -> bool:
    """Takes a step of coordinate descent for each coefficient that should not be 0. Returns if any did."""
    admitted = False
    for j in range(1, len(beta)):
        if not beta[j] and abs(slope[j]) > _MARGIN * penalty.lasso[j]:
            pull = slope[j] - np.copysign(penalty.lasso[j], slope[j])
            _move(hessian, slope, beta, j, pull / (hessian[j, j] + penalty.ridge[j]))
            admitted = True
    return admitted


@subroutine
def _maximise_the_model(
    hessian: np.ndarray, slope: np.ndarray, beta: np.ndarray, penalty: Penalty
) -> None:
    """Moves β to the penalised maximum of the quadratic model, by an active-set method."""
    for _ in range(_MOST_STEPS * len(beta)):
        is_solved = _solve_for_these_signs(hessian, slope, beta, penalty)
        if is_solved and not _admit(hessian, slope, beta, penalty):
            return


@subroutine
def _renew(tiles: Tiles, fold: int, beta: np.ndarray, curvature: np.ndarray) -> None:
    """Fills `curvature` with the whole information matrix at β, and its last row with that β."""
    information(tiles, fold, OUTSIDE, beta, curvature)
    for i in range(len(beta)):
        for j in range(i):
            curvature[j, i] = curvature[i, j]
    assign(curvature[len(beta)], beta)


@subroutine
def _slope(tiles: Tiles, fold: int, beta: np.ndarray) -> np.ndarray:
    return gradient(tiles, fold, OUTSIDE, beta)


@subroutine
def _deviance(tiles: Tiles, fold: int, beta: np.ndarray) -> float:
    return deviance(tiles, fold, OUTSIDE, beta, np.inf)


@merged
def _loss(tiles: Tiles, fold: int, penalty: Penalty, beta: np.ndarray) -> float:
    """Returns minus the penalised log-likelihood."""
    value = _deviance(tiles, fold, beta) / 2
    for j in range(len(beta)):
        if beta[j]:
            value += penalty.lasso[j] * abs(beta[j]) + penalty.ridge[j] * beta[j] ** 2 / 2
    return value


@merged
def _backtrack(
    tiles: Tiles, fold: int, penalty: Penalty, start: np.ndarray, beta: np.ndarray
) -> None:
    """Halves a step until it gains. Near separation, a long step can leave the quadratic model's range."""
    before = _loss(tiles, fold, penalty, start)
    while distance(beta, start) > _TOLERANCE and _loss(tiles, fold, penalty, beta) > before:
        for j in range(len(beta)):
            beta[j] = (start[j] + beta[j]) / 2


@merged
def _maximise(
    tiles: Tiles, fold: int, penalty: Penalty, beta: np.ndarray, curvature: np.ndarray
) -> np.ndarray:
    """Moves β to the maximum, and returns the log-likelihood's gradient there, or nothing if it failed.

    The error that a step leaves is judged as in `newton.maximise`.
    """
    tolerance = _SINGLE_TOLERANCE if len(tiles.floats) else _TOLERANCE
    anchor = curvature[len(beta)]
    start = np.empty(len(beta))
    length = np.inf
    rate = 0.0
    for count in range(_MOST_STEPS):
        if rate > _SLOW or distance(beta, anchor) > _SLOW:
            _renew(tiles, fold, beta, curvature)
            length = np.inf
        slope = _slope(tiles, fold, beta)
        assign(start, beta)
        _maximise_the_model(curvature, slope, beta, penalty)
        previous = length
        length = distance(beta, start)
        rate = 2 * length / previous if previous < np.inf else distance(beta, anchor)
        if length * min(rate, 1.0) <= tolerance:
            return slope
        if length > _SLOW or count >= _UNGUARDED_STEPS:
            _backtrack(tiles, fold, penalty, start, beta)
    return np.empty(0)


@non_allocating
def _extrapolate(before: np.ndarray, last: np.ndarray, factor: float, start: np.ndarray) -> None:
    """Continues the path in a straight line, on which no slope passes 0."""
    for j in range(len(start)):
        value = last[j] + factor * (last[j] - before[j])
        start[j] = value if j == 0 or value * last[j] > 0 else 0.0


@kernel
def solve_path(
    tiles: Tiles, fold: int, alpha: float, last_share: float
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the descending λ and the fits to the rows outside the fold, which standardise the terms.

    The last λ would be `last_share` of the first. There are none if the rows have one class, and a fit
    that does not converge is NaN and ends the path.
    """
    terms = (tiles.floats.shape[1] if len(tiles.floats) else tiles.doubles.shape[1]) - TERMS
    strengths = np.zeros(_MOST_PENALTIES)
    fits = np.zeros((_MOST_PENALTIES, terms))
    curvature = np.empty((terms + 1, terms))
    # At β = 0 every risk is ½, so the derivatives are the rows' moments.
    _renew(tiles, fold, fits[0], curvature)
    rows = 4 * curvature[0, 0]
    fraction = 0.5 + _slope(tiles, fold, fits[0])[0] / rows
    if min(fraction, 1 - fraction) < 1e-9:
        return strengths[:0], fits[:0]
    fits[0, 0] = np.log(fraction / (1 - fraction))
    null_deviance = -2 * rows * (fraction * fits[0, 0] + np.log(1 - fraction))
    last_slope = _slope(tiles, fold, fits[0])
    sd = np.zeros(terms)
    for j in range(1, terms):
        variance = 4 * curvature[j, j] / rows - (4 * curvature[j, 0] / rows) ** 2
        if variance > _CONSTANT:
            sd[j] = np.sqrt(variance)
            first = abs(last_slope[j]) / (rows * sd[j] * max(alpha, _LEAST_ALPHA))
            strengths[0] = max(strengths[0], first)
    if strengths[0] < _CONSTANT:
        return strengths[:1], fits[:1]
    _renew(tiles, fold, fits[0], curvature)

    factor = last_share ** (1 / (_MOST_PENALTIES - 1))
    penalty = Penalty(np.zeros(terms), np.zeros(terms))
    change = np.empty(terms)
    explained = 0.0
    for k in range(1, _MOST_PENALTIES):
        strengths[k] = factor * strengths[k - 1]
        for j in range(1, terms):
            penalty.lasso[j] = rows * strengths[k] * alpha * sd[j] if sd[j] else np.inf
            penalty.ridge[j] = rows * strengths[k] * (1 - alpha) * sd[j] ** 2
        _extrapolate(fits[max(k - 2, 0)], fits[k - 1], factor, fits[k])
        slope = _maximise(tiles, fold, penalty, fits[k], curvature)
        if not len(slope):
            fits[k, 0] = np.nan
            break
        # The trapezoid rule gives the gain, and spares most λ a pass over the rows for their deviance.
        assign(change, fits[k])
        add(change, -1.0, fits[k - 1])
        gain = (dot(last_slope, change) + dot(slope, change)) / null_deviance
        explained += gain
        last_slope = slope
        may_end = gain < _DOUBT * _LEAST_GAIN or _DOUBT * explained > _MOST_EXPLAINED
        if may_end and k + 1 >= _FEWEST_PENALTIES:
            left = _deviance(tiles, fold, fits[k]) / null_deviance
            before = _deviance(tiles, fold, fits[k - 1]) / null_deviance
            if before - left < _LEAST_GAIN or 1 - left > _MOST_EXPLAINED:
                break
    return strengths[: k + 1], fits[: k + 1]


@kernel
def held_out_deviances(tiles: Tiles, fold: int, fits: np.ndarray) -> np.ndarray:
    """Returns each fit's deviance in the rows inside the fold, with glmnet's limit on the logits."""
    values = np.empty(len(fits))
    for k in range(len(fits)):
        values[k] = deviance(tiles, fold, INSIDE, fits[k], CLIP)
    return values
