"""The Parquet format of chunks and of `replicates.parquet`."""

import errno
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from imblab.errors import InputError
from imblab.files.writing import atomically
from imblab.sources import __version__
from imblab.study.columns import KEY_COLUMNS, SLOPE

FORMAT_VERSION = 1


class DefectiveFile(Exception):
    """A file cannot serve as a chunk. The text completes "The file is ..."."""


def write(path: Path, tables: Iterable[pa.Table], origin: Mapping[str, Any]) -> None:
    """Write the tables as one file, which appears whole or not at all."""
    noted = {"format_version": FORMAT_VERSION, "version": __version__, **origin}
    with atomically(path) as file:
        writer = None
        for table in tables:
            if writer is None:
                schema = table.schema.with_metadata({"imblab": json.dumps(noted)})
                # A dictionary does nothing for measures, whose values hardly repeat.
                writer = pq.ParquetWriter(
                    file, schema, use_dictionary=[*KEY_COLUMNS, SLOPE], write_page_checksum=True
                )
            writer.write_table(table)
        if writer is not None:
            writer.close()


def read(path: Path, columns: list[str] | None = None) -> pa.Table:
    """A column that the file lacks is left out."""
    with _reading(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        return file.read(columns, use_threads=False)


def header(path: Path) -> dict[str, Any]:
    """What imblab noted in the file: its format, its fingerprint and, in a chunk, its recipe."""
    with _reading(path):
        metadata = pq.read_metadata(path).metadata or {}
    try:
        noted = json.loads(metadata[b"imblab"])
        version = int(noted["format_version"])
        _ = noted["fingerprint"]
    except (KeyError, TypeError, ValueError):
        raise DefectiveFile("foreign: imblab did not write it") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer imblab. Upgrade imblab."
        )
    return noted


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, pa.ArrowException) as error:
        # A file that the system will not hand over just now may well be sound.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise InputError(f"{path} cannot be read: {os.strerror(error.errno)}.") from None
        raise DefectiveFile("truncated or damaged: it cannot be read as Parquet") from None


def reject(path: Path) -> None:
    """Keep a defective file, under a name that no reader takes for a chunk's."""
    names = (path.with_suffix(".rejected" if n == 1 else f".{n}.rejected") for n in count(1))
    path.replace(next(name for name in names if not name.exists()))
