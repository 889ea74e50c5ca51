"""Compute one chunk."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from imblab.simulation import storage
from imblab.simulation.replicate import Simulator
from imblab.study.chunks import Chunk

# Rows take twenty times the memory as dictionaries that they take as a table.
_BATCH = 500


def chunk_tables(chunk: Chunk) -> Iterator[pa.Table]:
    simulator = Simulator(chunk.scenario, chunk.comparison)
    work = list(zip(chunk.replicates, chunk.seeds, strict=True))
    for start in range(0, len(work), _BATCH):
        batch = work[start : start + _BATCH]
        rows = [row for replicate, seed in batch for row in simulator.run(replicate, seed)[1]]
        yield storage.as_table(rows, chunk.comparison.measures)


def write_chunk(chunk: Chunk, path: Path) -> None:
    # The fingerprint comes first: it must describe the code that was loaded, not a later edit.
    fingerprint = chunk.fingerprint
    storage.write(path, list(chunk_tables(chunk)), fingerprint)
