"""What a figure of estimates has on its axis, in its colours and in its panels, and whether that fits."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from imblab.core.measures.thresholds import EVENT_FRACTION, LEARNT
from imblab.errors import InputError, quoted
from imblab.study.columns import RATIO
from imblab.study.config import Study
from imblab.study.summaries.estimates import planned_cells
from imblab.study.view_words import combinations_of, in_order, texts_of, unnamed_factors
from imblab.study.views import MEASURE, EstimateFigure

NET_BENEFIT = "net_benefit"
MOST_SERIES = 8
MOST_ROWS = 6
_MOST_NAMED_SCENARIOS = 40
# All lengths are in millimetres.
MARGIN = 10
_NARROWEST_PANEL = 36
_ROOM_FOR_A_LABEL = 3.5
_ROOM_FOR_A_MARK = 1.1


@dataclass
class FigurePlan:
    """The layout of some cells. A factor that varies and is not named joins the panels."""

    study: Study
    view: EstimateFigure
    chosen: pd.DataFrame
    """The cells that the view selects."""

    @property
    def is_decision_curve(self) -> bool:
        return self.view.x == "threshold" and self.view.measures == [NET_BENEFIT]

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The cells that are drawn, with one level for the threshold at each scenario's event fraction."""
        cells = self.chosen.copy()
        if self.is_decision_curve:
            cells = cells[~cells["threshold"].isin(list(LEARNT))]
        thresholds = cells["threshold"].astype(object)
        fractions = cells["event_fraction"]
        if self.view.x == "threshold" and not thresholds.isin(list(LEARNT)).any():
            cells["threshold"] = thresholds.mask(thresholds == EVENT_FRACTION, fractions).astype(
                float
            )
        else:
            is_moved = (thresholds == fractions) & ~thresholds.isin(
                [0.5, *self.study.comparison.thresholds]
            )
            cells["threshold"] = thresholds.mask(is_moved, EVENT_FRACTION)
        if self.view.x == RATIO:
            # A ratio that the data have already changes nothing, and no correction has that ratio too.
            own = np.minimum(fractions, 1 - fractions) / np.maximum(fractions, 1 - fractions)
            cells[RATIO] = np.fmax(cells[RATIO], own)
        return cells.drop_duplicates(self.study.table_factors).reset_index(drop=True)

    @cached_property
    def texts(self) -> pd.DataFrame:
        return texts_of(self.study, self.view, self.cells)

    @cached_property
    def _unnamed(self) -> list[str]:
        return unnamed_factors(self.view.named, self.texts)

    @property
    def x(self) -> str:
        """The factor on the horizontal axis: the view's, or else the last that it does not name."""
        free = [name for name in self._unnamed if name != MEASURE]
        return self.view.x or (free[-1] if free else "scenario")

    @cached_property
    def panel_factors(self) -> list[str]:
        return [*self.view.panels, *(name for name in self._unnamed if name != self.x)]

    def _levels(self, factors: list[str]) -> list[tuple[str, ...]]:
        return in_order(self.study, self.cells, self.texts, factors, by_size=True)

    @cached_property
    def panels(self) -> dict[tuple[str, ...], list[int]]:
        """The places of each panel's cells, by its levels."""
        panels: dict[tuple[str, ...], list[int]] = {
            levels: [] for levels in self._levels(self.panel_factors)
        }
        for place, levels in enumerate(combinations_of(self.texts, self.panel_factors)):
            panels[levels].append(place)
        return panels

    @cached_property
    def series(self) -> list[str]:
        return (
            [level for (level,) in self._levels([self.view.colour])] if self.view.colour else [""]
        )

    @cached_property
    def x_levels(self) -> list[str]:
        return [level for (level,) in self._levels([self.x])]

    @cached_property
    def x_is_a_number(self) -> bool:
        values = self.cells[self.x]
        if self.x == "scenario":
            return len(self.x_levels) > _MOST_NAMED_SCENARIOS
        return is_numeric_dtype(values) and not is_bool_dtype(values) and bool(values.notna().all())

    @cached_property
    def _least_width(self) -> float:
        """The width that one panel needs."""
        each = max(_ROOM_FOR_A_LABEL, _ROOM_FOR_A_MARK * len(self.series))
        levels = 0 if self.x_is_a_number else len(self.x_levels)
        return (
            max(_NARROWEST_PANEL, each * levels + self.has_several_scales * MARGIN)
            + self.has_several_scales * 4
        )

    @property
    def has_several_scales(self) -> bool:
        return MEASURE in self.panel_factors

    @property
    def width(self) -> float:
        """The view's width. Only a figure that the user did not ask for can be wider."""
        return max(self.view.millimetres, MARGIN + self._least_width)

    @property
    def _most_columns(self) -> int:
        return max(1, int((self.width - MARGIN) / self._least_width))

    @cached_property
    def columns(self) -> int:
        """The number of columns: one for each level of the last factor, or else those that leave no gap."""
        count = len(self.panels)
        fewest = min(
            self._most_columns,
            max(ceil(count / MOST_ROWS), ceil(min(count, self._most_columns) / 2)),
        )
        choices = range(fewest, min(count, self._most_columns) + 1)
        last = len({levels[-1:] for levels in self.panels})
        if last in choices and not count % last:
            return last
        return min(choices, key=lambda columns: (-count % columns, -columns))

    @property
    def rows(self) -> int:
        return ceil(len(self.panels) / self.columns)

    def obstacle(self) -> str:
        """Returns why the figure could not be read at its width, and the remedy, or else nothing."""
        view = self.view
        if self.is_decision_curve and set(view.where.get("threshold", ())) & set(LEARNT):
            return 'a learnt threshold has no place on a decision curve. Take it out of "where"'
        if self.cells.empty:
            # A run of some scenarios may leave out those of a figure.
            is_whole = not self.study.config["only"]
            return 'no result of the study meets its conditions. Change its "where"' * is_whole
        if len(self.series) > MOST_SERIES:
            excess = f"{len(self.series)} colours, and at most {MOST_SERIES} can be told apart"
            return f'it would have {excess}. Filter "{view.colour}" with "where"'
        if self.width > view.millimetres:
            excess = (
                f'{len(self.x_levels)} levels of "{self.x}" need a width of {ceil(self.width)} mm'
            )
            return f'its {excess}. Filter "{self.x}" with "where", or raise "width"'
        if len(self.panels) > (most := self._most_columns * MOST_ROWS):
            factor = max(self.panel_factors, key=lambda name: self.texts[name].nunique())
            return (
                f"it would have {len(self.panels)} panels, for {quoted(self.panel_factors)}, and its width "
                f'has room for {most}. Filter "{factor}" with "where"'
            )
        return ""


def refuse_unreadable(study: Study) -> None:
    """Raises `InputError` for a figure of the user's that is empty, or has too much in it to be read."""
    for view in study.own_figures:
        if obstacle := FigurePlan(study, view, planned_cells(study, view)).obstacle():
            raise InputError(f'figures, "{view.name}": {obstacle}.')
