"""One sheet of a workbook, as a frame of strings."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from imblab.errors import InputError
from imblab.files import limits
from imblab.files.header import MOST_NOTE_ROWS, header_position
from imblab.files.hints import key_of

ErrorCells = Iterator[tuple[int, int, str]]


def read_spreadsheet(
    path: Path, sheet: str | None, source: str, needed: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The cells, indexed by row number, and what had to be chosen.

    Unless a `sheet` is named, it is the first with the column `needed`, or else the first with data.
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
    if needed and len(filled) > 1:
        name = _sheet_with(book, filled, needed, source)
    page = book.get_sheet_by_name(name)
    limits.check_size(source, page.height, page.width)
    rows = [[_as_text(cell) for cell in row] for row in page.to_python(skip_empty_area=False)]
    # calamine reads a cell such as #DIV/0! as an empty one.
    for row, column, text in (_xlsx_errors if zipped else _xls_errors)(path, name):
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    header = header_position(rows[:MOST_NOTE_ROWS], source)
    frame = pd.DataFrame(
        rows[header + 1 :], pd.RangeIndex(header + 2, len(rows) + 1), rows[header], dtype="str"
    )
    chosen = f'The workbook has {len(filled)} sheets, and "{name}" was read. --sheet names another.'
    return frame, [chosen] if len(filled) > 1 else []


def _sheet_with(book: CalamineWorkbook, sheets: list[str], column: str, source: str) -> str:
    """A codebook names the column too, but not in its header."""
    for name in sheets:
        top = book.get_sheet_by_name(name).to_python(nrows=MOST_NOTE_ROWS)
        rows = [[_as_text(cell) for cell in row] for row in top]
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


def _as_text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    # A number such as 1.234 must not be taken for one with a thousands separator.
    return f"{cell!r}0" if "e" not in repr(cell) and repr(cell)[-4:-3] == "." else repr(cell)
