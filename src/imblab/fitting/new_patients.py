"""Read new patients' columns as the model's cohort was read, and compute their risks."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from imblab.cohort.levels import folded, plainly
from imblab.cohort.outcome import TRUTHS
from imblab.cohort.predictors import as_numbers
from imblab.core.data.prediction import expit
from imblab.errors import Problems, quoted
from imblab.files.hints import Hints
from imblab.files.reading import Source, table_from
from imblab.files.table import Table
from imblab.fitting.equation import Effect, Equation

_FAR = 0.5
"""A number draws a warning where it lies beyond the cohort's range by this share of that range."""


class Risks(NamedTuple):
    table: Table
    risk: np.ndarray
    warnings: list[str]


def risks_for(equation: Equation, source: Source, sheet: str | None = None) -> Risks:
    names = [effect.column for effect in equation.effects]
    hints = Hints(
        outcome=names[0],
        named=names,
        as_text=[effect.column for effect in equation.effects if effect.levels],
        missing=[(one.column, value) for one in equation.effects for value in one.missing_values],
        repeated_names=True,
        keep_cells=True,
    )
    table, problems, warnings = table_from(source, sheet, hints), Problems(), list[str]()
    logit = np.full(len(table.frame), equation.intercept)
    for effect in equation.effects:
        with problems.noted():
            name = table.find(effect.column)
            if effect.column in table.namesakes.values() and not _one_of_its_name(
                table, name, names
            ):
                problems.add(
                    f'{table.source} has two columns named "{name}". Rename or remove one.'
                )
            table.refuse_errors(name)
            values = (_places if effect.levels else _numbers)(table, name, effect)
            unknown = np.isnan(values) & table.frame[name].notna().to_numpy()
            logit += np.where(unknown, np.nan, effect.logit(values))
            warnings += _warnings(table, name, effect, values, unknown)
    if problems:
        raise problems.error()
    return Risks(table, expit(logit), warnings)


def _one_of_its_name(table: Table, name: str, used: list[str]) -> bool:
    """Whether the columns that share this name are copies of it, or the model tells them apart."""
    others = (other for other, first in table.namesakes.items() if first == name)
    return all(other in used or table.frame[other].equals(table.frame[name]) for other in others)


def _numbers(table: Table, name: str, effect: Effect) -> np.ndarray:
    column, known = table.frame[name], {folded(text): code for text, code in effect.labels.items()}
    if column.dtype != "str":
        labels = table.labels.get(name, {}).items()
        recoded = {code: known[folded(text)] for code, text in labels if folded(text) in known}
        return pd.Series(as_numbers(table, name, [])).replace(recoded).to_numpy()
    known = (TRUTHS if effect.range == [0, 1] else {}) | known
    words = [
        [f"{known[folded(text)]:.15g}", text]
        for text in column.dropna().unique()
        if folded(text) in known
    ]
    return as_numbers(table, name, [*words, *effect.merges])


def _places(table: Table, name: str, effect: Effect) -> np.ndarray:
    """Of each row's level. A value's label in the file decides before the value does."""
    column, labels = table.frame[name], table.labels.get(name, {})
    written = table.text(name)
    if written.dtype != "str":
        written = table.numbers(name).map(lambda value: f"{value:.15g}", na_action="ignore")
    places = {}
    for row, text in written.dropna().drop_duplicates().items():
        number = column[row] if table.is_numeric(name) else None
        places[text] = _place(effect, text, number, labels.get(number))  # type: ignore[arg-type]
    return written.map(places).to_numpy(np.float64, na_value=np.nan)


def _place(effect: Effect, text: str, number: float | None, label: str | None) -> float:
    """By the strictest way of matching that finds one level and no more."""
    levels, tidy = effect.levels, " ".join(text.split())
    ways = [
        [
            label is not None and folded(label) in map(folded, [own.label, *own.values])
            for own in levels
        ],
        [tidy in (" ".join(value.split()) for value in own.values) for own in levels],
    ]
    if effect.numeric_codes:
        with suppress(ValueError):
            code = float(tidy) if number is None else number
            # Stata and Parquet can hold 0.1 as a float, which is not the double 0.1.
            slack = 1e-7 * abs(code) if code % 1 else 0
            ways.append([any(abs(code - float(v)) <= slack for v in own.values) for own in levels])
    ways.append([_loosely(tidy) in map(_loosely, own.values) for own in levels])
    ways.append([_loosely(tidy) == _loosely(own.label) for own in levels])
    truths = [{TRUTHS.get(folded(value)) for value in own.values} for own in levels]
    if set().union(*truths) == {True, False}:
        ways.append([TRUTHS.get(folded(tidy), "") in own for own in truths])
    return next((way.index(True) for way in ways if sum(way) == 1), np.nan)


def _loosely(text: str) -> str:
    return plainly(folded(text))


def _warnings(
    table: Table, name: str, effect: Effect, values: np.ndarray, unknown: np.ndarray
) -> Iterator[str]:
    def where(rows: np.ndarray) -> str:
        first = table.frame.index[rows.argmax()]
        return (
            f"row {first}" if rows.sum() == 1 else f"{rows.sum():,} rows (the first is row {first})"
        )

    if unknown.any():
        found = (
            f"{v:.15g}" if isinstance(v, float) else v for v in table.text(name)[unknown].unique()
        )
        yield (
            f'"{name}" is {quoted(found, 5)} in {where(unknown)}, which the model does not know, so the '
            f"risk is empty. Its levels are {quoted((level.label for level in effect.levels), 12)}."
        )
    if (empty := np.isnan(values) & ~unknown).any():
        if effect.fill is None:
            yield (
                f'"{name}" is missing in {where(empty)}, so the risk is empty. Only a model that was '
                "fitted with --gaps fill or --gaps mark has a rule for that."
            )
        elif not effect.had_gaps:
            yield (
                f'"{name}" is missing in {where(empty)}, and was taken to be {effect.shown(effect.fill)}. '
                "It was never missing in the model's cohort, so its validation does not cover that."
            )
    if effect.range:
        low, high = effect.range
        if (far := np.abs(values - (low + high) / 2) > (0.5 + _FAR) * (high - low)).any():
            yield (
                f'"{name}" is far outside the range of the model\'s cohort, {low:g} to {high:g}, in '
                f"{where(far)}: it is {values[far][0]:g}. Check its unit, and its codes for missing."
            )
