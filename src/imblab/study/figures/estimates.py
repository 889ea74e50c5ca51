"""A figure of estimates with their Monte Carlo intervals, at the size at which it is printed."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from imblab.core.measures.scored import net_benefit
from imblab.display.style import LINE_COLOURS, colours, markers, self_arranging
from imblab.study.columns import RATIO
from imblab.study.factors import factor_heading
from imblab.study.figures import words
from imblab.study.figures.axis import LETTER, LINE, Axis, wrapped
from imblab.study.figures.plan import MARGIN, FigurePlan
from imblab.study.summaries.testset_errors import whole_error
from imblab.study.view_words import SELF_EXPLAINING
from imblab.study.views import MEASURE

_Z = 1.96
_TITLE_POINTS = 7.5
_HIGHEST_THRESHOLD = 0.999

_POLICIES: dict[str, Any] = {
    "Treat all": {"color": "0.35", "linewidth": 0.9, "linestyle": "-."},
    "Treat none": {"color": "0.35", "linewidth": 0.9, "linestyle": ":"},
}
# All lengths are in millimetres.

_LEGEND_KEY = 12
_LOWEST_PANEL, _HIGHEST_PANEL = 32, 50
_TALLEST = 190


def draw_estimates(plan: FigurePlan, event_fractions: dict[int, float]) -> Figure:
    """Draws the figure. `event_fractions` are those of each scenario's test patients."""
    if plan.cells.empty:
        figure = self_arranging(plan.view.millimetres, _LOWEST_PANEL)
        figure.text(0.5, 0.5, "No result", ha="center")
        return figure
    inner = (plan.width - MARGIN) / plan.columns - (MARGIN + 4 if plan.has_several_scales else 3)
    height = np.clip(min(0.9 * inner, _TALLEST / plan.rows), _LOWEST_PANEL, _HIGHEST_PANEL)
    axis = Axis(plan, inner)
    titles = [wrapped(parts, inner) for parts in words.panel_titles(plan)]
    legend = _Legend(plan)
    head = LINE * max(len(title.splitlines()) for title in titles)
    foot = axis.depth * (2 if len(titles) % plan.columns else 1)
    figure = self_arranging(
        plan.width, plan.rows * (height + head + 2) + foot + legend.height + 2 * LINE
    )
    marks = _marks(plan, axis)
    grid = figure.add_gridspec(plan.rows, plan.columns)
    by_measures: dict[tuple[str, ...], list[Any]] = {}
    for place, (rows, title) in enumerate(zip(plan.panels.values(), titles, strict=True)):
        shown = marks.loc[rows]
        measures = (
            tuple(shown[MEASURE].unique()) if plan.has_several_scales else tuple(plan.view.measures)
        )
        alike = by_measures.setdefault(measures, [])
        axes = figure.add_subplot(grid[place], sharey=alike[0] if alike else None)
        alike.append(axes)
        _draw_marks(axes, shown, legend, joined=plan.x_is_a_number and plan.x != "scenario")
        for ideal in {words.ideal_of(plan, name) for name in measures} - {None}:
            axes.axhline(ideal or 0, color="0.15", linestyle="--", linewidth=0.7, zorder=1.5)
        axis.apply(axes, labelled=place + plan.columns >= len(titles))
        is_labelled = plan.has_several_scales or not place % plan.columns
        axes.set_ylabel(wrapped([words.y_label(plan, list(measures))], 0.9 * height) * is_labelled)
        axes.tick_params(labelleft=is_labelled, pad=1, length=0)
        axes.locator_params(axis="y", nbins=5)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.set_title(title, fontsize=_TITLE_POINTS, pad=3)
    if words.shows_default_policies(plan):
        _draw_policies(figure.axes, plan, event_fractions)
    figure.supxlabel(wrapped([axis.label], 0.9 * plan.width), fontsize=8.2)
    legend.add_to(figure)
    return figure


def _marks(plan: FigurePlan, axis: Axis) -> pd.DataFrame:
    """Returns each cell's series, its place, and its estimate and interval as far as the axis reaches."""
    cells = plan.cells
    series = plan.texts[plan.view.colour] if plan.view.colour else pd.Series("", cells.index)
    low, high = np.transpose([words.limits_of(plan, name) for name in cells[MEASURE]])
    estimate = cells["estimate"].astype(float)
    half_width = _Z * whole_error(cells.astype({"se": float, "test_se": float}), "se")
    return pd.DataFrame(
        {
            MEASURE: cells[MEASURE],
            "series": series,
            "x": axis.places(series.map(plan.series.index).to_numpy()),
            "y": estimate.clip(low, high),
            "lower": (estimate - half_width).clip(low, high),
            "upper": (estimate + half_width).clip(low, high),
            "is_beyond": (estimate < low) | (estimate > high),
        }
    )


