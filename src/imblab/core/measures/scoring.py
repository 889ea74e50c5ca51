"""The measures of one model on one test set, exactly."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.measures.catalogue import CURVE, CURVE_RISKS, MEASURES, usual_measures
from imblab.core.measures.loess import curve_at
from imblab.core.measures.measure import Measure
from imblab.core.measures.scored import Counted, Scored
from imblab.core.measures.tally import Tally

Scores = dict[str, float]
Catalogue = Mapping[str, Measure]


class DecisionRule(NamedTuple):
    """One way to use a model: add `shift` to its logit, and treat above `threshold`."""

    shift: float
    threshold: float


class MeasureSet:
    """Some measures of one model. Those without a threshold are computed once for each shift."""

    def __init__(
        self, names: Iterable[str], catalogue: Catalogue = MEASURES, *, binned: bool = False
    ) -> None:
        self._of_risks: dict[str, Callable[[Any], Any]] = {}
        self._of_decisions: dict[str, Callable[[Any], float]] = {}
        for name in names:
            if name == CURVE:
                self._of_risks[name] = lambda scored: curve_at(
                    scored.y, scored.risk, np.array(CURVE_RISKS)
                )
            else:
                measure = catalogue[name]
                kind = self._of_decisions if measure.needs_threshold else self._of_risks
                kind[name] = (binned and measure.binned) or measure.value
        self._by_shift: dict[float, Scores] = {}

    def __call__(self, scored: Counted) -> Scores:
        if scored.shift not in self._by_shift:
            self._by_shift[scored.shift] = {
                name: value(scored) for name, value in self._of_risks.items()
            }
        decisions = {name: value(scored) for name, value in self._of_decisions.items()}
        return self._by_shift[scored.shift] | decisions


class Scorer:
    """One model's predictions, sorted once for all its uses."""

    def __init__(
        self,
        test: Dataset,
        prediction: Prediction,
        extra: Sequence[str] = (),
        *,
        either_way: bool = False,
        has_logit: np.ndarray | None = None,
        catalogue: Catalogue = MEASURES,
        coefficients: Callable[[], np.ndarray | None] = lambda: None,
    ) -> None:
        """`extra` names the optional measures. Only the rows of `has_logit` judge calibration."""
        self._coefficients = coefficients
        self._has_logit = has_logit
        self._with_logit = None
        if has_logit is not None and (rest := test.take(has_logit)).smaller_class_size:
            self._with_logit = Scorer(rest, Prediction(prediction.logit[has_logit]))
        self.prediction = prediction
        self._test = test
        self._measuring = MeasureSet([*usual_measures(), *extra], catalogue)
        self.tally = self._ranks = Tally.exact(test.y, prediction.logit)
        if prediction.given_risk is not None:
            self._ranks = Tally.exact(test.y, prediction.given_risk)
        # pROC takes the class with the higher median for the events.
        self._reversed = either_way and (
            np.median(prediction.risk[~test.y]) > np.median(prediction.risk[test.y])
        )

    def scored(self, rule: DecisionRule) -> Scored:
        shifted = self.prediction.mapped(rule.shift)
        flagged = shifted.positive(rule.threshold)
        true = int(np.count_nonzero(flagged & self._test.y))
        counts = self.tally, *rule, true, int(np.count_nonzero(flagged)) - true
        return Scored(
            *counts,
            test=self._test,
            prediction=shifted,
            flagged=flagged,
            ranked=self._ranks,
            has_logit=self._has_logit,
            with_logit=self._with_logit.scored(rule) if self._with_logit else None,
            unshifted_coefficients=self._coefficients,
        )

    def score(self, rule: DecisionRule) -> Scores:
        scores = self._measuring(self.scored(rule))
        return scores | {"auroc": 1 - scores["auroc"]} if self._reversed else scores
