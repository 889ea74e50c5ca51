"""Do one outcome's rows crowd together, as a row and its synthetic relatives do?

Real rows lie about as far from their nearest neighbour as smooth data with the same distribution do. SMOTE's
lie much nearer, also where rounding has hidden the lines that they were drawn on.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

QUERIES = 400
_FAR = 20
"""The rank of the neighbour whose distance stands for the local density."""
_MOST_ROWS = 100_000
_MOST_CELLS = 2_000_000
_NEARLY_ZERO = 1e-3
_LARGE = 0.25
_STANDARD_ERRORS = 3.5


class _Nearness(NamedTuple):
    """The log ratios of a far neighbour's distance to that of the first, and to that of the second."""

    first: float
    second: float
    error: float
    """The standard error of `first`."""

    def __sub__(self, other: "_Nearness") -> "_Nearness":
        return _Nearness(
            self.first - other.first, self.second - other.second, np.hypot(self.error, other.error)
        )


class Crowding(NamedTuple):
    """How much nearer one outcome's rows are to their neighbours than the other outcome's."""

    as_it_is: _Nearness
    beyond_smooth_data: _Nearness

    def reversed(self) -> "Crowding":
        """Returns the crowding of the other outcome."""
        return Crowding(*(_Nearness(-one.first, -one.second, one.error) for one in self))

    @property
    def is_possible(self) -> bool:
        return self.beyond_smooth_data.first > self.beyond_smooth_data.error

    @property
    def is_large(self) -> bool:
        return self.beyond_smooth_data.first > _LARGE

    @property
    def is_clear(self) -> bool:
        """Whether it is large, beyond chance, and shared by a second neighbour, as two records' is not."""
        is_large = all(one.first > _LARGE and one.second > _LARGE / 2 for one in self)
        return (
            is_large
            and self.beyond_smooth_data.first > _STANDARD_ERRORS * self.beyond_smooth_data.error
        )


def crowding(x: np.ndarray, own: np.ndarray) -> Crowding:
    """Returns the crowding of the `own` rows beyond the others', as it is and beyond that of smooth data.

    The smooth data have each outcome's own distributions and rank correlations (a Gaussian copula). An
    outcome whose patients are simply more alike is crowded as it is, but no more than those.
    """
    rng = np.random.default_rng(1)
    # Equally many rows of each outcome have equally near neighbours.
    size = min(own.sum(), (~own).sum(), _MOST_ROWS)
    found = []
    for rows in (own, ~own):
        ranks = _ranks(x[rng.permutation(np.flatnonzero(rows))[:size]])
        smooth = _distances(_smooth_like(ranks, rng))
        found.append((_nearness(_distances(ranks), smooth), _nearness(smooth, smooth)))
    (ours, our_smooth), (theirs, their_smooth) = found
    return Crowding(ours - theirs, (ours - our_smooth) - (theirs - their_smooth))


def is_shared_by_the_others(x: np.ndarray, own: np.ndarray) -> bool:
    """Whether all of the others' rows crowd at least half as much as the `own` rows, as repeated visits do.

    `crowding` thins the more frequent outcome, which parts one patient's visits.
    """
    rng = np.random.default_rng(1)
    excess = []
    for rows in (own, ~own):
        ranks = _ranks(x[rng.permutation(np.flatnonzero(rows))[:_MOST_ROWS]])
        smooth = _distances(_smooth_like(ranks, rng))
        excess.append(_nearness(_distances(ranks), smooth) - _nearness(smooth, smooth))
    return excess[1].first > excess[0].first / 2


def _ranks(x: np.ndarray) -> np.ndarray:
    """Returns each column's mid-ranks between 0 and 1, with a missing value in the middle."""
    ranks = np.full(x.shape, 0.5)
    for column, found in zip(x.T, ranks.T, strict=True):
        known = ~np.isnan(column)
        _, places, counts = np.unique(column[known], return_inverse=True, return_counts=True)
        found[known] = (counts.cumsum() - (counts - 1) / 2)[places] / (known.sum() + 1)
    return ranks


def _smooth_like(ranks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    scores = ndtri(ranks)
    scores -= scores.mean(axis=0)
    variances, directions = np.linalg.eigh(scores.T @ scores)
    drawn = rng.normal(size=ranks.shape) @ (directions * np.sqrt(variances.clip(0))).T
    smooth = np.empty_like(ranks)
    np.put_along_axis(smooth, drawn.argsort(axis=0), np.sort(ranks, axis=0), axis=0)
    return smooth


def _distances(x: np.ndarray) -> np.ndarray:
    """Returns the distances from each of the first rows to its first, second and far neighbour."""
    places = nearest(x, _FAR)
    distances = np.sort(np.linalg.norm(x[places] - x[: len(places), None], axis=2), axis=1)
    return distances[:, [1, 2, _FAR]]


def _nearness(distances: np.ndarray, smooth: np.ndarray) -> _Nearness:
    """The error is that of the smooth data, which is what a file without synthetic rows would have."""
    first, second, far = distances.mean(axis=0) + _NEARLY_ZERO
    usual = smooth[:, 0].mean() + _NEARLY_ZERO
    # With dozens of copies of each row, the far neighbour is a copy too.
    far = max(far, usual)
    spread = smooth[:, 0].std() + _NEARLY_ZERO * np.sqrt(len(smooth))
    # Nearest neighbours are often mutual, so only half of the distances are independent.
    return _Nearness(
        np.log(far / first), np.log(far / second), spread / usual / np.sqrt(len(smooth) / 2)
    )


def nearest(x: np.ndarray, count: int) -> np.ndarray:
    """Returns the places of each of the first rows and of its nearest neighbours, in no order."""
    x = (x - x.mean(axis=0)).astype(np.float32)
    halved = np.einsum("ij,ij->i", x, x) / 2
    queries = x[:QUERIES]
    blocks = np.array_split(queries, min(len(queries), 1 + len(queries) * len(x) // _MOST_CELLS))
    # Without the copy, each slice would keep all of its block's places alive.
    return np.vstack(
        [np.argpartition(halved - block @ x.T, count)[:, : count + 1].copy() for block in blocks]
    )
