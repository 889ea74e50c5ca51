"""A user's table, cleaned, that still knows where each row came from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from imblab.errors import InputError, suggestion
from imblab.files import cells
from imblab.files.hints import NO_HINTS, Hints, Names, key_of
from imblab.files.limits import check_size
from imblab.files.writing import unguarded
from imblab.notices import Notice


@dataclass
class Table:
    """A user's table with typed columns, and with what is needed to name a cell's place in the file."""

    source: str
    frame: pd.DataFrame
    """Columns of doubles, text, dates or durations. The index is the row's number in the source."""
    hints: Hints = NO_HINTS
    unnamed: list[str] = field(default_factory=list)
    namesakes: dict[str, str] = field(default_factory=dict)
    """The name made up for each column that repeats an earlier one's, and that earlier name."""
    labels: dict[str, dict[float, str]] = field(default_factory=dict)
    """The value labels of Stata and SPSS."""
    variable_labels: dict[str, str] = field(default_factory=dict)
    """The descriptions that Stata, SPSS and SAS keep for a column."""
    orders: dict[str, list[str]] = field(default_factory=dict)
    """The levels of columns that were stored as categories."""
    texts: dict[str, pd.Series] = field(default_factory=dict)
    """How columns of numbers were written, where that may matter: 042 and 0042 can be two codes."""
    missing_found: dict[str, list[str]] = field(default_factory=dict)
    """The user's codes for missing values that each column really holds."""
    were_empty: dict[str, pd.Series] = field(default_factory=dict)
    """Which cells were empty, in each column that has a value for those. A code for missing is not empty."""
    notices: list[Notice] = field(default_factory=list)
    delimiter: str = ""
    decimal_mark: str | None = None
    """The decimal mark of the columns which can be read only one way, if they agree."""
    cells: pd.DataFrame | None = None
    """The table before it was cleaned, if the hints ask for it."""
    short_rows: dict[int, int] = field(default_factory=dict)
    """How many cells each row has that has fewer than the header."""

    def take_labels(self, labels: Mapping[str, Mapping[Any, str]]) -> None:
        """A value whose label means missing becomes missing."""
        for name, by_code in labels.items():
            if name in self.frame and self.is_numeric(name):
                self.labels[name] = {
                    code: text for code, text in by_code.items() if not isinstance(code, str)
                }
                for value in self.hints.missing_in(name):
                    codes = [
                        code for code, text in by_code.items() if key_of(text) == key_of(value)
                    ]
                    found = self.frame[name].isin(codes)
                    self.frame[name] = self._masked(self.frame[name], found, name, value)

    def without_missing(self, column: pd.Series, name: str) -> pd.Series:
        """A number matches however it is written, and text whatever its case."""
        missing = self.hints.missing_in(name)
        if not missing or column.dtype.kind in "Mm":
            return column
        if column.dtype.kind != "f":
            keys = column.str.replace(r"\s+", " ", regex=True).str.casefold()
        for value in missing:
            if column.dtype.kind == "f":
                equal = cells.equal_to(column.to_numpy(), cells.typed_number(value))
                found = pd.Series(equal, column.index)
            else:
                found = keys == key_of(value)
            column = self._masked(column, found, name, value)
        return column

    def missing_values(self, name: str) -> list[str]:
        """Returns all values that mean missing in this column, with the codes of those that are labels."""
        values = self.hints.missing_in(name)
        labels = self.labels.get(name, {})
        codes = (code for code, text in labels.items() if key_of(text) in map(key_of, values))
        return [*values, *(f"{code:.15g}" for code in codes)]

    def _masked(self, column: pd.Series, found: pd.Series, name: str, value: str) -> pd.Series:
        if not found.any():
            return column
        self.missing_found.setdefault(name, []).append(value)
        return column.mask(found)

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
            raise self.cell_error(row, name, "the error of a spreadsheet's formula")

    def place(self, row: Any) -> str:
        return f"{self.source}, row {row}"

    def cell_error(self, row: Any, name: str, fault: str, way_out: str = "") -> "CellError":
        value = self.frame[name][row]
        text = f"{value:.15g}" if isinstance(value, float) else str(value)
        return CellError(self.source, row, name, text, fault, way_out)

    @cached_property
    def names(self) -> Names:
        return Names(self.frame.columns)

    def find(self, name: str) -> str:
        """The column of this name, whatever its letter case and stray spaces."""
        if column := self.names.get(name):
            return column
        raise InputError(f'{self.source} has no column "{name}". {suggestion(name, self.frame)}')

    def has_a_different_namesake(self, name: str, apart_from: Collection[str] = ()) -> bool:
        """Returns whether a later column has this name and other values."""
        twins = (
            one for one, first in self.namesakes.items() if first == name and one not in apart_from
        )
        return not all(self.frame[twin].equals(self.frame[name]) for twin in twins)

    def is_numeric(self, name: str) -> bool:
        return self.frame[name].dtype.kind == "f"

    def numbers(self, name: str, way_out: str = "") -> pd.Series:
        name = self.find(name)
        column = self.frame[name]
        if column.dtype.kind == "m":
            return column / pd.Timedelta(days=1)
        if self.is_numeric(name):
            wrong = np.isinf(column)
        else:
            column = column.dropna().astype("str")
            wrong = min((~cells.is_number(column, mark) for mark in ".,"), key=pd.Series.sum)
            marks = cells.number_format(column).marks
            if len(marks) == 2:
                marks = _settled(column, self.decimal_mark, self.delimiter) or ""
            if marks:
                return cells.as_numbers(self.frame[name], marks)
            if not wrong.any() and (marked := column.str.contains("[.,]")).any():
                raise self.cell_error(
                    marked.idxmax(),
                    name,
                    "where the mark may separate decimals or thousands",
                    "Save the numbers without thousands separators, and with a decimal point.",
                )
            if not wrong.any():
                return cells.as_numbers(self.frame[name], ".")
        if wrong.any():
            raise self.cell_error(wrong.idxmax(), name, "which is not a number", way_out)
        return column

    def whole_numbers(self, name: str) -> list[int]:
        column = self.numbers(name, "Fix the cell.")
        wrong = column % 1 != 0
        if wrong.any():
            raise InputError(f'{self.place(wrong.idxmax())}: "{name}" must be a whole number.')
        return [int(value) for value in column]


