"""Nearest neighbours, for SMOTE.

A pass in floats over all pairs leaves a handful of candidates for each row, with room for its
rounding. Their exact distances then decide. A large set is searched in parts: first within each
part, and then between the parts, where each pair is met once and serves both its rows.
"""

from typing import Any

import numpy as np

from imblab.core.kernels.jit import inlined, kernel
from imblab.core.kernels.lanes import (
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
_PART = 32 * SINGLE_WIDTH


def nearest_neighbours(x: np.ndarray, k: int) -> np.ndarray:
    """Returns each row's k nearest other rows by Euclidean distance. In a tie the earlier row is nearer."""
    rows, columns = x.shape
    x = np.ascontiguousarray(x, np.float64)
    scaled = x - x.mean(axis=0)
    scale = max(scaled.max(), -scaled.min(), 1e-150)
    scaled /= scale
    rough = np.zeros((rows + -rows % SINGLE_WIDTH, columns + 1), np.float32)
    rough[:rows, :columns] = scaled
    rough[rows:, columns] = np.inf
    rough[:rows, columns] = np.einsum("ij,ij->i", scaled, scaled) / 2
    tiles = aligned_empty((len(rough) // SINGLE_WIDTH, columns + 1, SINGLE_WIDTH), np.float32)
    tiles[:] = rough.reshape(-1, SINGLE_WIDTH, columns + 1).transpose(0, 2, 1)
    slack = (columns + 4) * 1e-6 * float(rough[:rows, columns].max()) + 1e-30
    nearest = np.zeros((rows, k), np.int64)
    best = np.full((rows, k), np.inf)
    scores = aligned_empty((_BLOCK, _PART // SINGLE_WIDTH, SINGLE_WIDTH), np.float32)
    for start in range(0, rows, _PART):
        _within(x, rough, tiles, start, scores, slack, best, nearest)
    if rows > _PART:
        _between(x, rough, tiles, 0.5 / scale**2, slack, best, nearest)
    return nearest


@inlined
def _score(rough: np.ndarray, row: int, tiles: np.ndarray, t: int) -> Any:
    """Returns the rough distances of one tile's rows.

    For a row a, |b|²/2 − a·b ranks the rows b as their distance does.
    """
    product = zeros(tiles)
    columns = tiles.shape[1] - 1
    for j in range(columns):
        product += load(tiles, (t, j)) * rough[np.uint64(row), j]
    return load(tiles, (t, columns)) - product


@inlined
def _bound(scores: np.ndarray, slot: int, size: int, count: int) -> float:
    """A score that at least `count` rows do not exceed."""
    least = load(scores, (slot, 0))
    for t in range(1, size):
        least = if_above(least, load(scores, (slot, t)), load(scores, (slot, t)), least)
    for _ in range(count - 1):
        least = if_above(least, lowest(least), least, np.inf)
    return lowest(least)


@inlined
def _insert(x: np.ndarray, row: int, other: int, best: np.ndarray, nearest: np.ndarray) -> None:
    distance = 0.0
    place = best.shape[1]
    for j in range(x.shape[1]):
        distance += (x[row, j] - x[other, j]) ** 2
    while place > 0 and (
        distance < best[row, place - 1]
        or (distance == best[row, place - 1] and other < nearest[row, place - 1])
    ):
        if place < best.shape[1]:
            best[row, place] = best[row, place - 1]
            nearest[row, place] = nearest[row, place - 1]
        place -= 1
    if place < best.shape[1]:
        best[row, place] = distance
        nearest[row, place] = other


@kernel
def _within(
    x: np.ndarray,
    rough: np.ndarray,
    tiles: np.ndarray,
    start: int,
    scores: np.ndarray,
    slack: float,
    best: np.ndarray,
    nearest: np.ndarray,
) -> None:
    """The neighbours within the part that begins at row `start`."""
    end = min(start + _PART, len(x))
    first_tile = start // SINGLE_WIDTH
    size = min(scores.shape[1], len(tiles) - first_tile)
    for first in range(start, end, _BLOCK):
        slots = min(_BLOCK, end - first)
        for t in range(size):
            for slot in range(slots):
                store(scores, (slot, t), _score(rough, first + slot, tiles, first_tile + t))
        for slot in range(slots):
            bound = _bound(scores, slot, size, best.shape[1] + 1) + slack
            for t in range(size):
                candidates = lanes_above(bound, load(scores, (slot, t)))
                while candidates:
                    other = start + t * SINGLE_WIDTH + first_lane(candidates)
                    if other != first + slot:
                        _insert(x, first + slot, other, best, nearest)
                    candidates &= candidates - 1


@kernel
def _between(
    x: np.ndarray,
    rough: np.ndarray,
    tiles: np.ndarray,
    unit: float,
    slack: float,
    best: np.ndarray,
    nearest: np.ndarray,
) -> None:
    """Hold each part against all later rows. `unit` turns a squared distance into a score's scale."""
    reach = np.zeros((len(tiles), SINGLE_WIDTH), np.float32)
    flat = reach.reshape(-1)
    for row in range(len(x)):
        flat[row] = unit * best[row, -1] + slack
    for start in range(0, len(x), _PART):
        for t in range((start + _PART) // SINGLE_WIDTH, len(tiles)):
            for row in range(start, start + _PART):
                gap = _score(rough, row, tiles, t) + rough[np.uint64(row), tiles.shape[1] - 1]
                candidates = lanes_above(flat[np.uint64(row)], gap) | lanes_above(
                    load(reach, t), gap
                )
                while candidates:
                    other = t * SINGLE_WIDTH + first_lane(candidates)
                    for a, b in ((row, other), (other, row)):
                        _insert(x, a, b, best, nearest)
                        flat[a] = unit * best[a, -1] + slack
                    candidates &= candidates - 1
