"""Predictions as sorted values with counts. The exact and the binned path both end here."""

from functools import cached_property

import numpy as np

from imblab.core.kernels.calibration import solve_intercept, solve_line, squared_error
from imblab.core.kernels.jit import kernel
from imblab.core.kernels.lanes import WIDTH


class Tally:
    """The counts of events and non-events at each distinct prediction, from which measures are computed."""

    def __init__(
        self, values: np.ndarray, events: np.ndarray, others: np.ndarray, event_sum: float
    ) -> None:
        """Takes the counts at `values` that ascend. `event_sum` is their exact sum over the events."""
        self.values = values
        self.events = events
        self.others = others
        self.event_sum = event_sum
        lanes = np.zeros((3, -(-len(values) // WIDTH), WIDTH))
        self.event_count, self.other_count, pairs = _count(
            values, events, others, lanes.reshape(3, -1)
        )
        self._values, self._events, self._counts = lanes
        self.auroc = pairs / self.event_count / self.other_count
        self.rows = self.event_count + self.other_count
        self._briers: dict[float, float] = {}

    @classmethod
    def exact(cls, y: np.ndarray, prediction: np.ndarray) -> "Tally":
        values, counts = np.unique(prediction, return_counts=True)
        among_events = np.sort(prediction[y])
        events = np.bincount(np.searchsorted(values, among_events), minlength=len(values))
        return cls(values, events * 1.0, (counts - events) * 1.0, float(among_events.sum()))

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
        """The intercept and slope of the logistic regression of the outcome on the logit.

        NaN where the values are all equal or separate the outcomes.
        """
        if not _overlap(self.events, self.others):
            return np.nan, np.nan
        centre = self.event_sum / self.event_count
        a, b = solve_line(self._values - centre, self._counts, self.rows, self.event_count, 0.0)
        return a - b * centre, b

    def brier(self, shift: float = 0.0) -> float:
        if shift not in self._briers:
            self._briers[shift] = squared_error(self._values, self._events, self._counts, shift)
        return self._briers[shift] / self.rows

    def log_loss(self, shift: float = 0.0, slope: float = 1.0) -> float:
        logit = shift + slope * self.values
        loss = self.events @ np.logaddexp(0, -logit) + self.others @ np.logaddexp(0, logit)
        return float(loss) / self.rows

    def best_intercept(self, slope: float) -> float:
        return solve_intercept(slope * self._values, self._counts, self.event_count)


@kernel
def _overlap(events: np.ndarray, others: np.ndarray) -> bool:
    """Whether some event lies above a non-event, and some non-event above an event."""
    seen_event = seen_other = event_above = other_above = False
    for i in range(len(events)):
        event_above |= seen_other and events[i] > 0
        other_above |= seen_event and others[i] > 0
        if event_above and other_above:
            return True
        seen_event = seen_event or events[i] > 0
        seen_other = seen_other or others[i] > 0
    return False


@kernel
def _count(
    values: np.ndarray, events: np.ndarray, others: np.ndarray, padded: np.ndarray
) -> tuple[float, float, float]:
    """The events, the others, and the pairs in which the event is higher, a tie counting a half.

    On the way, the values, events and rows are copied into `padded`.
    """
    pairs = below = event_count = 0.0
    for i in range(len(values)):
        padded[0, i] = values[i]
        padded[1, i] = events[i]
        padded[2, i] = events[i] + others[i]
        pairs += events[i] * (below + others[i] / 2)
        below = below + others[i]
        event_count = event_count + events[i]
    return event_count, below, pairs
