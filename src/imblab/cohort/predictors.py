"""Decide how each column enters the models. Only the training rows decide."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from imblab.cohort.outcome import folded, looks_like_split
from imblab.errors import InputError
from imblab.files.table import Table

MOST_LEVELS = 50
_FACTORS = ("ordinal", "category")
_WORD_SCALES = [
    [
        "none",
        "very low",
        "low",
        "mild",
        "medium",
        "intermediate",
        "moderate",
        "high",
        "severe",
        "very high",
    ],
    ["small", "medium", "large"],
    ["never", "former", "current"],
    ["0", "i", "ii", "iii", "iv", "v", "vi"],
]
_IDENTIFIER = re.compile(
    r"(^|[\W_])(id|pid|mrn|uuid|identifier)$|^(id[\W_]|(pat|patient|subj|subject|record|study)id$)",
    re.I,
)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = (
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d)"
    rf"|\d\d?[- ]?{_MONTH}[- ]?\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})([ t]\d.*)?"
)


@dataclass(frozen=True)
class Predictor:
    name: str
    kind: str
    """linear, spline, ordinal or category."""
    labels: dict[float, str] = field(default_factory=dict)
    """What each code stands for, where the column was text."""

    @property
    def factor(self) -> bool:
        return self.kind in _FACTORS

    def label(self, value: float) -> str:
        return self.labels.get(value, f"{value:g}")


def reason_to_leave_out(table: Table, name: str, training: pd.Index, named: bool) -> str | None:
    """A column that the user `named` is kept unless it cannot be used at all."""
    values = table.frame.loc[training, name].dropna()
    distinct = values.drop_duplicates()
    text = values.dtype == "str"
    if len(distinct) < 2 or (text and len(distinct) < 20 and distinct.map(folded).nunique() < 2):
        return "it is constant" if len(distinct) else "it is empty"
    if values.dtype.kind in "Mm" or (
        text and distinct[:1000].str.fullmatch(_DATE, case=False).mean() > 0.8
    ):
        return "it looks like a date"
    if named:
        return None
    if name in table.unnamed:
        return "it has no name, like a column of row numbers"
    if looks_like_split(distinct):
        return "it looks like a split, which --split-column would use"
    all_differ = len(distinct) == len(values) >= 20
    if _IDENTIFIER.search(name) or re.search("[a-z]I[Dd]$", name):
        return "its name looks like an identifier's" if len(distinct) > 2 else None
    if text:
        many = len(distinct) > max(10, 0.5 * len(values)) and not _meant_as_numbers(table, name)
        return "it looks like an identifier or free text" if many else None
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


def _meant_as_numbers(table: Table, name: str) -> bool:
    """Whether a text column holds mostly numbers, or many with a sign or unit, as in (3) or 5%."""
    text = table.frame[name].dropna()
    decorated = text.str.fullmatch(r"[(<>$€£ ]*-?[0-9][0-9.,]*(-|\)| ?%| ?[a-zA-Zµ/]{1,6})?")
    return table.share_of_numbers(name) > 0.5 or (decorated.mean() > 0.8 and text.nunique() > 15)


def read_predictor(
    table: Table, name: str, kind: str | None, training: pd.Index, notices: list[str]
) -> tuple[Predictor, pd.Series]:
    """The predictor and its values, as numbers or as codes that rise with the levels' order."""
    column = table.frame[name]
    labels = table.labels.get(name, {})
    if (
        kind is None
        and labels
        and column[training].nunique() > 2
        and column[training].dropna().isin(labels).all()
    ):
        kind = "category"
        notices.append(f'All values of "{name}" have labels, so it enters as categories.')
    if kind is None and name in table.orders:
        kind = "category"
    as_levels = kind in _FACTORS
    if (
        table.is_numeric(name)
        or kind == "spline"
        or (not as_levels and _meant_as_numbers(table, name))
    ):
        way_out = "Fix the cell, or leave it empty. If the column holds categories, name it in --categorical."
        predictor, values = Predictor(name, kind or "linear", labels), table.numbers(name, way_out)
    else:
        predictor, values = _coded(table, name, kind or "category", training, notices)
    if predictor.factor and (count := values[training].nunique()) > MOST_LEVELS:
        raise InputError(
            f'{table.source}: "{name}" has {count:,} levels, and the limit is {MOST_LEVELS}. Group '
            "them, or leave the column out with --predictors."
        )
    return predictor, values


def _coded(
    table: Table, name: str, kind: str, training: pd.Index, notices: list[str]
) -> tuple[Predictor, pd.Series]:
    column = table.frame[name]
    spellings: dict[str, list[str]] = {}
    for text in column.value_counts().index:
        spellings.setdefault(folded(text), []).append(text)
    if merged := [texts for texts in spellings.values() if len(texts) > 1]:
        notices.append(
            f'In "{name}", spellings such as "{merged[0][0]}" and "{merged[0][1]}" count as one.'
        )
    seen = {folded(text) for text in column[training].dropna().unique()}
    order = _order(seen, [folded(level) for level in table.orders.get(name, [])])
    if order is None and kind == "ordinal":
        kind = "category"
        notices.append(
            f'The levels of "{name}" have no evident order, so it enters as unordered categories. '
            "Code them as numbers to give an order."
        )
    levels = (order or sorted(seen)) + sorted(spellings.keys() - seen)
    codes = {text: float(code) for code, level in enumerate(levels) for text in spellings[level]}
    labels = {float(code): spellings[level][0] for code, level in enumerate(levels)}
    return Predictor(name, kind, labels), column.map(codes).astype(np.float64)


def _order(levels: set[str], stored: list[str]) -> list[str] | None:
    """The levels in their evident order: by the numbers in them, a known scale, or as stored."""
    numbers: dict[str, Any] = {level: re.search(r"(^-)?\d+([.,]\d+)?", level) for level in levels}
    if stored and stored != sorted(stored):
        return [level for level in dict.fromkeys(stored) if level in levels]
    if all(numbers.values()):

        def place(level: str) -> tuple[float, int, str]:
            below = level.startswith(("<", "≤", "under", "below", "less"))
            above = level.startswith((">", "≥", "over", "above", "more")) or level.endswith("+")
            return float(numbers[level][0].replace(",", ".")), above - below, level

        return sorted(levels, key=place)
    scale = next((scale for scale in _WORD_SCALES if levels <= set(scale)), None)
    return scale and [level for level in scale if level in levels]
