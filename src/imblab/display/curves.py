"""The panels of calibration curves and decision curves, which several pages show."""

from typing import Any

import numpy as np
import pandas as pd

from imblab.core.measures.performance import AXIS_ENDS, RiskHistogram

CALIBRATION_NOTE = (
    "Loess calibration curves with pointwise 95% confidence bands. The diagonal is ideal. The histogram "
    "shows the risks of events (upwards) and of non-events (downwards)."
)
DECISION_NOTE = (
    "Choose the risk above which you would treat. At that threshold, the highest curve gives the best "
    "decisions."
)


def calibration_axes(axes: Any, top: float = 1.0) -> None:
    ticks = np.linspace(0, top, 7 if top == 0.3 else 6)
    axes.set(xlim=(0, top), ylim=(-0.16 * top, top), xticks=ticks, yticks=ticks)
    axes.set(xlabel="Estimated risk", ylabel="Observed proportion")
    axes.plot([0, top], [0, top], color="0.6", linewidth=0.8)


def calibration_line(
    axes: Any, curve: pd.DataFrame, spread: RiskHistogram, **look: Any
) -> pd.DataFrame:
    """Returns the part of the curve that is drawn."""
    usual = curve[curve["risk"].between(*spread.usual)]
    axes.plot(usual["risk"], usual["observed"].clip(0, 1), **look)
    return usual


def axis_end(*curves: tuple[pd.DataFrame, RiskHistogram]) -> float:
    """The end of both axes that keeps each curve in view, also where its risks are far too low."""
    highest = max(
        curve.loc[curve["risk"].between(*spread.usual), "observed"].to_numpy().max(initial=0)
        for curve, spread in curves
    )
    fitting = next((end for end in AXIS_ENDS if end >= highest), 1)
    return max(fitting, *(spread.edges[-1] for _, spread in curves))


def banded_line(
    axes: Any, curve: pd.DataFrame, spread: RiskHistogram, colour: str, **look: Any
) -> None:
    curve = calibration_line(axes, curve, spread, color=colour, linewidth=1.6, **look)
    band = curve[["lower", "upper"]].clip(0, 1).to_numpy().T
    axes.fill_between(curve["risk"], *band, color=colour, alpha=0.25, linewidth=0)


def calibration_panel(
    axes: Any, curve: pd.DataFrame, spread: RiskHistogram, colour: str, top: float = 0, **look: Any
) -> None:
    top = top or axis_end((curve, spread))
    calibration_axes(axes, top)
    banded_line(axes, curve, spread, colour, **look)
    for counts, sign, shade in ((spread.events, 1, "0.25"), (spread.others, -1, "0.6")):
        heights = top * (-0.08 + sign * 0.065 * counts / max(1, counts.max()))
        axes.stairs(heights, spread.edges, baseline=-0.08 * top, fill=True, color=shade, lw=0)


def decision_panel(axes: Any, curves: list[tuple[pd.DataFrame, dict[str, Any]]]) -> None:
    """Draws decision curves on the axes, each of which comes with its colour and line style.

    The thresholds end where few patients would be flagged.
    """
    curves = [(curve, look) for curve, look in curves if len(curve)]
    if not curves:
        axes.text(0.5, 0.5, "Could not be fitted", ha="center")
        return
    fraction = curves[0][0]["treat_all"].iloc[0]
    last = min(0.99, max(0.05, 3 * fraction), 10 * fraction + 0.01) + 0.02
    for curve, look in curves:
        shown = curve[curve["threshold"] <= last]
        axes.plot(shown["threshold"], shown["net_benefit"], linewidth=1.4, **look)
    for column, shade in (("treat_all", "0.7"), ("treat_none", "0.4")):
        label = column.replace("_", " ").capitalize()
        axes.plot(shown["threshold"], shown[column], color=shade, linewidth=0.7, label=label)
    axes.set(xlabel="Risk threshold", ylabel="Net benefit", ylim=(-0.6 * fraction, 1.08 * fraction))
    axes.margins(x=0)
