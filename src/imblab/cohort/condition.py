"""One condition of `--keep`, and the rows that meet it when its column is read as a model reads it."""

import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from imblab.cohort.columns.levels import folded, natural_order
from imblab.cohort.columns.predictors import TextLevels, as_numbers, evident_kind, is_read_as_text
from imblab.cohort.columns.sheet import SheetEntry
from imblab.errors import InputError, quoted
from imblab.files import cells
from imblab.files.table import CellError, Table

_OPERATORS = {
    "==": "eq",
    "!=": "ne",
    "<>": "ne",
    "<=": "le",
    ">=": "ge",
    "=": "eq",
    "<": "lt",
    ">": "gt",
}
_OPERATORS |= {"≠": "ne", "≤": "le", "≥": "ge"}
_ISO_DATE = r"\d{4}-\d\d-\d\d"
_FORM = (
    'Write one condition, such as "age >= 18" or "sex == female", and repeat --keep for another.'
)


_NUMBER_IN_A_LABEL = r"(?:(?<![\w])-)?\d+(?:[.,]\d+)?"


class Match(NamedTuple):
    """What a condition finds among a table's rows."""

    meets: np.ndarray
    is_empty: np.ndarray
    merged_with: Sequence[str] = ()
    """The other values that count as the condition's own, because the column sheet merges them."""


