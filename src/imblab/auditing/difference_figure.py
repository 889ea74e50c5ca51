"""A cohort's paired differences from no correction, with their intervals."""

from typing import Any

from matplotlib.figure import Figure

from imblab.auditing.analysis import Analysis
from imblab.auditing.verdict import GAIN_THAT_MATTERS
from imblab.core.recalibration import RECALIBRATIONS
from imblab.display.style import arrange, captioned, colours

_PANELS = {
    "auroc": "Change in AUROC (higher is better)",
    "brier": "Change in Brier score (lower is better)",
    "calibration_intercept": "Change in calibration intercept\n(below 0, the risks rise)",
}
_MARKERS = "sD^"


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
