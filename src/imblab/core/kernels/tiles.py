"""A training set laid out for the logistic kernels, and the sums that they take over it.

`tiles[t, c]` holds one `Lanes` of rows of one column: the outcome, weight and fold, then a column of
ones and the standardised predictors. Rows are sorted by fold, and padded with weight 0.

The sums are kernels, so that two processes which need one compile it once. Each sum runs over the rows
`inside` a fold, or over those outside it. All rows lie outside `NO_FOLD`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from imblab.core.kernels.elementary import risk_and_variance, softplus
from imblab.core.kernels.jit import inlined, kernel, merged
from imblab.core.kernels.lanes import (
    FOLDED,
    SINGLE_WIDTH,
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
NO_FOLD: Any = np.int64(-1)
INSIDE = np.bool_(True)
OUTSIDE = np.bool_(False)


class Tiles(NamedTuple):
    """The rows in blocks that suit the processor, as floats or as doubles. The other array is empty.

    So the code that only passes them on is compiled once for both.
    """

    floats: np.ndarray
    doubles: np.ndarray

    @property
    def single(self) -> bool:
        return len(self.floats) > 0


_NO_FLOATS = np.empty((0, 0, 0), np.float32)
_NO_DOUBLES = np.empty((0, 0, 0))


def tile(
    x: np.ndarray, y: np.ndarray, weight: np.ndarray, folds: np.ndarray, dtype: type
) -> tuple[Tiles, np.ndarray, np.ndarray]:
    """The tiles, and the means and standard deviations that standardised them.

    A row without weight is left out.
    """
    order = _rows_by_fold(
        folds, weight, np.zeros(folds.max() + 1, np.int64), np.empty(len(y) + 1, np.uint64)
    )
    x = np.require(x, np.float64, ["C", "W"])
    width = WIDTH if dtype is np.float64 else SINGLE_WIDTH
    tiles = aligned_empty((-(-len(order) // width), TERMS + 1 + x.shape[1], width), dtype)
    mean = x[0].copy()
    sd = np.empty(x.shape[1])
    _fill(tiles, x, np.array(y), weight, order, folds)
    _standardise(tiles, mean, sd)
    return (
        (Tiles(_NO_FLOATS, tiles) if dtype is np.float64 else Tiles(tiles, _NO_DOUBLES)),
        mean,
        sd,
    )


def end_to_end(parts: Sequence[Tiles]) -> tuple[Tiles, np.ndarray]:
    """Returns the tiles of several sets in one array, and the places where each starts and the last ends."""
    arrays = [part.floats if part.single else part.doubles for part in parts]
    starts = np.cumsum([0, *map(len, arrays)])
    joined = aligned_empty((starts[-1], *arrays[0].shape[1:]), arrays[0].dtype.type)
    np.concatenate(arrays, out=joined)
    return Tiles(joined, _NO_DOUBLES) if parts[0].single else Tiles(_NO_FLOATS, joined), starts


@kernel
def _rows_by_fold(
    folds: np.ndarray, weight: np.ndarray, places: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """A stable counting sort of the rows that have a weight, by their fold."""
    total = 0
    for row in range(len(folds)):
        places[np.uint64(folds[row])] += weight[row] > 0
    for fold in range(len(places)):
        places[fold], total = total, total + places[fold]
    for row in range(len(folds)):
        # A branch here could not be predicted, so a row without weight goes to a spare last place.
        row_fold = np.uint64(folds[row])
        kept = weight[row] > 0
        order[np.uint64(places[row_fold] if kept else total)] = row
        places[row_fold] += kept
    return order[:total]


def merged_weights(origin: np.ndarray, folds: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Returns the weights with which a row's copies count as one row.

    Within each fold, the first of a row's copies takes the weight of them all.
    """
    weight = weight.copy()
    _merge_copies(origin, folds, weight, np.zeros((origin.max() + 1, folds.max() + 1), np.int32))
    return weight


