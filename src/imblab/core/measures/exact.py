"""A linear model's performance in the whole population, by numerical integration in place of a test set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import IDENTITY, Fit, Line, Recalibrated, expit, log_odds
from imblab.core.measures.catalogue import CURVE, CURVE_RISKS, MEASURES, usual_measures
from imblab.core.measures.population import (
    Population,
    Projection,
    event_fraction_of,
    is_steep,
    with_narrow_panels,
)
from imblab.core.measures.quadrature import (
    adaptive_integral,
    count_above,
    nodes_and_weights,
)
from imblab.core.measures.scored import Counted
from imblab.core.measures.scoring import MeasureSet
from imblab.core.measures.tally import Tally
from imblab.core.measures.testset import Scorecard, TestSet
from imblab.errors import MethodFailure

_PATIENTS = 2.0**50
"""The population is counted in so many whole patients, whose sums doubles hold without rounding."""
_NOBODY = 1e-9
"""The share of the population below which a group has no predictive value."""
_CURVE_TAIL = 1e-5
"""The share of the population at each end of the risks that the calibration curve leaves out."""
_ZOOMS, _ZOOM_POINTS = 3, 17


class Logits:
    """The distribution of one model's logit, `centre` + `sd` · z, among events and non-events."""

    def __init__(self, projection: Projection, centre: float, sd: float, shift: float) -> None:
        """A steep model is integrated precisely only for the one `shift` of its logit that is given."""
        self._projection = projection
        self._centre = centre
        self._sd = sd
        self._edges = edges = projection.edges
        if is_steep(sd):
            # The risks rise at the first place, and after the calibration intercept at the second.
            for place in (
                -(centre + shift) / sd,
                projection.exceeded_by(event_fraction_of(projection)),
            ):
                self._edges = edges = with_narrow_panels(edges, place, sd)
        z, weights = nodes_and_weights(edges[:-1], edges[1:])
        self._counts = counts = np.rint(projection.densities(z) * (_PATIENTS * weights))
        self._z = z.ravel()
        self._events, self._others = counts.reshape(2, -1)

        self.tally = self._tally_of(centre + sd * self._z)

    def _tally_of(self, values: np.ndarray) -> Tally:
        return Tally(values, self._events, self._others, float(values @ self._events))

    def positives(self, logits: np.ndarray) -> np.ndarray:
        """Returns the true and the false positives of the cuts at these logits."""
        if self._sd:
            return self._above_z((logits - self._centre) / self._sd)
        return np.outer([self.tally.event_count, self.tally.other_count], self._centre > logits)

    def _above_z(self, z: np.ndarray) -> np.ndarray:
        return count_above(z, self._edges, self._counts)

    @property
    def auroc(self) -> float:
        pairs = self._others @ self._above_z(self._z)[0]
        return pairs / self.tally.event_count / self.tally.other_count if self._sd else 0.5

    @cached_property
    def calibration_slope(self) -> float:
        """The regression is on z, since rounding would hide tiny slopes in the logit."""
        return self._tally_of(self._z).calibration_line[1] / self._sd if self._sd else np.nan

    @property
    def average_precision(self) -> float:
        if not self._sd:
            return self.tally.event_count / self.tally.rows
        true, false = self._above_z(self._z)
        return self._events @ (true / np.maximum(true + false, 1)) / self.tally.event_count

    def best(self, value: Callable[[Counted], Any]) -> float:
        """Returns the highest value that any threshold gives a measure, by zooming in on the best node."""
        if not self._sd:
            return value(
                Counted(self.tally, true=self.tally.event_count, false=self.tally.other_count)
            )
        z = np.unique(self._z.round(12))
        for _ in range(1 + _ZOOMS):
            true, false = self._above_z(z)
            values = value(Counted(self.tally, true=true, false=false))
            best = values.argmax()
            z = np.linspace(z[max(best - 1, 0)], z[min(best + 1, len(z) - 1)], _ZOOM_POINTS)
        return float(values[best])

    def calibration_index(self, shift: float) -> float:
        """Returns the mean distance of the risks from the true calibration curve."""
        if not self._sd:
            return abs(
                self.tally.event_count / self.tally.rows - expit(self._logit(self._z, shift))[0]
            )

        def distance(z: np.ndarray) -> np.ndarray:
            events, others = self._projection.densities(z)
            return np.abs(events - (events + others) * expit(self._logit(z, shift)))

        return adaptive_integral(distance, self._edges)

    def prediction_error(self, shift: float) -> float:
        """Returns the mean distance from the true risks: the mean excess, plus twice the mean shortfall."""
        expected = (self._events + self._others) @ expit(self._logit(self._z, shift))
        shortfall = adaptive_integral(
            lambda z: self._projection.shortfall(z, self._logit(z, shift)), self._edges
        )
        return (expected - self.tally.event_count) / self.tally.rows + 2 * shortfall

    def calibration_curve(self, shift: float) -> np.ndarray:
        """Returns the share of events at each of the `CURVE_RISKS`, or NaN where hardly anyone has it."""
        observed = np.full(len(CURVE_RISKS), np.nan)
        if self._sd:
            z = (np.array(list(map(log_odds, CURVE_RISKS))) - self._centre - shift) / self._sd
            low, high = map(self._projection.exceeded_by, (1 - _CURVE_TAIL, _CURVE_TAIL))
            inside = (low < z) & (z < high)
            events, others = self._projection.densities(z[inside])
            observed[inside] = events / (events + others)
        return observed

    def _logit(self, z: np.ndarray, shift: float) -> np.ndarray:
        return self._centre + shift + self._sd * z


