"""Instability in one scenario: the range of each patient's risks over the replicates."""

from math import ceil
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from imblab.core.comparison import Pipeline
from imblab.core.data.scenario import Scenario
from imblab.display.style import MILLIMETRES, arrange, captioned, colours
from imblab.study.config import Study
from imblab.study.figures.axis import further_inches, wrapped
from imblab.study.layout import panel_title

_MOST_ACROSS = 5


def draw_patients(
    study: Study,
    scenario: Scenario,
    patients: pd.DataFrame,
    instability: pd.DataFrame,
    account: str = "",
) -> Figure:
    """Draws the instability of single patients' risks in one scenario.

    Both tables hold this scenario's rows. `account` has the caption's sentences on the replicates that they
    lack.
    """
    comparison = study.comparison
    keys = list(Pipeline._fields)
    made = set(comparison.pipelines())
    # The uncorrected model starts each line, so that the recalibrated ones have it beside them too.
    lines = [
        [
            Pipeline(
                model.name,
                c.name,
                recalibration if Pipeline(model.name, c.name, recalibration) in made else "none",
            )
            for c in comparison.corrections
        ]
        for model in study.models_in(scenario)
        for recalibration in comparison.recalibration_names
    ]
    across = max(2, min(_MOST_ACROSS, len(comparison.corrections)))
    each = ceil(len(comparison.corrections) / across)
    caption = (
        f"{panel_title(study, scenario, 1000)}. Each line is one of up to 200 patients: the middle 95% of "
        "their risks over the replicates, against their mean risk. The number is the instability. Risks "
        "that a correction has inflated vary more for that reason alone, and recalibrated ones do not."
    )
    width = max(7.2, 2 * across)
    room = 0.8 * MILLIMETRES * width / across
    titles = {
        one: "\n".join(
            wrapped([label], room)
            for label in (comparison.model(one.model).label, comparison.correction_label(*one[1:]))
        )
        for line in lines
        for one in line
    }
    head = 0.07 + further_inches(titles.values())
    figure, share = captioned(0.4 + (1.73 + head) * each * len(lines), caption + account, width)
    grid: Any = figure.subplots(each * len(lines), across, squeeze=False).reshape(len(lines), -1)
    ranges = dict(list(patients.groupby(keys)))
    values = instability.set_index(keys)["instability"]
    fills = colours(comparison.corrections)
    for panels, pipelines in zip(grid, lines, strict=True):
        for axes in panels[len(pipelines) :]:
            axes.set_axis_off()
        for axes, pipeline in zip(panels, pipelines, strict=False):
            axes.set_title(titles[pipeline], fontsize=7)
            axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
            axes.plot([0, 1], [0, 1], color="0.15", linewidth=0.6)
            rows = ranges.get(tuple(pipeline))
            if rows is not None:
                axes.vlines(
                    rows["risk"],
                    rows["lower"],
                    rows["upper"],
                    color=fills[pipeline.correction],
                    alpha=0.5,
                    lw=0.7,
                )
                axes.text(0.96, 0.04, f"{values[pipeline]:.3f}", ha="right")
        panels[0].set_ylabel("Risk in a replicate")
    for axes in grid[-1, -across:]:
        axes.set_xlabel("Mean risk")
    arrange(figure, share, head=head)
    return figure
