"""One model's risks against the outcomes: its measures and curves, and what they say in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle, islice
from typing import Any

import numpy as np
import pandas as pd

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.measures.catalogue import MEASURES, needing
from imblab.core.measures.measure import LOGIT
from imblab.core.measures.performance import (
    RiskHistogram,
    calibration_curve_of,
    decision_curve_of,
    metrics_table,
    risk_groups,
    threshold_table,
)
from imblab.core.measures.scored import Scored
from imblab.core.measures.scoring import DecisionRule, Scorer
from imblab.display.printing import percent, with_interval
from imblab.notices import Kind, Notice
from imblab.validation.calibration_verdict import CalibrationVerdict, without_intervals
from imblab.validation.estimate import Estimate, paired_difference, pooled_estimate
from imblab.validation.rubin import pooled_interval

MAIN_MEASURES = ("auroc", "observed_expected", "calibration_slope")
_IDEALLY_1 = {"observed_expected": "the observed/expected ratio", "calibration_slope": "the slope"}
_OF_RANKS = ("auroc", "average_precision")
_FEW_EVENTS = 100
_FIGURES = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class Assessment:
    """The performance of one set of risks in one set of patients, with confidence intervals."""

    test: Dataset
    risk: np.ndarray
    thresholds: Sequence[float] = (0.5,)
    ranking: np.ndarray | None = None
    """The risks that rank the patients, where those are others.

    A recalibration keeps the ranks. Its cross-validated risks do not, since each fold has its own line.
    """

    @cached_property
    def _scorer(self) -> Scorer:
        prediction = _prediction(self.risk)
        extra = needing("counts", "rows")
        return Scorer(self.test, prediction, extra, has_logit=prediction.has_logit)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the rows and risks alone, since users pickle their results.

        What is cached holds the measures' functions, which pickle refuses.
        """
        return Assessment, (self.test, self.risk, self.thresholds, self.ranking)

    def scored(self, threshold: float) -> Scored:
        return self._scorer.scored(DecisionRule(0.0, threshold))

    @cached_property
    def _ranked(self) -> "Assessment":
        assert self.ranking is not None
        return Assessment(self.test, self.ranking, self.thresholds)

    def scored_for(self, name: str, threshold: float = 0.5) -> Scored:
        """Returns what the measure of this name is computed from."""
        by_other_ranks = self.ranking is not None and name in _OF_RANKS
        return (self._ranked if by_other_ranks else self).scored(threshold)

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """Every measure that risks and outcomes can give."""
        card = {cut: self._scorer.score(DecisionRule(0.0, cut)) for cut in self.thresholds}
        table = metrics_table(card, self.scored)
        if self.ranking is not None:
            for name in _OF_RANKS:
                table.loc[table["metric"] == name, _FIGURES] = list(self._ranked.measure(name))
        return table

    @cached_property
    def at_thresholds(self) -> pd.DataFrame:
        return threshold_table(map(self.scored, self.thresholds))

    @cached_property
    def calibration_curve(self) -> pd.DataFrame:
        return calibration_curve_of(self.test, self._scorer.prediction)

    @cached_property
    def decision_curve(self) -> pd.DataFrame:
        return decision_curve_of(self.test.y, self._scorer.prediction)

    @cached_property
    def spread(self) -> RiskHistogram:
        return RiskHistogram.of(self.test.y, self.risk)

    @cached_property
    def groups_of_like_risk(self) -> pd.DataFrame:
        return risk_groups(self.test, self.risk)

    @property
    def imputations(self) -> list["Assessment"]:
        return [self]

    @property
    def mean_risk(self) -> float:
        return float(self.risk.mean())

    def measure(self, name: str) -> pd.Series:
        metrics = self.metrics
        return metrics[metrics["metric"] == name].iloc[0][["estimate", "lower", "upper"]]

    @cached_property
    def calibration(self) -> CalibrationVerdict | None:
        each = [one.scored(0.5).calibrated_by for one in self.imputations]
        return CalibrationVerdict(list(filter(None, each))) if all(each) else None

    @property
    def is_off(self) -> bool:
        """Whether the mean risk clearly differs from the event fraction."""
        return self._excludes_1("observed_expected")

    def _excludes_1(self, name: str) -> bool:
        _, lower, upper = self.measure(name)
        return bool(lower > 1 or upper < 1)

    @property
    def verdict(self) -> str:
        """Returns the verdict without its subject, such as "are too high on average"."""
        if not self.calibration:
            return f"cannot be judged: {without_intervals(self.scored(0.5))}"
        aside = self._scorer.prediction.has_logit is not None
        off = [words for name, words in _IDEALLY_1.items() if self._excludes_1(name)]
        return f"{'that are not exactly 0 or 1 ' * aside}{self.calibration.in_words(off)}"

    def shown(self, name: str, digits: int) -> str:
        """A measure with its interval, or with the reason why it has none."""
        figures = self.measure(name)
        text = with_interval(figures, digits, "unknown size")
        if figures.isna().any():
            text += f" (no interval, as {without_intervals(self.scored(0.5))})"
        return text

    def in_figures(self, subject: str) -> str:
        """What the table of main estimates does not show."""
        sentences = [
            f"{subject} predicts a mean risk of {percent(self.mean_risk)}, and "
            f"{percent(self.test.event_fraction)} of the {self.test.rows:,} patients had the event."
        ]
        ici = self.measure("ici")["estimate"]
        if np.isfinite(ici):
            sentences.append(f"Its integrated calibration index (ICI) is {ici:.3f}.")
        if self.calibration:
            sentences.append(self.calibration.details)
        return " ".join(filter(None, [*sentences, self.about_absent_intervals]))

    @property
    def about_absent_intervals(self) -> str:
        if all(self.measure(name).notna().all() for name in MAIN_MEASURES):
            return ""
        return (
            f"Some measures have no confidence interval, as {without_intervals(self.scored(0.5))}."
        )

    def warnings(self, subject: str) -> Iterator[Notice]:
        rarer = self.test.smaller_class_size
        if rarer < _FEW_EVENTS:
            yield Notice(
                Kind.FEW_EVENTS,
                f"The rarer outcome has only {rarer} patient{'s' * (rarer > 1)}, and a validation should "
                f"have at least {_FEW_EVENTS}. Miscalibration could go undetected.",
                figures={"rarer": rarer},
            )
        if self.calibration and self.calibration.looks_balanced:
            summary = (
                f"{subject} gives an average patient a risk near a half. Check whether it was trained on "
                "balanced data."
            )
            other = "A model from patients with another event fraction would look the same."
            yield Notice(Kind.RISKS_NEAR_A_HALF, f"{summary} {other}", (summary,))
        if counts := certain_risks(self.test.y, self.risk):
            effect = "They can dominate the calibration intercept and slope"
            if self._scorer.prediction.has_logit is not None:
                effect = "The calibration intercept and slope are those of the other patients"
            summary = f"{subject} has risks of exactly 0 or 1: {counts}."
            yield Notice(
                Kind.CERTAIN_RISKS,
                f"{summary} {effect}, and no recalibration moves a risk of 0 or 1.",
                shorter=(summary,),
            )


