"""Whether a correction clearly changed a measure, and whether that holds on the common replicates."""

import numpy as np
import pandas as pd

from imblab.core.measures.catalogue import INSTABILITY
from imblab.study.summaries.calibration_changes import ERRORS, INTERCEPT, SLOPE, calibration_changes
from imblab.study.summaries.keys import Key, Row
from imblab.study.summaries.results import ScenarioResults
from imblab.study.summaries.testset_errors import whole_error

LEAST_CHANGE = {"auroc": 0.005, "best_f1": 0.005, "best_mcc": 0.005, INSTABILITY: 0.001}
"""The size of a mean paired difference that matters."""
_SETTING = ["scenario", "model", "correction", "recalibration", "metric"]


def directions(paired: pd.DataFrame) -> pd.Series:
    """Returns 1 for each clear rise, −1 for each clear fall, 0 for neither, and NaN where none is judged."""
    bar = np.maximum(
        ERRORS * whole_error(paired, "difference_se"), paired["metric"].map(LEAST_CHANGE)
    )
    return (np.sign(paired["difference"]) * (paired["difference"].abs() > bar)).where(bar.notna())


def verdicts(summary: pd.DataFrame, differences: pd.DataFrame, baseline: str) -> pd.Series:
    """Returns the `directions` of the differences, and for calibration 1 if better and −1 if worse."""
    found = directions(differences)
    cells, paired = (table[~table["recalibrated"]] for table in (summary, differences))
    for metric in (INTERCEPT, SLOPE):
        changes = calibration_changes(cells, paired, metric, baseline)
        judged = changes[[*_SETTING, "better", "worse"]].merge(paired[_SETTING].reset_index())
        found[judged["index"].to_numpy()] = (1.0 * judged["better"] - judged["worse"]).to_numpy()
    return found


class CommonReplicates:
    """Judges a comparison again on the replicates in which both pipelines have a value and have converged."""

    def __init__(self, baseline: str | None) -> None:
        self._baseline = str(baseline)
        self._summary: list[Row] = []
        self._differences: dict[int, Row] = {}

    def add(self, place: int, results: ScenarioResults, key: Key, rival: Key) -> None:
        """Takes the comparison that has this place among the differences."""
        if key.metric not in (*LEAST_CHANGE, INTERCEPT, SLOPE):
            return
        ours, theirs = map(results.has_value, (key, rival))
        common = ours & theirs & results.has_converged(key) & results.has_converged(rival)
        if (common != (ours | theirs)).any():
            # Each comparison has its own replicates, and so stands as a scenario of its own.
            apart = {"scenario": place}
            self._summary += [results.summary(one, common) | apart for one in (key, rival)]
            self._differences[place] = results.difference(key, rival, common) | apart

    def changes(self, summary: pd.DataFrame, differences: pd.DataFrame) -> pd.Series:
        """Returns for each difference whether it has a verdict that the common replicates do not give."""
        changed = pd.Series(False, differences.index)
        if self._differences:
            common = pd.DataFrame(self._differences.values(), list(self._differences))
            again = verdicts(pd.DataFrame(self._summary), common, self._baseline)
            first = verdicts(summary, differences, self._baseline)[again.index]
            changed[again.index] = first.notna() & (first != again)
        return changed
