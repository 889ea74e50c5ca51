"""One sheet of a workbook, as a frame of strings."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from imblab.errors import InputError
from imblab.files import limits
from imblab.files.header import MOST_NOTE_ROWS, header_position
from imblab.files.hints import Hints, key_of
from imblab.notices import Kind, Notice

ErrorCells = Iterator[tuple[int, int, str]]


def read_spreadsheet(
    path: Path, sheet: str | None, source: str, hints: Hints
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[Notice]]:
    """The cells, indexed by row number. Then those to write out again, and what had to be chosen.

    Unless a `sheet` is named, it is the first with the hints' columns, or else the first with data.
    """
    size = path.stat().st_size
    if zipped := zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(f"{source}, unpacked,", size, limits.MOST_SPREADSHEET_MEGABYTES)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    if sheet is not None and sheet not in book.sheet_names:
        raise InputError(f'{source} has no sheet "{sheet}". It has: {", ".join(book.sheet_names)}.')
    shown = [
        about.name
        for about in book.sheets_metadata
        if (about.visible, about.typ) == (SheetVisibleEnum.Visible, SheetTypeEnum.WorkSheet)
    ]
    filled = (
        [sheet] if sheet else [name for name in shown if book.get_sheet_by_name(name).height > 1]
    )
    name = (filled or shown or book.sheet_names)[0]
    if hints.by_names and filled:
        named = {one: max(map(hints.found_in, _top(book, one)), default=0) for one in filled}
        name = max(filled, key=named.__getitem__)
        filled = [one for one in filled if named[one] >= hints.fewest_named]
    elif hints.outcome and len(filled) > 1:
        name = _sheet_with(book, filled, hints.outcome, source)
    page = book.get_sheet_by_name(name)
    limits.check_size(source, page.height, page.width)
    rows = page.to_python(skip_empty_area=False)
    # calamine reads a cell such as #DIV/0! as an empty one.
    for row, column, text in (_xlsx_errors if zipped else _xls_errors)(path, name):
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    top = [list(map(_as_text, row)) for row in rows[:MOST_NOTE_ROWS]]
    found = list(map(hints.found_in, top)) if hints.by_names else []
    header = found.index(max(found)) if any(found) else header_position(top, source)

    def frame(as_text: Callable[[Any], str]) -> pd.DataFrame:
        cells = [list(map(as_text, row)) for row in rows[header + 1 :]]
        return pd.DataFrame(cells, pd.RangeIndex(header + 2, len(rows) + 1), top[header], "str")

    as_shown = frame(_as_shown) if hints.keep_cells else None
    chosen = f'The workbook has {len(filled)} sheets, and "{name}" was read. {hints.other_sheets}'
    return frame(_as_text), as_shown, [Notice(Kind.SHEET_CHOSEN, chosen)] if len(filled) > 1 else []


def _top(book: CalamineWorkbook, sheet: str) -> list[list[str]]:
    rows = book.get_sheet_by_name(sheet).to_python(nrows=MOST_NOTE_ROWS)
    return [list(map(_as_text, row)) for row in rows]


def _sheet_with(book: CalamineWorkbook, sheets: list[str], column: str, source: str) -> str:
    """A codebook names the column too, but not in its header."""
    for name in sheets:
        rows = _top(book, name)
        with suppress(InputError):
            header = rows[header_position(rows, source)]
            if key_of(column) in map(key_of, header) and sum(map(bool, header)) > 1:
                return name
    raise InputError(
        f'{source}: none of its sheets ({", ".join(sheets)}) has a column "{column}". Check the '
        "name, or choose the sheet with --sheet."
    )


def _xlsx_errors(path: Path, sheet: str) -> ErrorCells:
    """openpyxl is slow, so it is asked only where some cell is marked as an error."""
    with zipfile.ZipFile(path) as archive:
        pages = [
            name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)
        ]
        if not any(re.search(rb""" t=["']e["']""", archive.read(name)) for name in pages):
            return
    import openpyxl

    with path.open("rb") as file:
        page = openpyxl.load_workbook(file, read_only=True, data_only=True)[sheet]
        page.reset_dimensions()
        for cell in (cell for row in page.iter_rows() for cell in row if cell.data_type == "e"):
            yield cell.row - 1, cell.column - 1, str(cell.value)


def _xls_errors(path: Path, sheet: str) -> ErrorCells:
    import io

    import xlrd

    page = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO()).sheet_by_name(
        sheet
    )
    for row in range(page.nrows):
        for column, kind in enumerate(page.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                yield (
                    row,
                    column,
                    xlrd.error_text_from_code.get(page.cell_value(row, column), "#VALUE!"),
                )


def _as_shown(cell: Any) -> str:
    is_whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15
    return str(int(cell) if is_whole else cell)


def _as_text(cell: Any) -> str:
    """A number such as 1.234 must not be taken for one with a thousands separator."""
    text = _as_shown(cell)
    return (
        f"{text}0" if isinstance(cell, float) and "e" not in text and text[-4:-3] == "." else text
    )
