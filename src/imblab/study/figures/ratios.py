"""One measure against the ratio of the classes, with no correction as its starting point."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from imblab.core.data.scenario import Scenario
from imblab.core.recalibration import Recalibration
from imblab.display.style import arrange, captioned, colours, markers
from imblab.study.config import Study
from imblab.study.layout import TableOrFigure, panel_title
from imblab.study.summaries.overview import SHOWN

_Z = 1.96
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_NOTE = (
    " Marks are medians, with 1.96 standard errors from the replicates and the test set. The grey mark is "
    "no correction, at the data's own ratio. EF is the event fraction, N the sample size and p the number "
    "of predictors."
)
_AT_A_HALF = (
    " The threshold is 0.5. The dotted line is no correction, with the event fraction as threshold."
)


def draw_ratios(study: Study, view: TableOrFigure, medians: pd.DataFrame) -> Figure:
    """`medians` has median and se, by metric, scenario, model, correction, recalibration and threshold."""
    panels = [
        (model, scenario)
        for model in view.models
        for scenario in view.scenarios
        if model.runs_in(scenario.scenario)
    ]
    across = 2 if len(view.scenarios) in (1, 2, 4) else 3
    titles = [
        f"{model.label}\n{panel_title(study, scenario, 100 // across)}"
        for model, scenario in panels
    ]
    rows = ceil(len(panels) / across)
    head = 0.12 * max(title.count("\n") for title in titles)
    caption = view.caption + _NOTE + _AT_A_HALF * view.measure.needs_threshold
    figure, share = captioned(0.9 + rows * (1.9 + head), caption)
    grid: Any = figure.subplots(rows, across, squeeze=False, sharey=True).ravel()
    for place, ((model, scenario), title) in enumerate(zip(panels, titles, strict=True)):
        _panel(
            grid[place],
            study,
            view,
            scenario,
            medians.loc[view.metric, scenario.scenario, model.name],
        )
        grid[place].set_title(title, fontsize=7)
        grid[place].set(
            xlabel="Ratio of minority to majority",
            ylabel=view.measure.label if place % across == 0 else "",
        )
    for axes in grid[len(panels) :]:
        axes.set_axis_off()
    grid[0].set_ylim(np.clip(grid[0].get_ylim(), *SHOWN.get(view.metric, (-np.inf, np.inf))))
    arrange(figure, share, grid[0], head=head)
    return figure


def _panel(
    axes: Any, study: Study, view: TableOrFigure, scenario: Scenario, medians: pd.DataFrame
) -> None:
    comparison = study.comparison
    fraction = scenario.event_fraction
    own = min(fraction, 1 - fraction) / max(fraction, 1 - fraction)
    start: list[tuple[float, ...]] = []
    if comparison.baseline:
        start = [(own, *medians.loc[comparison.baseline, "none", 0.5])]
        label = comparison.correction(comparison.baseline).label
        axes.errorbar(
            own, start[0][1], _Z * start[0][2], fmt="o", color="0.45", ms=5, zorder=4, label=label
        )
        if view.measure.needs_threshold:
            axes.axhline(
                medians.loc[comparison.baseline, "none", fraction].iloc[0], color="0.3", ls=":"
            )
    lines: dict[tuple[str, Recalibration], list[tuple[float, ...]]] = {}
    for method, recalibration, threshold in view.series:
        if threshold in (None, 0.5) and not method.changes_nothing:
            # A ratio that the data have already changes nothing.
            point = max(own, method.ratio), *medians.loc[method.name, recalibration.name, 0.5]
            lines.setdefault((method.family or method.label, recalibration), []).append(point)
    families, recalibrations = (list(dict.fromkeys(names)) for names in zip(*lines, strict=True))
    by_name = colours(comparison.corrections)
    rising = sorted(comparison.corrections, key=lambda one: one.ratio)
    fills = {method.family or method.label: by_name[method.name] for method in rising}
    for (family, recalibration), points in lines.items():
        place = families.index(family)
        x, y, error = np.transpose(start + sorted(points))
        colour = fills[family]
        suffix = recalibration.label
        axes.vlines(x, y - _Z * error, y + _Z * error, color=colour, linewidth=0.7)
        look = {
            "marker": markers(len(families))[place],
            "ls": _DASHES[recalibrations.index(recalibration) % len(_DASHES)],
            "ms": 3.5,
        }
        axes.plot(x, y, color=colour, label=" + ".join(filter(None, [family, suffix])), **look)
    if view.measure.ideal is not None:
        axes.axhline(view.measure.ideal, color="0.15", linewidth=0.6, zorder=1.5)
    axes.set_xlim(0, 1.05)