class CellError(InputError):
    """A cell that its column cannot hold. Without a `way_out`, the cell itself is at fault."""

    def __init__(
        self, source: str, row: Any, name: str, value: str, fault: str, way_out: str
    ) -> None:
        self.row = row
        self.value = value
        self.fault = fault
        self.way_out = way_out
        way_out = way_out or "Fix the cell, or leave it empty."
        super().__init__(f'{source}, row {row}: "{name}" is "{value}", {fault}. {way_out}')

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


def make_table(
    source: str, raw: pd.DataFrame, hints: Hints = NO_HINTS, delimiter: str = ""
) -> Table:
    """Clean `raw`, whose index holds row numbers."""
    check_size(source, *raw.shape)
    table = Table(source, pd.DataFrame(), delimiter=delimiter)
    given = _named_columns(table, raw, hints.repeated_names)
    table.hints = hints = hints.for_columns(given)
    table.cells = pd.DataFrame(given, copy=False) if hints.keep_cells else None
    columns: dict[str, pd.Series] = {}
    formats: dict[str, cells.NumberFormat] = {}
    for name in list(given):
        column = given.pop(name)
        as_text = name in hints.as_text
        if name in dict(hints.if_missing):
            table.were_empty[name] = cells.typed(column).isna()
        if isinstance(column.dtype, pd.CategoricalDtype):
            table.orders[name] = [str(level).strip() for level in column.cat.categories]
        elif not (as_text or hints.missing_in(name)) and (plain := cells.plain_numbers(column)):
            columns[name], formats[name] = plain
            continue
        column = table.without_missing(cells.typed(column), name)
        if column.dtype == "str" and name not in table.orders:
            found = cells.number_format(column)
            if found.marks:
                formats[name] = found
                if as_text or cells.zero_padded(column):
                    table.texts[name] = column
            if found.marks and (len(found.marks) == 1 or not found.marked):
                column = cells.as_numbers(column, found.marks[0])
        columns[name] = column
    mark = table.decimal_mark = _files_mark(list(formats.values()))
    for name in formats:
        if columns[name].dtype == "str" and (chosen := _settled(columns[name], mark, delimiter)):
            columns[name] = cells.as_numbers(columns[name], chosen)
        columns[name] = table.without_missing(columns[name], name)
    table.frame = pd.DataFrame(columns, copy=False)
    empty = table.frame.isna().all(axis=1)
    if table.cells is not None and empty.any():
        # A patient of whom nothing is known still has a row. A blank line is none.
        empty[empty] = table.cells[empty].map(lambda cell: not str(cell).strip()).all(axis=1)
    if empty.any():
        table.frame = table.frame[~empty]
    if table.frame.empty:
        raise InputError(f"{source} has no rows of data.")
    return table


def as_it_is(source: str, raw: pd.DataFrame, delimiter: str = "") -> Table:
    """Returns a table with every cell as it came. Only blank rows go."""
    check_size(source, *raw.shape)
    table = Table(source, pd.DataFrame(), delimiter=delimiter)
    table.frame = table.cells = pd.DataFrame(
        _named_columns(table, raw, True), raw.index, copy=False
    )
    blank = np.ones(len(raw), bool)
    for _, column in table.cells.items():
        blank[blank] = column[blank].astype("str").str.strip().eq("")
    table.frame = table.frame[~blank] if blank.any() else table.frame
    return table


def _named_columns(table: Table, raw: pd.DataFrame, repeated_names: bool) -> dict[str, pd.Series]:
    """Returns each column under a name of its own. One with neither a name nor a value is none."""
    columns: dict[str, pd.Series] = {}
    keys = set()
    for number, (header, column) in enumerate(raw.items(), 1):
        name = " ".join(unguarded(str(header)).split())
        if not name or name.startswith("Unnamed: "):
            if cells.typed(column).isna().all():
                continue
            name = f"column {number}"
            table.unnamed.append(name)
        if key_of(name) in keys and not repeated_names:
            raise InputError(
                f'{table.source} has two columns named "{name}". Rename or remove one.'
            )
        if name in columns:
            table.namesakes[f"{name} (column {number})"] = name
            name = f"{name} (column {number})"
        columns[name] = column
        keys.add(key_of(name))
    return columns


def _files_mark(formats: list[cells.NumberFormat]) -> str | None:
    """The decimal mark, as far as the columns that can be read only one way agree on it."""
    marks = {found.marks for found in formats if found.marked and len(found.marks) == 1}
    return marks.pop() if len(marks) == 1 else None


def _settled(text: pd.Series, files_mark: str | None, delimiter: str) -> str | None:
    """The decimal mark of a column in which every cell could be read both ways, like 1,250."""
    if not text.str.contains(",").any():
        return None if files_mark == "," else "."
    return files_mark or ("," if delimiter == ";" else None)
