"""One reader for cohorts, column sheets, scenario sheets and seed files, in any supported format."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from imblab.errors import InputError
from imblab.files import limits
from imblab.files.arff import is_arff, read_arff
from imblab.files.delimited import as_utf8, read_by_names, read_delimited
from imblab.files.header import without_notes, without_units
from imblab.files.hints import NO_HINTS, Hints, key_of
from imblab.files.r_data import is_r_data, r_tables
from imblab.files.statistical import package_of, read_statistical
from imblab.files.table import Table, as_it_is, make_table
from imblab.files.unpacking import STANDARD_INPUT, ZIP, unpacked
from imblab.notices import Kind, Notice

Source: TypeAlias = pd.DataFrame | str | os.PathLike[str]
FRAME = "the data frame"
_OLE = b"\xd0\xcf\x11\xe0"


@dataclass
class _Raw:
    """A table's cells, by the number of their row."""

    frame: pd.DataFrame
    notices: list[Notice] = field(default_factory=list)
    labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    delimiter: str = ""
    as_shown: pd.DataFrame | None = None
    short_rows: dict[int, int] = field(default_factory=dict)
    variable_labels: Mapping[str, str] = field(default_factory=dict)


def table_from(source: Source, sheet: str | None, hints: Hints) -> Table:
    if isinstance(source, pd.DataFrame):
        return _table(FRAME, _Raw(_numbered(source, hints)), hints)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The cohort must be a pandas data frame or a path, not a {type(source).__name__}."
        )
    return read_table(os.fspath(source), sheet, hints)


def read_table(path: str | Path, sheet: str | None = None, hints: Hints = NO_HINTS) -> Table:
    with _opened(path) as (plain, start):
        return _table(str(path), _read(plain, start, str(path), sheet, hints), hints)


def _table(source: str, raw: _Raw, hints: Hints) -> Table:
    if hints.by_names:
        table = as_it_is(source, raw.frame, raw.delimiter)
        # Each row of a frame is a patient, even one that is blank.
        table.frame = table.cells if source == FRAME else table.frame
        table.labels = {" ".join(name.split()): dict(of) for name, of in raw.labels.items()}
        table.short_rows = raw.short_rows
    else:
        table = make_table(source, raw.frame, hints, raw.delimiter)
        table.take_labels(raw.labels)
    if raw.as_shown is not None:
        table.cells = as_it_is(source, raw.as_shown).cells
    table.notices += raw.notices
    table.variable_labels = dict(raw.variable_labels)
    return table


def read_cells(path: str | Path, needed: str) -> pd.DataFrame:
    """A text file's or workbook's table with the column `needed`, cell for cell as it was typed."""
    with _opened(path) as (plain, start):
        if start.startswith((ZIP, _OLE)):
            from imblab.files.spreadsheet import read_spreadsheet

            return read_spreadsheet(plain, None, str(path), Hints(needed))[0]
        return read_delimited(as_utf8(plain.read_bytes(), str(path))[0], str(path), needed)[0]


@contextmanager
def _opened(given: str | Path) -> Iterator[tuple[Path, bytes]]:
    """The unpacked file and its first bytes. What a library raises meanwhile becomes a message."""
    path = Path(given)
    if path.is_dir() or not (path.exists() or str(given) == STANDARD_INPUT):
        raise InputError(f"{given} {'is a folder' if path.is_dir() else 'does not exist'}.")
    try:
        with unpacked(path) as plain:
            limits.check_bytes(str(given), plain.stat().st_size, limits.MOST_MEGABYTES)
            with plain.open("rb") as file:
                start = file.read(32)
            yield plain, start
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Each library has its own exceptions for a damaged file.
        reason = getattr(error, "strerror", None) or " ".join(str(error).split()).rstrip(".")
        raise InputError(
            f"{given} cannot be read: {reason or 'it is damaged'}. Save it again, as CSV."
        ) from None


def _numbered(frame: pd.DataFrame, hints: Hints) -> pd.DataFrame:
    """Returns the frame with its rows numbered from 1. The caller's frame is left as it is."""
    named = [name for name in frame.index.names if key_of(name) in map(key_of, hints.named)]
    return _with_index(frame, named).set_axis(pd.RangeIndex(1, len(frame) + 1))


def _with_index(frame: pd.DataFrame, names: list) -> pd.DataFrame:
    levels = [name for name in names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def _read(path: Path, start: bytes, source: str, sheet: str | None, hints: Hints) -> _Raw:
    """Programs save text as .xls and workbooks as .csv, so the content decides the format."""
    if start.startswith(b"PAR1"):
        return _Raw(_numbered(_read_parquet(path, source), hints))
    if is_r_data(start):
        return _read_r(path, source, sheet, hints)
    if start.startswith((ZIP, _OLE)):
        from imblab.files.spreadsheet import read_spreadsheet

        frame, as_shown, notices = read_spreadsheet(path, sheet, source, hints)
        if not hints.by_names:
            frame = without_units(without_notes(frame, notices, hints.outcome), notices)
        return _Raw(frame, notices, as_shown=as_shown)
    if package := package_of(path, start):
        frame, labels, of_variables, notices = read_statistical(path, package, source)
        return _Raw(_numbered(frame, hints), notices, labels, variable_labels=of_variables)
    data, notices = as_utf8(path.read_bytes(), source)
    if is_arff(data):
        return _Raw(read_arff(data.decode(), source), notices)
    if hints.by_names:
        frame, delimiter, short_rows = read_by_names(data, source, hints)
        return _Raw(frame, notices, delimiter=delimiter, short_rows=short_rows)
    frame, delimiter = read_delimited(data, source, hints.outcome, notices)
    return _Raw(without_units(frame, notices), notices, delimiter=delimiter)


def _read_parquet(path: Path, source: str) -> pd.DataFrame:
    import pyarrow.parquet as pq

    about = pq.read_metadata(path)
    limits.check_size(source, about.num_rows, about.num_columns)
    with pq.ParquetFile(path) as file:
        frame = file.read().to_pandas(date_as_object=False)
    return _with_index(frame, frame.index.names)


def _read_r(path: Path, source: str, sheet: str | None, hints: Hints) -> _Raw:
    tables = r_tables(path, source)
    if sheet is not None and sheet not in tables:
        raise InputError(f'{source} has no data frame "{sheet}". It has: {", ".join(tables)}.')
    name = sheet or max(tables, key=lambda name: hints.found_in(tables[name][0].columns))
    chosen = (
        f'The file has {len(tables)} data frames, and "{name}" was read. --sheet names another.'
    )
    notices = [Notice(Kind.SHEET_CHOSEN, chosen)] if sheet is None and len(tables) > 1 else []
    return _Raw(_numbered(tables[name][0], hints), notices, tables[name][1])
