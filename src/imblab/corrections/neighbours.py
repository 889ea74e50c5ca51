"""Nearest neighbours, for SMOTE."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from imblab.kernels.jit import kernel
from imblab.kernels.lanes import WIDTH, aligned_empty, lanes_above, load, store, zeros


def nearest_neighbours(x: np.ndarray, k: int) -> np.ndarray:
    """Each row's k nearest other rows by Euclidean distance. In a tie the earlier row is nearer."""
    rows, columns = x.shape
    padded = np.full((rows + -rows % WIDTH, columns), np.inf)
    padded[:rows] = x
    tiles = aligned_empty((len(padded) // WIDTH, columns, WIDTH))
    tiles[:] = padded.reshape(-1, WIDTH, columns).transpose(0, 2, 1)
    nearest = np.zeros((rows, k), np.int64)
    _search(padded, tiles, nearest, np.full((rows, k), np.inf), np.empty((1, WIDTH)))
    return nearest


@kernel
def _search(
    x: np.ndarray, tiles: np.ndarray, nearest: np.ndarray, best: np.ndarray, found: np.ndarray
) -> None:
    """Keep, by insertion, each row's k lowest Σⱼ (xᵢⱼ − xₗⱼ)²."""
    rows, k = nearest.shape
    # A tile stays in the first-level cache while every row is held against it.
    for t in range(len(tiles)):
        for row in range(rows):
            distance = zeros()
            for j in range(x.shape[1]):
                gap = load(tiles, (t, j)) - x[row, j]
                distance += gap * gap
            closer = lanes_above(best[row, k - 1], distance)
            if closer:
                store(found, 0, distance)
            while closer:
                lane = trailing_zeros(closer)
                closer &= closer - 1
                other, value, place = t * WIDTH + lane, found[0, lane], k - 1
                if other != row and value < best[row, place]:
                    while place > 0 and value < best[row, place - 1]:
                        best[row, place] = best[row, place - 1]
                        nearest[row, place] = nearest[row, place - 1]
                        place -= 1
                    best[row, place], nearest[row, place] = value, other
