"""Decide how each column enters the models. Only the training rows decide."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from imblab.cohort.levels import evident_order, natural_order, spellings
from imblab.cohort.outcome import folded
from imblab.errors import InputError
from imblab.files.cells import is_number
from imblab.files.table import Table

MOST_LEVELS = 50
_FACTORS = ("ordinal", "category")


@dataclass(frozen=True)
class Predictor:
    name: str
    kind: str
    """linear, spline, ordinal or category."""
    labels: dict[float, str] = field(default_factory=dict)
    """What each code stands for, where the column was text or had labels."""
    coded: bool = False
    """Whether the values are our codes for texts, and not the file's own numbers."""

    @property
    def factor(self) -> bool:
        return self.kind in _FACTORS

    def label(self, value: float) -> str:
        return self.labels.get(value, f"{value:.12g}")


def meant_as_numbers(table: Table, name: str) -> bool:
    """Whether a text column holds mostly numbers, or many with a sign or unit, as in (3) or 5%."""
    text = table.frame[name].dropna()
    sample = text.iloc[:: 1 + len(text) // 20_000]
    decorated = sample.str.fullmatch(r"[(<>$€£ ]*-?[0-9][0-9.,]*(-|\)| ?%| ?[a-zA-Zµ/]{1,6})?")
    numbers = decorated.any() or sample.str.contains(r"\d").any()
    return numbers and (
        max(is_number(sample, mark).mean() for mark in ".,") > 0.5
        or (decorated.mean() > 0.8 and text.nunique() > 15)
    )


def read_predictor(
    table: Table,
    name: str,
    kind: str | None,
    order: Sequence[str],
    training: pd.Index,
    notices: list[str],
) -> tuple[Predictor, pd.Series]:
    """The predictor and its values, as numbers or as codes that rise with the levels' order."""
    table.refuse_errors(name)
    column, labels = table.frame[name], table.labels.get(name, {})
    kind = kind or _kind_by_storage(table, name, training, notices)
    numeric = column.dtype.kind in "fm"
    if order:
        written = table.text(name)
        if written.dtype.kind == "f":
            written = written.map(lambda v: f"{v:.12g}", na_action="ignore")
        if labels and not all(
            folded(level) in set(map(folded, written.dropna().unique())) for level in order
        ):
            written = column.map(labels).fillna(written)
        predictor, values = _coded(table, written, "ordinal", order, training, notices)
    elif kind in _FACTORS and (not numeric or _spelt_apart(table, name)):
        predictor, values = _coded(table, table.text(name), kind, (), training, notices)
    elif numeric or kind == "spline" or meant_as_numbers(table, name):
        way_out = (
            "Fix the cell, leave it empty, or name the value in --missing. If the column holds "
            "categories, name it in --categorical."
        )
        values = table.numbers(name, way_out)
        predictor = Predictor(name, kind or "linear", labels or _as_written(table, name, kind))
        if column.dtype.kind == "m":
            notices.append(f'"{name}" holds durations, which enter as numbers of days.')
    else:
        predictor, values = _coded(table, column, "category", (), training, notices)
    if predictor.factor and (count := values[training].nunique()) > MOST_LEVELS:
        raise InputError(
            f'{table.source}: "{name}" has {count:,} levels, and the limit is {MOST_LEVELS}. Group '
            "them, or leave the column out with --exclude."
        )
    return predictor, values


def _kind_by_storage(table: Table, name: str, training: pd.Index, notices: list[str]) -> str | None:
    values, labels = table.frame.loc[training, name].dropna(), table.labels.get(name, {})
    if labels and values.nunique() > 2 and values.isin(labels).all():
        notices.append(f'All values of "{name}" have labels, so it enters as categories.')
        return "category"
    if _spelt_apart(table, name) and table.text(name).nunique() <= MOST_LEVELS:
        notices.append(
            f'"{name}" has codes that differ only in their zeros, so it enters as categories.'
        )
        return "category"
    return "category" if name in table.orders else None


def _spelt_apart(table: Table, name: str) -> bool:
    """Whether one number is written in two ways, as 250.1 and 250.10 are."""
    return name in table.texts and table.text(name).nunique() > table.frame[name].nunique()


def _as_written(table: Table, name: str, kind: str | None) -> dict[float, str]:
    if kind not in _FACTORS or name not in table.texts:
        return {}
    texts = table.text(name).dropna().drop_duplicates()
    return {table.frame.at[row, name]: text.removesuffix(".0") for row, text in texts.items()}


def _coded(
    table: Table,
    column: pd.Series,
    kind: str,
    listed: Sequence[str],
    training: pd.Index,
    notices: list[str],
) -> tuple[Predictor, pd.Series]:
    name = str(column.name)
    found, apart = spellings(list(column.value_counts().index), listed)
    level_of = {text: level for level, texts in found.items() for text in texts}
    if apart and not listed:
        notices.append(f'In "{name}", "{apart[0]}" and "{apart[1]}" are taken for different codes.')
    elif merged := [texts for texts in found.values() if len(texts) > 1]:
        notices.append(
            f'In "{name}", spellings such as "{merged[0][0]}" and "{merged[0][1]}" count as one.'
        )
    seen = {level_of[text] for text in column[training].dropna().unique()}
    stored = [level_of[text] for text in table.orders.get(name, []) if text in level_of]
    order = _as_listed(table, column, found, listed) if listed else evident_order(seen, stored)
    if order is None and kind == "ordinal":
        shown = [found[level][0] for level in natural_order(seen)]
        way_out = f"Give it from lowest to highest, as in --order {shlex.quote(f'{name}=a,b,c')}."
        if any(re.search(r"\d", level) for level in seen):
            listing = ", ".join(f'"{level}"' for level in shown[:8])
            raise InputError(
                f'{table.source}: the order of the levels of "{name}" is not clear ({listing}). {way_out}'
            )
        kind = "category"
        notices.append(
            f'The levels of "{name}" have no evident order, so it enters as unordered categories. {way_out}'
        )
    levels = list(dict.fromkeys([*(order or natural_order(seen)), *sorted(found)]))
    codes = {text: float(code) for code, level in enumerate(levels) for text in found[level]}
    labels = {float(code): found[level][0] for code, level in enumerate(levels)}
    if kind == "ordinal":
        listing = ", ".join(f'"{label}"' for label in labels.values())
        notices.append(f'From lowest to highest, the levels of "{name}" are {listing}.')
    return Predictor(name, kind, labels, coded=True), column.map(codes).astype(np.float64)


def _as_listed(
    table: Table, column: pd.Series, found: dict[str, list[str]], listed: Sequence[str]
) -> list[str]:
    """A level that is listed but absent does no harm. One that is present must be listed."""
    if twice := [level for level in listed if listed.count(level) > 1]:
        raise InputError(f'--order lists "{twice[0]}" twice for "{column.name}".')
    loosely = {folded(level): level for level in found}
    order = [level if level in found else loosely.get(folded(level)) for level in listed]
    if unlisted := [found[level][0] for level in found if level not in order]:
        raise InputError(
            f'{table.place((column == unlisted[0]).idxmax())}: "{column.name}" is "{unlisted[0]}", which '
            "--order does not list. Add it there, or name it in --missing. A level with a comma "
            "needs double quotes."
        )
    return [level for level in order if level is not None]
