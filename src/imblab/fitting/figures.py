"""A fitted model's figures: its splines, its interactions and the instability of its risks."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from imblab.display.forest import ratio_axis, ratio_limits
from imblab.display.printing import shortened, wrapped
from imblab.display.style import BLUE, LINE_COLOURS, arrange, captioned

MOST_SPLINES = 24
_MOST_POINTS = 3000


def draw_splines(curves: pd.DataFrame) -> Figure:
    each = list(curves.groupby("predictor", sort=False))[:MOST_SPLINES]
    across = min(2, len(each))
    rows = ceil(len(each) / across)
    figure, share = captioned(3.3 * rows, "", width=7.2 if across > 1 else 5.4)
    for place, (name, curve) in enumerate(each, 1):
        low, high = ratio_limits(curve)
        axes = figure.add_subplot(rows, across, place, yscale="log", ylim=(low, high))
        axes.axhline(1, color="0.15", linewidth=0.8)
        axes.fill_between(
            curve["value"], curve["lower"], curve["upper"], color=BLUE, alpha=0.25, lw=0
        )
        axes.plot(curve["value"], curve["odds_ratio"], color=BLUE, linewidth=1.6)
        axes.set(
            xlabel=wrapped(str(name)),
            ylabel=f"Odds ratio against {curve['reference'].iloc[0]:.6g}",
        )
        axes.margins(x=0)
        ratio_axis(axes.yaxis, low, high)
    arrange(figure, share)
    return figure


def draw_interactions(curves: pd.DataFrame) -> Figure:
    each = list(curves.groupby("interaction", sort=False))[:MOST_SPLINES]
    across = min(2, len(each))
    rows = ceil(len(each) / across)
    figure, share = captioned(3.3 * rows, "", width=2 + 2.6 * across + 1)
    for place, (name, both) in enumerate(each, 1):
        low, high = ratio_limits(both)
        axes = figure.add_subplot(rows, across, place, yscale="log", ylim=(low, high))
        axes.axhline(1, color="0.15", linewidth=0.8)
        lines = list(both.groupby("at", sort=False))[: len(LINE_COLOURS)]
        for number, ((at, curve), colour) in enumerate(zip(lines, LINE_COLOURS, strict=False)):
            x = curve["value"]
            look: dict[str, Any] = {"color": colour, "label": shortened(str(at), 30)}
            if isinstance(x.iloc[0], str):
                axes.set_xticks(
                    range(len(x)), [shortened(level, 14) for level in x], rotation=30 * (len(x) > 4)
                )
                x = np.arange(len(x)) + 0.5 * ((number + 0.5) / len(lines) - 0.5)
                axes.vlines(x, curve["lower"], curve["upper"], color=colour)
                look |= {"marker": "s", "ls": ""}
            else:
                axes.fill_between(
                    x.astype(float), curve["lower"], curve["upper"], color=colour, alpha=0.15, lw=0
                )
            axes.plot(x, curve["odds_ratio"], **look)
        axes.set(
            title=shortened(str(name)),
            xlabel=wrapped(both["predictor"].iloc[0]),
            ylabel="Odds ratio against the typical patient",
        )
        axes.legend(frameon=False)
        ratio_axis(axes.yaxis, low, high)
    arrange(figure, share)
    return figure


def draw_instability(stability: pd.DataFrame) -> Figure:
    shown = stability.iloc[:: ceil(len(stability) / _MOST_POINTS)]
    figure, share = captioned(3.5, "")
    ranges, distances = figure.subplots(1, 2)
    top = min(1, 1.05 * shown["upper"].max())
    faint = max(0.06, min(0.5, 150 / len(shown)))
    ranges.vlines(shown["risk"], shown["lower"], shown["upper"], color=BLUE, alpha=faint, lw=0.8)
    ranges.plot([0, top], [0, top], color="0.15", linewidth=0.8)
    ranges.set(xlim=(0, top), ylim=(0, top), ylabel="Middle 95% of the bootstrap models' risks")
    distances.plot(
        shown["risk"], shown["instability"], "o", color=BLUE, alpha=2 * faint, ms=2.5, mew=0
    )
    distances.set(xlim=(0, top), ylim=(0, None), ylabel="Mean absolute change in risk")
    for axes in (ranges, distances):
        axes.set_xlabel("The patient's risk")
    arrange(figure, share)
    return figure
