"""One reader for cohorts, scenario sheets and seed files, in any supported format."""

from pathlib import Path
from typing import Any

import pandas as pd

from imblab.errors import InputError
from imblab.files import limits
from imblab.files.delimited import read_delimited
from imblab.files.header import header_position
from imblab.files.table import Table, make_table

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PACKAGES = {".dta": "dta", ".sav": "sav", ".zsav": "sav", ".sas7bdat": "sas7bdat", ".xpt": "xport"}


def read_table(path: str | Path, sheet: str | None = None) -> Table:
    path, source = Path(path), str(path)
    if not path.is_file():
        raise InputError(f"{source} {'is a folder' if path.is_dir() else 'does not exist'}.")
    try:
        with path.open("rb") as file:
            start = file.read(4)
        # Programs save text as .xls and workbooks as .csv, so the content decides.
        spreadsheet = start in (_ZIP, _OLE)
        limit = limits.MOST_SPREADSHEET_MEGABYTES if spreadsheet else limits.MOST_MEGABYTES
        if path.stat().st_size > limit * 1e6:
            raise InputError(f"{source} is larger than the limit of {limit} MB for its format.")
        if spreadsheet:
            return _read_spreadsheet(path, sheet)
        if start == b"PAR1":
            return _read_parquet(path)
        if start and path.suffix.lower() in _PACKAGES:
            return _read_statistical(path)
        raw, delimiter, notices = read_delimited(path.read_bytes(), source)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Each library has its own exceptions for a damaged file.
        reason = getattr(error, "strerror", None) or " ".join(str(error).split()).rstrip(".")
        raise InputError(f"{source} cannot be read: {reason}. Save it again, as CSV.") from None
    table = make_table(source, raw, delimiter)
    table.notices += notices
    return table


def from_frame(frame: pd.DataFrame, source: str = "the data frame") -> Table:
    """Rows are numbered from 1. The caller's frame is left as it is."""
    return make_table(source, frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))


def _read_parquet(path: Path) -> Table:
    import pyarrow.parquet as pq

    about = pq.read_metadata(path)
    limits.check_size(str(path), about.num_rows, about.num_columns)
    with pq.ParquetFile(path) as file:
        return from_frame(file.read().to_pandas(date_as_object=False), str(path))


def _read_statistical(path: Path) -> Table:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{_PACKAGES[path.suffix.lower()]}")
    about = read(str(path), metadataonly=True)[1]
    limits.check_size(str(path), about.number_rows or 0, about.number_columns)
    frame, about = read(str(path))
    table = from_frame(frame, str(path))
    for name, labels in about.variable_value_labels.items():
        if name in table.frame and table.is_numeric(name):
            table.labels[name] = {k: v for k, v in labels.items() if not isinstance(k, str)}
    return table


def _read_spreadsheet(path: Path, sheet: str | None) -> Table:
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    filled = [name for name in book.sheet_names if book.get_sheet_by_name(name).height > 1]
    if sheet is not None and sheet not in book.sheet_names:
        raise InputError(f'{path} has no sheet "{sheet}". It has: {", ".join(book.sheet_names)}.')
    name = sheet or (filled or book.sheet_names)[0]
    page = book.get_sheet_by_name(name)
    limits.check_size(str(path), page.height, page.width)
    rows = [[_as_text(cell) for cell in row] for row in page.to_python(skip_empty_area=False)]
    header = header_position(rows[:200], str(path))
    index = pd.RangeIndex(header + 2, len(rows) + 1)
    table = make_table(
        str(path), pd.DataFrame(rows[header + 1 :], index, rows[header], dtype="str")
    )
    if sheet is None and len(filled) > 1:
        table.notices.append(f'The workbook has {len(filled)} sheets, and "{name}" was read.')
    return table


def _as_text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    # A number such as 1.234 must not be taken for one with a thousands separator.
    return f"{cell!r}0" if "e" not in repr(cell) and repr(cell)[-4:-3] == "." else repr(cell)
