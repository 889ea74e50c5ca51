"""One model's results in each centre, or in each level of a column."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from imblab.core import recalibration
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction, expit
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import standard_error
from imblab.core.measures.scored import Scored
from imblab.errors import MethodFailure
from imblab.publishing import FEWEST_TO_COUNT, is_few
from imblab.validation.assessment import MAIN_MEASURES, Assessment, assessment_of
from imblab.validation.meta_analysis import PooledEstimate, cochran_q_p_value, pooled
from imblab.validation.pooled_counts import homogeneity_p_value, pearson_residuals, pooled_log_ratio
from imblab.validation.rubin import pooled_variance

POOLED = MAIN_MEASURES
METRICS = (*POOLED, "calibration_intercept", "brier")
FEWEST = 5
"""The fewest patients of each outcome that an AUROC and a slope need.

A smaller stratum keeps its observed over expected events.
"""
_RATIO = "observed_expected"
_LEAST_SHARE = 0.8
"""The share of the patients whose centres must have an AUROC or a slope for that to be pooled."""
_APART = 1.96 * np.sqrt(2)
"""Two z-scores that are this far apart differ at the 5% level."""
_WITH_FEW = ("observed_expected", "calibration_intercept", "brier")
_COLUMNS = ["level", "rows", "events", "metric", "estimate", "lower", "upper"]


@dataclass(frozen=True)
class Stratum:
    """The patients of one centre or subgroup, with their risks."""

    test: Dataset
    risk: np.ndarray | None
    """The patients' risks, which may have a row for each imputation."""
    thresholds: Sequence[float]
    without_risks: str = ""
    """Why it has no risks, where it has none."""
    ranking: np.ndarray | None = None
    """As `Assessment.ranking`."""

    @cached_property
    def assessment(self) -> Assessment | None:
        if self.risk is None or not self.test.smaller_class_size:
            return None
        return assessment_of(self.test, self.risk, self.thresholds, self.ranking)

    @property
    def is_masked(self) -> bool:
        return is_few(self.test.rows)

    @property
    def expected(self) -> float:
        return 0.0 if self.risk is None else float(self.risk.sum(axis=-1).mean())

    @property
    def imputation_variance(self) -> float:
        """What multiple imputation adds to the variance of the expected events, by Rubin's rules."""
        if self.risk is None or self.risk.ndim == 1:
            return 0.0
        each = self.risk.sum(axis=1)
        return pooled_variance(each, np.zeros(len(each)))[1]

    @property
    def shortfall(self) -> str:
        """Why it lacks some measures."""
        if self.risk is None:
            return self.without_risks
        if self.is_masked:
            return f"under {FEWEST_TO_COUNT} patients"
        events = self.test.events
        others = self.test.rows - events
        if min(events, others) < FEWEST:
            count, what = min((events, "event"), (others, "non-event"))
            return f"{count or 'no'} {what}{'s' * (count != 1)} in {self.test.rows:,} patients"
        for name in ("auroc", "calibration_slope"):
            if np.isnan(self.on_its_scale(name)[1]):
                label = MEASURES[name].label
                return f"the risks are constant or separate the outcomes, so there is no {label}"
        return ""

    def figures(self, name: str) -> list[float]:
        """Returns the estimate and its 95% confidence interval."""
        if name == _RATIO and self.expected and not self.test.events:
            # The exact Poisson limit.
            return [0.0, 0.0, -np.log(0.025) / self.expected]
        if not self.assessment or (self.test.smaller_class_size < FEWEST and name not in _WITH_FEW):
            return [np.nan] * 3
        return list(self.assessment.measure(name))

    def on_its_scale(self, name: str) -> tuple[float, float]:
        """Returns the logit of the AUROC with DeLong's variance, or the slope with its regression's."""
        if not (self.assessment and self.test.smaller_class_size >= FEWEST):
            return np.nan, np.nan
        each = [
            self._with_variance(name, one.scored_for(name)) for one in self.assessment.imputations
        ]
        return pooled_variance(*np.transpose(each))

    def _with_variance(self, name: str, scored: Scored) -> tuple[float, float]:
        measure = MEASURES[name]
        estimate = measure.value(scored)
        if not (measure.influence and np.isfinite(measure.scale.derivative(estimate) * estimate)):
            return np.nan, np.nan
        influence = measure.influence(scored)
        alone = standard_error(influence)
        variance = (alone * measure.scale.derivative(estimate)) ** 2
        if name == "calibration_slope" and (rows := scored.calibrated_by):
            a, b = rows.tally.calibration_line
            logit = rows.prediction.logit
            risk = expit(a + b * logit)
            weight = risk * (1 - risk)
            variance = 1 / (weight @ (logit - np.average(logit, weights=weight)) ** 2)
        if not (variance > 0 and alone > 0):
            return np.nan, np.nan
        design_effect = max(1, standard_error(influence, self.test.group) / alone) ** 2
        return float(measure.scale.link(estimate)), variance * design_effect


