"""One scenario's calibration curves: a panel for each model and correction, a curve for each replicate."""

from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure

from imblab.core.data.scenario import Scenario
from imblab.core.measures.catalogue import CURVE_RISKS
from imblab.display.style import MILLIMETRES, WIDTH, captioned, colours
from imblab.study.config import Study
from imblab.study.figures.axis import further_inches, wrapped
from imblab.study.summaries.curves import Curves

_LEFT, _TOP, _FOOT = 0.75, 0.25, 0.42
"""The margins of the figure, in inches. A layout engine would take longer than the drawing."""
_SIDE = 2.2
"""The most inches that a panel takes."""


def draw_curve_grid(
    study: Study, scenario: Scenario, curves: dict[tuple[str, str], Curves], account: str = ""
) -> Figure:
    """Draws the curves. `account` has the caption's sentences on the replicates that they lack."""
    models = study.models_in(scenario)
    corrections = study.comparison.corrections
    shown = max((len(found.shown) for found in curves.values()), default=0)
    caption = (
        f"{scenario.title}: calibration (event fraction {scenario.event_fraction:g}, "
        f"N = {scenario.n}, p = {scenario.p}). Thin lines are the loess curves of up to {shown} "
        "replicates, and the black line is the median of all. Below the diagonal, risks are too high."
    )
    room = 0.8 * MILLIMETRES * min(_SIDE, (WIDTH - _LEFT) / len(corrections))
    labels = [wrapped([model.label], room) for model in models]
    titles = [wrapped([correction.label], room) for correction in corrections]
    left = _LEFT + further_inches(labels)
    top = _TOP + further_inches(titles)
    side = min(_SIDE, (WIDTH - left) / len(corrections))
    figure, share = captioned(side * len(models) + top + _FOOT, caption + account)
    height = figure.get_figheight()
    fills = colours(corrections)
    margins = {"left": left / WIDTH, "right": (left + side * len(corrections)) / WIDTH - 0.015}
    margins |= {
        "top": 1 - top / height,
        "bottom": share + _FOOT / height,
        "wspace": 0.14,
        "hspace": 0.14,
    }
    panels: Any = figure.subplots(len(models), len(corrections), squeeze=False, gridspec_kw=margins)
    for row, model, label in zip(panels, models, labels, strict=True):
        for axes, correction, title in zip(row, corrections, titles, strict=True):
            axes.set(xlim=(0, 1), ylim=(0, 1), title=title if model is models[0] else "")
            axes.set(xlabel="Estimated risk", ylabel=f"{label}\nObserved risk")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_ticks([0, 0.5, 1], ["0", "0.5", "1"])
            axes.plot([0, 1], [0, 1], color="0.5", linestyle="--", linewidth=0.7)
            if found := curves.get((model.name, correction.name)):
                count = len(found.shown)
                sns.lineplot(
                    x=np.tile(CURVE_RISKS, count),
                    y=np.ravel(found.shown).clip(0, 1),
                    units=np.arange(count).repeat(len(CURVE_RISKS)),
                    estimator=None,
                    color=fills[correction.name],
                    alpha=max(0.12, count**-0.4),
                    linewidth=0.5,
                    ax=axes,
                )
                axes.plot(CURVE_RISKS, found.median.clip(0, 1), color="0.05", linewidth=1.1)
            axes.label_outer()
    return figure
