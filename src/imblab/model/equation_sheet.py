"""A sheet of terms and coefficients, typed from a paper. Each cell is understood, or else refused."""

import re
from collections.abc import Iterator
from functools import partial
from math import log
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd

from imblab.cohort.terms import MOST_TERMS
from imblab.errors import InputError, Problems
from imblab.files.cells import typed_number
from imblab.files.hints import Hints, key_of
from imblab.files.reading import Source, table_from
from imblab.files.table import Table
from imblab.files.writing import unguarded
from imblab.model.equation import Equation
from imblab.model.formula import Formula
from imblab.model.formula_terms import FormulaTerms
from imblab.model.sheet_columns import (
    CERTAIN,
    HEADINGS,
    SheetColumns,
    change_in,
    is_intercept,
    plain_number,
    sheet_columns,
)
from imblab.model.steps import with_step, with_unit
from imblab.model.survival import Survival
from imblab.notices import Kind, Notice, Private, Text, of_kind

USE_LOGS = (
    'If they are, call their column "odds ratio", and give the baseline odds as the intercept. If they are '
    f'coefficients, call it "{CERTAIN}"'
)
_SURVIVAL = re.compile(r"baseline survival\b.*")
_MEAN = re.compile(r"(overall )?mean( (of the )?(sum|linear predictor))?")
_REFERENCE = re.compile(r"([01]([.,]0*)? *)?[(\[]?ref(\.|erence|erent)?[)\]]?|-")

_THOUSANDS = r"(?<![\w.,])[1-9][0-9]{{0,2}}[{}][0-9]{{3}}(?![\d.,]*\d)"
_MOST_PROBLEMS = 10


class _Row(NamedTuple):
    formula: Formula | None
    """The row's term, or None for the intercept."""
    coefficient: float
    number: int


def read_equation(source: Source) -> tuple[Equation, list[Notice]]:
    advice = "To use another, save it as a file of its own."
    hints = Hints(named=HEADINGS, by_names=True, fewest_named=2, other_sheets=advice)
    table = table_from(source, None, hints)
    if len(table.frame) > MOST_TERMS + 1:
        raise InputError(
            f"{table.source} has {len(table.frame):,} rows. The limit is {MOST_TERMS} terms."
        )
    cells = table.frame.map(_text).astype("str")
    columns = sheet_columns(table, cells)
    constants = _survival_rows(cells, columns)
    rows = _rows(table, cells.drop(constants.index), columns)
    survival, intercept = _baseline(table, constants, rows.pop(None, None), columns)
    if not rows:
        raise InputError(f"{table.source} has no term but the intercept.")
    formulas, beta, _ = zip(*rows.values(), strict=True)
    terms = FormulaTerms.of_formulas(formulas, beta, may_be_odds_ratios=not columns.is_certain)
    equation = Equation("", "", terms, np.array([intercept.coefficient, *beta]), survival=survival)
    file = Text(Private(table.source, PurePath(table.source).name), ": ")
    warnings = [
        one.after(file) for one in (*of_kind(Kind.SHEET_CHOSEN, table.notices), *columns.warnings)
    ]
    if columns.is_certain or not _look_like_odds_ratios(equation.beta[1:]):
        return equation, warnings
    largest = formulas[np.argmax(beta)]
    suspicion = (
        f"{max(beta):g} and the other coefficients look like odds ratios, as none is negative and most "
        "are above 1"
    )
    if 0 < intercept.coefficient < 0.5 and not survival:
        raise InputError(
            f"{largest.place}: {suspicion}, and the intercept in row {intercept.number} like "
            f"odds. {USE_LOGS}."
        )
    if len(beta) > 2:
        text = Text(Private(largest.place, largest.row), f": {suspicion}. {USE_LOGS}.")
        warnings.append(Notice(Kind.ODDS_RATIOS_AS_COEFFICIENTS, text))
    return equation, warnings


def _survival_rows(cells: pd.DataFrame, columns: SheetColumns) -> pd.DataFrame:
    """Returns the rows of a baseline survival and its mean. Without the first, "mean" is a patient's
    column.
    """
    terms = cells[columns.term].map(key_of)
    is_survival = terms.str.fullmatch(_SURVIVAL)
    return cells[is_survival | (terms.str.fullmatch(_MEAN) & is_survival.any())]


def _baseline(
    table: Table, constants: pd.DataFrame, intercept: _Row | None, columns: SheetColumns
) -> tuple[Survival | None, _Row]:
    """Returns any baseline survival, and the constant of the sum: the intercept, or else minus the mean."""
    if constants.empty:
        if intercept is None or columns.has_hazard_ratios:
            raise InputError(
                f"{table.source} has no {'baseline survival' if intercept else 'intercept'} "
                f"in row {table.frame.index[0]} or below. Add a row "
                'with the term "(intercept)", or for a Cox model "baseline survival". '
                "Without it, an equation gives no risks."
            )
        return None, intercept
    if intercept or (columns.has_ratios and not columns.has_hazard_ratios):
        rival = f"an intercept in row {intercept.number}" if intercept else "odds ratios"
        raise InputError(
            f"{table.source} has a baseline survival, as a Cox model does, and {rival}, as a "
            "logistic model does. Keep one."
        )
    values: dict[str, float] = {}
    for number, row in constants.iterrows():
        name = "mean" if _MEAN.fullmatch(key_of(row[columns.term])) else "baseline survival"
        if name in values:
            raise InputError(f"{table.place(number)}: the {name} stands twice. Keep one.")
        text = _plain(row[columns.value], columns.has_statistics_in_brackets)
        values[name] = _coefficient(text, None, False, table.place(number))
        if name != "mean" and not 0 < values[name] < 1:
            raise InputError(
                f"{table.place(number)}: a baseline survival lies between 0 and 1, and not at {text}."
            )
    return Survival(values["baseline survival"]), _Row(
        None, 0.0 - values.get("mean", 0.0), constants.index[0]
    )


