"""The flow of patients: how many were in the file, how many were left out and why, and how many remain."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd


class RowCount(NamedTuple):
    """A number of rows, and the events among them."""

    rows: int
    events: int

    @classmethod
    def of(cls, is_event: np.ndarray | pd.Series) -> "RowCount":
        return cls(len(is_event), int(is_event.sum()))


class Flow(NamedTuple):
    """The rows at each step from a file to an analysis."""

    read: RowCount
    excluded: dict[str, RowCount]
    """The rows that each condition of `keep` excluded, in turn."""
    without_outcome: int
    incomplete: RowCount
    """The rows that were left out for a missing predictor."""
    used: RowCount

    @property
    def eligible(self) -> int:
        """The number of rows that met all conditions of `keep`."""
        return self.read.rows - sum(count.rows for count in self.excluded.values())


def excluded_counts(excluded: Mapping[str, pd.Index], is_event: pd.Series) -> dict[str, RowCount]:
    """Counts the rows that each condition excluded, and their events."""
    return {condition: RowCount.of(is_event[rows]) for condition, rows in excluded.items()}
