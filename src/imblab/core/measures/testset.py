"""The rows on which models are scored."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, proxy

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import (
    IDENTITY,
    Calibrator,
    Fit,
    Line,
    LinearFit,
    Prediction,
    Recalibrated,
    expit,
)
from imblab.core.measures.binned import FEWEST_EVENTS_TO_BIN, FEWEST_ROWS_TO_BIN, Bins
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.scored import Scored
from imblab.core.measures.scoring import Catalogue, DecisionRule, Scorer, Scores
from imblab.core.measures.tally import Tally

SCORING_VERSION = 1
"""The version of the numbers that the measures give. Raise it when they move."""

Scorecard = dict[float, Scores]
"""The values of all measures, by threshold."""
EXPECTED_MEASURES = ("calibration_slope", "calibration_intercept", "auroc", "mape")


def _shape_and_shift(calibrator: Calibrator) -> tuple[Calibrator, float]:
    """Returns the calibrator without its last shift of the logit, and that shift."""
    if isinstance(calibrator, Line):
        return Line(0.0, calibrator.slope), calibrator.shift
    return calibrator, 0.0


def _coefficients(fit: Fit, shape: Calibrator) -> np.ndarray | None:
    regression = fit.as_regression
    return shape.slope * regression.as_array if regression and isinstance(shape, Line) else None


class TestSet:
    """Test rows on which any fit is scored exactly. Recalibrations that only shift a logit share one sort."""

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
        """Prepares the rows for scoring.

        `extra` names optional measures. With `either_way`, the AUROC has pROC's direction.

        Unless it scores `as_published`, many risks of 0 or 1 do not count in the intercept and slope.
        """
        self.data = data
        self._extra = extra
        self._catalogue = catalogue
        self._either_way = either_way
        self._as_published = as_published
        self._scorers: WeakKeyDictionary[Fit, dict[Calibrator, Scorer]] = WeakKeyDictionary()

    def _prediction(self, fit: Fit) -> Prediction:
        return fit.predict_rows(self.data)

    def score(self, model: Recalibrated, thresholds: Sequence[float]) -> Scorecard:
        """The card is complete once `finish` has been called."""
        shape, shift = _shape_and_shift(model.calibrator)
        scorer = self._scorer(model.fit, shape)
        return {threshold: scorer.score(DecisionRule(shift, threshold)) for threshold in thresholds}

    def finish(self) -> None:
        """Do any scoring that was put off."""

    def predict(self, model: Recalibrated) -> Prediction:
        return model.calibrator.transform(self._scorer(model.fit).prediction)

    def tally(self, fit: Fit) -> Tally:
        """Returns the events and non-events at each of the fit's logits."""
        return self._scorer(fit).tally

    def scored(self, model: Recalibrated, threshold: float) -> Scored:
        shape, shift = _shape_and_shift(model.calibrator)
        return self._scorer(model.fit, shape).scored(DecisionRule(shift, threshold))

    def _scorer(self, fit: Fit, shape: Calibrator = IDENTITY) -> Scorer:
        known = self._scorers.setdefault(fit, {})
        if shape not in known:
            plain = self._prediction(fit) if shape == IDENTITY else self._scorer(fit).prediction
            prediction = shape.transform(plain)
            # A line moves the arbitrary logit of a risk of 0 or 1, which stays arbitrary.
            has_logit = (plain if isinstance(shape, Line) else prediction).has_logit
            known[shape] = Scorer(
                self.data,
                prediction,
                self._extra,
                either_way=self._either_way,
                catalogue=self._catalogue,
                has_logit=None if self._as_published else has_logit,
                coefficients=partial(_coefficients, proxy(fit), shape),
            )
        return known[shape]


class PartOfTestSet(TestSet):
    """Some rows of a larger test set.

    A fit that was kept knows its predictions only by their places in that.
    """

    def __init__(self, whole: Dataset, rows: np.ndarray) -> None:
        super().__init__(whole.take(rows))
        self._rows = rows

    def _prediction(self, fit: Fit) -> Prediction:
        return fit.predict_part(self.data.x, self._rows)


class _ScaledFit(NamedTuple):
    fit: LinearFit
    slope: float


class BinnedTestSet(TestSet):
    """Puts off the linear models, to score them all in one pass over many continuous rows."""

    def __init__(self, data: Dataset, extra: Sequence[str] = (), **options: Any) -> None:
        super().__init__(data, extra, **options)
        self._waiting: dict[_ScaledFit, list[tuple[DecisionRule, Scorecard]]] = {}
        self._from_bins = [name for name in extra if name in MEASURES and MEASURES[name].from_bins]

    @staticmethod
    def suits(data: Dataset) -> bool:
        return data.rows >= FEWEST_ROWS_TO_BIN and data.smaller_class_size >= FEWEST_EVENTS_TO_BIN

    @cached_property
    def _bins(self) -> Bins:
        return Bins(self.data, self._from_bins)

    def score(self, model: Recalibrated, thresholds: Sequence[float]) -> Scorecard:
        fit, line = model
        if not (isinstance(fit, LinearFit) and isinstance(line, Line)) or self._either_way:
            return super().score(model, thresholds)
        # The bins give the usual measures even then, so that asking for one more moves no other.
        card = super().score(model, thresholds) if len(self._extra) > len(self._from_bins) else {}
        waiting = self._waiting.setdefault(_ScaledFit(fit, line.slope), [])
        waiting += [(DecisionRule(line.shift, threshold), card) for threshold in thresholds]
        return card

    def finish(self) -> None:
        waiting = self._waiting
        self._waiting = {}
        if not waiting:
            return
        lines = [(slope * fit.intercept, slope * fit.coefficients) for fit, slope in waiting]
        rules = [[rule for rule, _ in wanted] for wanted in waiting.values()]
        for (line, wanted), rows in zip(
            waiting.items(), self._bins.score(lines, rules), strict=True
        ):
            rows = rows or [
                self._scorer(line.fit, Line(0.0, line.slope)).score(rule) for rule, _ in wanted
            ]
            for (rule, card), scores in zip(wanted, rows, strict=True):
                card[rule.threshold] = (
                    card[rule.threshold] | scores if rule.threshold in card else scores
                )


class ExpectedTestSet(TestSet):
    """Scores against the true risks, which takes the noise of the outcomes out of a test set.

    Each row counts as an event with the weight of its true risk, and as a non-event with the rest.
    """

    def __init__(self, x: np.ndarray, risk: np.ndarray, *, only_slope: bool = False) -> None:
        super().__init__(Dataset(x, risk > 0.5, risk=risk))
        self._risk = risk
        self._only_slope = only_slope
        self._tallies: WeakKeyDictionary[Fit, dict[Calibrator, Tally]] = WeakKeyDictionary()

    def _tally(self, fit: Fit, curve: Calibrator) -> Tally:
        """The slope needs no sort, which is half of the work."""
        known = self._tallies.setdefault(fit, {})
        if curve not in known:
            logit = curve.transform(Prediction(fit.quick_logit(self.data.x))).logit
            risk = self._risk
            if not self._only_slope:
                order = np.argsort(logit)
                logit = logit[order]
                risk = risk[order]
            known[curve] = Tally(logit, risk, 1 - risk, float(logit @ risk))
        return known[curve]

    def score(self, model: Recalibrated, thresholds: Sequence[float]) -> Scorecard:
        fit, calibrator = model
        # Lines share one tally, since each measure of a line follows from that of the fit.
        tally = self._tally(fit, IDENTITY if isinstance(calibrator, Line) else calibrator)
        shift, slope = calibrator if isinstance(calibrator, Line) else IDENTITY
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
