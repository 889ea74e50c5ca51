"""Which columns cannot serve as predictors, and why."""

import numpy as np
import pandas as pd

from imblab.cohort.levels import spellings
from imblab.cohort.names import suggests
from imblab.cohort.outcome import looks_like_split
from imblab.cohort.predictors import meant_as_numbers
from imblab.files.table import Table

_NEARLY_EMPTY = 0.8
_STRAY_SHARE = 0.02
"""A column that only one outcome has may hold values for this share of the other's rows, by slips."""
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = (
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d)"
    rf"|\d\d?[- ]?{_MONTH}[- ]?\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})([ t]\d.*)?"
)
_CLOCK = r"(\d+ days?,? )?\d+:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?"


def reason_to_leave_out(table: Table, name: str, y: pd.Series, named: bool) -> str | None:
    """`y` has the training rows. A column that the user `named` is kept unless it cannot be used."""
    column = table.frame.loc[y.index, name]
    values = column.dropna()
    distinct = table.text(name)[values.index].drop_duplicates()
    text = values.dtype == "str"
    if len(distinct) < 2 or (text and len(distinct) < 20 and len(spellings(list(distinct))[0]) < 2):
        return (not named and _by_its_gaps(column, y)) or (
            "it is constant" if len(distinct) else "it is empty"
        )
    if values.dtype.kind == "M" or (text and _mostly(distinct, _DATE)):
        return "it looks like a date"
    if named:
        return None
    if values.dtype.kind == "m":
        return "it holds times or durations. Named in --predictors, it enters as days"
    if text and _mostly(distinct, _CLOCK):
        return "it looks like a time of day or a duration"
    if name in table.unnamed:
        return "it has no name, like a column of row numbers"
    if looks_like_split(distinct):
        return "it looks like a split, which --split-column would use"
    if suggests(name, "identifier") and len(distinct) > 2:
        return "its name looks like an identifier's"
    if reason := _by_its_gaps(column, y):
        return reason
    if text:
        many = len(distinct) > max(10, 0.5 * len(values)) and not meant_as_numbers(table, name)
        return "it looks like an identifier or free text" if many else None
    return _by_its_numbers(values, all_differ=len(distinct) == len(values) >= 20)


def _mostly(texts: pd.Series, pattern: str) -> bool:
    return texts[:1000].str.fullmatch(pattern, case=False).mean() > 0.8


def _by_its_gaps(column: pd.Series, y: pd.Series) -> str | None:
    present = column.notna()
    shares = present[y].mean(), present[~y].mean()
    if (
        present.sum() >= 5
        and min(shares) <= _STRAY_SHARE
        and max(shares) >= max(0.2, 10 * min(shares))
    ):
        who = "with" if shares[0] > shares[1] else "without"
        return f"only rows {who} the event have it, so it is probably known only after the outcome"
    if present.any() and (empty := 1 - present.mean()) >= _NEARLY_EMPTY:
        return (
            f"it is {empty:.0%} empty, and would take those rows with it. --predictors can keep it"
        )
    return None


def _by_its_numbers(values: pd.Series, *, all_differ: bool) -> str | None:
    if not (values % 1 == 0).all():
        return None
    if values.between(19000101, 21001231).all() and (values % 10000).between(101, 1231).all():
        return "it looks like a date"
    # Spreadsheets count days from 1900: these are the years from 1990 to 2035.
    if values.between(32874, 49674).all():
        return "it looks like a date, as a spreadsheet's day number"
    dense = np.ptp(values) < 3 * len(values) and len(values) >= 50
    serial = values.is_monotonic_increasing or dense or values.min() >= 1e6
    return "it looks like an identifier" if all_differ and serial else None
