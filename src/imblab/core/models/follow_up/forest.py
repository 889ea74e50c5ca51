"""A probability forest as R's ranger grows it, tuned over the predictors tried and the node size.

A node size only says where a tree stops, so one fully grown tree gives the risks of all ten sizes.
The columns are sorted once for all trees, and stay sorted as a node's rows are divided. No tree is
kept: the rows to predict go down each tree as it grows, and a branch that none enters is not grown.
Each node's draws follow from its path, so that a row's risk does not depend on the other rows.
"""

from typing import Any

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Fit
from imblab.core.data.stream import derived_seed
from imblab.core.kernels.jit import inlined, kernel, subroutine
from imblab.core.models.contract import model
from imblab.core.models.follow_up.common import RiskFit, tune
from imblab.core.models.follow_up.draws import below, choose, mixed

TREES = 500
SIZES = 10
# A sorted column holds one integer for each row: its value's rank, its number, and how many events
# and copies of it the bootstrap has. A scan then reads nothing else.
_RANK = 42
_ROW = 22
_EVENTS = 11
_ROW_MASK = 2**20 - 1
_COUNT_MASK = 2**11 - 1


@model("Random forest (Carriero)", seconds=2.4, growth=(1.4, 1.6))
def carriero_random_forest(data: Dataset, seed: int, tuned: dict[str, Any] | None = None) -> Fit:
    if tuned is None:
        grid = {"tried": range(1, data.x.shape[1] + 1), "node_size": range(1, SIZES + 1)}

        def held_out_risks(rest: Dataset, held: np.ndarray, seed: int) -> np.ndarray:
            return np.array(
                [forest_risks(rest, held, k, derived_seed(seed, k)) for k in grid["tried"]]
            )

        tuned = tune(data, seed, grid, held_out_risks)
    tried = min(tuned["tried"], data.x.shape[1])
    size = tuned["node_size"]
    return RiskFit(lambda x: forest_risks(data, x, tried, seed)[size - 1], tuned=tuned)


def forest_risks(
    data: Dataset, new: np.ndarray, tried: int, seed: int, trees: int = TREES
) -> np.ndarray:
    """Returns the mean over the trees of the leaf's share of events, as [node size − 1, row of `new`]."""
    x, new = (np.array(rows.T, np.float64, order="C") for rows in (data.x, new))
    order = np.argsort(x, axis=1, kind="stable")
    steps = np.diff(np.take_along_axis(x, order, axis=1), axis=1, prepend=-np.inf) > 0
    columns = (steps.cumsum(axis=1) << _RANK) | (order << _ROW)
    sums = np.zeros((new.shape[1], SIZES))
    reciprocals = 1 / np.arange(data.rows + 1).clip(1)
    _add_trees(x, columns, data.y.astype(np.int64), new, tried, seed, trees, reciprocals, sums)
    return sums.T / trees


