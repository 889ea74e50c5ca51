"""The paper's box plots of one measure: a panel for each scenario, and a box for each correction."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from imblab.display.style import WIDTH, captioned, colours
from imblab.study.config import Study
from imblab.study.layout import Series, TableOrFigure
from imblab.study.summaries.boxes import Box, BoxPlot

_HALF_WIDTH = 0.33
_PANEL_HEIGHT = 1.85
_TITLE_HEIGHT = 0.34
_LEFT = 0.62


def draw_boxplots(study: Study, plot: BoxPlot) -> Figure:
    view, panels, limits, account = plot
    measure = view.measure
    palette = colours(study.comparison.corrections)
    boxes = [box for panel in panels for box in panel if box]
    labels = [_label(series) for series in view.series]
    columns = min(4, max(len({scenario.p for scenario in view.scenarios}), ceil(len(panels) / 2)))
    rows = ceil(len(panels) / columns)

    # The margins are worked out here, since a layout engine would triple the time to draw.
    foot = 0.2 + max(map(len, labels)) * 0.04
    titles = [f"N = {scenario.n}, p = {scenario.p}" for scenario in view.scenarios]
    head = _TITLE_HEIGHT
    height = rows * (_PANEL_HEIGHT + head) + foot
    figure, share = captioned(height, _caption(view, boxes, study.replicates) + account)
    total = figure.get_figheight()
    grid = figure.add_gridspec(rows, columns, wspace=0.07, hspace=head / _PANEL_HEIGHT)
    grid.update(left=_LEFT / WIDTH, right=0.99, bottom=share + foot / total, top=1 - head / total)
    fills = [palette[series.correction.name] for series in view.series]
    for place, (title, panel) in enumerate(zip(titles, panels, strict=True)):
        axes = figure.add_subplot(grid[place], xlim=(-0.6, len(labels) - 0.4), ylim=limits)
        axes.set_title(title, y=1, pad=4, fontsize=8)
        if measure.ideal is not None:
            axes.axhline(measure.ideal, color="0.15", linestyle="--", linewidth=0.8, zorder=1.5)
        _draw_panel(axes, panel, fills, limits)
        axes.locator_params(axis="y", nbins=6)
        axes.tick_params(labelleft=place % columns == 0, pad=0)
        axes.xaxis.grid(False)
        axes.set_xticks([])
        if place + columns >= len(panels):
            axes.set_xticks(
                range(len(labels)),
                labels,
                va="top",
                rotation=40,
                ha="right",
                rotation_mode="anchor",
            )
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


def _label(series: Series) -> str:

    if series.correction.changes_nothing and series.threshold is not None:
        return "Unc EF" if series.threshold == "EF" else "Unc .5"
    return series.correction.label


def _caption(view: TableOrFigure, boxes: list[Box], replicates: int) -> str:
    counts = [len(box["values"]) for box in boxes] or [0]
    runs = f"{min(counts)} to {max(counts)}" if min(counts) < max(counts) else str(counts[0])
    runs += f" of the {replicates}" if min(counts) < replicates else ""
    text = f"{view.title}. {view.caption} Boxes show the median and quartiles of {runs} runs."

    if view.measure.ideal is not None:
        text += " The dashed line is the ideal value."
    if hidden := sum(sum(box["outside"]) for box in boxes):
        text += f" The axis is clipped: ▲ and ▼ count the points outside it, {hidden} in all."
    return text
