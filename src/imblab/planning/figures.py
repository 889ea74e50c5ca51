"""Learning curves: each measure against the size of the training set."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from imblab.core.data.prediction import log_odds
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.testset import EXPECTED_MEASURES
from imblab.display.style import arrange, captioned, colours
from imblab.planning.analysis import SizeAnalysis

_SLOPES_SHOWN = (0, 2.5)
_BEYOND = 1.5
"""How far the intercepts are shown beyond 0 and beyond what balancing the classes explains."""


def draw_learning_curves(plan: SizeAnalysis, *, recalibrated: bool) -> Figure:
    """Draws the learning curves.

    With `recalibrated`, the corrected models are shown after their first recalibration.
    """
    comparison = plan.comparison
    figure, share = captioned(0.6 + 2.2 * len(comparison.models), "", width=10)
    panels: Any = figure.subplots(
        len(comparison.models), len(EXPECTED_MEASURES), sharex=True, sharey="col", squeeze=False
    )
    fills = colours(comparison.corrections)
    curves = dict(iter(plan.curves.groupby(["model", "correction", "recalibration", "metric"])))
    for row, model in zip(panels, comparison.models, strict=True):
        for axes, metric in zip(row, EXPECTED_MEASURES, strict=True):
            for correction in comparison.corrections_for(model):
                plain = correction.changes_nothing
                recalibration = (
                    comparison.recalibrations[0].name if recalibrated and not plain else "none"
                )
                colour = "0.1" if plain else fills[correction.name]
                _curve(
                    axes,
                    curves[model.name, correction.name, recalibration, metric],
                    colour,
                    correction.label,
                )
            _marks(axes, plan, metric)
            axes.set_title(
                f"{model.label}: {MEASURES[metric].label}".replace(
                    "Mean absolute prediction", "Mean absolute"
                )
            )
    low, high = panels[0, 0].get_ylim()
    panels[0, 0].set_ylim(max(low, _SLOPES_SHOWN[0]), min(high, _SLOPES_SHOWN[1]))
    # Separated fits have intercepts of any size, which would flatten all other curves.
    fraction = plan.population.event_fraction
    intercepts = panels[0, EXPECTED_MEASURES.index("calibration_intercept")]
    balancing = log_odds(fraction)
    low, high = intercepts.get_ylim()
    intercepts.set_ylim(
        max(low, min(0, balancing) - _BEYOND), min(high, max(0, balancing) + _BEYOND)
    )
    for axes in panels[-1]:
        axes.set(xscale="log", xlabel="Patients for training")
        wide = plan.curves["n"].max() > 30 * plan.curves["n"].min()
        axes.xaxis.set(
            major_locator=LogLocator(subs=(1,) if wide else (1, 2, 5)), minor_locator=NullLocator()
        )
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    arrange(figure, share, panels[0, 0])
    return figure


def _curve(axes: Any, curve: pd.DataFrame, colour: str, label: str) -> None:
    axes.fill_between(curve["n"], curve["q25"], curve["q75"], color=colour, alpha=0.14, linewidth=0)
    axes.plot(curve["n"], curve["median"], "o-", color=colour, markersize=2.5, label=label)


def _marks(axes: Any, plan: SizeAnalysis, metric: str) -> None:
    ideal = plan.population.auroc if metric == "auroc" else MEASURES[metric].ideal
    axes.axhline(ideal, color="0.45", linestyle="--", linewidth=0.8, label="Ideal")
    axes.axvline(plan.for_slope.n, color="0.45", linestyle=":", label=f"Slope of {plan.slope:g}")
    if plan.own_size:
        axes.axvline(plan.own_size, color="#c0301a", linewidth=1, label="This cohort")
