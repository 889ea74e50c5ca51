"""A user's table, cleaned, that still knows where each row came from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from imblab.errors import InputError, suggestion
from imblab.files import cells
from imblab.files.limits import check_size


@dataclass
class Table:
    source: str
    frame: pd.DataFrame
    """Columns of doubles, text or dates. The index is the row's number in the source."""
    unnamed: list[str] = field(default_factory=list)
    labels: dict[str, dict[float, str]] = field(default_factory=dict)
    """The value labels of Stata and SPSS."""
    orders: dict[str, list[str]] = field(default_factory=dict)
    """The levels of columns that were stored as categories."""
    notices: list[str] = field(default_factory=list)

    def place(self, row: Any) -> str:
        return f"{self.source}, row {row}"

    def find(self, name: str) -> str:
        """The column of this name, whatever its letter case and stray spaces."""
        for column in self.frame:
            if _key(column) == _key(name):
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


def _key(name: object) -> str:
    return " ".join(str(name).split()).casefold()


def make_table(source: str, raw: pd.DataFrame, delimiter: str = "") -> Table:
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
        column = _typed(column)
        if not name or name.startswith("Unnamed: "):
            if column.isna().all():
                continue
            table.unnamed.append(name := f"column {position + 1}")
        if _key(name) in map(_key, columns):
            raise InputError(f'{source} has two columns named "{name}". Rename or remove one.')
        if column.dtype == "str" and name not in table.orders:
            found = cells.reading(column)
            if found.marks:
                readings[name] = found
            if found.marks and (len(found.marks) == 1 or not found.marked):
                column = cells.as_numbers(column, found.marks[0])
        columns[name] = column
    mark = _files_mark(list(readings.values()))
    for name in readings:
        if columns[name].dtype == "str" and (chosen := _settled(columns[name], mark, delimiter)):
            columns[name] = cells.as_numbers(columns[name], chosen)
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


def _files_mark(readings: list[cells.Reading]) -> str | None:
    """The decimal mark, as far as the columns that can be read only one way agree on it."""
    marks = {found.marks for found in readings if found.marked and len(found.marks) == 1}
    return marks.pop() if len(marks) == 1 else None


def _settled(text: pd.Series, files_mark: str | None, delimiter: str) -> str | None:
    """The decimal mark of a column in which every cell could be read both ways, like 1,250."""
    if not text.str.contains(",").any():
        return None if files_mark == "," else "."
    return files_mark or ("," if delimiter == ";" else None)
