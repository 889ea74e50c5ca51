"""What a model's cohort was like, and which values are implausible for it.

Each tail is extended along a shifted lognormal curve through the median, the quartile and the extreme.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from imblab.cohort.terms import Column

_Z = NormalDist().inv_cdf
_QUARTILE = _Z(0.75)
_ALPHA = 0.001
"""The chance that a batch of patients like the cohort's has a value beyond the limits."""
_ALLOWANCE = 0.6
"""The cohort's extreme may have been mild by luck. So many standard deviations are added, and as many
again for each by which the curve is extended."""
_FAR = 0.5
"""No limit is nearer to the cohort's range than this share of that range, or of a positive lowest value."""
_UNUSUAL_MEDIAN, _MEDIAN_ERRORS = 2.3, 5.6
"""A batch's median is implausible beyond both the first many standard deviations, and the second over √n."""


@dataclass(frozen=True)
class CaseMix:
    """The distribution of one predictor in the model's cohort."""

    known: float = 0
    missing: float = 0
    ends: tuple[float, float] = (-np.inf, np.inf)
    quartiles: tuple[float, float, float] | None = None
    two_valued: bool = False

    @classmethod
    def of(cls, column: Column, baseline: pd.DataFrame) -> "CaseMix":
        rows = baseline[
            (baseline["predictor"] == column.predictor.name) & (baseline["outcome"] == "all")
        ]
        if rows.empty:
            return cls()
        first = rows.iloc[0]
        ends = (column.values[0], column.values[-1])
        quartiles = None if first["level"] else (first["q25"], first["median"], first["q75"])
        return cls(
            rows["n"].sum(), first["missing"], ends, quartiles, not (column.factor or quartiles)
        )

    def probability_all_missing(self, rows: int) -> float:
        """Returns the probability that so many patients in a row lack the value."""
        return (self.missing / ((self.known + self.missing) or 1)) ** rows

    def plausible(self, values: np.ndarray, cells: int = 1) -> np.ndarray:
        """`cells` is the number of values that are judged together, among which more will be extreme."""
        if self.two_valued:
            return np.isclose(values[:, None], self.ends, rtol=1e-6, atol=0).sum(axis=1) > 0
        if self.quartiles is None:
            return ~np.isnan(values)
        low, high = self.ends
        q25, median, q75 = self.quartiles
        z = _Z(1 - _ALPHA / cells)
        margin = _FAR * (high - low)
        z += _ALLOWANCE * (1 + max(0, z - self._extreme))
        upper = max(high + margin, median + self._tail_length(q75 - median, high - median, z))
        by_tail = median - self._tail_length(median - q25, median - low, z)
        lower = min(low - margin, by_tail)
        # What was never negative may be so only if its tail looks like running on through 0.
        is_bell = median - low > 3 * (median - q25) > 0 and high - median < 1.5 * (median - low)
        if low >= 0 and not (is_bell and by_tail < 0 < low):
            lower = max(lower, 0)
        if low > 0:
            ratio = self._tail_length(np.log(median / q25), np.log(median / low), z)
            smallest = min(_FAR * low, median * np.exp(-ratio))
            # Where that is far below the lowest value, a 0 may be a small value that was rounded.
            lower = max(lower, smallest) if smallest > low / 100 else lower
        return (values >= lower) & (values <= upper)

    def has_another_unit(self, values: np.ndarray) -> bool:
        """Whether the batch as a whole is many times too small or too large."""
        if self.quartiles is None or self.ends[0] < 0 or self.quartiles[0] <= 0:
            return False
        positive = values[values > 0]
        if not len(positive):
            return False
        q25, median, q75 = np.log(self.quartiles)
        z = max(_UNUSUAL_MEDIAN, _MEDIAN_ERRORS / np.sqrt(len(positive)))
        limit = max(np.log(3), z * max(median - q25, q75 - median) / _QUARTILE)
        return bool(abs(np.log(np.median(positive)) - median) > limit)

    @property
    def _extreme(self) -> float:
        """Where the cohort's lowest and highest value are expected, in standard deviations."""
        return _Z(1 - 1 / (max(self.known, 10) + 1))

    def _tail_length(self, to_quartile: float, to_extreme: float, z: float) -> float:
        """Returns the distance of a tail's quantile from the median, at z.

        The curve is b·(exp(g·z) − 1)/g, where g ≥ 0 says how heavy the tail is.
        """
        extreme = self._extreme
        g = np.linspace(1e-6, 1.5, 151)
        fits = np.expm1(g * extreme) * to_quartile >= np.expm1(g * _QUARTILE) * to_extreme
        heavy = g[fits.argmax() if fits.any() else -1]
        return float(to_extreme * np.expm1(heavy * z) / np.expm1(heavy * extreme))