@dataclass(frozen=True, kw_only=True)
class PooledAssessment(Assessment):
    """An assessment that is pooled over several imputations, by Rubin's rules. `risk` is the first's.

    A patient's mean risk over the imputations would not do: the outcome has helped to impute it.
    """

    each: list[Assessment]

    def __reduce__(self) -> tuple[Any, ...]:
        ranking = None if self.ranking is None else np.array([one.ranking for one in self.each])
        return assessment_of, (
            self.test,
            np.array([one.risk for one in self.each]),
            self.thresholds,
            ranking,
        )

    @property
    def imputations(self) -> list[Assessment]:
        return self.each

    @property
    def mean_risk(self) -> float:
        return float(np.mean([one.mean_risk for one in self.each]))

    @cached_property
    def metrics(self) -> pd.DataFrame:
        keys = ["threshold", "metric"]
        groups = pd.concat(one.metrics for one in self.each).groupby(keys, sort=False, dropna=False)
        rows = [[*key, *_pooled(key[1], some[_FIGURES])] for key, some in groups]
        return pd.DataFrame(rows, columns=[*keys, *_FIGURES])

    @cached_property
    def at_thresholds(self) -> pd.DataFrame:
        tables = [one.at_thresholds for one in self.each]
        table = tables[0].assign(flagged=np.mean([one["flagged"] for one in tables], axis=0))
        for name in (
            column.removesuffix("_lower") for column in table if column.endswith("_lower")
        ):
            columns = [name, f"{name}_lower", f"{name}_upper"]
            by_threshold = np.stack([one[columns] for one in tables], axis=1)
            table[columns] = [_pooled(name, figures) for figures in by_threshold]
        return table

    @cached_property
    def calibration_curve(self) -> pd.DataFrame:
        """The pooled calibration curve, at the first imputation's risks."""
        risks = self.each[0].calibration_curve["risk"]
        columns = ["observed", "lower", "upper"]
        curves = [
            [
                np.interp(risks, one.calibration_curve["risk"], one.calibration_curve[name])
                for name in columns
            ]
            for one in self.each
        ]
        pooled = pd.DataFrame(
            map(pooled_interval, np.transpose(curves, (2, 0, 1))), columns=columns
        )
        return pd.concat([risks, pooled], axis=1)

    @cached_property
    def decision_curve(self) -> pd.DataFrame:
        benefits = [one.decision_curve["net_benefit"] for one in self.each]
        return self.each[0].decision_curve.assign(net_benefit=np.mean(benefits, axis=0))


