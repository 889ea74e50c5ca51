"""One reader for cohorts, scenario sheets and seed files, in any supported format."""

from pathlib import Path

import pandas as pd

from imblab.errors import InputError
from imblab.files import limits
from imblab.files.delimited import read_delimited
from imblab.files.header import without_notes
from imblab.files.statistical import PACKAGES, read_statistical
from imblab.files.table import NO_HINTS, Hints, Table, key_of, make_table
from imblab.files.unpacking import ZIP, unpacked

FRAME = "the data frame"
_OLE = b"\xd0\xcf\x11\xe0"


def read_table(path: str | Path, sheet: str | None = None, hints: Hints = NO_HINTS) -> Table:
    path, source = Path(path), str(path)
    if not path.is_file():
        raise InputError(f"{source} {'is a folder' if path.is_dir() else 'does not exist'}.")
    try:
        with unpacked(path) as plain:
            return _read(plain, source, sheet, hints)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Each library has its own exceptions for a damaged file.
        reason = getattr(error, "strerror", None) or " ".join(str(error).split()).rstrip(".")
        raise InputError(f"{source} cannot be read: {reason}. Save it again, as CSV.") from None


def from_frame(frame: pd.DataFrame, hints: Hints = NO_HINTS, source: str = FRAME) -> Table:
    """Rows are numbered from 1. The caller's frame is left as it is."""
    frame = _with_index(
        frame, [name for name in frame.index.names if key_of(name) in map(key_of, hints.named)]
    )
    return make_table(source, frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), hints)


def _with_index(frame: pd.DataFrame, names: list) -> pd.DataFrame:
    levels = [name for name in names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def _read(path: Path, source: str, sheet: str | None, hints: Hints) -> Table:
    with path.open("rb") as file:
        start = file.read(4)
    # Programs save text as .xls and workbooks as .csv, so the content decides.
    spreadsheet = start in (ZIP, _OLE)
    limit = limits.MOST_SPREADSHEET_MEGABYTES if spreadsheet else limits.MOST_MEGABYTES
    limits.check_bytes(source, path.stat().st_size, limit)
    if start == b"PAR1":
        return _read_parquet(path, source, hints)
    if spreadsheet:
        from imblab.files.spreadsheet import read_spreadsheet

        raw, notices = read_spreadsheet(path, sheet, source)
        table = make_table(source, without_notes(raw, notices), hints)
    elif start and path.suffix.lower() in PACKAGES:
        frame, labels, notices = read_statistical(path, source)
        table = from_frame(frame, hints, source)
        table.take_labels(labels, hints)
    else:
        raw, delimiter, notices = read_delimited(path.read_bytes(), source)
        table = make_table(source, raw, hints, delimiter)
    table.notices += notices
    return table


def _read_parquet(path: Path, source: str, hints: Hints) -> Table:
    import pyarrow.parquet as pq

    about = pq.read_metadata(path)
    limits.check_size(source, about.num_rows, about.num_columns)
    with pq.ParquetFile(path) as file:
        frame = file.read().to_pandas(date_as_object=False)
    return from_frame(_with_index(frame, frame.index.names), hints, source)
