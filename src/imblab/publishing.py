"""The rule for small counts, through which all that is meant for publishing passes.

Reports, printed tables and `model.json` give no figure that rests on fewer than five patients, and quote
no value that is one patient's own. Words take the same way as `Private` parts of a notice.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor, log10
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

FEWEST_TO_COUNT = 5
MASKED = "masked"
WITHHELD = "(withheld)"
_MOST_ROWS_OF_A_PATIENT = 50
"""Groups that have more rows on average are taken for centres, and their rows for patients."""


def is_few(count: Any) -> Any:
    """Returns whether a count, or each of an array of them, is too small to publish figures for."""
    return (count > 0) & (count < FEWEST_TO_COUNT)


@dataclass(frozen=True)
class Patients:
    """Counts the patients behind some rows, where one patient may have several."""

    group: np.ndarray | None = None

    @cached_property
    def _patient(self) -> np.ndarray | None:
        group = self.group
        are_patients = group is not None and len(group) <= _MOST_ROWS_OF_A_PATIENT * len(
            np.unique(group)
        )
        return group if are_patients else None

    def count(self, rows: np.ndarray) -> int:
        """Returns the number of patients in a mask of rows."""
        return int(rows.sum()) if self._patient is None else len(np.unique(self._patient[rows]))

    def are_few(self, rows: np.ndarray) -> bool:
        return bool(is_few(self.count(rows)))

    def range_of(self, values: np.ndarray) -> tuple[float, float]:
        """Returns the lowest and highest value, rounded outwards unless enough patients share it."""
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if not ((values > low) & (values < high)).any():
            return low, high
        digits = -floor(log10((high - low) / 2))
        if self.are_few(values == high):
            high = _rounded(ceil, high, digits)
        if self.are_few(values == low):
            # A measurement that is always positive stays so, since its ratio to a new value is judged.
            low = _rounded(floor, low, max(digits, -floor(log10(low))) if low > 0 else digits)
        return low, high


def _rounded(direction: Any, value: float, digits: int) -> float:
    return round(float(direction(value * 10.0**digits) / 10.0**digits), digits)


class FlowStep(NamedTuple):
    """One line of a patient flow."""

    label: str
    rows: int
    events: int | None
    """None where the outcome is unknown."""
    is_private: bool = False
    """Whether its rows may be one patient's, however many they are."""


def published_flow(first: FlowStep, steps: Sequence[FlowStep]) -> list[list[str]]:
    """Returns the cells of a patient flow, without the outcomes of a few excluded patients.

    The events of the first line are then masked too, since subtraction would give them back.
    """
    hidden = [step.is_private or (is_few(step.rows) and step.events is not None) for step in steps]
    return [
        [step.label, f"{step.rows:,}", MASKED if hide else f"{step.events or 0:,}"]
        for step, hide in zip([first, *steps], [any(hidden), *hidden], strict=True)
    ]


def rare(baseline: pd.DataFrame) -> pd.Series:
    """Returns which rows of the baseline table are about a level that too few patients have."""
    patients = baseline.groupby(["predictor", "level"])["n"].transform("max")
    return (baseline["level"] != "") & (patients < FEWEST_TO_COUNT)


def published_baseline(baseline: pd.DataFrame) -> pd.DataFrame:
    """Masks a rare level's counts, the quartiles of a few values, and the outcomes of a few missing ones."""
    missing = baseline.groupby("predictor")["missing"].transform("max")
    table = _masked(baseline, is_few(baseline["n"]), "median", "q25", "q75")
    table = _masked(table, is_few(missing) & (baseline["outcome"] != "all"), "missing")
    return _masked(table, rare(baseline), "n", "share")


def published_level(level: str, rows: int) -> str:
    """Returns the name of a centre or subgroup. That of one patient may be a note in the wrong cell."""
    return WITHHELD if rows == 1 else level


def published_strata(table: pd.DataFrame) -> pd.DataFrame:
    """Masks the figures of the centres or subgroups that have too few patients."""
    key = "centre" if "centre" in table else "level"
    names = list(map(published_level, table[key], table["rows"]))
    figures = ("rows", "events", "estimate", "lower", "upper")
    return _masked(table.assign(**{key: names}), is_few(table["rows"]), *figures)


def published_missing(table: pd.DataFrame) -> pd.DataFrame:
    """Masks the outcomes of the patients who lack a predictor, where they are few."""
    outcomes = ("events", "event_fraction_missing", "event_fraction_known")
    return _masked(table, is_few(table["missing"]), *outcomes)


def published_tables(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Applies each table's rule, by the stem of its file. Other tables rest on all patients."""
    rules = {
        "baseline": published_baseline,
        "centres": published_strata,
        "subgroups": published_strata,
        "missing": published_missing,
    }
    return {name: rules[name](table) if name in rules else table for name, table in tables.items()}


def _masked(table: pd.DataFrame, rows: pd.Series, *columns: str) -> pd.DataFrame:
    return table.assign(**{name: table[name].mask(rows) for name in columns})
