"""Compute one chunk, and store its replicates on the way, so that a kill loses few of them."""

import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from imblab.running.store import parquet
from imblab.running.store.chunks import Chunk
from imblab.running.store.recipe import Recipe, recipe_of, recipe_within
from imblab.sources import digest
from imblab.study.replicate import simulator_for

UNFINISHED = "unfinished"
_SHORTEST_GAP, _LONGEST_GAP = 5, 120
"""Seconds between two saves. It grows, so that a short job keeps its work and a long one has few files."""


def write_chunk(chunk: Chunk, path: Path, pinned: Mapping[str, str] | None = None) -> None:
    # The recipe comes first: it must describe the code that is loaded, not a later edit.
    recipe = recipe_of(chunk, pinned or {})
    simulator, pieces = simulator_for(chunk.scenario, chunk.comparison), _Pieces(path, recipe)
    tables, first = [], chunk.first
    for table, header in pieces.stored():
        tables.append(table)
        simulator.tracebacks |= header["tracebacks"]
        first = header["recipe"]["last"] + 1
    if tables:
        print(f"Going on from replicate {first}: the earlier ones were stored.", flush=True)
    rest = range(first, chunk.last + 1)
    for table in simulator.tables(rest, chunk.seed_source, for_a_chunk=True, is_due=pieces.is_due):
        tables.append(table)
        if (last := table["replicate"][-1].as_py()) < chunk.last:
            pieces.save(table, first, last, simulator.tracebacks)
        first = last + 1
    print(*simulator.tracebacks.values(), sep="\n", end="")
    whole = pa.concat_tables(tables, promote_options="default")
    parquet.write(path, [whole], _header(recipe, simulator.tracebacks))
    pieces.remove()


def _header(recipe: Recipe, tracebacks: Mapping[str, str]) -> dict[str, Any]:
    return {"fingerprint": digest(recipe), "recipe": recipe, "tracebacks": tracebacks}


class _Pieces:
    """A chunk's finished replicates. Only a job reads them, also one of a chunk with other bounds."""

    def __init__(self, chunk: Path, recipe: Recipe) -> None:
        # They lie outside the chunks' folder, where they could be taken for chunks.
        *outdir, _, scenario, models = chunk.absolute().parent.parts
        self._folder, self._recipe = Path(*outdir, UNFINISHED, scenario, models), recipe
        self._paths: list[Path] = []
        self._start = self._saved = time.monotonic()

    def stored(self) -> Iterator[tuple[pa.Table, dict[str, Any]]]:
        first = self._recipe["first"]
        while found := self._starting_at(first):
            yield found
            first = found[1]["recipe"]["last"] + 1

    def _starting_at(self, first: int) -> tuple[pa.Table, dict[str, Any]] | None:
        for path in sorted(self._folder.glob(f"{first:06}-*.parquet"), reverse=True):
            try:
                header = parquet.header(path)
                last = header["recipe"]["last"]
                if last <= self._recipe["last"] and header["recipe"] == recipe_within(
                    self._recipe, first, last
                ):
                    self._paths.append(path)
                    return parquet.read(path).replace_schema_metadata(), header
            except parquet.Defect:
                path.unlink()
        return None

    def is_due(self) -> bool:
        now = time.monotonic()
        return now - self._saved >= min(max(_SHORTEST_GAP, (now - self._start) / 5), _LONGEST_GAP)

    def save(self, table: pa.Table, first: int, last: int, tracebacks: Mapping[str, str]) -> None:
        header = _header(recipe_within(self._recipe, first, last), tracebacks)
        self._paths.append(self._folder / f"{first:06}-{last:06}_{header['fingerprint']}.parquet")
        parquet.write(self._paths[-1], [table], header)
        self._saved = time.monotonic()

    def remove(self) -> None:
        for path in self._paths:
            path.unlink(missing_ok=True)
