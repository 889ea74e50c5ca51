"""A column's values against the outcome."""

from functools import cached_property

import numpy as np


class Crosstab:
    """The counts of events and non-events at each value of one column."""

    def __init__(self, values: np.ndarray, y: np.ndarray) -> None:
        """Counts the values by outcome, where NaN stands for a missing value."""
        known = ~np.isnan(values)
        self.values, counts = np.unique(values[known], return_counts=True)
        places = np.searchsorted(self.values, np.sort(values[known & y]))
        self.events = np.bincount(places, minlength=len(counts)) * 1.0
        self.others = counts - self.events
        self.missing = np.count_nonzero(~known & y), np.count_nonzero(~known & ~y)
        """The events and the others without a value."""

    @cached_property
    def auroc(self) -> float:
        """The AUROC of the values as they stand, so it is below 0.5 where the events' are lower."""
        return _auroc(self.events, self.others)

    def auroc_alone(self, unordered: bool) -> float:
        """Returns the column's AUROC in the better direction.

        Unordered levels are ranked by their share of events.
        """
        if not unordered:
            return max(self.auroc, 1 - self.auroc)
        order = np.argsort(self.events / (self.events + self.others))
        return _auroc(self.events[order], self.others[order])


def _auroc(events: np.ndarray, others: np.ndarray) -> float:
    pairs = events.sum() * others.sum()
    return float(events @ (others.cumsum() - others / 2) / pairs) if pairs else np.nan
