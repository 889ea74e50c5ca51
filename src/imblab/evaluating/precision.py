"""Has a validation enough events? By the widths of its confidence intervals (Riley and colleagues, 2024)."""

from collections.abc import Iterator
from typing import NamedTuple

from imblab.validation.assessment import Assessment

_WANTED_WIDTHS = {"auroc": 0.1, "observed_expected": 0.22, "calibration_slope": 0.3}
"""The wanted widths of the 95% confidence intervals.

That of observed over expected is relative to its value.
"""


TARGETS_IN_WORDS = (
    "We compared their widths with targets of {auroc} for the AUROC, {observed_expected} "
    "times its value for the "
    "observed/expected ratio, and {calibration_slope} for the slope. Riley et al. (2024) use "
    "these in an example, "
    "and advise choosing targets for each setting."
).format(**_WANTED_WIDTHS)


class Precision(NamedTuple):
    """The width of one measure's confidence interval, and the events that a narrow one needs."""

    metric: str
    wanted_width: float
    width: float
    events_needed: float
    """The number of events for the wanted width, in patients like these. NaN where there is no interval."""


def precision_of(assessment: Assessment) -> Iterator[Precision]:
    """An interval's width falls with the square root of the events."""
    for metric, wanted in _WANTED_WIDTHS.items():
        estimate, lower, upper = assessment.measure(metric)
        width = (upper - lower) / (estimate if metric == "observed_expected" else 1)
        yield Precision(metric, wanted, width, assessment.test.events * (width / wanted) ** 2)
