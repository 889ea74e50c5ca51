"""A penalised regression's tuning folds, laid out for the kernels that search for λ."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import RIDGE_FOLDS
from imblab.core.kernels.ridge_path import INFINITY, RidgePath
from imblab.core.kernels.tiles import Tiles, end_to_end, merged_weights, tile
from imblab.core.models.tuning import TuningFold
from imblab.errors import MethodFailure

_MOST_CELLS = 200_000_000
"""The most cells that the folds' own sets may have together. They then take up to 5 GB."""


class TiledFolds(NamedTuple):
    """The rows of a cross-validation in the layout that the kernels take."""

    tiles: Tiles
    folds: int
    rows: float
    """The total weight of the held-out rows."""
    starts: np.ndarray = np.empty(0, np.int64)
    """Where each fold's own set starts among the tiles, as in `RidgePath.starts`."""
    training_rows: np.ndarray = np.empty(0, np.int64)
    """The size of each fold's own set."""

    def tiles_of(self, fold: int) -> Tiles:
        """Returns the tiles in which a fold is fitted to the rows outside it, and scored on the others."""
        if not len(self.starts):
            return self.tiles
        own = slice(*self.starts[fold : fold + 2])
        return Tiles(self.tiles.floats[own], self.tiles.doubles[own])


def weights_of_merged_copies(data: Dataset, folds: np.ndarray) -> np.ndarray:
    """Returns the rows' weights, with a row's copies in one fold merged into the first of them."""
    if data.origin is None or folds.max() >= RIDGE_FOLDS:
        return data.weights
    return merged_weights(data.origin, folds, data.weights)


def tiled_set(
    data: Dataset, folds: np.ndarray, dtype: type
) -> tuple[Tiles, np.ndarray, np.ndarray]:
    """Returns a set's tiles, and the means and standard deviations that standardised them."""
    return tile(data.x, data.y, weights_of_merged_copies(data, folds), folds, dtype)


def tiled_folds(folds: Iterable[TuningFold], dtype: type) -> TiledFolds:
    """Returns the kernels' layout for folds that each have a training set of their own."""
    folds = _within_the_limit(folds)
    # The search judges a score's noise by its weight, so that becomes Kish's effective sample size.
    held_out = np.concatenate([fold.test.weights for fold in folds])
    scale = held_out.sum() / (held_out @ held_out)
    rows = scale * held_out.sum()
    parts = []
    for number, (train, test) in enumerate(folds):
        places = np.repeat([len(folds), number], [train.rows, test.rows])
        weight = weights_of_merged_copies(train, np.zeros(train.rows, np.int64))
        weight = np.concatenate([weight * (rows / weight.sum()), scale * test.weights])
        x = np.concatenate([train.x, test.x])
        parts.append(tile(x, np.concatenate([train.y, test.y]), weight, places, dtype)[0])
    tiles, starts = end_to_end(parts)
    return TiledFolds(tiles, len(folds), rows, starts, np.array([train.rows for train, _ in folds]))


def _within_the_limit(folds: Iterable[TuningFold]) -> list[TuningFold]:
    kept = []
    for fold in folds:
        if fold.train.x.size * RIDGE_FOLDS > _MOST_CELLS:
            raise MethodFailure(
                "too_large_to_tune_within_folds",
                f"tuning a penalty within folds is limited to {_MOST_CELLS // RIDGE_FOLDS:,} for the "
                "corrected rows times the terms",
            )
        kept.append(fold)
    return kept


def empty_path(folds: TiledFolds, whole_curvature: np.ndarray) -> RidgePath:
    terms = whole_curvature.shape[1]
    return RidgePath(
        position=np.empty(INFINITY + 1),
        beta=np.empty((INFINITY + 1, folds.folds, terms)),
        error=np.empty(INFINITY + 1),
        spread=np.empty((folds.folds, terms)),
        curvature=np.zeros((folds.folds, terms + 1, terms)),
        whole=whole_curvature,
        starts=folds.starts,
    )
