"""The fits that stored chunks have kept: coefficients in the chunk, and predictions in files beside it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

import numpy as np
import pyarrow as pa

from imblab.core.measures.catalogue import LEAKED
from imblab.errors import InputError, MethodFailure
from imblab.store import parquet
from imblab.store.chunks import NAME
from imblab.store.file_hashes import FileHashes
from imblab.store.recipe import (
    ChunkHeader,
    Recipe,
    learning_recalibrations,
    needs_training_logits,
    objections,
    usable_methods,
)
from imblab.study.columns import (
    DOUBLES,
    FAILURE_COLUMNS,
    KEPT,
    KEY_COLUMNS,
    TUNED,
    WARNINGS,
    table_of,
)
from imblab.study.failures import failure_of
from imblab.study.kept_fits import KeptFit, Row

PREDICTIONS = "predictions"
COEFFICIENTS = "coefficients"
_KEYS = ("replicate", "correction", "model")
_TYPES = {key: KEY_COLUMNS[key] for key in _KEYS} | {
    "kind": pa.string(),
    "test": DOUBLES,
    "training": DOUBLES,
}
_READ = [
    *_KEYS,
    "recalibration",
    "threshold",
    "status",
    "reason",
    "train_rows",
    "train_events",
    "separated",
    "lambda",
    TUNED,
    WARNINGS,
    *FAILURE_COLUMNS,
]


def write_predictions(path: Path, rows: list[Row], fingerprint: str) -> None:
    parquet.write(path, [table_of(rows, _TYPES)], {"fingerprint": fingerprint})


def models_to_score(header: ChunkHeader, wanted: Recipe, outdir: Path) -> list[str]:
    """Returns the models of which a chunk has kept enough for all that is wanted."""
    stored = header["recipe"]
    kept = header.get("kept", {})
    if any(objections(stored, wanted)) or (
        LEAKED in wanted["measures"] and LEAKED not in stored["measures"]
    ):
        return []
    has_logits = all(
        needs_training_logits(wanted, uncorrected=kind)
        <= needs_training_logits(stored, uncorrected=kind)
        for kind in (False, True)
    )
    whole = has_logits and all((outdir / file).exists() for file in header.get("predictions", ()))
    ways = [COEFFICIENTS, PREDICTIONS] if whole and "evaluation" not in wanted else [COEFFICIENTS]
    return [name for name in usable_methods(stored, wanted)["models"] if kept.get(name) in ways]


class StoredFits:
    """The kept fits and predictions that can serve one chunk.

    Where a file cannot be read, its models are fitted anew.
    """

    def __init__(self, outdir: Path, scenario_folder: Path, wanted: Recipe) -> None:
        self._outdir = outdir
        self._wanted = wanted
        self._hashes = FileHashes(outdir)
        self._rows: dict[int, dict[tuple[str, str], dict[str, Row]]] = {}
        self._files: dict[tuple[int, str, str], list[str]] = {}
        self.tracebacks: dict[str, str] = {}
        self.files: set[str] = set()
        """The files of the predictions that were used."""
        self._predictions = lru_cache(maxsize=4)(self._read_predictions)
        for path in sorted(scenario_folder.glob("*/*.parquet")):
            name = NAME.fullmatch(path.relative_to(outdir).with_suffix("").as_posix())
            if (
                name
                and int(name["first"]) <= wanted["last"]
                and int(name["last"][:6]) >= wanted["first"]
            ):
                with suppress(parquet.DefectiveFile, InputError):
                    self._take(path)

    def _take(self, path: Path) -> None:
        header = cast(ChunkHeader, parquet.header(path))
        if "kept" not in header:
            return
        stored = header["recipe"] = self._hashes.by_code(header["recipe"])
        models = models_to_score(header, self._wanted, self._outdir)
        if not models:
            return
        corrections = usable_methods(stored, self._wanted)["corrections"]
        wanted = self._wanted["recalibrations"]
        same = [
            "none",
            *(n for n, identity in wanted.items() if stored["recalibrations"].get(n) == identity),
        ]
        table = parquet.read(
            path, [*_READ, *KEPT, *([LEAKED] if LEAKED in self._wanted["measures"] else [])]
        )
        found: dict[tuple[int, str, str], dict[str, Row]] = {}
        for row in _rows_of(table):
            if row["threshold"] == 0.5 and row["recalibration"] in same and row["model"] in models:
                found.setdefault((row["replicate"], row["correction"], row["model"]), {})[
                    row["recalibration"]
                ] = row
        for (replicate, correction, model), rows in found.items():
            if correction in corrections:
                self._rows.setdefault(replicate, {})[correction, model] = rows
                if header["kept"][model] == PREDICTIONS:
                    self._files[replicate, correction, model] = header["predictions"]
        self.tracebacks |= header["tracebacks"]

    def of(self, replicate: int) -> dict[tuple[str, str], KeptFit]:
        found = {}
        for names, rows in self._rows.get(replicate, {}).items():
            key = (replicate, *names)
            if key not in self._files or rows["none"]["status"] != "ok":
                found[names] = KeptFit(rows)
            elif row := self._prediction(key):
                kept = KeptFit(rows, row, self._first_failure(rows))
                if self._is_enough(kept, correction=names[0]):
                    found[names] = kept
        return found

    def _first_failure(self, rows: Mapping[str, Row]) -> MethodFailure | None:
        """The cause that a recalibration recorded, of those that learn from the training logits."""
        for name in learning_recalibrations(self._wanted):
            if name in rows and rows[name]["status"] != "ok":
                return failure_of(rows[name])
        return None

    def _is_enough(self, kept: KeptFit, correction: str) -> bool:
        """Whether a kept fit has all that is needed to score it again.

        Where the training logits are absent and no row says why, only a new fit can.
        """
        assert kept.predictions is not None
        if kept.predictions["training"] is not None or kept.training_failure:
            return True
        uncorrected = self._wanted["corrections"][correction]["use"] == "none"
        return not needs_training_logits(self._wanted, uncorrected=uncorrected)

    def _prediction(self, key: tuple[int, str, str]) -> Row | None:
        for file in self._files[key]:
            first, last = map(int, Path(file).name.partition("_")[0].split("-"))
            if first <= key[0] <= last and (row := self._predictions(file).get(key)):
                self.files.add(file)
                return row
        return None

    def _read_predictions(self, file: str) -> dict[tuple[Any, ...], Row]:
        with suppress(parquet.DefectiveFile, InputError):
            return {
                tuple(row[key] for key in _KEYS): row
                for row in _rows_of(parquet.read(self._outdir / file))
            }
        return {}


def _rows_of(table: pa.Table) -> Iterator[Row]:
    """Yields a table's rows, in which lists become arrays."""
    columns = []
    for column in (chunks.combine_chunks() for chunks in table.columns):
        if pa.types.is_list(column.type):
            flat = np.frombuffer(
                column.values.buffers()[1] or b"", f"f{column.type.value_type.bit_width // 8}"
            )
            ends = column.offsets.to_pylist()
            columns.append(
                [flat[start:end] if end > start else None for start, end in pairwise(ends)]
            )
        else:
            columns.append(column.to_pylist())
    names = table.column_names
    return (dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True))
