"""Unpack a compressed table. The limits of size apply to what comes out."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from imblab.errors import InputError
from imblab.files import limits

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\x00": lzma.open}
_STREAMS |= {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".parquet", ".sav", ".dta", ".sas7bdat", ".xpt")
_BLOCK = 2**24


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The file itself, or a temporary copy of the table in it."""
    with ExitStack() as stack:
        with path.open("rb") as file:
            start = file.read(10)
        opener = next((opener for mark, opener in _STREAMS.items() if start.startswith(mark)), None)
        if opener:
            name, packed = path.stem, stack.enter_context(opener(path))
        elif start.startswith(ZIP) and not _is_workbook(
            archive := stack.enter_context(zipfile.ZipFile(path))
        ):
            name = _table_in(archive, path)
            packed = stack.enter_context(archive.open(name))
        else:
            yield path
            return
        copy = (
            Path(stack.enter_context(tempfile.TemporaryDirectory())) / f"table{Path(name).suffix}"
        )
        _copy(packed, copy, path)
        yield copy


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def _table_in(archive: zipfile.ZipFile, path: Path) -> str:
    names = [
        member.filename
        for member in archive.infolist()
        if not member.is_dir()
        and not any(
            part.startswith((".", "__MACOSX")) for part in PurePosixPath(member.filename).parts
        )
    ]
    tables = [name for name in names if name.lower().endswith(_TABLES)] or names
    if len(tables) != 1:
        listed = f" ({', '.join(tables[:5])})" if tables else ""
        raise InputError(
            f"{path} holds {len(tables)} files{listed}. Unpack it, and name the one to read."
        )
    return tables[0]


def _copy(packed: IO[bytes], copy: Path, path: Path) -> None:
    with copy.open("wb") as file:
        while block := packed.read(_BLOCK):
            file.write(block)
            limits.check_bytes(f"{path}, unpacked,", file.tell(), limits.MOST_MEGABYTES)
