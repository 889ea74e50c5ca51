"""An audit's calibration curves, decision curves and paired differences."""

from collections.abc import Sequence
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from imblab.auditing.analysis import AuditAnalysis
from imblab.auditing.verdict import GAIN_THAT_MATTERS
from imblab.core.comparison import Pipeline
from imblab.core.models import Model
from imblab.display.curves import (
    calibration_axes,
    calibration_line,
    calibration_panel,
    decision_panel,
)
from imblab.display.printing import shortened
from imblab.display.style import arrange, captioned, colours

_DASHES = ["--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
_PANELS = {
    "auroc": "Change in AUROC (higher is better)",
    "brier": "Change in Brier score (lower is better)",
    "calibration_intercept": "Change in calibration intercept\n(below 0, the risks rise)",
}
_MARKERS = "sD^"


def _curve(table: pd.DataFrame, pipeline: Pipeline) -> pd.DataFrame:
    same = [table[key].array == name for key, name in pipeline._asdict().items()]
    return table[np.logical_and.reduce(same)]


def draw_calibration(
    analysis: AuditAnalysis, models: Sequence[Model], caption: str = "", *, across: int = 2
) -> Figure:
    comparison = analysis.split.comparison
    table = analysis.tables["calibration_curve"]
    most = max(len(comparison.corrections_for(model)) for model in models)
    columns = min(across, most)
    rows = ceil(most / columns)
    width = 7.2 if across == 2 or columns < 3 else 10
    each_model = rows * columns
    rows = rows * len(models)
    figure, share = captioned(0.2 + rows * (0.3 + 0.85 * width / max(2, columns)), caption, width)
    fills = colours(comparison.corrections)
    spreads = analysis.curves.spreads
    panels = (
        (row, model, place, correction)
        for row, model in enumerate(models)
        for place, correction in enumerate(comparison.corrections_for(model), 1)
    )
    for row, model, place, correction in panels:
        labels = [model.label] * (len(models) > 1) + [correction.label]
        title = _title(labels, width / columns)
        axes = figure.add_subplot(rows, columns, row * each_model + place, title=title)
        pipeline = Pipeline(model.name, correction.name)
        if pipeline not in spreads:
            calibration_axes(axes)
            axes.text(0.5, 0.7, "Could not be fitted", ha="center")
            continue
        calibration_panel(axes, _curve(table, pipeline), spreads[pipeline], fills[correction.name])
        recalibrations = comparison.recalibrations_for(correction)[1:]
        for recalibration, dash in zip(recalibrations, _DASHES, strict=False):
            recalibrated = pipeline._replace(recalibration=recalibration.name)
            if recalibrated in spreads:
                look = {
                    "color": "0.15",
                    "ls": dash,
                    "lw": 0.9,
                    "label": f"Recalibrated ({recalibration.label})",
                }
                calibration_line(axes, _curve(table, recalibrated), spreads[recalibrated], **look)
    has_two_lines = any("\n" in axes.get_title() for axes in figure.axes)
    arrange(figure, share, *figure.axes, head=0.15 * has_two_lines)
    return figure


def _title(labels: list[str], inches: float) -> str:
    """Returns the labels on one line if that fits a panel's width, and else each on its own."""
    letters = min(40, int(13 * inches))
    if len(whole := ": ".join(labels)) <= letters:
        return whole
    return "\n".join(shortened(label, letters) for label in labels)


def draw_decisions(analysis: AuditAnalysis, caption: str = "") -> Figure:
    comparison = analysis.split.comparison
    table = analysis.tables["decision_curve"]
    columns = min(2, len(comparison.models))
    rows = ceil(len(comparison.models) / columns)
    figure, share = captioned(0.3 + 3.1 * rows, caption)
    fills = colours(comparison.corrections)
    for place, model in enumerate(comparison.models, 1):
        curves = []
        for correction, dash in zip(
            comparison.corrections_for(model), cycle(["-", *_DASHES]), strict=False
        ):
            colour = "0.1" if correction.changes_nothing else fills[correction.name]
            look = {"color": colour, "ls": dash, "label": correction.label}
            curves.append((_curve(table, Pipeline(model.name, correction.name)), look))
        decision_panel(figure.add_subplot(rows, columns, place, title=model.label), curves)
    arrange(figure, share, *figure.axes)
    return figure


def draw_differences(analysis: AuditAnalysis) -> Figure:
    comparison = analysis.split.comparison
    table = analysis.tables["differences"]
    rows = [
        (model, correction)
        for model in comparison.models
        for correction in comparison.corrections_for(model)
        if not correction.changes_nothing
    ]
    figure, share = captioned(1.1 + 0.3 * len(rows), "", width=10)
    panels: Any = figure.subplots(1, len(_PANELS), sharey=True)
    fills = colours(comparison.corrections)
    recalibrations = comparison.recalibration_names
    for axes, (metric, title) in zip(panels, _PANELS.items(), strict=True):
        found = table[table["metric"] == metric].set_index(["model", "correction", "recalibration"])
        axes.axvline(0, color="0.15", linewidth=0.8)
        for place, (model, correction) in enumerate(rows):
            # A recalibration does not change the ranking.
            for step, name in enumerate(
                recalibrations[:1] if metric == "auroc" else recalibrations
            ):
                cell = found.loc[model.name, correction.name, name]
                y = place + 0.55 * step / len(recalibrations)
                colour = fills[correction.name]
                axes.plot(
                    [cell["lower"], cell["upper"]],
                    [y, y],
                    color=colour,
                    linewidth=0.9 if step else 1.8,
                )
                axes.plot(
                    cell["estimate"],
                    y,
                    _marker(step),
                    color=colour,
                    mfc="white" if step else colour,
                    ms=4.5,
                )
                if not step and not cell["parts"]:
                    axes.text(
                        0.5,
                        y,
                        "failed",
                        transform=axes.get_yaxis_transform(),
                        ha="center",
                        va="center",
                    )
        axes.set(xlabel=title, ylim=(len(rows) - 0.3, -0.6))
        # A Brier score's changes have many decimals, and need the room.
        axes.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
    labels = [f"{correction.label} with {model.label}"[:60] for model, correction in rows]
    panels[0].set_yticks(range(len(rows)), labels)
    panels[0].axvline(GAIN_THAT_MATTERS, color="0.4", linestyle=":", label="A meaningful gain")
    for step, name in enumerate(recalibrations):
        label = f"Recalibrated ({comparison.recalibration(name).label})" if step else "As fitted"
        panels[0].plot(
            [], [], _marker(step), color="0.3", mfc="white" if step else "0.3", ms=4.5, label=label
        )
    arrange(figure, share, panels[0], left=0.25 + 0.064 * max(map(len, labels)), foot=0.6)
    return figure


def _marker(step: int) -> str:
    return _MARKERS[(step - 1) % len(_MARKERS)] if step else "o"
