"""Predictions as sorted values with counts. The exact and the binned path both end here."""

from functools import cached_property

import numpy as np

from imblab.kernels.jit import kernel
from imblab.kernels.lanes import as_lanes
from imblab.measures.calibration import solve_intercept, solve_line, squared_error


class Tally:
    def __init__(
        self, values: np.ndarray, events: np.ndarray, others: np.ndarray, event_sum: float
    ) -> None:
        """`values` ascend. `event_sum` is their exact sum over the events."""
        self.values, self.events, self.others, self.event_sum = values, events, others, event_sum
        self.event_count, self.other_count = float(events.sum()), float(others.sum())
        self.rows = self.event_count + self.other_count
        self._values, self._counts = as_lanes(values), as_lanes(events + others)

    @classmethod
    def exact(cls, y: np.ndarray, prediction: np.ndarray) -> "Tally":
        values, counts = np.unique(prediction, return_counts=True)
        among_events = np.sort(prediction[y])
        events = np.bincount(np.searchsorted(values, among_events), minlength=len(values))
        return cls(values, events * 1.0, (counts - events) * 1.0, float(among_events.sum()))

    def above(self, cut: float) -> tuple[float, float]:
        """The numbers of events and of other rows whose value exceeds the cut."""
        first = np.searchsorted(self.values, cut, side="right")
        return float(self.events[first:].sum()), float(self.others[first:].sum())

    @cached_property
    def auroc(self) -> float:
        return _concordant_pairs(self.events, self.others) / self.event_count / self.other_count

    @cached_property
    def average_precision(self) -> float:
        events = self.events[::-1]
        precision = events.cumsum() / (events + self.others[::-1]).cumsum()
        return float(events @ precision) / self.event_count

    @cached_property
    def calibration_intercept(self) -> float:
        return solve_intercept(self._values, self._counts, self.event_count)

    @cached_property
    def calibration_line(self) -> tuple[float, float]:
        """Intercept and slope. NaN where the values are all equal or separate the outcomes."""
        events, others = (np.flatnonzero(part > 0) for part in (self.events, self.others))
        if events[0] >= others[-1] or others[0] >= events[-1]:
            return np.nan, np.nan
        centre = self.event_sum / self.event_count
        a, b = solve_line(self._values - centre, self._counts, self.rows, self.event_count, 0.0)
        return a - b * centre, b

    def brier(self, shift: float = 0.0) -> float:
        return squared_error(self._values, as_lanes(self.events), self._counts, shift) / self.rows

    def log_loss(self, shift: float = 0.0, slope: float = 1.0) -> float:
        logit = shift + slope * self.values
        loss = self.events @ np.logaddexp(0, -logit) + self.others @ np.logaddexp(0, logit)
        return float(loss) / self.rows

    def best_intercept(self, slope: float) -> float:
        return solve_intercept(slope * self._values, self._counts, self.event_count)


@kernel
def _concordant_pairs(events: np.ndarray, others: np.ndarray) -> float:
    """The pairs in which the event has the higher value. A tie counts a half."""
    pairs = below = 0.0
    for i in range(len(events)):
        pairs += events[i] * (below + others[i] / 2)
        below += others[i]
    return pairs
