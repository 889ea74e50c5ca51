"""The statistics behind a box plot, and the range that its axis should show."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.cbook import boxplot_stats

from imblab.core.measures.measure import Measure
from imblab.study.config import Study
from imblab.study.layout import TableOrFigure
from imblab.study.summaries.accounts import account_of
from imblab.study.summaries.keys import Key, Row
from imblab.study.summaries.results import ScenarioResults

Box = dict[str, Any]
"""Tukey's box: its quartiles, whiskers and outliers, and all its values in order."""


class BoxPlot(NamedTuple):
    """The statistics that one figure of box plots shows."""

    view: TableOrFigure
    panels: list[list[Box | None]]
    """A box for each scenario and series. Each also counts its values "outside" the limits."""
    limits: tuple[float, float]
    account: str = ""
    """The sentences on the replicates that some boxes lack."""


def box_plots(study: Study, replicates: Path, views: list[TableOrFigure]) -> list[BoxPlot]:
    """The views share their scenarios, each of which is read once."""
    panels: dict[str, list[list[Box | None]]] = {view.name: [] for view in views}
    accounts: dict[str, list[Row]] = {view.name: [] for view in views}
    for scenario in views[0].scenarios:
        results = ScenarioResults(study, scenario, replicates)
        for view in views:
            keys = [
                Key(view.models[0].name, *series.key(scenario), view.metric)
                for series in view.series
            ]
            panels[view.name].append([box(results.cells[key]) for key in keys])
            accounts[view.name] += map(results.summary, keys)
    plots = []
    for view in views:
        boxes = [found for panel in panels[view.name] for found in panel if found]
        limits = axis_range(boxes, view.measure)
        for found in boxes:
            found["outside"] = outside(found, limits)
        plots.append(
            BoxPlot(view, panels[view.name], limits, account_of(pd.DataFrame(accounts[view.name])))
        )
    return plots


def box(values: np.ndarray) -> Box | None:
    values = np.sort(values[~np.isnan(values)])
    return boxplot_stats(values)[0] | {"values": values} if len(values) else None


def axis_range(boxes: list[Box], measure: Measure) -> tuple[float, float]:
    """Returns the ends of an axis that shows all values, unless a few diverged fits would flatten the
    rest.
    """
    ideal = [] if measure.ideal is None else [measure.ideal]
    if not boxes:
        return 0.0, 1.0
    low = min([box["values"][0] for box in boxes] + ideal)
    high = max([box["values"][-1] for box in boxes] + ideal)
    if measure.diverges:
        core = [*np.quantile([box["med"] for box in boxes], [0.1, 0.9], method="nearest"), *ideal]
        typical = np.quantile([box["q3"] - box["q1"] for box in boxes], 0.7, method="lower")
        margin = max(4 * typical, 0.6 * np.ptp(core))
        low = max(low, min(core) - margin)
        high = min(high, max(core) + margin)
    margin = 0.07 * (high - low) or 0.01
    return low - margin, high + margin


def outside(box: Box, limits: tuple[float, float]) -> tuple[int, int]:
    return int((box["values"] < limits[0]).sum()), int((box["values"] > limits[1]).sum())
