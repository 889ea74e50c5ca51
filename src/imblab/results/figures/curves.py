"""A cohort's calibration curves and decision curves."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from imblab.cohort.analysis import Analysis
from imblab.cohort.split import Version
from imblab.results.figures.style import captioned, colours, fit_above_caption
from imblab.study.methods import RECALIBRATIONS, Method

CALIBRATION_NOTE = (
    "Lines are loess curves with pointwise 95% bands, and the diagonal is ideal. The bars show the "
    "spread of the risks, upwards for events and downwards for non-events."
)
_DASHES = ["--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]


def _curve(table: pd.DataFrame, version: Version) -> pd.DataFrame:
    return table[(table[list(Version._fields)] == list(version)).all(axis=1)]


def draw_calibration(
    analysis: Analysis, model: Method, caption: str = "", *, across: int = 2
) -> Figure:
    comparison, table = analysis.split.comparison, analysis.tables["calibration_curve"]
    columns = min(across, len(comparison.corrections))
    rows, width = ceil(len(comparison.corrections) / columns), 7.2 if across == 2 else 10
    figure, share = captioned(rows * (0.3 + 0.85 * width / across), caption, width)
    fills = colours(comparison.corrections)
    for place, correction in enumerate(comparison.corrections, 1):
        axes = figure.add_subplot(
            rows, columns, place, xlim=(0, 1), ylim=(-0.16, 1), title=correction.label
        )
        axes.set(xlabel="Estimated risk", ylabel="Observed proportion", yticks=np.linspace(0, 1, 6))
        axes.plot([0, 1], [0, 1], color="0.6", linewidth=0.8)
        version, colour = Version(model.name, correction.name, "none"), fills[correction.name]
        if version not in analysis.split.predictions:
            axes.text(0.5, 0.7, "Could not be fitted", ha="center")
            continue
        curve = _curve(table, version)
        band = curve[["lower", "upper"]].clip(0, 1).to_numpy().T
        axes.fill_between(curve["risk"], *band, color=colour, alpha=0.25, linewidth=0)
        axes.plot(curve["risk"], curve["observed"].clip(0, 1), color=colour, linewidth=1.6)
        for name, dash in zip(comparison.recalibrations_for(correction)[1:], _DASHES, strict=False):
            curve = _curve(table, version._replace(recalibration=name))
            label = f"Recalibrated ({RECALIBRATIONS[name]})"
            axes.plot(
                curve["risk"],
                curve["observed"].clip(0, 1),
                color="0.15",
                ls=dash,
                lw=0.9,
                label=label,
            )
            axes.legend(loc="upper left", frameon=False)
        _spread(axes, analysis.split.test_y, analysis.split.predictions[version].risk)
    fit_above_caption(figure, share)
    return figure


def _spread(axes: Any, y: np.ndarray, risk: np.ndarray) -> None:
    edges = np.linspace(0, 1, 101)
    for rows, sign in ((y, 1), (~y, -1)):
        counts = np.histogram(risk[rows], edges)[0]
        heights = -0.08 + sign * 0.065 * counts / counts.max()
        axes.stairs(
            heights, edges, baseline=-0.08, fill=True, color="0.25" if sign > 0 else "0.6", lw=0
        )


def draw_decisions(analysis: Analysis, caption: str = "") -> Figure:
    comparison, table = analysis.split.comparison, analysis.tables["decision_curve"]
    columns = min(2, len(comparison.models))
    rows = ceil(len(comparison.models) / columns)
    figure, share = captioned(3.3 * rows, caption)
    fraction = analysis.split.test_y.mean()
    table = table[
        table["threshold"] <= min(0.99, max(0.05, 3 * fraction), 10 * fraction + 0.01) + 0.02
    ]
    labels = {method.name: method.label for method in comparison.corrections}
    palette = {
        labels[name]: fill
        for name, fill in colours(comparison.corrections).items()
        if name in labels
    }
    palette |= {labels[comparison.baseline]: "0.1"} if comparison.baseline else {}
    everyone = table.drop_duplicates("threshold")
    for place, model in enumerate(comparison.models, 1):
        axes = figure.add_subplot(rows, columns, place, title=model.label)
        shown = table[(table["model"] == model.name) & ~table["recalibrated"]]
        if len(shown):
            lines = shown.assign(correction=shown["correction"].map(labels))
            by = {"hue": "correction", "style": "correction", "palette": palette, "estimator": None}
            sns.lineplot(lines, x="threshold", y="net_benefit", ax=axes, linewidth=1.4, **by)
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
        axes.legend(loc="upper right", frameon=False)
    fit_above_caption(figure, share)
    return figure
