"""Nearest neighbours, for SMOTE.

A pass in floats over all pairs leaves a handful of candidates for each row, with room for its
rounding. Their exact distances then decide.
"""

import numpy as np

from imblab.kernels.jit import inlined, kernel
from imblab.kernels.lanes import (
    SINGLE_WIDTH,
    aligned_empty,
    first_lane,
    if_above,
    lanes_above,
    load,
    lowest,
    store,
    zeros,
)

# So many rows are held against a tile while it is in the first-level cache.
_BLOCK = 6


def nearest_neighbours(x: np.ndarray, k: int) -> np.ndarray:
    """Each row's k nearest other rows by Euclidean distance. In a tie the earlier row is nearer."""
    rows, columns = x.shape
    scaled = x - x.mean(axis=0)
    scaled /= max(scaled.max(), -scaled.min(), 1e-300)
    rough = np.zeros((rows + -rows % SINGLE_WIDTH, columns + 1), np.float32)
    rough[:rows, :columns], rough[rows:, columns] = scaled, np.inf
    rough[:rows, columns] = np.einsum("ij,ij->i", scaled, scaled) / 2
    tiles = aligned_empty((len(rough) // SINGLE_WIDTH, columns + 1, SINGLE_WIDTH), np.float32)
    tiles[:] = rough.reshape(-1, SINGLE_WIDTH, columns + 1).transpose(0, 2, 1)
    slack = (columns + 4) * 1e-6 * float(rough[:rows, columns].max()) + 1e-30
    nearest = np.zeros((rows, k), np.int64)
    scores = aligned_empty((_BLOCK, len(tiles), SINGLE_WIDTH), np.float32)
    _search(np.ascontiguousarray(x, np.float64), rough, tiles, scores, slack, nearest)
    return nearest


@inlined
def _bound(scores: np.ndarray, slot: int, count: int) -> float:
    """A score that at least `count` rows do not exceed."""
    least = load(scores, (slot, 0))
    for t in range(1, scores.shape[1]):
        least = if_above(least, load(scores, (slot, t)), load(scores, (slot, t)), least)
    for _ in range(count - 1):
        least = if_above(least, lowest(least), least, np.inf)
    return lowest(least)


@inlined
def _insert(x: np.ndarray, row: int, other: int, best: np.ndarray, nearest: np.ndarray) -> None:
    distance, place = 0.0, len(best) - 1
    for j in range(x.shape[1]):
        distance += (x[row, j] - x[other, j]) ** 2
    if other != row and distance < best[place]:
        while place > 0 and distance < best[place - 1]:
            best[place], nearest[row, place] = best[place - 1], nearest[row, place - 1]
            place -= 1
        best[place], nearest[row, place] = distance, other


@kernel
def _search(
    x: np.ndarray,
    rough: np.ndarray,
    tiles: np.ndarray,
    scores: np.ndarray,
    slack: float,
    nearest: np.ndarray,
) -> None:
    """For a row a, the score |b|²/2 − a·b ranks the rows b as their distance does."""
    (rows, columns), best = x.shape, np.empty(nearest.shape[1])
    for first in range(0, rows, _BLOCK):
        slots = min(_BLOCK, rows - first)
        for t in range(len(tiles)):
            for slot in range(slots):
                product = zeros(tiles)
                for j in range(columns):
                    product += load(tiles, (t, j)) * rough[np.uint64(first + slot), j]
                store(scores, (slot, t), load(tiles, (t, columns)) - product)
        for slot in range(slots):
            bound = _bound(scores, slot, len(best) + 1) + slack
            for place in range(len(best)):
                best[place] = np.inf
            for t in range(len(tiles)):
                candidates = lanes_above(bound, load(scores, (slot, t)))
                while candidates:
                    other = t * SINGLE_WIDTH + first_lane(candidates)
                    _insert(x, first + slot, other, best, nearest)
                    candidates &= candidates - 1