@dataclass(frozen=True)
class Condition:
    """A comparison of one column with one value, such as "age >= 18"."""

    text: str
    column: str
    comparison: str
    """The name of the comparison in Python's `operator`."""
    written: str
    """The value as it was typed, with any quotes."""

    @classmethod
    def parse(cls, text: str, table: Table) -> "Condition":
        """A name or a level may hold a sign of comparison itself, so the table's names find the real one."""
        signs = list(re.finditer("|".join(_OPERATORS), text))
        if not signs:
            raise InputError(f'keep: "{text}" compares nothing. {_FORM}')
        named = (
            sign for sign in reversed(signs) if table.names.get(_unquoted(text[: sign.start()]))
        )
        sign = next(named, signs[0])
        column = table.find(_unquoted(text[: sign.start()]))

        return cls(text, column, _OPERATORS[sign[0]], text[sign.end() :].strip())

    @property
    def value(self) -> str:
        return _unquoted(self.written)

    @property
    def names_one_value(self) -> bool:
        return self.comparison in ("eq", "ne")

    def match(self, table: Table, entry: SheetEntry) -> Match:
        """Finds the rows that meet the condition. `entry` is what the user has said of its column."""
        column = table.frame[self.column]
        is_empty = column.isna().to_numpy()
        kind = entry.kind or evident_kind(table, self.column, ~is_empty)
        if column.dtype.kind == "M" or (
            column.dtype == "str" and re.fullmatch(_ISO_DATE, self.value)
        ):
            meets = self._by_dates(table)
        elif table.labels.get(self.column):
            meets = self._by_labels_or_codes(table)
        elif self.names_one_value and is_read_as_text(table, self.column, kind, entry.levels):
            return self._by_levels(table, entry)
        else:
            try:
                meets = self._by_numbers(
                    table, entry if kind in ("linear", "spline") else SheetEntry()
                )
            except CellError:
                if not self.names_one_value:
                    raise
                # A condition may be there to remove the very cell that is no number.
                return self._by_levels(table, entry)
        found = Match(meets & ~is_empty, is_empty)
        return (
            self._with_merged_labels(found, table, entry)
            if table.labels.get(self.column)
            else found
        )

    def _compare(self, values: Any, value: Any) -> np.ndarray:
        return np.asarray(getattr(operator, self.comparison)(values, value))

    def _by_dates(self, table: Table) -> np.ndarray:
        is_a_date = re.fullmatch(_ISO_DATE, self.value)
        day = pd.to_datetime(self.value if is_a_date else "", errors="coerce")
        if pd.isna(day):
            raise InputError(f'keep: "{self.text}" needs a date as in 2020-12-31.')
        return self._compare(_days(table.frame[self.column], table.source), day)

    def _by_levels(self, table: Table, entry: SheetEntry) -> Match:
        levels = TextLevels.of(table, self.column, entry.levels)
        named = levels.named(self.value) or _same_number(levels, self.value)
        if levels.kept_apart and named != [self.value]:
            # Where case tells codes apart, one that merely resembles the value is another code.
            named = [level for level in named if level.casefold() != self.value.casefold()]
        if len(named) != 1:
            raise self._nowhere([spelt[0] for spelt in levels.spellings.values()])
        groups = (
            [found for text in group for found in levels.named(text)[:1]] for group in entry.levels
        )
        merged = next((group for group in groups if named[0] in group), named)
        same = levels.cells.isin([text for level in merged for text in levels.spellings[level]])
        is_empty = levels.cells.isna().to_numpy()
        others = [levels.spellings[level][0] for level in merged if level not in named]
        return Match(self._compare(same, True) & ~is_empty, is_empty, others)

    def _by_numbers(self, table: Table, entry: SheetEntry) -> np.ndarray:
        values = as_numbers(table, self.column, entry.levels)
        stand_ins = {folded(text): first for first, *rest in entry.levels for text in rest}
        number = self._number(stand_ins.get(folded(self.value), self.value), table, values)
        same = cells.equal_to(values, number)
        if self.names_one_value and self.column in table.texts:
            self._refuse_two_codes(table.text(self.column)[same])
        return self._compare(np.where(same, number, values), number)

    def _number(self, text: str, table: Table, values: np.ndarray) -> float:
        """Returns the number that a text stands for. Raises `InputError` where that is in any doubt."""
        number = cells.typed_number(text)
        has_commas = table.decimal_mark == "," or (
            table.delimiter == ";" and not table.decimal_mark
        )
        thousands = rf"-?[1-9]\d{{0,2}}[{'.,' if has_commas else ','}]\d{{3}}"
        if np.isnan(number) or re.fullmatch(thousands, text):
            raise InputError(f'keep: in "{self.text}", "{text}" is no plain number. {_FORM}')
        if self.names_one_value and "," in text and not (has_commas and number in values):
            raise InputError(
                f'keep: in "{self.text}", "{text}" may be two values or one. Write a decimal point, or '
                "repeat --keep for each value."
            )
        if abs(number) >= cells.TOO_MANY_DIGITS:
            raise InputError(
                f'keep: in "{self.text}", "{text}" has too many digits to compare as a number.'
            )
        return number

    def _refuse_two_codes(self, written: pd.Series) -> None:
        spelt = written.unique()
        if len({len(text) - len(text.lstrip("0")) for text in spelt}) > 1:
            raise InputError(
                f'keep: "{self.column}" is read as a number, but has both {quoted(spelt, 2)}. If those are '
                "one value, write them alike. If they are two, give it the kind category in the column sheet."
            )

    def _by_labels_or_codes(self, table: Table) -> np.ndarray:
        """Reads the value as a label and as a code. Where both make sense, they must find the same rows."""
        codes = table.frame[self.column].to_numpy()
        labels = {code: text for code, text in table.labels[self.column].items() if code in codes}
        by_label = self._by_labels(codes, labels)
        if by_label is not None and self.written != self.value:
            return by_label
        is_a_number = not np.isnan(number := cells.typed_number(self.value))
        if self.names_one_value and not (is_a_number and (number in codes or by_label is None)):
            if by_label is None:
                raise self._nowhere(list(labels.values()))
            return by_label
        by_code = self._by_numbers(table, SheetEntry())
        if by_label is not None and (by_label != by_code)[~np.isnan(codes)].any():
            pairs = quoted((f"{code:g} = {text}" for code, text in labels.items()), 6)
            raise InputError(
                f'keep: in "{self.text}", {self.value} could be a label or a code, and those give other '
                f"rows. The codes and labels are {pairs}. For a label, put the value in "
                f'quotes: "{self.value}"'
            )
        return by_code

    def _by_labels(self, codes: np.ndarray, labels: dict[float, str]) -> np.ndarray | None:
        """Returns the rows that meet the condition by their labels, or None if it cannot mean those."""
        named = [code for code, text in labels.items() if text == self.value]
        named = named or [
            code for code, text in labels.items() if folded(text) == folded(self.value)
        ]
        if self.names_one_value and named:
            return self._compare(np.isin(codes, named), True)
        number = cells.typed_number(self.value)
        within = {
            code: list(map(cells.typed_number, re.findall(_NUMBER_IN_A_LABEL, text)))
            for code, text in labels.items()
        }
        numbers = [one for some in within.values() for one in some]
        if np.isnan(number) or not numbers:
            return None
        if any(len(some) > 1 for some in within.values()):
            if not self.names_one_value and min(numbers) <= number and number not in codes:
                raise InputError(
                    f'keep: "{self.column}" has bands such as {quoted(labels.values(), 3)}, which cannot be '
                    f"compared with {self.value}. Exclude each band by its label, with !=."
                )
            return None
        # A label such as "ECOG 2" stands for its number.
        values = pd.Series(codes).replace({code: some[0] for code, some in within.items() if some})
        return (
            self._compare(values, number)
            if min(numbers) <= number <= max(numbers)
            or (not self.names_one_value and number not in codes)
            else None
        )

    def _with_merged_labels(self, found: Match, table: Table, entry: SheetEntry) -> Match:
        """Widens a match of one label or code to the level that the column sheet merges it into."""
        same = (found.meets if self.comparison == "eq" else ~found.meets) & ~found.is_empty
        if not (self.names_one_value and entry.merges and same.any()):
            return found
        text = TextLevels.of(table, self.column, entry.levels).cells[same].iloc[0]
        return Condition(self.text, self.column, self.comparison, f'"{text}"')._by_levels(
            table, entry
        )

    def _nowhere(self, levels: list[str]) -> InputError:
        known = f" Its values are {quoted(natural_order(levels), 12)}." if levels else ""
        return InputError(f'keep: "{self.column}" is nowhere "{self.value}".{known} {_FORM}')


def _same_number(levels: TextLevels, text: str) -> list[str]:
    """Returns the levels that are this number in another form, as 2.50 is 2.5. A code has none."""
    number = cells.typed_number(text)
    if not abs(number) < cells.TOO_MANY_DIGITS or re.match(r"0\d|.*,", text):
        return []
    return [level for level in levels.spellings if cells.typed_number(level) == number]


def _days(column: pd.Series, source: str) -> pd.Series:
    """Text must start with the year, since 01/02/2020 could be in January or in February."""
    if column.dtype.kind == "M":
        return column.dt.tz_localize(None).dt.normalize()
    written = column.str.extract(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)").astype(float)
    parts = written.set_axis(["year", "month", "day"], axis=1)
    days = pd.to_datetime(parts, errors="coerce")
    unread = column[column.notna() & days.isna()]
    if len(unread):
        raise InputError(
            f'{source}, row {unread.index[0]}: "{column.name}" is "{unread.iloc[0]}", which --keep '
            "cannot compare with a date. Write the column's dates as in 2020-12-31."
        )
    return days


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch(r"""([\"'`]).*\1""", text) else text
