"""Bootstrap resamples as R draws them, and how much each row's risk varies over them."""

from copy import deepcopy
from math import ceil

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.stream import Stream

MOST_RESAMPLES = 10_000
_TAIL = 0.025
_BUFFER = 64


class Resamples:
    """`set.seed(seed)`, and then `sample(n, replace = TRUE)` for each. Any one can be had alone.

    With groups, n is their number, in the order in which they first appear, and each is drawn whole.
    """

    def __init__(self, data: Dataset, seed: int, count: int) -> None:
        self._unit, self.units = None, data.rows
        if data.group is not None:
            _, first, unit = np.unique(data.group, return_index=True, return_inverse=True)
            self._unit, self.units = first.argsort().argsort()[unit], len(first)
        stream, self._starts = Stream(seed), []
        for _ in range(count):
            self._starts.append(deepcopy(stream))
            stream.sample(self.units, self.units, replace=True)

    def counts(self, number: int) -> np.ndarray:
        """How often each row is in that resample."""
        drawn = deepcopy(self._starts[number]).sample(self.units, self.units, replace=True)
        counts = np.bincount(drawn, minlength=self.units)
        return counts if self._unit is None else counts[self._unit]


class Instability:
    """Gathers the risks that the resamples' models give each row. Only the extremes are kept."""

    def __init__(self, risk: np.ndarray, most: int) -> None:
        """`risk` is from the model of all rows, and `most` resamples will follow."""
        self.risk, self.count, self._distance = risk, 0, np.zeros(len(risk))
        self._tail = ceil(_TAIL * most) + 2
        self._risks, self._filled = np.empty((2 * self._tail + _BUFFER, len(risk)), np.float32), 0

    def add(self, risk: np.ndarray) -> None:
        if self._filled == len(self._risks):
            self._risks.sort(axis=0)
            self._risks[self._tail : 2 * self._tail] = self._risks[-self._tail :]
            self._filled = 2 * self._tail
        self._risks[self._filled] = risk
        self._distance += np.abs(risk - self.risk)
        self._filled, self.count = self._filled + 1, self.count + 1

    def by_row(self) -> dict[str, np.ndarray]:
        """The 2.5th and 97.5th percentile, and the mean absolute distance from the row's own risk."""
        if not self.count:
            unknown = np.full(len(self.risk), np.nan)
            return {"risk": self.risk, "lower": unknown, "upper": unknown, "instability": unknown}
        ordered = np.sort(self._risks[: self._filled], axis=0)
        place, share = divmod(_TAIL * (self.count - 1), 1)
        inner = min(int(place) + 1, self.count - 1)
        lower, upper = (
            (1 - share) * side[int(place)].astype(float) + share * side[inner]
            for side in (ordered, ordered[::-1])
        )
        instability = self._distance / self.count
        return {"risk": self.risk, "lower": lower, "upper": upper, "instability": instability}