@dataclass(frozen=True)
class Strata:
    """A model's performance at each level of one column, such as each centre."""

    column: str
    by_level: dict[str, Stratum]
    left_out: bool = False
    """Whether each level has its risks from a model of the others."""

    @classmethod
    def of(
        cls,
        column: str,
        levels: pd.Categorical,
        data: Dataset,
        risk: np.ndarray,
        thresholds: list[float],
        *,
        ranking: np.ndarray | None = None,
        if_empty: str = "all its patients were left out, as a predictor is missing",
        if_unscored: str = "no model could be fitted without it",
    ) -> "Strata":
        """`risk` is NaN for a row that has none. The texts say why a level has no rows, or no risks."""
        found = {}
        for code, level in enumerate(levels.categories):
            rows = levels.codes == code
            scored = rows & ~np.isnan(np.atleast_2d(risk)).any(axis=0)
            if scored.any():
                ranks = None if ranking is None else ranking[..., scored]
                found[level] = Stratum(
                    data.take(scored), risk[..., scored], thresholds, ranking=ranks
                )
            else:
                found[level] = Stratum(
                    data.take(rows), None, thresholds, if_unscored if rows.any() else if_empty
                )
        return cls(column, found)

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [
            [level, one.test.rows, one.test.events, name, *one.figures(name)]
            for level, one in self.by_level.items()
            for name in METRICS
        ]
        return pd.DataFrame(rows, columns=_COLUMNS)

    @property
    def assessments(self) -> dict[str, Assessment]:
        large = {
            level: one
            for level, one in self.by_level.items()
            if one.test.smaller_class_size >= FEWEST
        }
        return {level: one.assessment for level, one in large.items() if one.assessment}

    @cached_property
    def shortfalls(self) -> dict[str, str]:
        return {level: why for level, one in self.by_level.items() if (why := one.shortfall)}

    @cached_property
    def _dispersion(self) -> float:
        """The variance of a count of events over its mean: less than a Poisson's, unless rows are grouped."""
        strata = [one for one in self.by_level.values() if one.expected]
        y = np.concatenate([one.test.y for one in strata])
        risk = np.full(len(y), y.mean())
        with suppress(MethodFailure):
            if 0 < y.mean() < 1:
                given = Prediction.from_exact_risk(
                    np.concatenate([np.atleast_2d(np.asarray(one.risk))[0] for one in strata])
                )
                risk = recalibration.slope(given.logit, y).transform(given).risk
        alone = grouped = 0.0
        for one, risks in zip(
            strata, np.split(risk, np.cumsum([s.test.rows for s in strata])), strict=False
        ):
            residuals = one.test.y - risks * one.test.events / (risks.sum() or 1)
            alone += standard_error(residuals) ** 2
            grouped += standard_error(residuals, one.test.group) ** 2
        return (float(risk @ (1 - risk) / (risk.sum() or 1)) or 1) * max(1, grouped / (alone or 1))

    def counts(self, fewest: int = 0) -> pd.DataFrame:
        """Returns observed and expected events over their dispersion, where either is at least `fewest`."""
        found = {
            level: np.divide(
                (one.test.events, one.expected),
                self._dispersion + one.imputation_variance / one.expected,
            )
            for level, one in self.by_level.items()
            if one.expected and max(one.test.events, one.expected) >= fewest
        }
        return pd.DataFrame(
            list(found.values()), list(found), ["observed", "expected"], dtype=float
        )

    @cached_property
    def _estimates(self) -> dict[str, pd.DataFrame]:
        return {
            name: pd.DataFrame(
                [
                    (*one.on_its_scale(name), one.test.smaller_class_size)
                    for one in self.by_level.values()
                ],
                list(self.by_level),
                ["value", "variance", "rarer"],
            ).dropna()
            for name in POOLED
            if name != _RATIO
        }

    def estimates(self, name: str, fewest: int = 0) -> pd.DataFrame:
        """The two columns that a measure is pooled from, for the levels with so many of each outcome."""
        if name == _RATIO:
            return self.counts(fewest)
        found = self._estimates[name]
        return found.loc[found["rarer"] >= fewest, ["value", "variance"]]

    def heterogeneity_p_value(self, name: str, fewest: int = 0) -> float:
        """Returns the p-value of Pearson's χ² for observed over expected events, and of Cochran's Q for
        the others.
        """
        first, second = self.estimates(name, fewest).to_numpy().T
        if name == _RATIO:
            return homogeneity_p_value(first, second, self.left_out)
        # The other levels set the calibration of a level's risks, but not their AUROC.
        return cochran_q_p_value(first, second, self.left_out and name != "auroc")

    def clearest_extremes(self, name: str, fewest: int) -> list[str]:
        """The two levels that lie most standard errors below and above the rest, or none.

        Only levels with `fewest` patients of each outcome count, and only if they differ themselves.
        """
        estimates = self.estimates(name)
        first, second = estimates.to_numpy().T
        if name == _RATIO:
            z = pearson_residuals(first, second, self.left_out)
        else:
            z = (first - np.average(first, weights=1 / second)) / np.sqrt(second)
        large = [
            self.by_level[level].test.smaller_class_size >= fewest for level in estimates.index
        ]
        ranked = pd.Series(z, estimates.index)[large].sort_values()
        if len(ranked) < 2 or ranked.iloc[-1] - ranked.iloc[0] < _APART:
            return []
        return [ranked.index[0], ranked.index[-1]]

    def why_not_pooled(self, name: str) -> str:
        """Says why a measure cannot be pooled, or returns "" if it can."""
        estimates = self.estimates(name)
        if len(estimates) < 2:
            return "fewer than two centres have one"
        if name == _RATIO:
            return ""
        rows = pd.Series(
            {level: one.test.rows for level, one in self.by_level.items() if one.expected}
        )
        if rows[estimates.index].sum() < _LEAST_SHARE * rows.sum():
            return "too many centres have too few events for one, and the rest are not typical"
        return ""

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """`tau` stays on the scale of the pooling."""
        rows = []
        for name in POOLED:
            found = PooledEstimate(*[np.nan] * 6)
            if not self.why_not_pooled(name):
                pool = pooled_log_ratio if name == _RATIO else pooled
                found = pool(*self.estimates(name).to_numpy().T)
            rows.append([name, *MEASURES[name].scale.inverse(np.array(found[:-1])), found.tau])
        return pd.DataFrame(rows, columns=["metric", *PooledEstimate._fields])


@dataclass(frozen=True)
class Breakdown:
    """One model's results by centre and by subgroup, as far as they were asked for."""

    centres: Strata | None
    subgroups: list[Strata]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables: dict[str, pd.DataFrame] = {}
        if self.centres:
            tables |= {
                "centres": self.centres.table.rename(columns={"level": "centre"}),
                "pooled": self.centres.pooled,
            }
        if self.subgroups:
            tables["subgroups"] = stacked(
                {one.column: one.table for one in self.subgroups}, "column"
            )
            by_column = {
                one.column: stacked(
                    {level: found.at_thresholds for level, found in one.assessments.items()},
                    "level",
                )
                for one in self.subgroups
            }
            tables["subgroup_thresholds"] = stacked(by_column, "column")
        return tables


BREAKDOWN_TABLES = ("centres", "pooled", "subgroups", "subgroup_thresholds")


def stacked(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """Returns the tables as one, with each table's key in a first column of that name."""
    tables = {key: table for key, table in tables.items() if len(table)}
    if not tables:
        return pd.DataFrame()
    return pd.concat(tables, names=[name]).reset_index(name).reset_index(drop=True)
