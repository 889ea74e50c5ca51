"""All scenarios in one plot: the medians of three measures, for each model and correction."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from imblab.results.figures.style import captioned, colours, fit_above_caption
from imblab.study.config import Study
from imblab.study.measures import MEASURES

_METRICS = ("auroc", "calibration_intercept", "calibration_slope")
_MARKERS = "osD^vP*X<>"
_SHOWN = {"calibration_intercept": (-8, 4), "calibration_slope": (-0.5, 3)}
_CAPTION = (
    "Medians in every scenario, without recalibration. The dashed line is the ideal value. A "
    "median beyond an axis is drawn hollow, at its edge."
)


def draw_overview(study: Study, summary: pd.DataFrame) -> Figure:
    comparison, numbers = study.comparison, [scenario.scenario for scenario in study.scenarios]
    figure, share = captioned(0.6 + 2.1 * len(comparison.models), _CAPTION, width=10)
    panels: Any = figure.subplots(
        len(comparison.models), 3, sharex=True, sharey="col", squeeze=False
    )
    plain = summary[~summary["recalibrated"] & summary["metric"].isin(_METRICS)]
    medians = plain.set_index(["model", "metric", "correction", "scenario"])["median"].sort_index()
    fills = colours(comparison.corrections)
    for row, model in zip(panels, comparison.models, strict=True):
        for axes, metric in zip(row, _METRICS, strict=True):
            for i, correction in enumerate(comparison.corrections):
                values = medians[model.name, metric, correction.name][numbers].to_numpy()
                shown = np.clip(values, *_SHOWN.get(metric, (0, 1)))
                x = np.arange(len(numbers)) + 0.6 * ((i + 0.5) / len(comparison.corrections) - 0.5)
                look = {
                    "marker": _MARKERS[i % 10],
                    "color": fills[correction.name],
                    "ls": "",
                    "ms": 3.2,
                }
                inside = shown == values
                axes.plot(x[inside], shown[inside], label=correction.label, **look)
                axes.plot(x[~inside], shown[~inside], markerfacecolor="none", **look)
            if (ideal := MEASURES[metric].ideal) is not None:
                axes.axhline(ideal, color="0.15", linestyle="--", linewidth=0.8, zorder=1.5)
            axes.set_title(f"{model.label}: {MEASURES[metric].label}")
    for axes in panels[-1]:
        axes.set(xlabel="Scenario", xticks=range(0, len(numbers), 1 + len(numbers) // 13))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: str(numbers[round(x)])))
    labels = [correction.label for correction in comparison.corrections]
    handles = panels[0, 0].lines[: 2 * len(labels) : 2]
    figure.legend(handles, labels, loc="outside upper center", ncols=7, frameon=False)
    fit_above_caption(figure, share)
    return figure
