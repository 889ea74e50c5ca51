"""Turn a column of text into numbers, with a point or a comma as its decimal mark."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from imblab.files.writing import unguarded

MISSING = ["", ".", "?", "na", "n/a", "nan", "null", "#n/a", "#null!", "<na>"]
_PLAIN = r"[-+]?(\d+({0}\d*)?|{0}\d+)([eE][-+]?\d+)?"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}([{1} '’]\d{{3}})+({0}\d*)?"
_PATTERNS = {
    mark: f"({_PLAIN}|{_GROUPED})".format(f"[{mark}]", other).replace(r"\d", "[0-9]")
    for mark, other in (".,", ",.")
}
SPREADSHEET_ERROR = r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!)|Err:5\d\d"
TOO_MANY_DIGITS = 1e15
"""A double cannot keep the digits of longer whole numbers. They are identifiers, and stay text."""
_SAMPLE = 5000


class NumberFormat(NamedTuple):
    """What a column's cells show of its decimal mark."""

    marks: str
    """The decimal marks with which every cell is a number."""
    marked: bool = False
    """Whether any cell holds a point or a comma, so that the choice matters."""


def typed(column: pd.Series) -> pd.Series:
    """Returns a column as doubles, dates, durations or clean text."""
    if column.dtype.kind in "iuf":
        numbers = column.to_numpy(np.float64, na_value=np.nan)
        if column.dtype.kind == "f" or not (np.abs(numbers) >= TOO_MANY_DIGITS).any():
            # R's NA is a NaN that makes each sum over it warn.
            return pd.Series(np.where(np.isnan(numbers), np.nan, numbers), index=column.index)
    return column if column.dtype.kind in "Mm" else cleaned(column)


def cleaned(column: pd.Series) -> pd.Series:
    """Text without stray spaces, and with each way of writing "missing" made missing."""
    if column.dtype.kind in "OS" and column.dtype != "str":
        column = column.astype(object).map(_decoded, na_action="ignore")
    text = column.astype("str").str.strip(" \t\r\n\xa0\u200b\ufeff")
    guarded = text.str.startswith("'")
    if guarded.any():
        text = text.mask(guarded, text[guarded].map(unguarded))
    short = text.str.len() <= max(map(len, MISSING))
    missing = text[short].str.lower().isin(MISSING)
    return text.mask(missing.reindex(text.index, fill_value=False)) if missing.any() else text


def _decoded(cell: object) -> object:
    """SAS files read by pandas, and some Parquet files, hold their text as bytes."""
    if not isinstance(cell, bytes):
        return str(cell)
    try:
        return cell.decode()
    except UnicodeError:
        return cell.decode("cp1252", errors="backslashreplace")


def is_number(text: pd.Series, mark: str) -> pd.Series:
    return _plain_signs(text).str.fullmatch(_PATTERNS[mark])


def number_format(text: pd.Series) -> NumberFormat:
    cells = text.dropna()
    if (cells.str.len() > 15).any() and cells.str.fullmatch("[0-9]+").all():
        return NumberFormat("")
    marks = "".join(
        mark for mark in ".," if is_number(cells[:50], mark).all() and is_number(cells, mark).all()
    )
    return NumberFormat(marks, bool(marks) and bool(cells.str.contains("[.,]").any()))


def zero_padded(text: pd.Series) -> bool:
    return bool(text.iloc[:_SAMPLE].str.match("0[0-9]").any())


def plain_numbers(column: pd.Series) -> tuple[pd.Series, NumberFormat] | None:
    """A short way for the usual column: numbers as a program writes them, or empty cells."""
    if column.dtype != "str":
        return None
    text = pa.array(column.array)
    try:
        numbers = pc.cast(pc.if_else(pc.equal(text, ""), None, text), pa.float64())
    except pa.ArrowInvalid:
        return None
    values = numbers.to_numpy(zero_copy_only=False)
    if np.count_nonzero(np.abs(values) < TOO_MANY_DIGITS) != len(values) - numbers.null_count:
        return None
    if pc.any(pc.match_substring_regex(text[:_SAMPLE], "^0[0-9]")).as_py():
        return None
    pointed = text.filter(pc.match_substring(text, "."))[:10].to_pylist()
    if pointed and all(re.fullmatch(_PATTERNS[","], cell) for cell in pointed):
        return None
    found = NumberFormat(".", marked=True) if pointed else NumberFormat(".,")
    return pd.Series(values, index=column.index, copy=False), found


def as_numbers(text: pd.Series, mark: str) -> pd.Series:
    if mark == "." and (numbers := _cast(text)) is not None:
        return numbers
    other = "," if mark == "." else "."
    plain = _plain_signs(text).str.replace(f"[{other} '’+]", "", regex=True).str.replace(mark, ".")
    return _cast(plain)


def typed_number(text: str) -> float:
    """Returns the number that a user typed in an option or the column sheet, with either decimal mark,
    or else NaN.
    """
    plain = text.strip().replace(",", ".").replace("−", "-")
    return float(plain) if re.fullmatch(_PLAIN.format("[.]"), plain) else np.nan


def readings(text: str) -> list[float]:
    """A cell's value with each decimal mark that makes it a number."""
    return [
        float(re.sub(f"[{other} '’]", "", text).replace(mark, "."))
        for mark, other in (".,", ",.")
        if re.fullmatch(_PATTERNS[mark], text)
    ]


def _cast(text: pd.Series) -> pd.Series | None:
    try:
        numbers = pc.cast(pa.array(text, pa.large_string()), pa.float64())
    except pa.ArrowInvalid:
        return None
    return pd.Series(numbers.to_numpy(zero_copy_only=False), index=text.index)


def _plain_signs(text: pd.Series) -> pd.Series:
    if text.str.isascii().all():
        return text
    return text.str.normalize("NFKC").str.replace("−", "-")


def equal_to(values: np.ndarray, number: float) -> np.ndarray:
    """Returns which values are this number, also where a file holds them in single precision.

    Stata and Parquet can hold 18.1 as a float, which is not the double 18.1. But a float cannot tell a
    large whole number from its neighbours, so that counts only in a column that is seen to hold floats.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        single = float(np.float32(number))
        known = values[~np.isnan(values)]
        holds_floats = single % 1 or (
            (known % 1).any() and (known.astype(np.float32) == known).all()
        )
    return (values == number) | ((values == single) & bool(holds_floats))
