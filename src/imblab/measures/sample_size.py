"""The minimum sample size of Riley and colleagues (2019), as R's pmsampsize computes it."""

from math import ceil, exp, log, sqrt
from statistics import NormalDist

import numpy as np

_OPTIMISM = 0.05
"""The most by which the apparent Nagelkerke R² may exceed the true one."""
_MARGIN, _Z = 0.05, 1.96
"""The overall risk is to be known to within this margin, with 95% confidence."""


def cox_snell(auroc: float, event_fraction: float) -> float:
    """The R² of a model whose linear predictor is normal, with one variance, in both classes.

    pmsampsize simulates a million such rows. This is the integral that it approximates.
    """
    shift, z = sqrt(2) * NormalDist().inv_cdf(auroc), np.linspace(-9, 9, 1801)
    density = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    at_others = log(event_fraction / (1 - event_fraction)) + shift * z - shift**2 / 2
    loss = event_fraction * np.logaddexp(0, -at_others - shift**2) + (
        1 - event_fraction
    ) * np.logaddexp(0, at_others)
    return 1 - exp(2 * (float(density @ loss) - _entropy(event_fraction)))


def riley_sizes(
    r2: float, terms: int, event_fraction: float, shrinkage: float = 0.9
) -> tuple[int, int, int]:
    """The rows for that much shrinkage, for little optimism, and for a precise overall risk."""

    def rows(factor: float) -> int:
        return ceil(terms / ((factor - 1) * log(1 - r2 / factor))) if r2 < factor else 0

    highest = 1 - exp(-2 * _entropy(event_fraction))
    precise = ceil((_Z / _MARGIN) ** 2 * event_fraction * (1 - event_fraction))
    return rows(shrinkage), rows(r2 / (r2 + _OPTIMISM * highest)), precise


def _entropy(fraction: float) -> float:
    return -fraction * log(fraction) - (1 - fraction) * log(1 - fraction)
