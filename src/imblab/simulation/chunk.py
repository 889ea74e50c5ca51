"""Compute one chunk."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pyarrow as pa

from imblab.simulation.replicate import Row, Simulator
from imblab.sources import digest
from imblab.store import parquet
from imblab.store.recipe import recipe_of
from imblab.study.chunks import Chunk

# Rows take twenty times the memory as dictionaries that they take as a table.
_BATCH = 500


def chunk_tables(chunk: Chunk) -> Iterator[pa.Table]:
    simulator = Simulator(chunk.scenario, chunk.comparison)
    work = list(zip(chunk.replicates, chunk.seeds, strict=True))
    for start in range(0, len(work), _BATCH):
        rows: list[Row] = []
        for replicate, seed in work[start : start + _BATCH]:
            rows += simulator.rows(replicate, seed, simulator.run(seed))
        yield parquet.as_table(rows, chunk.comparison.columns)


def write_chunk(chunk: Chunk, path: Path, pinned: Mapping[str, str] | None = None) -> None:
    # The recipe comes first: it must describe the code that is loaded, not a later edit.
    recipe = recipe_of(chunk, pinned or {})
    parquet.write(
        path, list(chunk_tables(chunk)), {"fingerprint": digest(recipe), "recipe": recipe}
    )
