"""The rows on which models are scored."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Fit, LinearFit, Prediction, Recalibrated, expit
from imblab.core.measures.binned import FEWEST_EVENTS_TO_BIN, FEWEST_ROWS_TO_BIN, Bins
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.scored import Scored
from imblab.core.measures.scoring import Catalogue, DecisionRule, Scorer, Scores
from imblab.core.measures.tally import Tally

SCORING_VERSION = 1
"""Of the numbers that the measures give. Raise it when they move."""

Scorecard = dict[float, Scores]
"""All measures, at each threshold."""
EXPECTED_MEASURES = ("calibration_slope", "calibration_intercept", "auroc", "mape")


class TestSet:
    """Scores any fit exactly. Recalibrations that only shift a logit share one sort."""

    __test__ = False  # pytest would take it for a class of tests.

    def __init__(
        self,
        data: Dataset,
        extra: Sequence[str] = (),
        *,
        catalogue: Catalogue = MEASURES,
        either_way: bool = False,
        as_published: bool = True,
    ) -> None:
        """`extra` names optional measures. With `either_way`, the AUROC has pROC's direction.

        Unless it scores `as_published`, many risks of 0 or 1 do not count in the intercept and slope.
        """
        self.data, self._extra, self._catalogue = data, extra, catalogue
        self._either_way, self._as_published = either_way, as_published
        self._scorers: WeakKeyDictionary[Fit, dict[float, Scorer]] = WeakKeyDictionary()

    def _prediction(self, fit: Fit) -> Prediction:
        return fit.predict(self.data.x)

    def score(self, model: Recalibrated, thresholds: Sequence[float]) -> Scorecard:
        """The card is complete once `finish` has been called."""
        scorer = self._scorer(model.fit, model.slope)
        return {
            threshold: scorer.score(DecisionRule(model.shift, threshold))
            for threshold in thresholds
        }

    def finish(self) -> None:
        """Do any scoring that was put off."""

    def predict(self, model: Recalibrated) -> Prediction:
        return self._scorer(model.fit).prediction.mapped(model.shift, model.slope)

    def scored(self, model: Recalibrated, threshold: float) -> Scored:
        return self._scorer(model.fit, model.slope).scored(DecisionRule(model.shift, threshold))

    def tally(self, fit: Fit) -> Tally:
        return self._scorer(fit).tally

    def _scorer(self, fit: Fit, slope: float = 1.0) -> Scorer:
        known = self._scorers.setdefault(fit, {})
        if slope not in known:
            plain = self._prediction(fit) if slope == 1 else self._scorer(fit).prediction
            known[slope] = Scorer(
                self.data,
                plain.mapped(0, slope),
                self._extra,
                either_way=self._either_way,
                catalogue=self._catalogue,
                has_logit=None if self._as_published else plain.has_logit,
            )
        return known[slope]


class PartOfTestSet(TestSet):
    """Some rows of another. A fit that was kept knows its predictions only by their places in that."""

    def __init__(self, whole: Dataset, rows: np.ndarray) -> None:
        super().__init__(whole.take(rows))
        self._rows = rows

    def _prediction(self, fit: Fit) -> Prediction:
        return fit.predict_part(self.data.x, self._rows)


class _Line(NamedTuple):
    fit: LinearFit
    slope: float


class BinnedTestSet(TestSet):
    """Puts off the linear models, to score them all in one pass over many continuous rows."""

    def __init__(self, data: Dataset, extra: Sequence[str] = (), **options: Any) -> None:
        super().__init__(data, extra, **options)
        self._waiting: dict[_Line, list[tuple[DecisionRule, Scorecard]]] = {}
        self._from_bins = [name for name in extra if name in MEASURES and MEASURES[name].from_bins]

    @staticmethod
    def suits(data: Dataset) -> bool:
        return data.rows >= FEWEST_ROWS_TO_BIN and data.smaller_class_size >= FEWEST_EVENTS_TO_BIN

    @cached_property
    def _bins(self) -> Bins:
        return Bins(self.data, self._from_bins)

    def score(self, model: Recalibrated, thresholds: Sequence[float]) -> Scorecard:
        if not isinstance(model.fit, LinearFit) or self._either_way:
            return super().score(model, thresholds)
        # The bins give the usual measures even then, so that asking for one more moves no other.
        card = super().score(model, thresholds) if len(self._extra) > len(self._from_bins) else {}
        waiting = self._waiting.setdefault(_Line(model.fit, model.slope), [])
        waiting += [(DecisionRule(model.shift, threshold), card) for threshold in thresholds]
        return card

    def finish(self) -> None:
        waiting, self._waiting = self._waiting, {}
        if not waiting:
            return
        lines = [(slope * fit.intercept, slope * fit.coefficients) for fit, slope in waiting]
        uses = [[use for use, _ in wanted] for wanted in waiting.values()]
        for (line, wanted), rows in zip(
            waiting.items(), self._bins.score(lines, uses), strict=True
        ):
            rows = rows or [self._scorer(*line).score(use) for use, _ in wanted]
            for (use, card), scores in zip(wanted, rows, strict=True):
                card[use.threshold] = (
                    card[use.threshold] | scores if use.threshold in card else scores
                )


class ExpectedTestSet(TestSet):
    """Scores against the true risks, which takes the noise of the outcomes out of a test set.

    Each row counts as an event with the weight of its true risk, and as a non-event with the rest.
    """

    def __init__(self, x: np.ndarray, risk: np.ndarray, *, only_slope: bool = False) -> None:
        super().__init__(Dataset(x, risk > 0.5, risk=risk))
        self._risk, self._only_slope = risk, only_slope
        self._tallies: WeakKeyDictionary[Fit, Tally] = WeakKeyDictionary()

    def tally(self, fit: Fit) -> Tally:
        """The slope needs no sort, which is half of the work."""
        if fit not in self._tallies:
            logit, risk = fit.quick_logit(self.data.x), self._risk
            if not self._only_slope:
                order = np.argsort(logit)
                logit, risk = logit[order], risk[order]
            self._tallies[fit] = Tally(logit, risk, 1 - risk, float(logit @ risk))
        return self._tallies[fit]

    def score(self, model: Recalibrated, thresholds: Sequence[float]) -> Scorecard:
        tally, (_, shift, slope) = self.tally(model.fit), model
        varies = slope != 0 and np.ptp(tally.values) > 0
        scores = {"calibration_slope": tally.calibration_line[1] / slope if varies else np.nan}
        if not self._only_slope:
            intercept = tally.calibration_intercept if slope == 1 else tally.best_intercept(slope)
            scores |= {
                "calibration_intercept": intercept - shift,
                "auroc": 0.5 + np.sign(slope) * (tally.auroc - 0.5) if varies else 0.5,
                "mape": float(np.abs(expit(shift + slope * tally.values) - tally.events).mean()),
            }
        return dict.fromkeys(thresholds, scores)
