"""Compute one chunk, and store its replicates on the way, so that a kill loses few of them."""

import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, cast

import pyarrow as pa

from imblab.sources import digest
from imblab.store import parquet
from imblab.store.chunks import Chunk
from imblab.store.kept import COEFFICIENTS, PREDICTIONS, StoredFits, write_predictions
from imblab.store.recipe import ChunkHeader, Recipe, recipe_of, recipe_within
from imblab.study.failures import with_later_records
from imblab.study.replicate import simulator_for

UNFINISHED = "unfinished"

_MOST_PREDICTIONS = 5_000_000
"""The most predictions that are held in memory."""
_SHORTEST_GAP, _LONGEST_GAP = 5, 120
"""The limits on the seconds between two saves.

It grows, so that a short job keeps its work and a long one has few files.
"""


class FittingTime(NamedTuple):
    """How long a job took for replicates that were all fitted, and none only scored."""

    replicates: int
    cpu_seconds: float


def write_chunk(
    chunk: Chunk, path: Path, pinned: Mapping[str, str] | None = None
) -> FittingTime | None:
    """Compute the chunk and write it. Returns the time that it took, unless kept fits were used."""
    # The recipe comes first: it must describe the code that is loaded, not a later edit.
    recipe = recipe_of(chunk, pinned or {})
    outdir = path.parents[3]
    place = Path(*path.parts[-3:-1])
    simulator = simulator_for(chunk.scenario, chunk.comparison, chunk.keeps_predictions)
    pieces = _Pieces(outdir / UNFINISHED / place, recipe)
    stored = StoredFits(outdir, path.parents[1], recipe)
    tables = []
    first = chunk.first
    started = time.process_time()
    simulator.tracebacks |= stored.tracebacks

    def header(recipe: Recipe) -> ChunkHeader:
        kept = {
            m.name: PREDICTIONS if m.flexible else COEFFICIENTS
            for m in chunk.comparison.models
            if stored.files or not m.flexible
        }
        return ChunkHeader(
            fingerprint=digest(recipe),
            recipe=recipe,
            tracebacks=simulator.tracebacks,
            kept=kept,
            predictions=sorted(stored.files),
        )

    def is_due() -> bool:
        return (
            pieces.is_due()
            or sum(len(row["test"]) for row in simulator.predictions) > _MOST_PREDICTIONS
        )

    for table, noted in pieces.stored():
        tables.append(table)
        simulator.tracebacks |= noted["tracebacks"]
        stored.files.update(noted["predictions"])
        first = noted["recipe"]["last"] + 1
    if tables:
        print(f"Going on from replicate {first}: the earlier ones were stored.", flush=True)
    rest = range(first, chunk.last + 1)
    for table in simulator.tables(
        rest, chunk.seed_source, for_a_chunk=True, is_due=is_due, kept=stored.of
    ):
        tables.append(table)
        last = table["replicate"][-1].as_py()
        part = recipe_within(recipe, first, last)
        name = f"{first:06}-{last:06}_{digest(part)}.parquet"
        if simulator.predictions:
            write_predictions(
                outdir / PREDICTIONS / place / name, simulator.predictions, digest(part)
            )
            stored.files.add(Path(PREDICTIONS, place, name).as_posix())
            simulator.predictions.clear()
        if last < chunk.last:
            pieces.save(name, table, header(part))
        first = last + 1
    print(*simulator.tracebacks.values(), sep="\n", end="")
    parquet.write(path, [pa.concat_tables(tables, promote_options="default")], header(recipe))
    pieces.remove()
    is_timed = simulator.fitted == len(rest) > 0
    return FittingTime(len(rest), time.process_time() - started) if is_timed else None


class _Pieces:
    """A chunk's finished replicates. Only a job reads them, also one of a chunk with other bounds."""

    def __init__(self, folder: Path, recipe: Recipe) -> None:
        self._folder = folder
        self._recipe = recipe
        self._paths: list[Path] = []
        self._start = self._saved = time.monotonic()

    def stored(self) -> Iterator[tuple[pa.Table, ChunkHeader]]:
        first = self._recipe["first"]
        while found := self._starting_at(first):
            yield found
            first = found[1]["recipe"]["last"] + 1

    def _starting_at(self, first: int) -> tuple[pa.Table, ChunkHeader] | None:
        for path in sorted(self._folder.glob(f"{first:06}-*.parquet"), reverse=True):
            try:
                header = cast(ChunkHeader, parquet.header(path))
                last = header["recipe"]["last"]
                if last <= self._recipe["last"] and header["recipe"] == recipe_within(
                    self._recipe, first, last
                ):
                    self._paths.append(path)
                    return with_later_records(parquet.read(path).replace_schema_metadata()), header
            except parquet.DefectiveFile:
                path.unlink()
        return None

    def is_due(self) -> bool:
        now = time.monotonic()
        return now - self._saved >= min(max(_SHORTEST_GAP, (now - self._start) / 5), _LONGEST_GAP)

    def save(self, name: str, table: pa.Table, header: ChunkHeader) -> None:
        self._paths.append(self._folder / name)
        parquet.write(self._paths[-1], [table], header)
        self._saved = time.monotonic()

    def remove(self) -> None:
        for path in self._paths:
            path.unlink(missing_ok=True)
