"""What kinds of values the predictors take, and how they enter a model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from imblab.core.data.dataset import Dataset


@dataclass(frozen=True)
class Features:
    levels: dict[int, np.ndarray] = field(default_factory=dict)
    """The ascending values of each binary or ordinal column."""
    whole: tuple[int, ...] = ()
    nominal: tuple[int, ...] = ()
    """Columns of category codes, which have no order."""
    continuous: bool = False
    """Whether every column is known to be continuous."""
    expand: Callable[[np.ndarray], np.ndarray] = np.asarray
    """From raw predictors to a model's terms."""

    def terms(self, data: Dataset) -> Dataset:
        x = self.expand(data.x)
        return data if x is data.x else replace(data, x=x)

    def make_possible(self, x: np.ndarray) -> None:
        """Move each value that a correction made up to the nearest that its column can hold."""
        for column in self.whole:
            x[:, column] = np.rint(x[:, column])
        for column, levels in self.levels.items():
            x[:, column] = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, x[:, column])]


def aliased_columns(x: np.ndarray) -> np.ndarray:
    """Whether each column is determined by a constant and the columns before it."""
    left = np.atleast_2d(np.cov(x - x[0], rowvar=False))
    variances, aliased = left.diagonal().copy(), np.zeros(len(left), bool)
    for j in range(len(left)):
        aliased[j] = left[j, j] <= 1e-10 * variances[j]
        if not aliased[j]:
            left = left - left[j] * (left[j, :, None] / left[j, j])
    return aliased