@dataclass(kw_only=True)
class _Integrated(Counted):
    logits: Logits


def _predictive_value(name: str, use: _Integrated) -> float:
    flagged = (use.true + use.false) / use.tally.rows
    share = flagged if name == "ppv" else 1 - flagged
    return MEASURES[name].value(use) if share > _NOBODY else np.nan


_INTEGRALS: dict[str, Callable[[Any], float]] = {
    "auroc": lambda use: use.logits.auroc,
    "calibration_slope": lambda use: use.logits.calibration_slope,
    "average_precision": lambda use: use.logits.average_precision,
    "best_f1": lambda use: use.logits.best(MEASURES["f1"].value),
    "best_mcc": lambda use: use.logits.best(MEASURES["mcc"].value),
    "ici": lambda use: use.logits.calibration_index(use.shift),
    "mape": lambda use: use.logits.prediction_error(use.shift),
    "ppv": partial(_predictive_value, "ppv"),
    "npv": partial(_predictive_value, "npv"),
}
"""The measures that are no plain sums over the nodes. The others come from the tally, as from bins."""


def is_integrable(name: str) -> bool:
    """Whether exact evaluation gives the measure of this name without test rows."""
    return name == CURVE or (name in MEASURES and MEASURES[name].from_bins is not None)


class ExactTestSet(TestSet):
    """The whole population as a test set, for linear models. Its rows serve the user's own measures."""

    def __init__(
        self, population: Population, data: Dataset, extra: Sequence[str], **options: Any
    ) -> None:
        super().__init__(data, [name for name in extra if not is_integrable(name)], **options)
        self._population = population
        self._has_curve = CURVE in extra
        self._integrated = {
            name: replace(MEASURES[name], binned=_INTEGRALS.get(name, MEASURES[name].binned))
            for name in (*usual_measures(), *extra)
            if is_integrable(name) and name != CURVE
        }
        self._known: WeakKeyDictionary[Fit, dict[float, Logits]] = WeakKeyDictionary()

    def score(self, model: Recalibrated, thresholds: Sequence[float]) -> Scorecard:
        fit, line = model
        assert isinstance(line, Line)
        logits = self._logits(fit, line)
        card = super().score(model, thresholds) if self._extra else {}
        measuring = MeasureSet(self._integrated, self._integrated, binned=True)
        curve: dict[str, Any] = (
            {CURVE: logits.calibration_curve(line.shift)} if self._has_curve else {}
        )
        cuts = np.array([log_odds(threshold) - line.shift for threshold in thresholds])
        for threshold, true, false in zip(
            thresholds, *logits.positives(cuts).tolist(), strict=True
        ):
            scores = measuring(
                _Integrated(logits.tally, line.shift, threshold, true, false, logits=logits)
            )
            if self._either_way:
                scores["auroc"] = max(scores["auroc"], 1 - scores["auroc"])
            card[threshold] = card.get(threshold, {}) | scores | curve
        return card

    def tally(self, fit: Fit) -> Tally:
        return self._logits(fit, IDENTITY).tally

    def _logits(self, fit: Fit, line: Line) -> Logits:
        """Lines that differ only by a shift share their integrals, unless they are steep."""
        known = self._known.setdefault(fit, {})
        if line.slope in known:
            return known[line.slope]
        regression = fit.as_regression
        if regression is None:
            raise MethodFailure("not_linear", "its logit is not linear in the predictors")
        projection, mean, sd = self._population.along(line.slope * regression.coefficients)
        logits = Logits(projection, line.slope * regression.intercept + mean, sd, line.shift)
        if not is_steep(sd):
            known[line.slope] = logits
        return logits
