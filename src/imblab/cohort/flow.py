"""The flow of patients: how many were in the file, how many were left out and why, and how many remain."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from imblab.cohort.eligibility import Exclusion
from imblab.errors import as_a_list
from imblab.publishing import FlowStep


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
    excluded: list[FlowStep]
    """The rows that each condition of `keep` excluded, in turn."""
    without_outcome: int
    incomplete: RowCount
    """The rows that were left out for a missing predictor."""
    used: RowCount

    @property
    def eligible(self) -> int:
        """The number of rows that met all conditions of `keep`."""
        return self.read.rows - sum(count.rows for count in self.excluded)


def excluded_counts(exclusions: Sequence[Exclusion], is_event: pd.Series) -> list[FlowStep]:
    """Counts the rows that each condition excluded, with those that lack a value apart."""
    steps = []
    for one in exclusions:
        failed = RowCount.of(is_event[one.failed])
        steps.append(FlowStep(f"Excluded, as not {one.condition}", *failed, one.is_private))
        if len(one.empty):
            steps.append(
                FlowStep(f"Excluded, as {one.column} is missing", *RowCount.of(is_event[one.empty]))
            )
    return steps


def inclusion_in_words(exclusions: Sequence[Exclusion]) -> Iterator[str]:
    """Yields the sentence of a methods paragraph about the conditions of `keep`, if there are any."""
    if exclusions:
        conditions = as_a_list(str(one.condition) for one in exclusions)
        empty = sum(len(one.empty) for one in exclusions)
        others = empty + sum(len(one.failed) for one in exclusions)
        of_whom = f", of whom {empty:,} lacked the value in question" if empty else ""
        yield f"We included the patients with {conditions}, and excluded {others:,} others{of_whom}."
