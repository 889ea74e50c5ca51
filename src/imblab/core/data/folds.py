"""Deal rows into cross-validation folds. Rows of one group always share a fold."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.stream import Stream, derived_seed
from imblab.errors import MethodFailure

FOLDS = 5
RIDGE_FOLDS = 10
FEWEST_FOR_RIDGE_FOLDS = 8


def ridge_folds(data: Dataset, stream: Stream) -> np.ndarray:
    """Ten unstratified folds, or one for each row where a class has fewer than eight."""
    units, count = _units(data)
    places = stream.sample(count, count)[units]
    return places if data.smaller_class_size < FEWEST_FOR_RIDGE_FOLDS else places % RIDGE_FOLDS


def stratified_folds(data: Dataset, stream: Stream, folds: int = FOLDS) -> np.ndarray:
    """Shuffle, list the non-events and then the events, and deal them in turn."""
    units, count = _units(data)
    events = data.y if data.group is None else np.bincount(units, data.y)
    if data.smaller_class_size < 2:
        raise MethodFailure("cross-validation needs at least two rows of each class")
    shuffled, dealt = stream.sample(count, count), np.empty(count, np.int64)
    dealt[shuffled[np.argsort(events[shuffled], kind="stable")]] = np.arange(count) % folds
    return dealt[units]


def held_out(data: Dataset, seed: int) -> Iterator[tuple[int, Dataset, np.ndarray]]:
    """For each of five stratified folds: a seed of its own, the other rows, and a mask of its rows."""
    folds = stratified_folds(data, Stream(seed))
    for fold in np.unique(folds):
        yield derived_seed(seed, "fold", fold), data.take(folds != fold), folds == fold


def _units(data: Dataset) -> tuple[Any, int]:
    """What is dealt: each row's group, or else the row itself. Then how many there are."""
    if data.group is None:
        return slice(None), data.rows
    groups, units = np.unique(data.group, return_inverse=True)
    return units, len(groups)
