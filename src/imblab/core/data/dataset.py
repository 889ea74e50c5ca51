"""The rows that a correction changes and a model is fitted to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Dataset:
    x: np.ndarray
    """Predictors: a row of doubles for each person."""
    y: np.ndarray
    """Outcomes, as booleans."""
    weight: np.ndarray | None = None
    group: np.ndarray | None = None
    """Rows with the same number here, such as one patient's visits, stay in one fold."""
    risk: np.ndarray | None = None
    """The true risks, of a test set that was drawn from a known model."""

    @property
    def rows(self) -> int:
        return len(self.y)

    @cached_property
    def events(self) -> int:
        return int(np.count_nonzero(self.y))

    @property
    def smaller_class_size(self) -> int:
        return min(self.events, self.rows - self.events)

    @property
    def weights(self) -> np.ndarray:
        return np.ones(self.rows) if self.weight is None else self.weight

    @property
    def event_fraction(self) -> float:
        if self.weight is None:
            return self.events / self.rows
        return float(np.average(self.y, weights=self.weight))

    def take(self, rows: np.ndarray) -> "Dataset":
        """By their numbers, or by a mask."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        extras = (None if v is None else v[rows] for v in (self.weight, self.group, self.risk))
        return Dataset(self.x.take(rows, axis=0), self.y[rows], *extras)

    def minority_and_majority(self) -> tuple[np.ndarray, np.ndarray]:
        """The row numbers of each class. In a tie the events count as the minority."""
        events, others = np.flatnonzero(self.y), np.flatnonzero(~self.y)
        return (events, others) if len(events) <= len(others) else (others, events)
