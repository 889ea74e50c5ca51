"""The Parquet format of chunks and of `replicates.parquet`."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from imblab import __version__
from imblab.files.writing import atomically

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


def as_table(rows: Sequence[Mapping[str, Any]], measures: Sequence[str]) -> pa.Table:
    types = _COLUMNS | dict.fromkeys(measures, pa.float64())
    arrays = [_array([row.get(name) for row in rows], kind) for name, kind in types.items()]
    return pa.Table.from_arrays(arrays, names=list(types))


def _array(values: list[Any], kind: pa.DataType) -> pa.Array:
    """`pa.array` would import pandas, which costs as much as fifty replicates."""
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


def write(path: Path, tables: Iterable[pa.Table], fingerprint: str) -> None:
    """Write the tables as one file, which appears whole or not at all."""
    about = {"format_version": FORMAT_VERSION, "version": __version__, "fingerprint": fingerprint}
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
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        return file.read(use_threads=False)


def defect(path: Path, fingerprint: str, *, thorough: bool = False) -> str | None:
    """Why this file cannot serve as the chunk with that fingerprint, if it cannot."""
    try:
        metadata = (read(path).schema if thorough else pq.read_metadata(path)).metadata or {}
    except (OSError, ValueError, pa.ArrowException):
        return "truncated or damaged: it cannot be read as Parquet"
    try:
        about = json.loads(metadata[b"imblab"])
        version, found = int(about["format_version"]), about["fingerprint"]
    except (KeyError, TypeError, ValueError):
        return "foreign: imblab did not write it"
    if version > FORMAT_VERSION:
        return f"foreign: it has format version {version}, from a newer imblab"
    if found != fingerprint:
        return "stale or foreign: it was computed for another scenario, seeds, methods or code"
    return None
