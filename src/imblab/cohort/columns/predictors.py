"""Decide how each column enters the models. Only the training rows decide."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from imblab.cohort.columns.levels import evident_order, folded, natural_order, plainly, spellings
from imblab.cohort.columns.sheet import Levels
from imblab.errors import InputError, quoted
from imblab.files import cells
from imblab.files.table import Table
from imblab.notices import Kind, Notice

MOST_LEVELS = 50
MISSING = "missing"
"""The level of a category's empty cells, where they are marked or the user lists it."""
_FACTORS = ("ordinal", "category")
_FEW_VALUES, _NO_SLIP = 12, 3
"""Among so few values, a text with so many rows is a level, as 3+ is beside 0, 1 and 2."""
LARGEST = 1e100
"""The square of a larger number overflows in the sums of a fit."""


@dataclass(frozen=True)
class Predictor:
    """One column as it enters the models: its kind, its levels and its rule for missing values."""

    name: str
    kind: str
    """linear, spline, ordinal or category."""
    labels: dict[float, str] = field(default_factory=dict)
    """What each code stands for, where the column was text or had labels."""
    levels: Levels = field(default_factory=list)
    """The texts that each code stands for, where the values are imblab's codes and not the file's own
    numbers.
    """
    is_missing_indicator: bool = False
    """Whether it is the indicator of where the column of this name is missing."""
    categorical: bool = False
    """Whether the user's table holds it in a type for categories."""
    merges: Levels = field(default_factory=list)
    """In a column of numbers: each number, with the texts that count as it."""
    empty_code: float | None = None
    """The code of the level to which empty cells belong, if they have one."""
    missing_with: tuple[str, ...] = ()
    """The columns that share its mark of gaps. A row gets the mark only if it lacks them too."""
    imputes: bool = True
    had_missing: bool = False
    missing_values: list[str] = field(default_factory=list, compare=False)
    """The user's codes for missing."""
    if_missing: str = ""
    """The value that an empty cell stands for, as the user wrote it."""
    numeric_levels: bool = False
    """Whether the texts of its `levels` are numbers, which may be written in any way."""
    knots: int = 3
    interacts_with: tuple[str, ...] = ()
    """The predictors whose terms its own are multiplied by. Only one of each pair names the other."""
    imputes_by_regression: bool = False
    other_code: float | None = None
    """In a printed equation: the code of every value which is none of the levels that it names."""
    is_from_a_formula: bool = False
    is_a_risk: bool = False
    """Whether a term is its logit. It may then be written as a percentage."""

    @property
    def factor(self) -> bool:
        return self.kind in _FACTORS

    @property
    def has_numeric_codes(self) -> bool:
        return self.numeric_levels or not self.levels

    def label(self, value: float) -> str:
        return self.labels.get(value, f"{value:.12g}")

    def texts(self, code: float) -> list[str]:
        """The values in the file that a level stands for. That of marked gaps may stand for none."""
        if self.levels:
            return self.levels[int(code)] if code < len(self.levels) else []
        return [] if (code, self.label(code)) == (self.empty_code, MISSING) else [repr(code)]

    def as_stored(self, values: np.ndarray) -> Any:
        """Distinct values or codes, as an array of the type that the user's frame has."""
        texts = list(map(self.label, values))
        if self.categorical:
            return pd.Categorical(texts, texts)
        if not self.levels:
            return values
        return (
            np.equal(texts, "True") if set(texts) <= {"True", "False"} else pd.array(texts, "str")
        )


class TooManyLevels(InputError):
    """A categorical column has more levels than a model may take."""

    def __init__(self, source: str, name: str, count: int) -> None:
        self.reason = f"has {count:,} levels, and the limit is {MOST_LEVELS}"
        super().__init__(f'{source}: "{name}" {self.reason}. Merge them in the column sheet.')


