"""Deal rows into cross-validation folds. Rows of one group always share a fold."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.stream import Stream, derived_seed
from imblab.errors import MethodFailure

FOLDS = 5
RIDGE_FOLDS = 10
FEWEST_FOR_RIDGE_FOLDS = 8


class Fold(NamedTuple):
    """One division of a data set into training and test rows."""

    weights: np.ndarray
    """How often each row trains."""
    test: np.ndarray
    """A mask of the rows that test."""
    seed: int
    """The seed for all that is random in its fit."""

    @classmethod
    def holding_out(cls, test: np.ndarray, seed: int) -> "Fold":
        return cls((~test).astype(np.int8), test, seed)

    @property
    def train(self) -> np.ndarray:
        """The numbers of the training rows, each as often as it trains."""
        return np.repeat(np.arange(len(self.weights)), self.weights)


Scheme = Sequence[Fold]
"""A resampling scheme: cross-validation, a single split, or the bootstrap."""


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
        raise MethodFailure(
            "too_few_to_cross_validate", "cross-validation needs at least two rows of each class"
        )
    shuffled = stream.sample(count, count)
    dealt = np.empty(count, np.int64)
    dealt[shuffled[np.argsort(events[shuffled], kind="stable")]] = np.arange(count) % folds
    return dealt[units]


def k_fold(data: Dataset, k: int, seed: int, seed_of_fit: Callable[[int], int] = int) -> Scheme:
    """Returns the folds of a stratified k-fold cross-validation.

    It has fewer folds where there are fewer rows or groups.
    """
    dealt = stratified_folds(data, Stream(seed), k)
    return [Fold.holding_out(dealt == fold, seed_of_fit(fold)) for fold in np.unique(dealt)]


def inner_folds(data: Dataset, seed: int) -> Scheme:
    """The five folds of a training set on which a method is tuned or recalibrated."""
    return k_fold(data, FOLDS, seed, partial(derived_seed, seed, "fold"))


def _units(data: Dataset) -> tuple[Any, int]:
    """What is dealt: each row's group, or else the row itself. Then how many there are."""
    if data.group is None:
        return slice(None), data.rows
    groups, units = np.unique(data.group, return_inverse=True)
    return units, len(groups)