def _rows(table: Table, cells: pd.DataFrame, columns: SheetColumns) -> dict[str | None, _Row]:
    """Returns the sheet's rows by a key that is the same for two spellings of one term, and None for
    the intercept.
    """
    rows: dict[str | None, _Row] = {}
    problems = Problems()
    values = cells[columns.value].map(
        partial(_plain, with_brackets=columns.has_statistics_in_brackets)
    )
    doubtful_marks = _doubtful_marks(values, table.delimiter)
    for number, text in _terms(cells, columns):
        place = table.place(number)
        row = cells.loc[number]
        with problems.noted():
            if not text:
                raise InputError(f'{place}: "{max(row, key=len)[:30]}" has no term.')
            _check_marks(f"{text} {values[number]}", doubtful_marks, place)
            formula = _formula(text, row, columns, place)
            key = repr(formula.root).casefold() if formula else None
            if key in rows:
                raise InputError(
                    f'{place}: "{text}" stands in row {rows[key].number} too. Keep one.'
                )
            coefficient = _coefficient(values[number], formula, columns.has_ratios, place)
            rows[key] = _Row(formula, coefficient, number)
        if len(problems) == _MOST_PROBLEMS:
            break
    if problems:
        raise problems.error()
    return rows


def _terms(cells: pd.DataFrame, columns: SheetColumns) -> Iterator[tuple[int, str]]:
    """Yields each row's number and term. Beside a column of levels, a variable is often named only once."""
    levels = cells[columns.level] if columns.level else pd.Series("", cells.index)
    heads_levels = (
        (levels == "") & (cells[columns.value] == "") & (levels.shift(-1).fillna("") != "")
    )
    variable = ""
    for number, text in cells[columns.term].items():
        variable = text or (variable if levels[number] else "")
        if levels[number] and variable:
            yield number, f'{variable}: "{levels[number]}"'
        elif cells.loc[number].any() and not heads_levels[number]:
            yield number, text


def _formula(text: str, row: pd.Series, columns: SheetColumns, place: str) -> Formula | None:
    if is_intercept(text):
        if columns.step and row[columns.step] and typed_number(row[columns.step]) != 1:
            raise InputError(
                f'{place}: the intercept cannot have a step. If "{columns.step}" numbers the '
                "models, delete it."
            )
        return None
    formula = Formula.parse(text, place)
    for name in columns.remarks:
        if change := change_in(row[name], text):
            raise formula.error(
                f'has the remark "{change[:40]}", which may change it. Write that into the term, as in '
                "(age - 60) / 10 or log(crp), or else delete the remark"
            )
    stepped = (
        with_step(formula, row[columns.step]) if columns.step and row[columns.step] else formula
    )
    in_units = with_unit(formula, row[columns.unit]) if columns.unit else formula
    if formula not in (stepped, in_units) and stepped != in_units:
        raise formula.error("has one step under its unit, and another in its own column. Keep one")
    return in_units if stepped == formula else stepped


def _plain(text: str, with_brackets: bool) -> str:
    """A number as a program would write it, and without the interval or standard error beside it."""
    text = plain_number(text)
    return re.sub(r"(?<=\d)\s*\((?:[-+\d\s.,;]|to)+\)$", "", text) if with_brackets else text


def _doubtful_marks(values: pd.Series, delimiter: str) -> str:
    """Returns the marks that may part thousands in this sheet, since its coefficients show another
    decimal mark.
    """
    has_points = values.str.contains(".", regex=False).any()
    has_commas = values.str.contains(r"\d,\d").any()
    return "," * bool(has_points) + "." * bool(has_commas or (delimiter == ";" and not has_points))


def _check_marks(text: str, marks: str, place: str) -> None:
    for mark in marks:
        if found := re.search(_THOUSANDS.format(mark), text):
            raise InputError(
                f'{place}: the {"comma" if mark == "," else "point"} in "{found[0]}" may part decimals or '
                "thousands. Use one decimal mark throughout the sheet, and none for thousands."
            )


def _coefficient(text: str, formula: Formula | None, is_odds_ratio: bool, place: str) -> float:
    if formula and formula.is_indicator and _REFERENCE.fullmatch(text.lower()):
        return 0.0
    subject = "odds ratio" if is_odds_ratio else "coefficient"
    number = typed_number(text)
    if not abs(number) < 1e100:
        fault = f'is "{text[:30]}", which is not a number' if text else "is missing"
        raise InputError(f"{place}: the {subject} {fault}. Fix the cell, or delete the row.")
    if not is_odds_ratio:
        return number
    if number <= 0:
        needed = (
            "An odds ratio is"
            if formula
            else "The intercept's row holds the baseline odds, which are"
        )
        raise InputError(
            f"{place}: {needed} above 0, and not {number:g}. If that is a coefficient b, give exp(b)."
        )
    return log(number)


def _look_like_odds_ratios(beta: np.ndarray) -> bool:
    beta = beta[beta != 0]
    return bool(len(beta) > 1 and beta.min() > 0.1 and np.mean(beta > 1) > 0.5)


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    return "" if pd.isna(cell) else unguarded(str(cell).strip(" \t\r\n\xa0\u200b\ufeff"))
