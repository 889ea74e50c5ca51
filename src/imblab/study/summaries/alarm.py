"""Whether a miss of a published number is more than chance, by a test that is exact for any size.

If two studies draw from one distribution, the count of our replicates below their k-th lowest of N is
beta-binomial, whatever that distribution is.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from imblab.core.measures.monte_carlo import QUANTILES

ALPHA = 0.005
"""The most chance that a right study raises the alarm, shared among all its tests by Bonferroni's rule."""
_SERIES = ["model", "correction", "recalibrated", "moved", "metric", "statistic"]


def p_values(
    quantiles: pd.DataFrame, values_of: Callable[[Any], np.ndarray], rounding: float
) -> pd.Series:
    """Returns for each `published` quantile of `theirs` replicates: its p-value, or that of its series
    over all scenarios if that is lower, times the number of tests.
    """
    counts = pd.DataFrame(0.0, quantiles.index, ["ours", "surely_below", "maybe_below"])
    for row in quantiles.itertuples():
        found = values_of(row)
        values = found[~np.isnan(found)]
        below = (
            np.sum(values < row.published - rounding),
            np.sum(values <= row.published + rounding),
        )
        counts.loc[row.Index] = len(values), *below
    counts["theirs"] = quantiles["theirs"]
    share = quantiles["statistic"].map(QUANTILES)
    series = (
        quantiles.assign(moved=quantiles["threshold"].fillna(0.5) != 0.5).groupby(_SERIES).ngroup()
    )
    pooled = counts.groupby(series).transform("sum")
    return np.minimum(_p_values(counts, share), _p_values(pooled, share)) * (
        len(counts) + series.nunique()
    )


def _p_values(counts: pd.DataFrame, share: pd.Series) -> pd.Series:
    """A quantile lies between two of their values, so each side takes the one that favours agreement."""
    from scipy.stats import betabinom

    total = counts["theirs"] + 1
    rank = 1 + share * (counts["theirs"] - 1)
    low = np.floor(rank)
    high = np.ceil(rank)
    too_few = betabinom.cdf(counts["maybe_below"], counts["ours"], low, total - low)
    # Counted from the top, since a survival function near 0 loses its digits.
    too_many = betabinom.cdf(
        counts["ours"] - counts["surely_below"], counts["ours"], total - high, high
    )
    return pd.Series(2 * np.minimum(too_few, too_many), counts.index)
