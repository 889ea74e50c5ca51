"""The statistics behind a box plot, and the range that its axis should show."""

from typing import Any

import numpy as np

from imblab.study.measures import Measure

Box = dict[str, Any]
"""Tukey's box: its quartiles, whiskers and outliers, and all its values in order."""


def box(values: np.ndarray) -> Box | None:
    values = np.sort(values[~np.isnan(values)])
    if not len(values):
        return None
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    within = (values >= low - 1.5 * (high - low)) & (values <= high + 1.5 * (high - low))
    whiskers = {"whislo": min(low, values[within][0]), "whishi": max(high, values[within][-1])}
    return {
        "q1": low,
        "med": median,
        "q3": high,
        "fliers": values[~within],
        "values": values,
    } | whiskers


def axis_range(boxes: list[Box], measure: Measure) -> tuple[float, float]:
    """All values, unless a few diverged fits would flatten the rest."""
    ideal = [] if measure.ideal is None else [measure.ideal]
    if not boxes:
        return 0.0, 1.0
    low = min([box["values"][0] for box in boxes] + ideal)
    high = max([box["values"][-1] for box in boxes] + ideal)
    if not measure.bounded:
        core = [*np.quantile([box["med"] for box in boxes], [0.1, 0.9], method="nearest"), *ideal]
        typical = np.quantile([box["q3"] - box["q1"] for box in boxes], 0.7, method="lower")
        reach = max(4 * typical, 0.6 * np.ptp(core))
        low, high = max(low, min(core) - reach), min(high, max(core) + reach)
    margin = 0.07 * (high - low) or 0.01
    return low - margin, high + margin


def outside(box: Box, limits: tuple[float, float]) -> tuple[int, int]:
    return int((box["values"] < limits[0]).sum()), int((box["values"] > limits[1]).sum())
