"""A training set laid out for the logistic kernels, and the three sums that they take over it.

`tiles[t, c]` holds 32 rows' values of one column: the outcome, weight and fold, then a column of
ones and the standardised predictors. Rows are sorted by fold, and padded with weight 0.

Each sum runs over the rows `inside` a fold, or over those outside it. All rows lie outside `NO_FOLD`.
"""

from typing import Any

import numpy as np

from imblab.data.dataset import Dataset
from imblab.kernels.elementary import risk_and_variance, softplus
from imblab.kernels.jit import helper, inlined, kernel
from imblab.kernels.lanes import (
    PARTIAL_SUMS,
    WIDTH,
    absolute,
    accumulate,
    accumulated,
    aligned_empty,
    if_above,
    load,
    store,
    total,
    zeros,
)

OUTCOME, WEIGHT, FOLD, TERMS = range(4)
NO_FOLD = np.int64(-1)
INSIDE, OUTSIDE = np.bool_(True), np.bool_(False)


def tile(data: Dataset, folds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The tiles, and the means and standard deviations that standardised them."""
    predictors = data.x.shape[1]
    tiles = aligned_empty((-(-data.rows // WIDTH), TERMS + 1 + predictors, WIDTH))
    weight = np.ones(data.rows) if data.weight is None else data.weight
    # NumPy sorts 16-bit keys by counting.
    order = np.argsort(folds.astype(np.uint16), kind="stable")
    mean, sd = np.empty(predictors), np.empty(predictors)
    _fill(tiles, np.require(data.x, np.float64, "CW"), np.array(data.y), weight, folds, order)
    _standardise(tiles, mean, sd)
    return tiles, mean, sd


@kernel
def _fill(
    tiles: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    folds: np.ndarray,
    order: np.ndarray,
) -> None:
    for t in range(len(tiles)):
        for lane in range(WIDTH):
            row = np.uint64(order[min(t * WIDTH + lane, len(order) - 1)])
            tiles[t, OUTCOME, lane] = y[row]
            tiles[t, WEIGHT, lane] = weight[row] if t * WIDTH + lane < len(order) else 0.0
            tiles[t, FOLD, lane] = folds[row]
            tiles[t, TERMS, lane] = 1.0
            for j in range(x.shape[1]):
                tiles[t, TERMS + 1 + j, lane] = x[row, j]


@kernel
def _standardise(tiles: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> None:
    """Moments are taken about the first row, so a constant column becomes exactly zero."""
    for j in range(len(mean)):
        column = TERMS + 1 + j
        origin = tiles[0, column, 0]
        count, first, second = zeros(), zeros(), zeros()
        for t in range(len(tiles)):
            weight, value = load(tiles, (t, WEIGHT)), load(tiles, (t, column)) - origin
            count += weight
            first += weight * value
            second += weight * value * value
        offset = total(first) / total(count)
        variance = total(second) / total(count) - offset * offset
        mean[j], sd[j] = origin + offset, np.sqrt(variance) if variance > 0 else 1.0
        for t in range(len(tiles)):
            store(tiles, (t, column), (load(tiles, (t, column)) - mean[j]) * (1 / sd[j]))


@inlined
def has_rows(tiles: np.ndarray, t: int, fold: int, inside: bool) -> bool:
    first, last = tiles[t, FOLD, 0], tiles[t, FOLD, WIDTH - 1]
    return first <= fold <= last if inside else first != fold or last != fold


@inlined
def row_weights(tiles: np.ndarray, t: int, fold: int, inside: bool) -> Any:
    kept = 1.0 if inside else 0.0
    elsewhere = absolute(load(tiles, (t, FOLD)) - fold)
    return load(tiles, (t, WEIGHT)) * if_above(elsewhere, 0.5, 1.0 - kept, kept)


@inlined
def _logit(tiles: np.ndarray, t: int, beta: np.ndarray) -> Any:
    logit = zeros() + beta[0]
    for j in range(1, len(beta)):
        logit += load(tiles, (t, TERMS + j)) * beta[j]
    return logit


@helper
def gradient(tiles: np.ndarray, fold: int, inside: bool, beta: np.ndarray) -> np.ndarray:
    """Σ w·(y − p)·x, the gradient of the log-likelihood."""
    sums = np.zeros((len(beta), PARTIAL_SUMS))
    for t in range(len(tiles)):
        if has_rows(tiles, t, fold, inside):
            risk, _ = risk_and_variance(_logit(tiles, t, beta))
            residual = row_weights(tiles, t, fold, inside) * (load(tiles, (t, OUTCOME)) - risk)
            for j in range(len(beta)):
                accumulate(sums, j, residual * load(tiles, (t, TERMS + j)))
    result = np.empty(len(beta))
    for j in range(len(beta)):
        result[j] = accumulated(sums, j)
    return result


@helper
def information(
    tiles: np.ndarray, fold: int, inside: bool, beta: np.ndarray, result: np.ndarray
) -> None:
    """The lower triangle of Σ w·p·(1 − p)·x·xᵀ, which is minus the Hessian."""
    terms = len(beta)
    sums = np.zeros((terms * (terms + 1) // 2, PARTIAL_SUMS))
    for t in range(len(tiles)):
        if has_rows(tiles, t, fold, inside):
            _, variance = risk_and_variance(_logit(tiles, t, beta))
            variance *= row_weights(tiles, t, fold, inside)
            for i in range(terms):
                weighted = variance * load(tiles, (t, TERMS + i))
                for j in range(i + 1):
                    accumulate(sums, i * (i + 1) // 2 + j, weighted * load(tiles, (t, TERMS + j)))
    for i in range(terms):
        for j in range(i + 1):
            result[i, j] = accumulated(sums, i * (i + 1) // 2 + j)


@helper
def deviance(tiles: np.ndarray, fold: int, inside: bool, beta: np.ndarray, limit: float) -> float:
    """−2·Σ w·ln P(y), with each logit clipped to ±limit."""
    loss = zeros()
    for t in range(len(tiles)):
        if has_rows(tiles, t, fold, inside):
            against = _logit(tiles, t, beta) * (1.0 - 2.0 * load(tiles, (t, OUTCOME)))
            against = if_above(against, limit, limit, if_above(against, -limit, against, -limit))
            loss += row_weights(tiles, t, fold, inside) * softplus(against)
    return 2 * total(loss)
