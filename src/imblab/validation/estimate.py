"""An estimate with its standard error, and the paired difference between two models' measures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from imblab.core.measures.intervals import degrees_of_freedom, standard_error
from imblab.core.measures.measure import LINEAR, Interval, Measure, Scale
from imblab.core.measures.scored import Scored
from imblab.validation.rubin import barnard_rubin_df, missing_share, pooled_variance

GAIN_ALPHAS = {"auroc": 0.04, "brier": 0.01}
"""The significance levels at which one model is called better than another. Together they are 5%, of
which the AUROC has most. Several comparisons share them, by Bonferroni's correction."""
_LEAST_SE = 1e-12
"""A smaller one is rounding, as between two models with the same risks."""


class Estimate(NamedTuple):
    """An estimate with its standard error, from which its confidence interval and p-value follow."""

    value: float
    se: float = np.nan
    """The standard error, on the value's own scale."""
    df: float = np.inf
    scale: Scale = LINEAR
    """The one on which its confidence interval is symmetric."""
    parts: int = 1
    """The folds that it rests on."""
    reason: str = ""
    """Why it has no interval, where none could be trusted."""

    def widened(self, variance: float) -> "Estimate":
        return self._replace(se=np.sqrt(self.se**2 + variance))

    def interval(self, alpha: float = 0.05) -> Interval:
        """Returns the two-sided confidence interval from Student's t, by the delta method."""
        return self.scale.interval(self.value, stdtrit(self.df, 1 - alpha / 2) * self.se)

    @property
    def with_interval(self) -> tuple[float, float, float]:
        return self.value, *self.interval()

    @property
    def p_value(self) -> float:
        """The p-value of the two-sided t-test against 0."""
        if not self.se > _LEAST_SE:
            return np.nan
        return float(2 * stdtr(self.df, -abs(self.value) / self.se))


def paired_difference(measure: Measure, ours: Scored, theirs: Scored) -> Estimate:
    """Returns our model's measure minus theirs, in the same patients.

    The standard error comes from the difference of the two influence functions, and is cluster-robust
    where there are groups. For the AUROC of independent patients, this is DeLong's method (1988).
    """
    value = measure.value(ours) - measure.value(theirs)
    df = degrees_of_freedom(ours.test)
    if measure.influence is None or np.isnan(df):
        return Estimate(value)
    influence = measure.influence(ours) - measure.influence(theirs)
    return Estimate(value, standard_error(influence, ours.test.group), df)


def pooled_estimate(each: Sequence[Estimate]) -> Estimate:
    """Returns the pooled estimate of several imputations, by Rubin's rules."""
    if len(each) == 1:
        return each[0]
    values = np.array([one.value for one in each])
    variances = np.array([one.se**2 for one in each])
    value, total = pooled_variance(values, variances)
    share = missing_share(variances.mean(), values.var(ddof=1), len(each))
    return Estimate(value, np.sqrt(total), barnard_rubin_df(share, len(each), each[0].df))
