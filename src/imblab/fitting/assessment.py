"""One model's risks against the outcomes: its measures and curves, and what they say in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction, log_odds
from imblab.core.measures.catalogue import needing
from imblab.core.measures.evaluation import (
    Spread,
    calibration_curve_of,
    decision_curve_of,
    metrics_table,
    risk_groups,
    threshold_table,
)
from imblab.core.measures.scored import Scored
from imblab.core.measures.scoring import DecisionRule, Scorer
from imblab.core.measures.tally import Tally
from imblab.display.printing import percent, with_interval
from imblab.errors import Caution

_NEAR_A_HALF = 0.35
"""As a share of the way from a half to the event fraction, in log odds. SMOTE seldom balances exactly."""
_FAINTEST_SLOPE = 0.2
_IMBALANCED = 0.3
"""In log odds. Nearer to a half, balancing shifts too little to be told from other miscalibration."""
_FEW_EVENTS = 100


@dataclass(frozen=True)
class Assessment:
    test: Dataset
    risk: np.ndarray
    thresholds: Sequence[float] = (0.5,)

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self.test, _prediction(self.risk), needing("counts", "rows"))

    def scored(self, threshold: float) -> Scored:
        return self._scorer.scored(DecisionRule(0.0, threshold))

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """Every measure that risks and outcomes can give."""
        card = {cut: self._scorer.score(DecisionRule(0.0, cut)) for cut in self.thresholds}
        return metrics_table(card, self.scored)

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
    def spread(self) -> Spread:
        return Spread.of(self.test.y, self.risk)

    @cached_property
    def groups_of_like_risk(self) -> pd.DataFrame:
        return risk_groups(self.test, self.risk)

    def measure(self, name: str) -> pd.Series:
        metrics = self.metrics
        return metrics[metrics["metric"] == name].iloc[0][["estimate", "lower", "upper"]]

    @property
    def is_off(self) -> bool:
        """Whether the mean risk clearly differs from the event fraction."""
        _, lower, upper = self.measure("observed_expected")
        return bool(lower > 1 or upper < 1)

    @property
    def looks_balanced(self) -> bool:
        """Training on balanced data gives an average patient a risk of a half, whatever the slope."""
        odds, logits = log_odds(self.test.event_fraction), Prediction.from_risk(self.risk).logit
        a, b = Tally.exact(self.test.y, logits).calibration_line
        average = (odds - a) / b if b > _FAINTEST_SLOPE else log_odds(self.risk.mean())
        near = abs(average) < min(1, _NEAR_A_HALF * abs(odds))
        return bool(self.is_off and abs(odds) > _IMBALANCED and near)

    @property
    def verdict(self) -> str:
        """It follows "The risks"."""
        (ratio, known, _), (_, lower, upper) = map(
            self.measure, ("observed_expected", "calibration_slope")
        )
        if upper < 0:
            return "fall as the event gets likelier, so they may be those of the other outcome"
        if np.isnan(known):
            return "cannot be judged, since they have no intervals"
        faults = [f"too {'high' if ratio < 1 else 'low'} on average"] if self.is_off else []
        if upper < 1 or lower > 1:
            faults.append("too extreme" if upper < 1 else "too moderate")
        if not faults:
            return "show no clear miscalibration"
        cause = ", and look like those of a model that was trained on balanced data"
        return f"are {' and '.join(faults)}{cause if self.looks_balanced else ''}"

    def in_figures(self, subject: str) -> str:
        auroc, ratio, slope = (
            with_interval(self.measure(metric), digits, "unknown size")
            for metric, digits in (("auroc", 3), ("observed_expected", 2), ("calibration_slope", 2))
        )
        return (
            f"{subject} has an AUROC of {auroc} and a calibration slope of {slope}. Its mean risk is "
            f"{percent(self.risk.mean())}, and {percent(self.test.event_fraction)} of {self.test.rows:,} "
            f"rows had the event: observed over expected is {ratio}."
        )

    def warnings(self, subject: str) -> Iterator[Caution]:
        if (rarer := self.test.smaller_class_size) < _FEW_EVENTS:
            yield Caution(
                f"The rarer outcome has only {rarer} rows, and a validation should have {_FEW_EVENTS}. So "
                "miscalibration could go unseen."
            )
        if np.isin(self.risk, (0, 1)).any():
            yield Caution(
                f"{subject} has risks of exactly 0 or 1. They can dominate the calibration intercept and "
                "slope, and no shift moves them."
            )


def _prediction(risk: np.ndarray) -> Prediction:
    """Every risk has its own logit, however small it is. One of 0 or 1 ranks beyond all others."""
    logit, inside = Prediction.from_exact_risk(risk).logit, (risk > 0) & (risk < 1)
    if inside.any():
        logit[risk == 0] = np.minimum(logit[risk == 0], logit[inside].min())
        logit[risk == 1] = np.maximum(logit[risk == 1], logit[inside].max())
    return Prediction(logit, risk)
