"""A user's table, cleaned, that still knows where each row came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from imblab.errors import InputError, suggestion
from imblab.files import cells
from imblab.files.limits import check_size

_SAMPLE = 5000


@dataclass(frozen=True)
class Hints:
    """What the user has said of the columns, as far as reading them needs it."""

    named: Sequence[str] = ()
    as_text: Sequence[str] = ()
    """Columns whose text is kept beside their numbers."""
    missing: Sequence[tuple[str | None, str]] = ()
    """Values that mean missing, each with its column, or with None for all."""
    complete: Sequence[str] = ()
    """Columns that the values for all columns leave alone."""

    def missing_in(self, name: str) -> list[str]:
        wanted = (
            {key_of(name)} if key_of(name) in map(key_of, self.complete) else {key_of(name), None}
        )
        return [
            key_of(value) for column, value in self.missing if (column and key_of(column)) in wanted
        ]


NO_HINTS = Hints()


@dataclass
class Table:
    source: str
    frame: pd.DataFrame
    """Columns of doubles, text, dates or durations. The index is the row's number in the source."""
    unnamed: list[str] = field(default_factory=list)
    labels: dict[str, dict[float, str]] = field(default_factory=dict)
    """The value labels of Stata and SPSS."""
    orders: dict[str, list[str]] = field(default_factory=dict)
    """The levels of columns that were stored as categories."""
    texts: dict[str, pd.Series] = field(default_factory=dict)
    """How columns of numbers were written, where that may matter: 042 and 0042 can be two codes."""
    notices: list[str] = field(default_factory=list)

    def take_labels(self, labels: Mapping[str, Mapping[Any, str]], hints: Hints) -> None:
        """A value whose label means missing becomes missing."""
        for name, own in labels.items():
            if name in self.frame and self.is_numeric(name):
                self.labels[name] = {
                    code: text for code, text in own.items() if not isinstance(code, str)
                }
                codes = [
                    code for code, text in own.items() if key_of(text) in hints.missing_in(name)
                ]
                self.frame[name] = self.frame[name].mask(self.frame[name].isin(codes))

    def text(self, name: str) -> pd.Series:
        """The column as it was written, as far as that is known."""
        column = self.frame[name]
        if name in self.texts:
            return self.texts[name][column.index].where(column.notna())
        return column

    def refuse_errors(self, name: str) -> None:
        column = self.frame[name]
        if column.dtype == "str" and (wrong := column.str.fullmatch(cells.SPREADSHEET_ERROR)).any():
            row = wrong.idxmax()
            raise InputError(
                f'{self.place(row)}: "{name}" is {column[row]}, the error of a spreadsheet\'s formula. '
                f"Fix the cell, or count it as missing with --missing '{column[row]}'."
            )

    def place(self, row: Any) -> str:
        return f"{self.source}, row {row}"

    def find(self, name: str) -> str:
        """The column of this name, whatever its letter case and stray spaces."""
        for column in self.frame:
            if key_of(column) == key_of(name):
                return column
        raise InputError(f'{self.source} has no column "{name}". {suggestion(name, self.frame)}')

    def is_numeric(self, name: str) -> bool:
        return self.frame[name].dtype.kind == "f"

    def share_of_numbers(self, name: str) -> float:
        text = self.frame[name].dropna()
        return float(max(cells.is_number(text, mark).mean() for mark in ".,"))

    def numbers(self, name: str, way_out: str = "Fix the cell, or leave it empty.") -> pd.Series:
        name = self.find(name)
        column = self.frame[name]
        if column.dtype.kind == "m":
            return column / pd.Timedelta(days=1)
        if self.is_numeric(name):
            wrong = np.isinf(column)
        else:
            column = column.dropna().astype("str")
            wrong = min((~cells.is_number(column, mark) for mark in ".,"), key=pd.Series.sum)
            if not wrong.any():
                row = column.str.contains("[.,]").idxmax()
                raise InputError(
                    f'{self.place(row)}: "{name}" is "{column[row]}", where the mark may separate '
                    "decimals or thousands. Save the numbers without thousands separators, and "
                    "with a decimal point."
                )
        if wrong.any():
            row = wrong.idxmax()
            raise InputError(
                f'{self.place(row)}: "{name}" is "{column[row]}", which is not a number. {way_out}'
            )
        return column

    def whole_numbers(self, name: str) -> list[int]:
        column = self.numbers(name, "Fix the cell.")
        if (wrong := column % 1 != 0).any():
            raise InputError(f'{self.place(wrong.idxmax())}: "{name}" must be a whole number.')
        return [int(value) for value in column]


