"""All measures of one model on one test set, exactly."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.measures.catalogue import CURVE, CURVE_RISKS
from imblab.core.measures.loess import curve_at, smooth
from imblab.core.measures.tally import Tally

Scores = dict[str, float]


class DecisionRule(NamedTuple):
    """One way to use a model: add `shift` to its logit, and treat above `threshold`."""

    shift: float
    threshold: float


class Scorer:
    """One model's predictions, sorted once for all its uses."""

    def __init__(
        self,
        test: Dataset,
        prediction: Prediction,
        extra: Sequence[str] = (),
        *,
        either_way: bool = False,
    ) -> None:
        """`extra` names the measures that are computed only on request."""
        self.prediction, self._test, self._extra = prediction, test, extra
        self.tally = self._ranks = Tally.exact(test.y, prediction.logit)
        if prediction.given_risk is not None:
            self._ranks = Tally.exact(test.y, prediction.given_risk)
        self._auroc, self._by_shift = self._ranks.auroc, dict[float, Scores]()
        # pROC takes the class with the higher median for the events.
        if either_way and np.median(prediction.risk[~test.y]) > np.median(prediction.risk[test.y]):
            self._auroc = 1 - self._auroc

    def score(self, use: DecisionRule) -> Scores:
        shifted, y = self.prediction.mapped(use.shift), self._test.y
        if use.shift not in self._by_shift:
            self._by_shift[use.shift] = self._risk_measures(use.shift, shifted)
        positive = shifted.positive(use.threshold)
        true, flagged = int(np.count_nonzero(positive & y)), int(np.count_nonzero(positive))
        decisions = decision_measures(self.tally, true, flagged - true, use.threshold)
        return self._by_shift[use.shift] | decisions

    def _risk_measures(self, shift: float, shifted: Prediction) -> Scores:
        test = self._test
        on_request: dict[str, Callable[[], Any]] = {
            "log_loss": lambda: self.tally.log_loss(shift),
            "average_precision": lambda: self._ranks.average_precision,
            "ici": lambda: smooth(test.y, shifted.risk).ici,
            "mape": lambda: float(np.abs(shifted.risk - test.risk).mean()),
            CURVE: lambda: curve_at(test.y, shifted.risk, np.array(CURVE_RISKS)),
        }
        usual = risk_measures(self.tally, shift) | {"auroc": self._auroc}
        return usual | {name: on_request[name]() for name in self._extra}


def risk_measures(tally: Tally, shift: float) -> Scores:
    """A shift leaves AUROC and slope alone, and moves the calibration intercept by minus itself."""
    brier = tally.brier(shift)
    return {
        "auroc": tally.auroc,
        "calibration_intercept": tally.calibration_intercept - shift,
        "calibration_slope": tally.calibration_line[1],
        "brier": brier,
        "scaled_brier": 1 - brier * tally.rows**2 / (tally.event_count * tally.other_count),
    }


def decision_measures(tally: Tally, true: float, false: float, threshold: float) -> Scores:
    """The measures that follow from the numbers of true and false positives."""
    # No risk exceeds a threshold of 1, so its infinite weight never meets a false positive.
    harm = false * threshold / (1 - threshold) if false else 0.0
    return {
        "accuracy": (true + tally.other_count - false) / tally.rows,
        "sensitivity": true / tally.event_count,
        "specificity": 1 - false / tally.other_count,
        "net_benefit": (true - harm) / tally.rows,
    }
