"""The Parquet format of chunks and of `replicates.parquet`."""

import errno
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from imblab import __version__
from imblab.errors import InputError
from imblab.files.writing import atomically
from imblab.measures.catalogue import CURVE

FORMAT_VERSION = 1
_COLUMNS = {
    "scenario": pa.int64(),
    "event_fraction": pa.float64(),
    "n": pa.int64(),
    "p": pa.int64(),
    "replicate": pa.int64(),
    "seed": pa.int64(),
    "correction": pa.string(),
    "model": pa.string(),
    "recalibrated": pa.bool_(),
    "recalibration": pa.string(),
    "threshold": pa.float64(),
    "status": pa.string(),
    "reason": pa.string(),
    "train_rows": pa.int64(),
    "train_events": pa.int64(),
    "separated": pa.bool_(),
    "lambda": pa.float64(),
}
_POINTS = pa.list_(pa.field("element", pa.float32()))


class Defect(Exception):
    """A file cannot serve as a chunk. The text completes "The file is ..."."""


def as_table(rows: Sequence[Mapping[str, Any]], measures: Sequence[str]) -> pa.Table:
    types = _COLUMNS | {name: _POINTS if name == CURVE else pa.float64() for name in measures}
    arrays = [_array([row.get(name) for row in rows], kind) for name, kind in types.items()]
    return pa.Table.from_arrays(arrays, names=list(types))


def _array(values: list[Any], kind: pa.DataType) -> pa.Array:
    """`pa.array` would import pandas, which costs as much as fifty replicates."""
    if kind == _POINTS:
        return pa.array(values, kind)
    if kind == pa.string():
        present = np.array([value is not None for value in values], bool)
        encoded = [(value or "").encode(errors="replace") for value in values]
        parts = [np.cumsum([0, *map(len, encoded)], dtype=np.int32), b"".join(encoded)]
    else:
        numbers = np.array(values, np.float64)
        present = ~np.isnan(numbers)
        numbers[~present] = 0
        parts = [numbers.astype(np.int64) if kind == pa.int64() else numbers]
        if kind == pa.bool_():
            parts = [np.packbits(numbers != 0, bitorder="little")]
    buffers = [np.packbits(present, bitorder="little"), *parts]
    return pa.Array.from_buffers(kind, len(values), [pa.py_buffer(part) for part in buffers])


def write(path: Path, tables: Iterable[pa.Table], origin: Mapping[str, Any]) -> None:
    """Write the tables as one file, which appears whole or not at all."""
    about = {"format_version": FORMAT_VERSION, "version": __version__, **origin}
    with atomically(path) as file:
        writer = None
        for table in tables:
            if writer is None:
                schema = table.schema.with_metadata({"imblab": json.dumps(about)})
                # A dictionary does nothing for measures, whose values hardly repeat.
                writer = pq.ParquetWriter(
                    file, schema, use_dictionary=list(_COLUMNS), write_page_checksum=True
                )
            writer.write_table(table)
        if writer is not None:
            writer.close()


def read(path: Path) -> pa.Table:
    with _reading(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        return file.read(use_threads=False)


def about(path: Path) -> dict[str, Any]:
    """What imblab noted in the file: its format, its fingerprint and, in a chunk, its recipe."""
    with _reading(path):
        metadata = pq.read_metadata(path).metadata or {}
    try:
        noted = json.loads(metadata[b"imblab"])
        version, _ = int(noted["format_version"]), noted["fingerprint"]
    except (KeyError, TypeError, ValueError):
        raise Defect("foreign: imblab did not write it") from None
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
        raise Defect("truncated or damaged: it cannot be read as Parquet") from None


def reject(path: Path) -> None:
    """Keep a defective file, under a name that no reader takes for a chunk's."""
    names = (path.with_suffix(".rejected" if n == 1 else f".{n}.rejected") for n in count(1))
    path.replace(next(name for name in names if not name.exists()))
