"""All scenarios in one figure: a nested-loop plot of the measures' medians, for each model."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from imblab.display.style import arrange, captioned, colours, markers
from imblab.study.config import Study
from imblab.study.factors import factor_heading
from imblab.study.summaries.overview import SHOWN, Overview, shown_measures

_DASHES = ("-", (0, (4, 1)), (0, (1, 1)))
_PANEL_HEIGHT = 1.8
_FACTOR_HEIGHT = 0.34
_Z = 1.96
_CAPTION = (
    "Medians in every scenario, without recalibration, with 1.96 standard errors on either side, from the "
    "replicates and the test set. Corrections share a test set, so their differences are surer. "
    "The dashed line is the ideal value. A median beyond an axis is a hollow mark at its edge."
)
_LOOPS = " The grey steps below show each scenario's level of each factor, in the order listed."


def draw_overview(study: Study, overview: Overview) -> Figure:
    comparison = study.comparison
    factors = overview.factors
    nested = factors.shape[1] > 0
    metrics = shown_measures(study)
    lines = list(product(range(0, len(metrics), 3), comparison.models))
    heights = [_PANEL_HEIGHT] * len(lines)
    if nested:
        heights.append(_FACTOR_HEIGHT * factors.shape[1])
    figure, share = captioned(
        0.6 + 0.03 * len(comparison.corrections) + sum(heights),
        _CAPTION + _LOOPS if nested else _CAPTION,
    )
    panels: Any = figure.subplots(
        len(heights), 3, sharex=True, squeeze=False, height_ratios=heights
    )
    fills = colours(comparison.corrections)
    count = len(comparison.corrections)
    first: dict[str, Any] = {}
    for row, (start, model) in zip(panels, lines, strict=False):
        for axes in row[len(metrics) - start :]:
            axes.set_axis_off()
        for axes, metric in zip(row, metrics[start:], strict=False):
            if first.setdefault(metric, axes) is not axes:
                axes.sharey(first[metric])
            measure = comparison.catalogue[metric]
            for place, correction in enumerate(comparison.corrections):
                cells = overview.medians.loc[model.name, metric, correction.name].reindex(
                    overview.scenarios
                )
                look = {"color": fills[correction.name], "label": correction.label}
                look |= {"ls": _DASHES[place % 3]} if nested and count > 6 else {}
                offset = 0 if nested else 0.6 * ((place + 0.5) / count - 0.5)
                _series(
                    axes, cells, metric, look, offset, None if nested else markers(count)[place]
                )
            ideal = measure.ideal
            if ideal is not None:
                axes.axhline(ideal, color="0.15", linestyle="--", linewidth=0.8, zorder=1.5)
            axes.set_ylabel(f"{measure.label}{' at 0.5' * measure.needs_threshold}")
        row[0].set_title(model.label, loc="left", fontweight="bold")
    for axes in panels[-1]:
        if nested:
            _loops(axes, factors)
        else:
            numbers = overview.scenarios
            axes.set(xlabel="Scenario", xticks=range(0, len(numbers), 1 + len(numbers) // 9))
            axes.xaxis.set_major_formatter(
                FuncFormatter(lambda x, _, at=numbers: str(at[round(x)]))
            )
    arrange(figure, share, panels[0, 0], foot=0.3 if nested else 0.46, labelled=True)
    return figure


def _series(
    axes: Any,
    cells: pd.DataFrame,
    metric: str,
    look: dict[str, Any],
    offset: float,
    marker: str | None,
) -> None:
    """Draws one series as steps, or as marks where the scenarios have no order."""
    median = cells["median"].to_numpy()
    half_width = _Z * cells["se"].fillna(0).to_numpy()
    low, shown, high = np.clip(
        [median - half_width, median, median + half_width], *SHOWN.get(metric, (-np.inf, np.inf))
    )
    x = np.arange(len(cells)) + offset
    edges = np.arange(len(cells) + 1) - 0.5
    colour = look["color"]
    if marker:
        axes.vlines(x, low, high, color=colour, linewidth=0.8)
        axes.plot(x, np.where(shown == median, shown, np.nan), marker, ms=3.2, **look)
    else:
        steps = np.repeat(edges, 2)[1:-1]
        axes.fill_between(
            steps, np.repeat(low, 2), np.repeat(high, 2), color=colour, alpha=0.3, lw=0
        )
        axes.plot(steps, np.repeat(shown, 2), linewidth=1.1, **look)
    beyond = shown != median
    axes.plot(
        x[beyond], shown[beyond], marker or "o", color=colour, markerfacecolor="white", ms=3.2
    )


def _loops(axes: Any, factors: pd.DataFrame) -> None:
    edges = np.arange(len(factors) + 1) - 0.5
    for place, name in enumerate(factors):
        ranks, levels = pd.factorize(factors[name], use_na_sentinel=False)
        axes.stairs(0.42 * ranks / ranks.max() - place - 1, edges, baseline=None, color="0.4")
        listed = ", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in levels)
        axes.text(-0.5, -place - 0.5, f"{factor_heading(name)}: {listed}"[:44], fontsize=6.5)
    axes.set(xticks=[], xlim=(edges[0], edges[-1]), ylim=(-factors.shape[1] - 0.05, 0))
    axes.set(yticks=[], xlabel="Scenario, by its factors", frame_on=False)