def key_of(name: object) -> str:
    return " ".join(str(name).split()).casefold()


def make_table(
    source: str, raw: pd.DataFrame, hints: Hints = NO_HINTS, delimiter: str = ""
) -> Table:
    """Clean `raw`, whose index holds row numbers, and which is given up to save memory."""
    check_size(source, *raw.shape)
    table, names = Table(source, pd.DataFrame()), [" ".join(str(name).split()) for name in raw]
    raw.columns = pd.RangeIndex(len(names))
    columns: dict[str, pd.Series] = {}
    readings: dict[str, cells.Reading] = {}
    for position, name in enumerate(names):
        column = raw.pop(position)
        if isinstance(column.dtype, pd.CategoricalDtype):
            table.orders[name] = [str(level).strip() for level in column.cat.categories]
        as_text = key_of(name) in map(key_of, hints.as_text)
        if as_text and column.dtype.kind in "iu":
            # A double cannot tell long identifiers apart.
            table.texts[name] = column.astype("str")
        column = _without(_typed(column), hints.missing_in(name))
        if not name or name.startswith("Unnamed: "):
            if column.isna().all():
                continue
            table.unnamed.append(name := f"column {position + 1}")
        if key_of(name) in map(key_of, columns):
            raise InputError(f'{source} has two columns named "{name}". Rename or remove one.')
        if column.dtype == "str" and name not in table.orders:
            found = cells.reading(column)
            if found.marks:
                readings[name] = found
                if as_text or column[:_SAMPLE].str.match("0[0-9]").any():
                    table.texts[name] = column
            if found.marks and (len(found.marks) == 1 or not found.marked):
                column = cells.as_numbers(column, found.marks[0])
        columns[name] = column
    mark = _files_mark(list(readings.values()))
    for name in readings:
        if columns[name].dtype == "str" and (chosen := _settled(columns[name], mark, delimiter)):
            columns[name] = cells.as_numbers(columns[name], chosen)
        columns[name] = _without(columns[name], hints.missing_in(name))
    table.frame = pd.DataFrame(columns, copy=False)
    if (empty := table.frame.isna().all(axis=1)).any():
        table.frame = table.frame[~empty]
    if table.frame.empty:
        raise InputError(f"{source} has no rows of data.")
    return table


def _typed(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "iuf":
        return pd.Series(column.to_numpy(np.float64, na_value=np.nan), index=column.index)
    return column if column.dtype.kind in "Mm" else cells.cleaned(column)


def _without(column: pd.Series, missing: list[str]) -> pd.Series:
    """A number matches however it is written, and text whatever its case."""
    if not missing or column.dtype.kind in "Mm":
        return column
    numbers = pd.to_numeric(
        pd.Series(missing).str.replace(",", ".").str.replace("−", "-"), errors="coerce"
    )
    if column.dtype.kind == "f":
        # Stata and Parquet can hold 99.9 as a float, which is not the double 99.9.
        return column.mask(column.isin([*numbers, *numbers.astype(np.float32).astype(np.float64)]))
    return column.mask(column.str.replace(r"\s+", " ", regex=True).str.casefold().isin(missing))


def _files_mark(readings: list[cells.Reading]) -> str | None:
    """The decimal mark, as far as the columns that can be read only one way agree on it."""
    marks = {found.marks for found in readings if found.marked and len(found.marks) == 1}
    return marks.pop() if len(marks) == 1 else None


def _settled(text: pd.Series, files_mark: str | None, delimiter: str) -> str | None:
    """The decimal mark of a column in which every cell could be read both ways, like 1,250."""
    if not text.str.contains(",").any():
        return None if files_mark == "," else "."
    return files_mark or ("," if delimiter == ";" else None)
