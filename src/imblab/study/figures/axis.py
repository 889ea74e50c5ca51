"""The horizontal axis of a figure of estimates: where each mark stands, and labels that do not touch."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from imblab.study.columns import RATIO
from imblab.study.figures.plan import FigurePlan
from imblab.study.figures.words import x_axis

LETTER = 1.65
LINE = 3.3
"""The millimetres that a letter and a line of text take."""
_WIDE_RANGE = 8
"""An axis is logarithmic where its highest level is so many times its lowest."""
_TRUE_TO_SCALE = ("threshold", RATIO, "scenario")
"""The factors whose marks are not moved apart, and whose axis has round numbers."""
_LINE_INCHES = 0.15


def further_inches(texts: Iterable[str]) -> float:
    """Returns the room that the tallest of some texts takes beyond its first line."""
    return max(text.count("\n") for text in texts) * _LINE_INCHES


def wrapped(parts: list[str], millimetres: float) -> str:
    """Returns the parts with commas between them, in lines that break within a part only if they must."""
    letters = max(4, int(millimetres / LETTER))
    lines: list[str] = []
    for part in parts:
        if lines and len(lines[-1]) + len(part) + 2 <= letters:
            lines[-1] += f", {part}"
        else:
            lines += textwrap.wrap(part, letters)
    return "\n".join(lines)


class Axis:
    """The horizontal axis that all panels share, each of which is so many `millimetres` wide."""

    def __init__(self, plan: FigurePlan, millimetres: float) -> None:
        self.label, labels = x_axis(plan)
        self._plan = plan
        self._millimetres = millimetres
        self._is_logarithmic = self._is_upright = False
        if plan.x_is_a_number:
            self._by_numbers()
        else:
            self._by_levels(labels)

    def _by_levels(self, labels: list[str]) -> None:
        plan = self._plan
        room = self._millimetres / len(labels)
        self._ticks = np.arange(len(labels), dtype=float)
        self._ends = np.array([-0.5, len(labels) - 0.5])
        self._places = plan.texts[plan.x].map(plan.x_levels.index).to_numpy(float)
        self._spread = min(0.7, 2.2 * len(plan.series) / room)
        self._is_upright = (
            LETTER * max(len(word) for label in labels for word in label.split()) > room - 1
        )
        if self._is_upright:
            has_room_for_two = room > 2.3 * LINE
            longest = LETTER * (1 + max(map(len, labels)))
            room = max(18 * LETTER, 0.7 * longest) if has_room_for_two else 1 + longest
        self._labels = [wrapped([label], room - 1) for label in labels]

    def _by_numbers(self) -> None:
        plan = self._plan
        values = plan.cells[plan.x].to_numpy(float)
        levels = np.unique(values)
        is_true_to_scale = plan.x in _TRUE_TO_SCALE
        self._is_logarithmic = not is_true_to_scale and 0 < _WIDE_RANGE * levels[0] <= levels[-1]
        self._places = self._scaled(values)
        span = np.ptp(self._places) or max(abs(self._places[0]), 1e-9)
        self._ticks = levels
        if is_true_to_scale and len(levels) > 1:
            ticks = np.round(
                MaxNLocator(5, integer=plan.x == "scenario").tick_values(*levels[[0, -1]]), 12
            )
            self._ticks = ticks[
                (ticks >= levels[0] - 0.06 * span) & (ticks <= levels[-1] + 0.06 * span)
            ]
        labels = [f"{tick:,.6g}" if tick < 1e6 else f"{tick:,.0f}" for tick in self._ticks]
        label_share = min(0.5, LETTER * (1 + max(map(len, labels))) / self._millimetres)
        nearest = np.diff(self._scaled(levels)).min(initial=span)
        self._spread = min(nearest / 2, 1.3 * len(plan.series) * span / self._millimetres) * (
            not is_true_to_scale
        )
        margin = span * max(0.07, label_share / (2 - 2 * label_share)) + self._spread / 4
        self._ends = np.array([self._places.min() - margin, self._places.max() + margin])
        # A level keeps its grid line, but loses its label where that would touch the one before.
        self._labels = []
        last = -np.inf
        for place, label in zip(self._scaled(self._ticks), labels, strict=True):
            half = (len(label) + 0.5) * LETTER / self._millimetres * (span + 2 * margin) / 2
            fits = place - half >= last
            self._labels.append(label if fits else "")
            last = place + half if fits else last

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.log(values) if self._is_logarithmic else values

    def _unscaled(self, places: np.ndarray) -> np.ndarray:
        return np.exp(places) if self._is_logarithmic else places

    def places(self, series: np.ndarray) -> np.ndarray:
        """Returns each cell's place. The marks of one level stand side by side, by their series' numbers."""
        return self._unscaled(
            self._places + self._spread * ((series + 0.5) / len(self._plan.series) - 0.5)
        )

    @property
    def depth(self) -> float:
        """The millimetres that the labels of the levels take below a panel."""
        if self._is_upright:
            return LETTER * max(len(line) for label in self._labels for line in label.splitlines())
        return LINE * max(len(label.splitlines()) for label in self._labels)

    def apply(self, axes: Any, *, labelled: bool) -> None:
        axes.set(xscale="log" if self._is_logarithmic else "linear", xlabel="")
        turn = {"rotation": 90, "multialignment": "right"} if self._is_upright else {}
        axes.set_xticks(self._ticks, self._labels, **turn)
        axes.set_xlim(self._unscaled(self._ends))
        axes.minorticks_off()
        axes.tick_params(labelbottom=labelled)
        axes.xaxis.grid(self._plan.x_is_a_number)
