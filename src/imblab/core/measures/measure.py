"""What every measure declares."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from imblab.core.data.prediction import expit
from imblab.core.measures.scored import Counted, Scored

Interval = tuple[float, float]
NO_INTERVAL = (np.nan, np.nan)


class Scale(NamedTuple):
    """A transformation, such as the logit, under which a measure's error depends less on its size."""

    link: Callable[[Any], Any]
    inverse: Callable[[Any], Any]
    derivative: Callable[[float], float]
    """The derivative of `link`. NaN where the scale has no place for the value."""

    def around(self, estimate: float, half_width: float) -> Interval:
        """`half_width` is on this scale."""
        lower, upper = self.inverse(self.link(estimate) + np.array([-half_width, half_width]))
        return lower, upper

    def interval(self, estimate: float, half_width: float) -> Interval:
        """`half_width` is on the measure's own scale."""
        on_link_scale = half_width * self.derivative(estimate)
        return NO_INTERVAL if np.isnan(on_link_scale) else self.around(estimate, on_link_scale)


LINEAR = Scale(np.asarray, np.asarray, lambda value: 1.0)
LOG = Scale(np.log, np.exp, lambda value: 1 / value if value > 0 else np.nan)
LOGIT = Scale(
    lambda value: np.log(value / (1 - value)),
    expit,
    lambda value: 1 / (value * (1 - value)) if 0 < value < 1 else np.nan,
)


@dataclass(frozen=True)
class Measure:
    """A measure of performance: how it is computed, and how it gets a confidence interval."""

    label: str
    value: Callable[[Any], float]
    """The function that computes it from a `Scored`, or from a `Counted` if it needs only counts."""
    influence: Callable[[Scored], np.ndarray] | None = None
    """Gives each row's part in the measure's error. Without that, it has no interval on one test set.

    The sum of their squares is its variance, and two models' parts subtract to those of their difference.
    """
    scale: Scale = LINEAR
    _: KW_ONLY
    limits: Interval = (-np.inf, np.inf)
    """The values beyond which no confidence interval reaches."""
    among: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    """For a proportion, which has Wilson's interval: picks the rows of its denominator, by outcome and
    flag.
    """
    profile: Callable[[Scored, float], float] | None = None
    """For a regression's coefficient: gives the mean log loss if the coefficient had a given value.

    One fold can take such a measure to any size.
    """
    needs: Literal["counts", "rows", "true risks", "refits", "replicates"] = "rows"
    binned: Callable[[Counted], float] | None = None
    """Gives the value from narrow bins of a large test set, where it needs more than counts to be exact."""
    only_in_studies: bool = False
    needs_threshold: bool = False
    across_thresholds: bool = True
    """Whether its values at two thresholds can be compared."""
    ignores_shift: bool = False
    optional: bool = True
    """Whether a study or an audit has it only on request."""
    ideal: float | None = None
    digits: int = 2
    precision: float = 0.001
    """The Monte Carlo error to plan a study for, unless the config says otherwise."""
    diverges: bool = False
    """Whether a few fits can have values far beyond all others."""

    undefined_because: str = "the measure had no finite value"
    """The reason for which a model that was fitted can lack it."""

    @property
    def from_bins(self) -> Callable[[Counted], float] | None:
        return self.value if self.needs == "counts" else self.binned


def of_mean(values: np.ndarray) -> np.ndarray:
    """The influence of each row on the mean of these values."""
    return (values - values.mean()) / len(values)


def of_share(hits: np.ndarray, among: np.ndarray) -> np.ndarray:
    total = np.count_nonzero(among) or np.nan
    return among * (hits - np.count_nonzero(hits & among) / total) / total