def meant_as_numbers(table: Table, name: str) -> bool:
    """Whether a text column holds mostly numbers, or many with a sign or unit, as in (3) or 5%."""
    text = table.frame[name].dropna()
    sample = text.iloc[:: 1 + len(text) // 20_000]
    if not sample.str.contains(r"\d").any() or sample.str.fullmatch(r"\d+").all():
        return False
    numbers = max((cells.is_number(sample, mark) for mark in ".,"), key=pd.Series.sum)
    strays = sample[~numbers]
    if len(strays) and sample.nunique() <= _FEW_VALUES and strays.value_counts().min() >= _NO_SLIP:
        return bool(strays.str.fullmatch(cells.SPREADSHEET_ERROR).any())
    decorated = sample.str.fullmatch(r"[(<>$€£ ]*-?[0-9][0-9.,]*(-|\)| ?%| ?[a-zA-Zµ/]{1,6})?")
    return numbers.mean() > 0.5 or (decorated.mean() > 0.8 and sample.nunique() > 15)


def evident_kind(table: Table, name: str, training: np.ndarray) -> str:
    """Numbers enter linearly, unless all have labels, or their spelling tells codes apart."""
    column = table.frame[name]
    labels = table.labels.get(name, {})
    if column.dtype == "str":
        return (
            "linear" if name not in table.orders and meant_as_numbers(table, name) else "category"
        )
    if labels and (values := column[training].dropna()).nunique() > 2 and values.isin(labels).all():
        return "category"
    apart = _spelt_apart(table, name) and table.text(name).nunique() <= MOST_LEVELS
    return "category" if apart else "linear"


def read_predictor(
    table: Table, name: str, kind: str, listed: Levels, training: np.ndarray, notices: list[Notice]
) -> tuple[Predictor, np.ndarray]:
    """The predictor and its values, as numbers or as codes that rise with the levels' order."""
    table.refuse_errors(name)
    column = table.frame[name]
    if is_read_as_text(table, name, kind, listed):
        predictor, values = _coded(
            table, TextLevels.of(table, name, listed), kind, listed, training, notices
        )
    else:
        values = as_numbers(table, name, listed)
        labels = table.labels.get(name) or _as_written(table, name, kind)
        predictor = Predictor(
            name, kind, labels, merges=[level for level in listed if len(level) > 1]
        )
        if column.dtype.kind == "m":
            text = f'"{name}" holds durations, which enter as numbers of days.'
            notices.append(Notice(Kind.DURATIONS_AS_DAYS, text, columns=(name,)))
    if predictor.factor and (count := pd.Series(values[training]).nunique()) > MOST_LEVELS:
        raise TooManyLevels(table.source, name, count)
    return predictor, values


def is_read_as_text(table: Table, name: str, kind: str, listed: Levels) -> bool:
    """Returns whether a column of this kind gets its levels from its cells' text, and not their numbers."""
    holds_numbers = table.frame[name].dtype.kind in "fm"
    return kind in _FACTORS and bool(listed or not holds_numbers or _spelt_apart(table, name))


class TextLevels(NamedTuple):
    """A column's cells as text, and the spellings that make one level."""

    cells: pd.Series
    spellings: dict[str, list[str]]
    kept_apart: list[str]
    """Some texts that differ only in case and are different codes, if there are any."""
    empty_is_a_level: bool

    @classmethod
    def of(cls, table: Table, name: str, listed: Levels) -> "TextLevels":
        column = _as_text(table, name, listed)
        texts = [text for level in listed for text in level]
        if empty_is_a_level := MISSING in texts and not (column.str.casefold() == MISSING).any():
            column = column.fillna(MISSING)
        return cls(column, *spellings(list(column.value_counts().index), texts), empty_is_a_level)

    def named(self, text: str) -> list[str]:
        """Returns the level with exactly this spelling, or else all levels that resemble it."""
        tidy = " ".join(unicodedata.normalize("NFC", text).split())
        if tidy in self.spellings:
            return [tidy]
        return [
            level
            for level, spelt in self.spellings.items()
            if level == plainly(tidy) or folded(text) in map(folded, spelt)
        ]


def as_numbers(table: Table, name: str, listed: Levels) -> np.ndarray:
    """A text that merges into a number, as in the level 2.5 + <5, counts as that number."""
    rows = table.frame.index
    stand_ins = pd.Series(np.nan, rows)
    if merged := {folded(text): first for first, *rest in listed for text in rest}:
        if table.is_numeric(name):
            raise InputError(f'To merge levels of "{name}", give it the kind category or ordinal.')
        # The sheet's decimal mark need not be the file's.
        firsts = table.frame[name].map(lambda v: merged.get(folded(v)), na_action="ignore")
        stand_ins = firsts.map(cells.typed_number, na_action="ignore").astype(float)
        rest = firsts.astype("str").fillna(table.frame[name]).mask(stand_ins.notna())
        table = Table(
            table.source,
            rest.to_frame(),
            delimiter=table.delimiter,
            decimal_mark=table.decimal_mark,
        )
    values = stand_ins.fillna(table.numbers(name).reindex(rows)).to_numpy()
    huge = np.abs(values) > LARGEST
    if huge.any():
        raise table.cell_error(rows[huge.argmax()], name, "which is too large to compute with")
    return values


def _spelt_apart(table: Table, name: str) -> bool:
    """Whether one number is written in two ways, as 250.1 and 250.10 are."""
    return name in table.texts and table.text(name).nunique() > table.frame[name].nunique()


def _as_written(table: Table, name: str, kind: str) -> dict[float, str]:
    if kind not in _FACTORS or name not in table.texts:
        return {}
    texts = table.text(name).dropna().drop_duplicates()
    return {table.frame.at[row, name]: text.removesuffix(".0") for row, text in texts.items()}


def _as_text(table: Table, name: str, listed: Levels) -> pd.Series:
    """Numbers as they were written, or by their labels if the user has listed those."""
    written = table.text(name)
    labels = table.labels.get(name, {})
    if written.dtype != "str":
        written = table.numbers(name).map(lambda v: f"{v:.15g}", na_action="ignore")
    present = set(map(folded, written.dropna().unique())) if labels else set()
    if labels and not all(folded(text) in present for level in listed for text in level):
        return table.frame[name].map(labels).fillna(written)
    return written


def _coded(
    table: Table,
    text_levels: TextLevels,
    kind: str,
    listed: Levels,
    training: np.ndarray,
    notices: list[Notice],
) -> tuple[Predictor, np.ndarray]:
    column, found, apart, empty_is_a_level = text_levels
    name = str(column.name)
    if apart:
        said = f'In "{name}", "{apart[0]}" and "{apart[1]}" are taken for different codes.'
        notices.append(Notice(Kind.SPELLINGS_KEPT_APART, said, columns=(name,)))
    elif merged := [texts for texts in found.values() if len(texts) > 1]:
        said = f'In "{name}", spellings such as "{merged[0][0]}" and "{merged[0][1]}" count as one.'
        notices.append(Notice(Kind.SPELLINGS_MERGED, said, columns=(name,)))
    if listed:
        order = _as_listed(table, column, found, listed, kind)
    else:
        level_of = {text: level for level, texts in found.items() for text in texts}
        seen = {level_of[text] for text in column[training].dropna().unique()}
        stored = [level_of[text] for text in table.orders.get(name, []) if text in level_of]
        evident = evident_order(seen, stored)
        if evident is None and kind == "ordinal":
            kind = _without_order(table, name, [found[s][0] for s in natural_order(seen)], notices)
        order = [[level] for level in evident or natural_order(seen)]
    order += [
        [level] for level in sorted(found.keys() - {level for group in order for level in group})
    ]
    codes = {
        text: float(code)
        for code, group in enumerate(order)
        for level in group
        for text in found[level]
    }
    levels = [[found[level][0] for level in group] for group in order]
    labels = {float(code): " + ".join(level) for code, level in enumerate(levels)}
    if kind == "ordinal":
        listing = ", ".join(f'"{label}"' for label in labels.values())
        said = f'From lowest to highest, the levels of "{name}" are {listing}.'
        notices.append(Notice(Kind.ORDER_OF_LEVELS, said, columns=(name,)))
    empty = codes.get(MISSING) if empty_is_a_level else None
    predictor = Predictor(
        name, kind, labels, levels, categorical=name in table.orders, empty_code=empty
    )
    return predictor, column.map(codes).to_numpy(np.float64)


def _without_order(table: Table, name: str, levels: list[str], notices: list[Notice]) -> str:
    """Bands that are in doubt are refused, since an order was surely meant. Words enter unordered."""
    way_out = "List them from lowest to highest, in the column sheet or with --order."
    if any(re.search(r"\d", level) for level in levels):
        raise InputError(
            f'{table.source}: the order of the levels of "{name}" is not clear '
            f"({quoted(levels, 8)}). {way_out}"
        )
    text = f'The levels of "{name}" have no evident order, so it enters as unordered categories.'
    notices.append(Notice(Kind.NO_EVIDENT_ORDER, f"{text} {way_out}", columns=(name,)))
    return "category"


def _as_listed(
    table: Table, column: pd.Series, found: dict[str, list[str]], listed: Levels, kind: str
) -> Levels:
    """A level that is listed but absent does no harm, and nor does an unlisted one among unordered
    ones. Both together are a slip of the pen.
    """
    loosely = {folded(text): level for level, spelt in found.items() for text in spelt}
    texts = [text for level in listed for text in level]
    level_of = {text: text if text in found else loosely.get(folded(text)) for text in texts}
    known = [level_of[text] or text for text in texts]
    if twice := [text for text in texts if known.count(level_of[text] or text) > 1]:
        raise InputError(f'The levels of "{column.name}" list "{twice[0]}" twice.')
    unlisted = [found[level][0] for level in found if level not in known]
    absent = [text for text in texts if level_of[text] is None]
    if unlisted and (absent or kind == "ordinal"):
        raise InputError(
            f'{table.place((column == unlisted[0]).idxmax())}: "{column.name}" is "{unlisted[0]}", '
            f"which its levels do not list{f', and it is nowhere {quoted(absent, 3)}' if absent else ''}. "
            "Add it to them, or to the missing values. A level with a comma needs double quotes."
        )
    groups = ([level for text in group if (level := level_of[text])] for group in listed)
    return [group for group in groups if group]
