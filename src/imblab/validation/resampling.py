"""The resampling schemes by which the commands validate a model. Rows of one group stay together."""

from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from functools import partial
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import FOLDS, Fold, Scheme, k_fold, stratified_folds
from imblab.core.data.stream import Stream, derived_seed
from imblab.core.parallel import Workers

MOST_RESAMPLES = 10_000
MODEL_FOLDS = 10
"""The number of folds of the cross-validation of a fitted or an updated model."""
T = TypeVar("T")


def for_each_fold(
    work: Callable[[Fold], T], scheme: Scheme, workers: Workers, progress: str = ""
) -> Iterable[T]:
    """The results, in the scheme's order. With a `progress` text, a bar shows it."""
    results = workers.map(lambda number: work(scheme[number]), range(len(scheme)))
    return tqdm(results, progress, len(scheme), leave=False) if progress else results


def five_fold(data: Dataset, seed: int, repeat: int) -> Scheme:
    """Returns the folds of one repeat of an audit's cross-validation."""
    dealing = derived_seed(seed, "folds", repeat)
    return k_fold(data, FOLDS, dealing, partial(derived_seed, seed, "fit", repeat))


def ten_fold(data: Dataset, seed: int, repeat: int) -> Scheme:
    """Returns the folds of one repeat of a fitted model's cross-validation."""
    later = [repeat] if repeat else []
    dealing = derived_seed(seed, "folds", *later)
    return k_fold(data, MODEL_FOLDS, dealing, lambda fold: derived_seed(seed, "fold", fold, *later))


def hold_out(is_test: np.ndarray, seed: int) -> Scheme:
    return [Fold.holding_out(is_test, derived_seed(seed, "fold", 0))]


def leave_one_centre_out(centre: np.ndarray, seed: int) -> Scheme:
    """Internal–external cross-validation (Royston and colleagues, 2004).

    `centre` has each row's code. A negative one means none, and such a row always trains.
    """
    codes = np.unique(centre[centre >= 0])
    return [Fold.holding_out(centre == code, derived_seed(seed, "centre", code)) for code in codes]


def half_samples(data: Dataset, is_test: np.ndarray, seed: int, halvings: int) -> Scheme:
    """Returns both halves of the training rows, for each of some stratified halvings. The test rows stay."""
    train = data.take(~is_test)
    folds: list[Fold] = []
    for halving in range(halvings):
        dealt = stratified_folds(train, Stream(derived_seed(seed, "halves", halving)), 2)
        for half in (0, 1):
            weights = np.zeros(data.rows, np.int8)
            weights[~is_test] = dealt == half
            folds.append(Fold(weights, is_test, derived_seed(seed, "half", len(folds))))
    return folds


class BootstrapSamples(Sequence[Fold]):
    """The bootstrap samples of a data set, as R draws them: `set.seed(seed)`, and then `sample(n,
    replace = TRUE)` for each.

    All rows test.

    With groups, n is their number, in the order in which they first appear, and each is drawn whole.
    A sample is drawn only when it is asked for, since thousands would fill the memory.
    """

    def __init__(self, data: Dataset, seed: int, count: int) -> None:
        self._seed = seed
        self._unit = np.arange(data.rows)
        if data.group is not None:
            _, first, unit = np.unique(data.group, return_index=True, return_inverse=True)
            self._unit = first.argsort().argsort()[unit]
        self.units = int(self._unit.max()) + 1
        stream = Stream(seed)
        self._starts = []
        for _ in range(count):
            self._starts.append(deepcopy(stream))
            stream.sample(self.units, self.units, replace=True)

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, number: Any) -> Any:
        drawn = deepcopy(self._starts[number]).sample(self.units, self.units, replace=True)
        weights = np.bincount(drawn, minlength=self.units)[self._unit]
        seed = derived_seed(self._seed, "resample", number)
        return Fold(weights, np.ones(len(weights), bool), seed)