@kernel
def _merge_copies(
    origin: np.ndarray, folds: np.ndarray, weight: np.ndarray, first: np.ndarray
) -> None:
    for row in range(len(origin)):
        original = np.uint64(origin[row]), np.uint64(folds[row])
        first[original] = first[original] or row + 1
        moved = weight[row]
        weight[row] = 0.0
        weight[np.uint64(first[original] - 1)] += moved


@kernel
def _fill(
    tiles: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    order: np.ndarray,
    folds: np.ndarray,
) -> None:
    """Predictors are stored less the first row, so a constant column becomes exactly zero."""
    width = tiles.shape[2]
    rows = np.empty(width, np.uint64)
    for t in range(len(tiles)):
        for lane in range(width):
            row = rows[lane] = order[np.uint64(min(t * width + lane, len(order) - 1))]
            tiles[t, OUTCOME, lane] = y[row]
            tiles[t, FOLD, lane] = folds[row]
            tiles[t, WEIGHT, lane] = weight[row] if t * width + lane < len(order) else 0.0
        store(tiles, (t, TERMS), zeros(tiles) + 1.0)
        for j in range(x.shape[1]):
            origin = x[0, j]
            for lane in range(width):
                tiles[t, TERMS + 1 + j, lane] = x[rows[lane], j] - origin


