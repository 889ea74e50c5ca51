"""In which settings a correction made calibration-in-the-large or the calibration slope worse."""

import numpy as np
import pandas as pd

# A difference counts when it exceeds both this many Monte Carlo errors and a size that matters.
ERRORS = 3
MATTERS = 0.1
INTERCEPT = "calibration_intercept"
SLOPE = "calibration_slope"
_ENOUGH_FOR_QUARTILES = 4 * ERRORS**2
"""With so many replicates, the true median lies between their quartiles as surely as within the errors."""
_FLATTEST = 0.01
"""A slope below this, or a negative one, is as bad as this."""


def calibration_changes(
    cells: pd.DataFrame, paired: pd.DataFrame, metric: str, baseline: str
) -> pd.DataFrame:
    """Returns whether each correction made calibration worse or better, from the summary and the paired
    differences without recalibration.

    Returns a row for each setting, with the medians `median` and `median_plain`, `worse` and `better`.
    """
    cells = _with_distances(cells[cells["metric"] == metric].dropna(subset="median_se"), metric)
    plain = cells[cells["correction"] == baseline]
    corrected = cells[cells["correction"] != baseline]
    pairs = corrected.merge(plain, on=["scenario", "model"], suffixes=("", "_plain"))
    farther = pairs["distance"].abs() - pairs["distance_plain"].abs()
    test = ERRORS * _test_error(pairs, paired[paired["metric"] == metric], metric).fillna(0)
    worse, better = (
        np.sqrt(pairs[ours] ** 2 + pairs[theirs] ** 2 + test**2).clip(lower=MATTERS)
        for ours, theirs in (("inward", "outward_plain"), ("outward", "inward_plain"))
    )
    return pairs.assign(worse=farther > worse, better=farther < -better)


def _distance(values: pd.Series, metric: str) -> pd.Series:
    """Returns each value's distance from the ideal, with its sign.

    A slope of 0.5 is as far from 1 as one of 2.
    """
    return np.log(values.clip(lower=_FLATTEST)) if metric == SLOPE else values


def _with_distances(cells: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Returns the cells with how far the true median may lie towards the ideal, and away from it.

    Diverged fits stretch one side only.
    """
    half_width = ERRORS * cells["median_se"]
    median = cells["median"]
    enough = cells["replicates"] >= _ENOUGH_FOR_QUARTILES
    lowest = (median - half_width).clip(lower=cells["q25"].where(enough, -np.inf))
    highest = (median + half_width).clip(upper=cells["q75"].where(enough, np.inf))
    distance = _distance(median, metric)
    up = _distance(highest, metric) - distance
    down = distance - _distance(lowest, metric)
    return cells.assign(
        distance=distance,
        inward=up.where(distance < 0, down),
        outward=down.where(distance < 0, up),
        test_se=cells["test_se"] / (median.abs().clip(lower=_FLATTEST) if metric == SLOPE else 1),
    )


def _test_error(pairs: pd.DataFrame, paired: pd.DataFrame, metric: str) -> pd.Series:
    """The test set moves both medians alike, which cancels where they lie on one side of the ideal."""
    one_side = pairs["distance"] * pairs["distance_plain"] > 0
    one_side &= pairs["distance_plain"].abs() > ERRORS * pairs["test_se_plain"]
    if metric == SLOPE:
        # It multiplies both slopes by about one factor, so only what is left of their errors counts.
        shared = (pairs["test_se"] - pairs["test_se_plain"]).abs()
    else:
        shared = pairs[["scenario", "model", "correction"]].merge(paired, how="left")["test_se"]
    return shared.where(one_side, pairs["test_se"] + pairs["test_se_plain"])
