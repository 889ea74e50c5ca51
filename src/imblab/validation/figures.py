"""Calibration curves, decision curves and the forest plot of centres."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from imblab.core.measures.catalogue import MEASURES
from imblab.display.curves import axis_end, banded_line, calibration_panel, decision_panel
from imblab.display.forest import MOST_IN_A_FOREST, ratio_axis
from imblab.display.printing import shortened
from imblab.display.style import BLUE, LINE_COLOURS, arrange, captioned
from imblab.publishing import FEWEST_TO_COUNT
from imblab.validation.assessment import Assessment
from imblab.validation.strata import POOLED, Strata

_FOREST_LIMITS = {"auroc": (0, 1), "observed_expected": (0.02, 50), "calibration_slope": (-2, 5)}


def draw_centres(centres: Strata) -> Figure:
    shown = [level for level, one in centres.by_level.items() if one.test.rows >= FEWEST_TO_COUNT][
        :MOST_IN_A_FOREST
    ]
    labels = [*(shortened(level, 24) for level in shown), "Pooled", "A new centre"]
    figure, share = captioned(1.0 + 0.21 * len(labels), "", width=9)
    panels: Any = figure.subplots(1, len(POOLED), sharey=True)
    for axes, (name, *figures, _) in zip(
        panels, centres.pooled.itertuples(index=False), strict=True
    ):
        estimate, lower, upper = np.reshape(
            [centres.by_level[level].figures(name) for level in shown], (-1, 3)
        ).T
        axes.hlines(range(len(shown)), lower, upper, color=BLUE, linewidth=1.4)
        axes.plot(estimate, range(len(shown)), "s", color=BLUE, ms=4)
        axes.fill(
            [figures[1], figures[0], figures[2], figures[0]],
            len(shown) + np.array([0, 0.35, 0, -0.35]),
            color="0.15",
        )
        axes.hlines(len(shown) + 1, *figures[3:], color=LINE_COLOURS[1], linewidth=4)
        ideal = MEASURES[name].ideal
        if ideal is not None:
            axes.axvline(ideal, color="0.15", linestyle="--", linewidth=0.8)
        low, high = np.clip(axes.get_xlim(), *_FOREST_LIMITS[name])
        if name == "observed_expected":
            ends = np.r_[lower, upper, figures, 0.8, 1.25]
            low, high = np.clip(
                [np.nanmin(ends) / 1.1, np.nanmax(ends) * 1.1], *_FOREST_LIMITS[name]
            )
            axes.set_xscale("log")
            ratio_axis(axes.xaxis, low, high)
        axes.set(xlabel=MEASURES[name].label, xlim=(low, high), ylim=(len(labels) - 0.4, -0.6))
        axes.set_yticks(range(len(labels)), labels)
    arrange(figure, share, left=0.25 + 0.064 * max(map(len, labels)))
    return figure


def draw_calibration(
    models: Mapping[str, Assessment],
    most_across: int = 2,
    after: Mapping[str, Assessment] = {},
    change: str = "",
) -> Figure:
    """A panel for each model, by its title. What it is `after` a `change` shares that panel."""
    across = min(len(models), most_across)
    rows = ceil(len(models) / across)
    figure, share = captioned(0.1 + 3.7 * rows + 0.3 * bool(after), "", width=3.9 * across)
    for place, (title, before) in enumerate(models.items(), 1):
        axes = figure.add_subplot(rows, across, place, title=shortened(title))
        versions = [before, *([after[title]] if title in after else [])]
        curves = [(one.calibration_curve, one.spread) for one in versions]
        label = "As given" if after else None
        calibration_panel(axes, *curves[0], BLUE, axis_end(*curves), label=label)
        for curve in curves[1:]:
            banded_line(axes, *curve, LINE_COLOURS[1], label=change, linestyle="--")
        for one, colour in zip(versions, ("0.15", LINE_COLOURS[1]), strict=False):
            groups = one.groups_of_like_risk
            axes.vlines(groups["risk"], groups["lower"], groups["upper"], color=colour, lw=0.7)
            axes.plot(groups["risk"], groups["observed"], "o", color=colour, markersize=3)
    arrange(figure, share, *(figure.axes if after else ()))
    return figure


def draw_decisions(curves: Mapping[str, pd.DataFrame]) -> Figure:
    figure, share = captioned(3.7, "", width=6)
    looks = (
        {
            "color": LINE_COLOURS[i % len(LINE_COLOURS)],
            "ls": ("-", "--", "-.")[i % 3],
            "label": f" {shortened(name)}",
        }
        for i, name in enumerate(curves)
    )
    decision_panel(figure.add_subplot(), list(zip(curves.values(), looks, strict=True)))
    arrange(figure, share, *figure.axes)
    return figure
