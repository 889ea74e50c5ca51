"""Compute one chunk."""

from collections.abc import Mapping
from pathlib import Path

from imblab.running.store import parquet
from imblab.running.store.chunks import Chunk
from imblab.running.store.recipe import recipe_of
from imblab.sources import digest
from imblab.study.replicate import simulator_for


def write_chunk(chunk: Chunk, path: Path, pinned: Mapping[str, str] | None = None) -> None:
    # The recipe comes first: it must describe the code that is loaded, not a later edit.
    recipe = recipe_of(chunk, pinned or {})
    simulator = simulator_for(chunk.scenario, chunk.comparison)
    tables = list(simulator.tables(chunk.replicates, chunk.seed_source, for_a_chunk=True))
    print(*simulator.tracebacks.values(), sep="\n", end="")
    noted = {"fingerprint": digest(recipe), "recipe": recipe, "tracebacks": simulator.tracebacks}
    parquet.write(path, tables, noted)
