"""How much each row's risk varies over bootstrap resamples (Riley and Collins, 2023)."""

from math import ceil

import numpy as np

_TAIL = 0.025
_BUFFER = 64


class Instability:
    """The mean absolute distance of the resamples' risks from a row's own."""

    def __init__(self, risk: np.ndarray) -> None:
        """`risk` is from the model of all rows."""
        self.risk = risk
        self.count = 0
        self._distance = np.zeros(len(risk))

    def add(self, risk: np.ndarray) -> None:
        self._distance += np.abs(risk - self.risk)
        self.count += 1

    @property
    def by_row(self) -> np.ndarray:
        return self._distance / (self.count or np.nan)


class RiskRanges(Instability):
    """Each row's risk over the bootstrap resamples, with the range of its middle 95%.

    Only the extremes are kept.
    """

    def __init__(self, risk: np.ndarray, most: int) -> None:
        """Makes room for up to `most` resamples."""
        super().__init__(risk)
        self._tail = ceil(_TAIL * most) + 2
        self._risks = np.empty((2 * self._tail + _BUFFER, len(risk)), np.float32)
        self._filled = 0

    def add(self, risk: np.ndarray) -> None:
        if self._filled == len(self._risks):
            self._risks.sort(axis=0)
            self._risks[self._tail : 2 * self._tail] = self._risks[-self._tail :]
            self._filled = 2 * self._tail
        self._risks[self._filled] = risk
        self._filled += 1
        super().add(risk)

    def columns(self) -> dict[str, np.ndarray]:
        lower = upper = self.by_row
        if self.count:
            ordered = np.sort(self._risks[: self._filled], axis=0)
            place, share = divmod(_TAIL * (self.count - 1), 1)
            inner = min(int(place) + 1, self.count - 1)
            lower, upper = (
                (1 - share) * side[int(place)].astype(float) + share * side[inner]
                for side in (ordered, ordered[::-1])
            )
        return {"risk": self.risk, "lower": lower, "upper": upper, "instability": self.by_row}
