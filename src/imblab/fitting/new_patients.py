"""Read new patients' columns as the model's cohort was read, and compute their risks."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from imblab.cohort.levels import folded, plainly
from imblab.cohort.outcome import TRUTHS
from imblab.cohort.predictors import as_numbers
from imblab.cohort.terms import Column
from imblab.core.data.prediction import expit
from imblab.errors import Problems, quoted
from imblab.files.hints import Hints
from imblab.files.reading import Source, table_from
from imblab.files.table import Table
from imblab.fitting.equation import Equation

_FAR = 0.5
"""A number draws a warning where it lies beyond the cohort's range by this share of that range."""


class Risks(NamedTuple):
    table: Table
    risk: np.ndarray
    warnings: list[str]


def risks_for(equation: Equation, source: Source, sheet: str | None = None) -> Risks:
    columns = equation.terms.inputs
    names = [column.predictor.name for column in columns]
    hints = Hints(
        outcome=names[0],
        named=names,
        as_text=[column.predictor.name for column in columns if column.factor],
        missing=[
            (c.predictor.name, value) for c in columns for value in c.predictor.missing_values
        ],
        repeated_names=True,
        keep_cells=True,
    )
    table, problems, warnings = table_from(source, sheet, hints), Problems(), list[str]()
    values, unusable = {}, np.zeros(len(table.frame), bool)
    for column, wanted in zip(columns, names, strict=True):
        with problems.noted():
            name = table.find(wanted)
            if wanted in table.namesakes.values() and not _one_of_its_name(table, name, names):
                problems.add(
                    f'{table.source} has two columns named "{name}". Rename or remove one.'
                )
            table.refuse_errors(name)
            values[wanted] = (_codes if column.factor else _numbers)(table, name, column)
            unknown = np.isnan(values[wanted]) & table.frame[name].notna().to_numpy()
            unusable |= unknown
            warnings += _warnings(table, name, column, values[wanted], unknown)
    if problems:
        raise problems.error()
    for predictor in (column.predictor for column in equation.terms.columns):
        gaps = np.isnan([values[name] for name in (predictor.name, *predictor.gap_partners)])
        if (some := gaps.any(axis=0) & ~gaps.all(axis=0) & ~unusable).any():
            warnings.append(
                f"Only some of {quoted([predictor.name, *predictor.gap_partners])} are missing in "
                f"{_where(table, some)}, and were filled in. The model's cohort had no such patient."
            )
    return Risks(table, np.where(unusable, np.nan, expit(equation.logit(values))), warnings)


def _one_of_its_name(table: Table, name: str, used: list[str]) -> bool:
    """Whether the columns that share this name are copies of it, or the model tells them apart."""
    others = (other for other, first in table.namesakes.items() if first == name)
    return all(other in used or table.frame[other].equals(table.frame[name]) for other in others)


def _numbers(table: Table, name: str, learnt: Column) -> np.ndarray:
    column = table.frame[name]
    known = {folded(text): code for code, text in learnt.predictor.labels.items()}
    if column.dtype != "str":
        labels = table.labels.get(name, {}).items()
        recoded = {code: known[folded(text)] for code, text in labels if folded(text) in known}
        return pd.Series(as_numbers(table, name, [])).replace(recoded).to_numpy()
    known = (TRUTHS if list(learnt.values[[0, -1]]) == [0, 1] else {}) | known
    words = [
        [f"{known[folded(text)]:.15g}", text]
        for text in column.dropna().unique()
        if folded(text) in known
    ]
    return as_numbers(table, name, [*words, *learnt.predictor.merges])


def _codes(table: Table, name: str, learnt: Column) -> np.ndarray:
    """Of each row's level. A value's label in the file decides before the value does."""
    column, labels = table.frame[name], table.labels.get(name, {})
    written = table.text(name)
    if written.dtype != "str":
        written = table.numbers(name).map(lambda value: f"{value:.15g}", na_action="ignore")
    places = {}
    for row, text in written.dropna().drop_duplicates().items():
        number = column[row] if table.is_numeric(name) else None
        places[text] = _code(learnt, text, number, labels.get(number))  # type: ignore[arg-type]
    return written.map(places).to_numpy(np.float64, na_value=np.nan)


def _code(column: Column, text: str, number: float | None, label: str | None) -> float:
    """By the strictest way of matching that finds one level and no more."""
    predictor, tidy = column.predictor, " ".join(text.split())
    levels = [(predictor.label(code), predictor.texts(code)) for code in column.values.tolist()]
    ways = [
        [label is not None and folded(label) in map(folded, [name, *ts]) for name, ts in levels],
        [tidy in (" ".join(value.split()) for value in texts) for _, texts in levels],
    ]
    if predictor.has_numeric_codes:
        with suppress(ValueError):
            code = float(tidy) if number is None else number
            # Stata and Parquet can hold 0.1 as a float, which is not the double 0.1.
            slack = 1e-7 * abs(code) if code % 1 else 0
            ways.append([any(abs(code - float(v)) <= slack for v in texts) for _, texts in levels])
    ways.append([_loosely(tidy) in map(_loosely, texts) for _, texts in levels])
    ways.append([_loosely(tidy) == _loosely(name) for name, _ in levels])
    truths = [{TRUTHS.get(folded(value)) for value in texts} for _, texts in levels]
    if set().union(*truths) == {True, False}:
        ways.append([TRUTHS.get(folded(tidy), "") in meanings for meanings in truths])
    return next((column.values[way.index(True)] for way in ways if sum(way) == 1), np.nan)


def _loosely(text: str) -> str:
    return plainly(folded(text))


def _where(table: Table, rows: np.ndarray) -> str:
    first = table.frame.index[rows.argmax()]
    return f"row {first}" if rows.sum() == 1 else f"{rows.sum():,} rows (the first is row {first})"


def _warnings(
    table: Table, name: str, column: Column, values: np.ndarray, unknown: np.ndarray
) -> Iterator[str]:
    predictor = column.predictor
    if unknown.any():
        found = (
            f"{v:.15g}" if isinstance(v, float) else v for v in table.text(name)[unknown].unique()
        )
        yield (
            f'"{name}" is {quoted(found, 5)} in {_where(table, unknown)}, which the model does not '
            "know, so the risk is empty. Its levels are "
            f"{quoted(map(predictor.label, column.values), 12)}."
        )
    if (empty := np.isnan(values) & ~unknown).any():
        if np.isnan(column.fill) and predictor.empty_code is None:
            yield (
                f'"{name}" is missing in {_where(table, empty)}, so the risk is empty. Only a model that was '
                "fitted with --gaps fill or --gaps mark has a rule for that."
            )
        elif not predictor.had_gaps:
            yield (
                f'"{name}" is missing in {_where(table, empty)}, and was taken to be '
                f"{predictor.label(column.fill)}. It was never missing in the model's cohort, so its "
                "validation does not cover that."
            )
    if not column.factor:
        low, high = column.values[[0, -1]]
        if (far := np.abs(values - (low + high) / 2) > (0.5 + _FAR) * (high - low)).any():
            yield (
                f'"{name}" is far outside the range of the model\'s cohort, {low:g} to {high:g}, in '
                f"{_where(table, far)}: it is {values[far][0]:g}. Check its unit, and its codes for missing."
            )