def assessment_of(
    test: Dataset, risk: np.ndarray, thresholds: Sequence[float], ranking: np.ndarray | None = None
) -> Assessment:
    """`risk` may have a row for each imputation, and any `ranking` has the same shape."""
    if risk.ndim == 1:
        return Assessment(test, risk, thresholds, ranking)
    rankings = [None] * len(risk) if ranking is None else list(ranking)
    each = [
        Assessment(test, one, thresholds, ranks) for one, ranks in zip(risk, rankings, strict=True)
    ]
    return PooledAssessment(test, risk[0], thresholds, rankings[0], each=each)


def difference_between(
    name: str, ours: Assessment, theirs: Assessment, threshold: float = 0.5
) -> Estimate:
    """Returns our measure minus theirs in the same patients, pooled over any imputations."""
    count = max(len(ours.imputations), len(theirs.imputations))
    pairs = islice(zip(cycle(ours.imputations), cycle(theirs.imputations)), count)
    return pooled_estimate(
        [
            paired_difference(
                MEASURES[name], a.scored_for(name, threshold), b.scored_for(name, threshold)
            )
            for a, b in pairs
        ]
    )


def _pooled(name: str, figures: Any) -> np.ndarray:
    measure = MEASURES[name]
    return pooled_interval(figures, LOGIT if measure.among else measure.scale).clip(*measure.limits)


def _prediction(risk: np.ndarray) -> Prediction:
    """Every risk has its own logit, however small it is. One of 0 or 1 ranks beyond all others."""
    logit = Prediction.from_exact_risk(risk).logit
    inside = (risk > 0) & (risk < 1)
    if inside.any():
        logit[risk == 0] = np.minimum(logit[risk == 0], logit[inside].min())
        logit[risk == 1] = np.maximum(logit[risk == 1], logit[inside].max())
    return Prediction(logit, risk)


def certain_risks(y: np.ndarray, risk: np.ndarray) -> str:
    """Says how many of the patients with a risk of exactly 0 or 1 had the event, if there are any."""
    return ", and ".join(
        f"{y[rows].sum():,} of the {rows.sum():,} rows with a risk of {value} had the event"
        for value in (0, 1)
        if (rows := risk == value).any()
    )
