"""Compute one chunk."""

from collections.abc import Mapping
from pathlib import Path

from imblab.running.store import parquet
from imblab.running.store.chunks import Chunk
from imblab.running.store.recipe import recipe_of
from imblab.sources import digest
from imblab.study.replicate import replicate_tables


def write_chunk(chunk: Chunk, path: Path, pinned: Mapping[str, str] | None = None) -> None:
    # The recipe comes first: it must describe the code that is loaded, not a later edit.
    recipe = recipe_of(chunk, pinned or {})
    tables = replicate_tables(chunk.scenario, chunk.comparison, chunk.replicates, chunk.seed_source)
    parquet.write(path, list(tables), {"fingerprint": digest(recipe), "recipe": recipe})