@kernel
def _add_trees(
    x: np.ndarray,
    columns: np.ndarray,
    y: np.ndarray,
    new: np.ndarray,
    tried: int,
    seed: int,
    trees: int,
    reciprocals: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Grow each tree on as many draws with replacement as there are rows."""
    predictors, rows = x.shape
    # A node's rows lie in one half of this, and its children's in the other.
    entries = np.empty((2, predictors, rows + 1), np.int64)
    counts = np.empty(rows, np.int64)
    stack = np.empty((rows + 1, 9), np.int64)
    pool = np.empty(predictors, np.int64)
    goes_left = np.empty(rows, np.uint8)
    waiting = np.arange(new.shape[1])
    for tree in range(trees):
        key = mixed(seed, tree)
        events = 0
        distinct = 0
        for row in range(rows):
            counts[row] = 0
        for draw in range(rows):
            row = below(key, draw, rows)
            counts[row] += 1 + (y[row] << _EVENTS)
            events += y[row]
        for j in range(predictors):
            source = columns[j]
            target = entries[0, j]
            distinct = 0
            for i in range(rows):
                count = counts[_row(source[i])]
                target[np.uint64(distinct)] = source[i] | count
                distinct += count > 0
        _push(
            stack, 0, (0, distinct, 0, len(waiting), rows, events, SIZES + 1, 0, mixed(key, rows))
        )
        _grow(x, new, tried, reciprocals, entries, stack, pool, goes_left, waiting, sums)


@inlined
def _row(entry: int) -> Any:
    return np.uint64((entry >> _ROW) & _ROW_MASK)


@inlined
def _push(stack: np.ndarray, top: int, node: Any) -> None:
    for field in range(len(node)):
        stack[top, field] = node[field]


@subroutine
def _grow(
    x: np.ndarray,
    new: np.ndarray,
    tried: int,
    reciprocals: np.ndarray,
    entries: np.ndarray,
    stack: np.ndarray,
    pool: np.ndarray,
    goes_left: np.ndarray,
    waiting: np.ndarray,
    sums: np.ndarray,
) -> None:
    """A node is the leaf of every node size from its own size up to below its parent's."""
    top = 1
    while top:
        top -= 1
        start = stack[top, 0]
        end = stack[top, 1]
        first = stack[top, 2]
        last = stack[top, 3]
        size = stack[top, 4]
        events = stack[top, 5]
        above = stack[top, 6]
        half = stack[top, 7]
        key = stack[top, 8]
        column = -1
        cut = 0
        left_size = 0
        left_events = 0
        if 0 < events < size:
            choose(key, pool, tried)
            column, cut, left_size, left_events = _best_split(
                entries, half, pool, tried, start, end, size, events, reciprocals
            )
        smallest = 1 if column < 0 else size
        if smallest < above:
            for i in range(first, last):
                for node_size in range(smallest, above):
                    sums[np.uint64(waiting[i]), np.uint64(node_size - 1)] += events / size
        if column < 0:
            continue
        sides = _row(entries[half, column, cut - 1]), _row(entries[half, column, cut])
        threshold = (x[column, sides[0]] + x[column, sides[1]]) / 2
        middle = first
        for i in range(np.uint64(first), np.uint64(last)):
            row = waiting[i]
            waiting[i] = waiting[np.uint64(middle)]
            waiting[np.uint64(middle)] = row
            middle += new[column, np.uint64(row)] <= threshold
        right_size = size - left_size
        right_events = events - left_events
        above = min(size, above)
        if middle > first:
            left = (
                start,
                cut,
                first,
                middle,
                left_size,
                left_events,
                above,
                1 - half,
                mixed(key, -2),
            )
            _push(stack, top, left)
            top += 1
        if middle < last:
            right = (
                cut,
                end,
                middle,
                last,
                right_size,
                right_events,
                above,
                1 - half,
                mixed(key, -3),
            )
            _push(stack, top, right)
            top += 1
        splits_left = middle > first and 0 < left_events < left_size
        if splits_left or (middle < last and 0 < right_events < right_size):
            _divide(entries, half, column, start, cut, end, goes_left)


@inlined
def _best_split(
    entries: np.ndarray,
    half: int,
    pool: np.ndarray,
    tried: int,
    start: int,
    end: int,
    size: int,
    events: int,
    reciprocals: np.ndarray,
) -> tuple[int, int, int, int]:
    """The column, the first place on the right, and the left's size and events. −1 if all is tied.

    The Gini impurity is lowest where Σ events²/size over the two sides is highest.
    """
    highest = -1.0
    best = -1
    best_cut = 0
    best_size = 0
    best_events = 0
    for place in range(tried):
        j = np.uint64(pool[place])
        left_size = 0
        left_events = 0
        for i in range(np.uint64(start), np.uint64(end - 1)):
            entry = entries[np.uint64(half), j, i]
            left_size += entry & _COUNT_MASK
            left_events += (entry >> _EVENTS) & _COUNT_MASK
            right_events = events - left_events
            score = left_events * left_events * reciprocals[np.uint64(left_size)]
            score += right_events * right_events * reciprocals[np.uint64(size - left_size)]
            tied = entry >> _RANK == entries[np.uint64(half), j, i + np.uint64(1)] >> _RANK
            if (score > highest) & (not tied):
                highest = score
                best = pool[place]
                best_cut = np.int64(i) + 1  # type: ignore[assignment]
                best_size = left_size
                best_events = left_events
    return best, best_cut, best_size, best_events


@inlined
def _divide(
    entries: np.ndarray,
    half: int,
    column: int,
    start: int,
    cut: int,
    end: int,
    goes_left: np.ndarray,
) -> None:
    """Copy each column's rows to the other half, the left child's first, in their order."""
    source = np.uint64(half)
    target = np.uint64(1 - half)
    for i in range(start, end):
        goes_left[_row(entries[source, np.uint64(column), np.uint64(i)])] = i < cut
    for j in range(np.uint64(entries.shape[1])):
        left = start
        right = cut
        for i in range(np.uint64(start), np.uint64(end)):
            entry = entries[source, j, i]
            side = np.int64(goes_left[_row(entry)])
            entries[target, j, np.uint64(right + side * (left - right))] = entry
            left = left + side  # type: ignore[assignment]
            right = right + 1 - side  # type: ignore[assignment]
