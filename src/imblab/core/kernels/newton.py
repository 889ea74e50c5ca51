"""Penalised logistic regression by Newton's method, reusing the information matrix."""

import numpy as np

from imblab.core.kernels.jit import kernel, non_allocating, subroutine
from imblab.core.kernels.tiles import OUTSIDE, Tiles, gradient, information

UNKNOWN = np.empty(0)
_ALIASED = 1e-11
"""A column is explained by the earlier ones when only this share of its variance is left."""
# A new information matrix costs about three gradients, so it pays once steps shrink this slowly.
_SLOW = 0.2
_MOST_STEPS = 60
"""A fit that has a maximum needs under twenty."""
_LONGEST_STEP = 4
"""The longest Newton step, in standard deviations of the logit: enough to take a risk from 50% to 98%."""
_NO_GAIN = 1e-6
_FLOAT_STEP = 1e-6


@subroutine
def factorise(matrix: np.ndarray, penalty: np.ndarray) -> np.ndarray:
    """L·D·Lᵀ = matrix + diag(penalty), with 1/D on the diagonal.

    A column that earlier columns explain gets 1/D = 0 and so never moves, as R's `glm` drops it.
    """
    terms = len(penalty)
    # Row j holds column j of L, so that the inner loop runs along memory.
    factor = np.empty((terms, terms))
    pivots = np.empty(terms)
    for j in range(terms):
        column = factor[j]
        for i in range(j, terms):
            column[i] = matrix[i, j]
        column[j] = diagonal = column[j] + penalty[j]
        for k in range(j):
            scale = factor[k, j] * pivots[k]
            for i in range(np.uint64(j), np.uint64(terms)):
                column[i] -= factor[k, i] * scale
        pivots[j] = column[j] if column[j] > _ALIASED * diagonal else 0.0
        column[j] = 1 / pivots[j] if pivots[j] else 0.0
        for i in range(j + 1, terms):
            column[i] *= column[j]
    return factor


@subroutine
def substitute(factor: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The solution of L·D·Lᵀ·x = right."""
    x = right.copy()
    for i in range(len(x)):
        known = x[i]
        for j in range(np.uint64(i + 1), np.uint64(len(x))):
            x[j] -= factor[i, j] * known
        x[i] *= factor[i, i]
    for i in range(len(x) - 1, 0, -1):
        known = x[i]
        for j in range(i):
            x[j] -= factor[j, i] * known
    return x


@non_allocating
def dot(a: np.ndarray, b: np.ndarray) -> float:
    value = 0.0
    for j in range(len(a)):
        value += a[j] * b[j]
    return value


@non_allocating
def add(target: np.ndarray, scale: float, values: np.ndarray) -> None:
    for j in range(len(target)):
        target[j] += scale * values[j]


@non_allocating
def assign(target: np.ndarray, values: np.ndarray) -> None:
    """`target[:] = values`, which takes numba seconds to compile."""
    for j in range(len(target)):
        target[j] = values[j]


@non_allocating
def distance(a: np.ndarray, b: np.ndarray) -> float:
    value = 0.0
    for j in range(len(a)):
        value += (a[j] - b[j]) * (a[j] - b[j])
    return np.sqrt(value)


@kernel
def maximise(
    tiles: Tiles,
    fold: int,
    penalty: np.ndarray,
    beta: np.ndarray,
    curvature: np.ndarray,
    tolerance: float,
    slope: np.ndarray,
) -> float:
    """Move β to the maximum of loglik − ½·Σ penaltyⱼ·βⱼ², on the rows outside the fold.

    `curvature` is an information matrix with one more row: the β at which it was taken. Its
    relative error is about that β's distance from ours, which says how much of a step's length
    remains as error, and when to renew the matrix. Returns that error, which exceeds the
    tolerance where there is no maximum. `slope` is the log-likelihood's gradient at the first β,
    or `UNKNOWN`.
    """
    terms = len(beta)
    anchor = curvature[terms]
    step = np.zeros(terms)
    factor = np.empty((0, 0))
    gain = 0.0
    length = np.inf
    rate = 0.0
    error = np.inf
    for count in range(_MOST_STEPS):
        if count or not len(slope):
            slope = gradient(tiles, fold, OUTSIDE, beta)
        for j in range(terms):
            slope[j] -= penalty[j] * beta[j]
        if dot(slope, step) < -0.5 * gain:
            # The last step went far past the top of its line: take half of it back.
            add(beta, -0.5, step)
            add(step, -0.5, step)
            gain = gain / 2
            rate = 1.0
            error = np.inf
            continue
        if rate > _SLOW or not distance(beta, anchor) < 2 * _SLOW:
            information(tiles, fold, OUTSIDE, beta, curvature)
            assign(anchor, beta)
            factor = np.empty((0, 0))
            length = np.inf
        if len(factor) == 0:
            factor = factorise(curvature, penalty)
        step = substitute(factor, slope)
        previous = length
        length = np.sqrt(dot(step, step))
        if not length < np.inf:
            return np.inf
        if length > _LONGEST_STEP + np.sqrt(dot(beta, beta)):
            # Where nearly all risks are 0 or 1, the quadratic model is useless this far out.
            for j in range(terms):
                step[j] *= _LONGEST_STEP / length
        add(beta, 1.0, step)
        gain = dot(slope, step)
        rate = 2 * length / previous if previous < np.inf else distance(beta, anchor)
        error = length * min(rate, 1.0)
        # Long steps that gain nothing are the mark of separation.
        if error <= tolerance or gain < _NO_GAIN * length * length:
            break
        if len(tiles.floats) and length < _FLOAT_STEP:
            return tolerance  # Steps this short are the rounding of floats.
    return error
