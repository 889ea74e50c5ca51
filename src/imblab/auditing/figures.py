"""An audit's calibration curves, decision curves and paired differences."""

from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from imblab.auditing.analysis import RISK_BINS, Analysis
from imblab.auditing.verdict import GAIN_THAT_MATTERS
from imblab.core.comparison import Pipeline
from imblab.core.method import Method
from imblab.core.recalibration import RECALIBRATIONS
from imblab.display.style import arrange, captioned, colours

CALIBRATION_NOTE = (
    "Lines are loess curves with pointwise 95% bands, and the diagonal is ideal. The bars show the "
    "spread of the risks, upwards for events and downwards for non-events."
)
_DASHES = ["--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
_PANELS = {
    "auroc": "Change in AUROC (higher is better)",
    "brier": "Change in Brier score (lower is better)",
    "calibration_intercept": "Change in calibration intercept\n(below 0, the risks rise)",
}
_MARKERS = "sD^"


def _curve(table: pd.DataFrame, pipeline: Pipeline) -> pd.DataFrame:
    return table[(table[list(Pipeline._fields)] == list(pipeline)).all(axis=1)]


def draw_calibration(
    analysis: Analysis, model: Method, caption: str = "", *, across: int = 2
) -> Figure:
    comparison, table = analysis.split.comparison, analysis.tables["calibration_curve"]
    columns = min(across, len(comparison.corrections))
    rows, width = ceil(len(comparison.corrections) / columns), 7.2 if across == 2 else 10
    figure, share = captioned(0.2 + rows * (0.3 + 0.85 * width / across), caption, width)
    fills, fitted = colours(comparison.corrections), analysis.split.predictions
    for place, correction in enumerate(comparison.corrections, 1):
        axes = figure.add_subplot(
            rows, columns, place, xlim=(0, 1), ylim=(-0.16, 1), title=correction.label
        )
        axes.set(xlabel="Estimated risk", ylabel="Observed proportion", yticks=np.linspace(0, 1, 6))
        axes.plot([0, 1], [0, 1], color="0.6", linewidth=0.8)
        pipeline, colour = Pipeline(model.name, correction.name, "none"), fills[correction.name]
        if pipeline not in fitted:
            axes.text(0.5, 0.7, "Could not be fitted", ha="center")
            continue
        curve = _curve(table, pipeline)
        band = curve[["lower", "upper"]].clip(0, 1).to_numpy().T
        axes.fill_between(curve["risk"], *band, color=colour, alpha=0.25, linewidth=0)
        axes.plot(curve["risk"], curve["observed"].clip(0, 1), color=colour, linewidth=1.6)
        for repair, dash in zip(
            comparison.recalibrations_for(correction)[1:], _DASHES, strict=False
        ):
            curve = _curve(table, pipeline._replace(recalibration=repair.name))
            label = f"Recalibrated ({repair.label})"
            axes.plot(
                curve["risk"],
                curve["observed"].clip(0, 1),
                color="0.15",
                ls=dash,
                lw=0.9,
                label=label,
            )
        for counts, sign, shade in zip(
            analysis.spread(pipeline), (1, -1), ("0.25", "0.6"), strict=True
        ):
            heights = -0.08 + sign * 0.065 * counts / counts.max()
            axes.stairs(heights, RISK_BINS, baseline=-0.08, fill=True, color=shade, lw=0)
    arrange(figure, share, *figure.axes)
    return figure


def draw_decisions(analysis: Analysis, caption: str = "") -> Figure:
    comparison, table = analysis.split.comparison, analysis.tables["decision_curve"]
    columns = min(2, len(comparison.models))
    rows = ceil(len(comparison.models) / columns)
    figure, share = captioned(0.3 + 3.1 * rows, caption)
    fraction = analysis.split.test.data.event_fraction
    table = table[
        table["threshold"] <= min(0.99, max(0.05, 3 * fraction), 10 * fraction + 0.01) + 0.02
    ]
    fills = colours(comparison.corrections)
    everyone = table.drop_duplicates("threshold")
    for place, model in enumerate(comparison.models, 1):
        axes = figure.add_subplot(rows, columns, place, title=model.label)
        for correction, dash in zip(comparison.corrections, cycle(["-", *_DASHES]), strict=False):
            curve = _curve(table, Pipeline(model.name, correction.name))
            colour = "0.1" if correction.changes_nothing else fills[correction.name]
            axes.plot(
                curve["threshold"],
                curve["net_benefit"],
                color=colour,
                ls=dash,
                lw=1.4,
                label=correction.label,
            )
        for column, label, shade in (
            ("treat_all", "Treat all", "0.7"),
            ("treat_none", "Treat none", "0.4"),
        ):
            axes.plot(
                everyone["threshold"], everyone[column], color=shade, linewidth=0.7, label=label
            )
        axes.set(
            xlabel="Risk threshold", ylabel="Net benefit", ylim=(-0.6 * fraction, 1.08 * fraction)
        )
        axes.margins(x=0)
    arrange(figure, share, *figure.axes)
    return figure


def draw_differences(analysis: Analysis) -> Figure:
    comparison, table = analysis.split.comparison, analysis.tables["differences"]
    corrected = [method for method in comparison.corrections if not method.changes_nothing]
    rows = [(model, correction) for model in comparison.models for correction in corrected]
    figure, share = captioned(1.1 + 0.3 * len(rows), "", width=10)
    panels: Any = figure.subplots(1, len(_PANELS), sharey=True)
    fills, repairs = colours(comparison.corrections), ["none", *comparison.recalibrations]
    for axes, (metric, title) in zip(panels, _PANELS.items(), strict=True):
        found = table[table["metric"] == metric].set_index(["model", "correction", "recalibration"])
        axes.axvline(0, color="0.15", linewidth=0.8)
        for place, (model, correction) in enumerate(rows):
            # A recalibration does not change the ranking.
            for step, name in enumerate(repairs[:1] if metric == "auroc" else repairs):
                cell = found.loc[model.name, correction.name, name]
                y = place + 0.55 * step / len(repairs)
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
    for step, name in enumerate(repairs):
        label = f"Recalibrated ({RECALIBRATIONS[name].label})" if step else "As fitted"
        panels[0].plot(
            [], [], _marker(step), color="0.3", mfc="white" if step else "0.3", ms=4.5, label=label
        )
    arrange(figure, share, panels[0], left=0.25 + 0.064 * max(map(len, labels)), foot=0.6)
    return figure


def _marker(step: int) -> str:
    return _MARKERS[(step - 1) % len(_MARKERS)] if step else "o"