@kernel
def _standardise(tiles: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> None:
    """Centre and scale each predictor in place, by its weighted mean and standard deviation."""
    sums = np.zeros((2, len(mean) + 1, tiles.shape[2] // FOLDED), tiles.dtype)
    for t in range(len(tiles)):
        weight = load(tiles, (t, WEIGHT))
        for j in range(len(mean) + 1):
            value = load(tiles, (t, TERMS + j))
            accumulate(sums, (0, j), weight * value)
            accumulate(sums, (1, j), weight * value * value)
    offset = np.empty(len(mean))
    rows = np.float64(accumulated(sums, (0, 0)))
    for j in range(len(mean)):
        offset[j] = accumulated(sums, (0, j + 1)) / rows
        variance = accumulated(sums, (1, j + 1)) / rows - offset[j] ** 2
        mean[j] += offset[j]
        sd[j] = np.sqrt(variance) if variance > 0 else 1.0
    for t in range(len(tiles)):
        for j in range(len(mean)):
            column = (t, TERMS + 1 + j)
            store(tiles, column, (load(tiles, column) - offset[j]) * (1 / sd[j]))


@inlined
def has_rows(tiles: np.ndarray, t: int, fold: int, inside: bool) -> bool:
    first = tiles[t, FOLD, 0]
    last = tiles[t, FOLD, tiles.shape[2] - 1]
    return first <= fold <= last if inside else first != fold or last != fold


@inlined
def row_weights(tiles: np.ndarray, t: int, fold: int, inside: bool) -> Any:
    # Most tiles hold rows of one fold only.
    if not has_rows(tiles, t, fold, not inside):
        return load(tiles, (t, WEIGHT))
    kept = 1.0 if inside else 0.0
    elsewhere = absolute(load(tiles, (t, FOLD)) - fold)
    return load(tiles, (t, WEIGHT)) * if_above(elsewhere, 0.5, 1.0 - kept, kept)


@inlined
def _logit(tiles: np.ndarray, t: int, beta: np.ndarray) -> Any:
    logit = zeros(tiles) + beta[0]
    for j in range(1, len(beta)):
        logit += load(tiles, (t, TERMS + j)) * beta[j]
    return logit


@merged
def gradients(tiles: Tiles, first: int, inside: bool, betas: np.ndarray) -> np.ndarray:
    """Σ w·(y − p)·x, the gradient of the log-likelihood: for fold `first` + k at `betas[k]`."""
    if len(tiles.floats):
        return _gradients(tiles.floats, first, inside, betas)
    return _gradients(tiles.doubles, first, inside, betas)


@merged
def gradient(tiles: Tiles, fold: int, inside: bool, beta: np.ndarray) -> np.ndarray:
    return gradients(tiles, fold, inside, beta.reshape(1, -1))[0]


@merged
def information(
    tiles: Tiles, fold: int, inside: bool, beta: np.ndarray, result: np.ndarray
) -> None:
    """The lower triangle of Σ w·p·(1 − p)·x·xᵀ, which is minus the Hessian."""
    if len(tiles.floats):
        _information(tiles.floats, fold, inside, beta, result)
    else:
        _information(tiles.doubles, fold, inside, beta, result)


@merged
def deviance(tiles: Tiles, fold: int, inside: bool, beta: np.ndarray, limit: float) -> float:
    """−2·Σ w·ln P(y), with each logit clipped to ±limit. A NaN counts as the worst logit."""
    if len(tiles.floats):
        return _deviance(tiles.floats, fold, inside, beta, limit)
    return _deviance(tiles.doubles, fold, inside, beta, limit)


@inlined
def _round(beta: np.ndarray, rounded: np.ndarray) -> None:
    for j in range(len(beta)):
        rounded[j] = beta[j]


@kernel
def _gradients(tiles: np.ndarray, first: int, inside: bool, betas: np.ndarray) -> np.ndarray:
    """Returns the gradients of several folds.

    Each tile serves all folds while it is in the first-level cache.
    """
    count, terms = betas.shape
    sums = np.zeros((count, terms, tiles.shape[2] // FOLDED), tiles.dtype)
    rounded = np.empty((count, terms), tiles.dtype)
    result = np.empty((count, terms))
    for k in range(count):
        _round(betas[k], rounded[k])
    _add_gradients(tiles, first, inside, rounded, sums)
    for k in range(count):
        for j in range(terms):
            result[k, j] = accumulated(sums, (k, j))
    return result


@inlined
def _add_gradients(
    tiles: np.ndarray, first: int, inside: bool, betas: np.ndarray, sums: np.ndarray
) -> None:
    for t in range(len(tiles)):
        for k in range(len(betas)):
            if has_rows(tiles, t, first + k, inside):
                residual = (
                    load(tiles, (t, OUTCOME)) - risk_and_variance(_logit(tiles, t, betas[k]))[0]
                )
                residual *= row_weights(tiles, t, first + k, inside)
                for j in range(betas.shape[1]):
                    accumulate(sums, (k, j), residual * load(tiles, (t, TERMS + j)))


@kernel
def _information(
    tiles: np.ndarray, fold: int, inside: bool, beta: np.ndarray, result: np.ndarray
) -> None:
    terms = len(beta)
    sums = np.zeros((terms * (terms + 1) // 2, tiles.shape[2] // FOLDED), tiles.dtype)
    rounded = np.empty(terms, tiles.dtype)
    _round(beta, rounded)
    for t in range(len(tiles)):
        if has_rows(tiles, t, fold, inside):
            _, variance = risk_and_variance(_logit(tiles, t, rounded))
            variance *= row_weights(tiles, t, fold, inside)
            for i in range(terms):
                weighted = variance * load(tiles, (t, TERMS + i))
                for j in range(i + 1):
                    accumulate(sums, i * (i + 1) // 2 + j, weighted * load(tiles, (t, TERMS + j)))
    for i in range(terms):
        for j in range(i + 1):
            result[i, j] = accumulated(sums, i * (i + 1) // 2 + j)


@kernel
def _deviance(tiles: np.ndarray, fold: int, inside: bool, beta: np.ndarray, limit: float) -> float:
    loss = 0.0
    rounded = np.empty(len(beta), tiles.dtype)
    _round(beta, rounded)
    for t in range(len(tiles)):
        if has_rows(tiles, t, fold, inside):
            against = _logit(tiles, t, rounded) * (1.0 - 2.0 * load(tiles, (t, OUTCOME)))
            against = if_above(-limit, against, -limit, if_above(limit, against, against, limit))
            loss += total(row_weights(tiles, t, fold, inside) * softplus(against))
    return 2 * loss
