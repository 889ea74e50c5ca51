"""The columns of a table of replicates, as `simulate` returns it and as chunks store it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from imblab.core.measures.catalogue import CURVE

KEY_COLUMNS = {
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


NOISE = "noise of "
"""Before a measure's name: the column of a chunk that has its `TestNoise`."""
NOISE_FILE = "test_noise.parquet"
NOISE_KEYS = ["scenario", "replicate", "model", "correction", "recalibration", "threshold"]


def as_table(rows: Sequence[Mapping[str, Any]], measures: Sequence[str]) -> pa.Table:
    types = KEY_COLUMNS | {
        name: _POINTS if name == CURVE or name.startswith(NOISE) else pa.float64()
        for name in measures
    }
    arrays = [_array([row.get(name) for row in rows], kind) for name, kind in types.items()]
    return pa.Table.from_arrays(arrays, names=list(types))


def _array(values: list[Any], kind: pa.DataType) -> pa.Array:
    """`pa.array` would import pandas, which costs as much as fifty replicates."""
    if pa.types.is_list(kind):
        present = np.array([value is not None for value in values], bool)
        lists = [value for value in values if value is not None]
        lengths = np.zeros(len(values) + 1, np.int32)
        lengths[1:][present] = list(map(len, lists))
        with np.errstate(over="ignore"):
            flat = np.concatenate([np.empty(0), *lists]).astype(
                f"f{kind.value_type.bit_width // 8}"
            )
        items = pa.Array.from_buffers(kind.value_type, len(flat), [None, pa.py_buffer(flat)])
        parts: list[Any] = [np.packbits(present, bitorder="little"), lengths.cumsum(dtype=np.int32)]
        return pa.Array.from_buffers(
            kind, len(values), list(map(pa.py_buffer, parts)), children=[items]
        )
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
