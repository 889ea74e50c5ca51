"""Which columns cannot serve as predictors, and why."""

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from imblab.cohort.checks.identifiers import numbers_the_rows
from imblab.cohort.checks.leaks import MOST_OF_THE_OTHERS
from imblab.cohort.checks.names import suggests
from imblab.cohort.columns.levels import spellings
from imblab.cohort.columns.predictors import meant_as_numbers
from imblab.cohort.rows import looks_like_split
from imblab.files.table import Table

IDENTIFIER = "it looks like an identifier"
_NEARLY_EMPTY = 0.8
_STRAY_SHARE = 0.02
"""A column that only one outcome has may hold values for this share of the other's rows, by slips."""
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = (
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d)"
    rf"|\d\d?[- ]?{_MONTH}[- ]?\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})([ t]\d.*)?"
)
_CLOCK = r"(\d+ days?,? )?\d+:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?"


def why_unusable(table: Table, name: str, training: np.ndarray) -> str | None:
    """Returns why no model can use a column, as in "is constant", judged by the `training` rows."""
    return _why_unusable(table, name, _distinct(table, name, training))


def _why_unusable(table: Table, name: str, distinct: ExtensionArray) -> str | None:
    if _is_constant(table, name, distinct):
        return "is constant" if len(distinct) else "is empty"
    column = table.frame[name]
    if column.dtype.kind == "M" or (column.dtype == "str" and _mostly(distinct, _DATE)):
        return "looks like a date"
    return None


def reason_to_leave_out(table: Table, name: str, training: np.ndarray, y: np.ndarray) -> str | None:
    """Returns why a column that the user did not name is no predictor, judged by the `training` rows."""
    present = table.text(name).notna().to_numpy()
    distinct = _distinct(table, name, training)
    text = table.frame[name].dtype == "str"
    by_gaps = _by_its_gaps(present[training], y[training])
    if by_gaps and _is_constant(table, name, distinct):
        return by_gaps
    if finding := _why_unusable(table, name, distinct):
        return f"it {finding}"
    if table.frame[name].dtype.kind == "m":
        return "it holds times or durations. As a predictor, it would enter as days"
    if text and _mostly(distinct, _CLOCK):
        return "it looks like a time of day or a duration"
    if looks_like_split(table.labels.get(name, {}).get(value, value) for value in distinct):
        return "it looks like a split, which --split-column would use"
    if by_gaps:
        return by_gaps
    if text:
        many = len(distinct) > max(10, 0.5 * np.count_nonzero(present & training))
        return f"{IDENTIFIER} or free text" if many and not meant_as_numbers(table, name) else None
    hinted = name in table.unnamed or suggests(name, "identifier")
    return _by_its_numbers(table.frame[name].to_numpy()[present & training], hinted)


def _distinct(table: Table, name: str, rows: np.ndarray) -> ExtensionArray:
    column = table.text(name)
    return column.array[column.notna().to_numpy() & rows].unique()


def _is_constant(table: Table, name: str, distinct: ExtensionArray) -> bool:
    """Whether a column has fewer than two values, where spellings of one word count as one."""
    few_texts = table.frame[name].dtype == "str" and len(distinct) < 20
    return len(distinct) < 2 or (few_texts and len(spellings(list(distinct))[0]) < 2)


def _mostly(texts: ExtensionArray, pattern: str) -> bool:
    return pd.Series(texts[:1000]).str.fullmatch(pattern, case=False).mean() > 0.8


def _by_its_gaps(present: np.ndarray, y: np.ndarray) -> str | None:
    shares = [present[rows].mean() for rows in (y, ~y) if rows.any()]
    who, usual = ("with", 0.2) if shares[0] > shares[-1] else ("without", MOST_OF_THE_OTHERS)
    if (
        present.sum() >= 5
        and min(shares) <= _STRAY_SHARE
        and max(shares) >= max(usual, 10 * min(shares))
    ):
        return f"only rows {who} the event have it, so it is probably known only after the outcome"
    if present.any() and (empty := 1 - present.mean()) >= _NEARLY_EMPTY:
        return f"it is {min(empty, 0.99):.0%} empty"
    return None


def _by_its_numbers(values: np.ndarray, hinted: bool) -> str | None:
    if not np.isfinite(values).all() or (values % 1).any():
        return None

    def within(numbers: np.ndarray, lowest: int, highest: int) -> bool:
        return lowest <= numbers.min() and numbers.max() <= highest

    if within(values, 19000101, 21001231) and within(values % 10000, 101, 1231):
        return "it looks like a date"
    # Spreadsheets count days from 1900: these are the years from 1990 to 2035.
    if within(values, 32874, 49674):
        return "it looks like a date, as a spreadsheet's day number"
    return IDENTIFIER if numbers_the_rows(values, hinted) else None
