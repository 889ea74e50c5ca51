"""Box plots of one measure: a panel for each scenario, and a box for each correction."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from imblab.core.data.scenario import Scenario
from imblab.display.style import WIDTH, captioned, colours
from imblab.study.config import Study
from imblab.study.layout import Series, TableOrFigure, panel_title
from imblab.study.summaries.boxes import Box, BoxPlot

_HALF_WIDTH = 0.33
_PANEL_HEIGHT = 1.85
_TITLE_HEIGHT = 0.34
_LEFT = 0.62
_TITLE_LINE = 0.12
_LABEL_HEIGHT = 0.125
_AXIS_LABEL_HEIGHT = 0.2


def draw_boxplots(study: Study, plot: BoxPlot) -> Figure:
    view, panels, limits, account = plot
    measure = view.measure
    palette = colours(study.comparison.corrections)
    boxes = [box for panel in panels for box in panel if box]
    labels = [_label(view, series) for series in view.series]
    columns = min(
        len(panels),
        4 if len(labels) <= 6 else 3 if len(labels) <= 10 else 2 if len(labels) <= 24 else 1,
    )
    if view.in_paper:
        columns = min(
            4, max(len({scenario.p for scenario in view.scenarios}), ceil(len(panels) / 2))
        )
    rows = ceil(len(panels) / columns)

    # The margins are worked out here, since a layout engine would triple the time to draw.
    upright = len(labels) > 6
    foot = 0.2 + max(map(len, labels)) * (0.06 if upright else 0.04)
    foot += 0 if view.in_paper else _AXIS_LABEL_HEIGHT
    width = max(WIDTH, _LEFT + _LABEL_HEIGHT * len(labels))
    titles = [
        _title(study, view, scenario, int(16 * (width - _LEFT) / columns))
        for scenario in view.scenarios
    ]
    head = _TITLE_HEIGHT + _TITLE_LINE * max(0, *(title.count("\n") - 1 for title in titles))
    height = rows * (_PANEL_HEIGHT + head) + foot
    figure, share = captioned(height, _caption(view, boxes, study.replicates) + account, width)
    total = figure.get_figheight()
    grid = figure.add_gridspec(rows, columns, wspace=0.07, hspace=head / _PANEL_HEIGHT)
    grid.update(left=_LEFT / width, right=0.99, bottom=share + foot / total, top=1 - head / total)
    fills = [palette[series.correction.name] for series in view.series]
    for place, (title, panel) in enumerate(zip(titles, panels, strict=True)):
        axes = figure.add_subplot(grid[place], xlim=(-0.6, len(labels) - 0.4), ylim=limits)
        axes.set_title(title, y=1, pad=4, fontsize=8 if view.in_paper else 7)
        if measure.ideal is not None:
            axes.axhline(measure.ideal, color="0.15", linestyle="--", linewidth=0.8, zorder=1.5)
        _draw_panel(axes, panel, fills, limits)
        axes.locator_params(axis="y", nbins=6)
        axes.tick_params(labelleft=place % columns == 0, pad=0)
        axes.xaxis.grid(False)
        axes.set_xticks([])
        if place + columns >= len(panels):
            turn: Any = {
                "rotation": 90 if upright else 40,
                "ha": "right",
                "rotation_mode": "anchor",
            }
            axes.set_xticks(range(len(labels)), labels, va="center" if upright else "top", **turn)
    if not view.in_paper:
        below = (
            "Correction, recalibration and threshold"
            if measure.needs_threshold
            else "Correction and recalibration"
        )
        figure.supxlabel(below, y=share + 0.04 / total, fontsize=8.5)
    figure.supylabel(measure.label, x=0.012, y=(1 + share + foot / total) / 2, fontsize=8.5)
    return figure


def _draw_panel(
    axes: Any, panel: list[Box | None], fills: list[Any], limits: tuple[float, float]
) -> None:
    """Draws one panel of box plots, with one artist for each kind of mark. seaborn's `boxplot` doubles
    the time of a figure.
    """
    shapes = []
    shape_fills = []
    lines = []
    points = [np.empty((0, 2))]
    for x, box in enumerate(panel):
        if box is None:
            continue
        left = x - _HALF_WIDTH
        right = x + _HALF_WIDTH
        low = box["q1"]
        high = box["q3"]
        shapes.append([(left, low), (right, low), (right, high), (left, high)])
        shape_fills.append(fills[x])
        lines += [[(left, box["med"]), (right, box["med"])]]
        lines += [[(x, box["whislo"]), (x, low)], [(x, high), (x, box["whishi"])]]
        shown = box["fliers"][(box["fliers"] >= limits[0]) & (box["fliers"] <= limits[1])]
        points.append(np.column_stack([np.full(len(shown), x), shown]))
        for count, mark, y in zip(box["outside"], "▼▲", limits, strict=True):
            if count:
                backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
                edge = "bottom" if mark == "▼" else "top"
                axes.text(
                    x,
                    y,
                    f"{mark}{count}",
                    ha="center",
                    va=edge,
                    fontsize=5.5,
                    bbox=backing,
                    zorder=5,
                )
    style: Any = {"linewidths": 0.7, "edgecolors": "0.15"}
    axes.add_collection(
        PolyCollection(shapes, facecolors=shape_fills, zorder=2, **style), autolim=False
    )
    axes.add_collection(LineCollection(lines, zorder=3, **style), autolim=False)
    axes.plot(
        *np.concatenate(points).T, "o", color="0.3", markersize=1.3, markeredgewidth=0, alpha=0.6
    )


def _label(view: TableOrFigure, series: Series) -> str:
    if not view.in_paper:
        return series.label()
    if series.correction.changes_nothing and series.threshold is not None:
        return "Unc EF" if series.threshold == "EF" else "Unc .5"
    return series.correction.label


def _title(study: Study, view: TableOrFigure, scenario: Scenario, letters: int) -> str:
    if view.in_paper:
        return f"N = {scenario.n}, p = {scenario.p}"
    return panel_title(study, scenario, letters)


def _caption(view: TableOrFigure, boxes: list[Box], replicates: int) -> str:
    counts = [len(box["values"]) for box in boxes] or [0]
    runs = f"{min(counts)} to {max(counts)}" if min(counts) < max(counts) else str(counts[0])
    runs += f" of the {replicates}" if min(counts) < replicates else ""
    text = f"{view.title}. {view.caption} Boxes show the median and quartiles of {runs} runs."
    if not view.in_paper:
        text += " EF is the event fraction, N the sample size and p the number of predictors."
    if view.measure.ideal is not None:
        text += " The dashed line is the ideal value."
    if hidden := sum(sum(box["outside"]) for box in boxes):
        text += f" The axis is clipped: ▲ and ▼ count the points outside it, {hidden} in all."
    return text