class _Legend:
    """Each series' colour and mark, and the room that their key takes above the panels."""

    def __init__(self, plan: FigurePlan) -> None:
        factor = plan.view.colour
        count = len(plan.series)
        hues = LINE_COLOURS if count <= len(LINE_COLOURS) else sns.color_palette("husl", count)
        self.palette: dict[str, Any] = dict(zip(plan.series, hues, strict=False))
        if factor == "correction":
            own = colours(plan.study.comparison.corrections)
            rising = plan.cells.sort_values(RATIO) if RATIO in plan.cells else plan.cells
            self.palette = {
                plan.texts.loc[place, factor]: own[name] for place, name in rising[factor].items()
            }
        self.markers = dict(zip(plan.series, markers(count), strict=True))
        self._title = "" if factor in ("", *SELF_EXPLAINING) else factor_heading(factor)
        room = plan.width - _LEGEND_KEY - 4
        self._keys = [
            Line2D(
                [],
                [],
                color=self.palette[level],
                marker=mark,
                markersize=4,
                linestyle="",
                label=wrapped([level or "none"], room),
            )
            for level, mark in self.markers.items()
            if factor
        ]
        if words.shows_default_policies(plan):
            self._keys += [Line2D([], [], label=name, **look) for name, look in _POLICIES.items()]
        labels = [str(key.get_label()).splitlines() for key in self._keys] or [[""]]
        widest = _LEGEND_KEY + LETTER * max(len(line) for label in labels for line in label)
        rows = ceil(len(labels) / max(1, int(plan.width / widest)))
        self._columns = ceil(len(labels) / rows)
        lines = rows * max(map(len, labels)) + bool(self._title)
        self.height = 1.25 * LINE * lines + 3 if self._keys else 0

    def add_to(self, figure: Figure) -> None:
        if self._keys:
            figure.legend(
                handles=self._keys,
                loc="outside upper center",
                ncols=self._columns,
                title=self._title,
                frameon=False,
                handletextpad=0.4,
                columnspacing=1.2,
            )


def _draw_marks(axes: Any, marks: pd.DataFrame, legend: _Legend, *, joined: bool) -> None:
    marks = marks.dropna(subset="y")
    if marks.empty:
        axes.text(0.5, 0.5, "No value", ha="center", transform=axes.transAxes)
        return
    hues = [legend.palette[level] for level in marks["series"]]
    axes.vlines(marks["x"], marks["lower"], marks["upper"], colors=hues, linewidth=0.9)
    sns.lineplot(
        marks,
        x="x",
        y="y",
        hue="series",
        style="series",
        palette=legend.palette,
        markers=legend.markers,
        dashes=False,
        estimator=None,
        legend=False,
        linewidth=0.9 * joined,
        markersize=3.6,
        markeredgewidth=0,
        ax=axes,
    )
    if len(beyond := marks[marks["is_beyond"]]):
        axes.plot(beyond["x"], beyond["y"], "o", color="white", markersize=2, markeredgewidth=0)


def _draw_policies(panels: list[Any], plan: FigurePlan, event_fractions: dict[int, float]) -> None:
    """Draws the net benefit of treating all and of treating none. The first soon falls out of the frame."""
    highest = plan.cells["threshold"].max()
    thresholds = np.linspace(plan.cells["threshold"].min(), min(highest, _HIGHEST_THRESHOLD), 200)
    top = max(0, panels[0].get_ylim()[1])
    bottom = panels[0].get_ylim()[0]
    for axes, rows in zip(panels, plan.panels.values(), strict=True):
        axes.axhline(0, zorder=1.5, **_POLICIES["Treat none"])
        for fraction in {event_fractions[number] for number in plan.cells.loc[rows, "scenario"]}:
            benefits = [net_benefit(fraction, 1 - fraction, threshold) for threshold in thresholds]
            axes.plot(thresholds, benefits, zorder=1.5, **_POLICIES["Treat all"])
            top = max(top, 1.05 * benefits[0])

    panels[0].set_ylim(min(-0.1 * top, bottom), top or None)
