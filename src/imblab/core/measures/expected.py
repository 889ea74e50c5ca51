"""Score against the true risks, which takes the noise of the outcomes out of a test set."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Fit, Recalibrated, expit
from imblab.core.measures.tally import Tally
from imblab.core.measures.testset import Scorecard, TestSet

METRICS = ("calibration_slope", "calibration_intercept", "auroc", "mape")


class ExpectedTestSet(TestSet):
    """Each row counts as an event with the weight of its true risk, and as a non-event with the rest."""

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
