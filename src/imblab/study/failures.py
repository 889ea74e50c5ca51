"""A failure in a table of replicates: its columns, and the refusal of a method that always failed."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from imblab.core.comparison import Comparison, Pipeline
from imblab.core.raised_warnings import UNKNOWN
from imblab.errors import MethodFailure, Stage
from imblab.study.columns import (
    FAILURE_COLUMNS,
    FAILURE_KIND,
    FAILURE_PLACE,
    FAILURE_STAGE,
    WARNINGS,
    table_of,
)
from imblab.study.failure_migration import failure_from_wording

_OF_A_PIPELINE = ["model", "correction", "recalibration", "status", "reason"]


def failure_columns(failure: MethodFailure | None) -> dict[str, str | None]:
    """Returns the cells that record a failure: its reason in words, and its stage, kind and place."""
    if failure is None:
        return dict.fromkeys(["reason", *FAILURE_COLUMNS])
    return {
        "reason": str(failure),
        FAILURE_STAGE: failure.stage.value,
        FAILURE_KIND: failure.kind,
        FAILURE_PLACE: failure.place or None,
    }


def failure_of(row: Mapping[str, Any]) -> MethodFailure:
    """Returns the failure that a row with a reason records. An empty cell may be None or NaN."""
    stage, kind, place = (
        cell if isinstance(cell := row.get(n), str) else "" for n in FAILURE_COLUMNS
    )
    if not stage:
        has_set = row.get("train_rows") is not None
        return failure_from_wording(row["reason"], row["status"], has_training_set=has_set)
    bare = MethodFailure(kind, "", Stage(stage), place)
    return replace(
        bare, detail=row["reason"].removeprefix(bare.stage.opening).removesuffix(bare.ending)
    )


def with_later_records(table: pa.Table) -> pa.Table:
    """Returns the table with what older files lack: each failure's stage, kind and place, and warnings."""
    if FAILURE_STAGE not in table.column_names:
        rows = table.select(["status", "reason", "train_rows"]).to_pylist()
        cells = [failure_columns(failure_of(row)) if row["reason"] else {} for row in rows]
        added = table_of(cells, dict.fromkeys(FAILURE_COLUMNS, pa.string()))
        for name in FAILURE_COLUMNS:
            table = table.append_column(name, added[name])
    if WARNINGS not in table.column_names:
        table = table.append_column(WARNINGS, pa.repeat(UNKNOWN, len(table)))
    return table


def refuse_stored_failures(comparison: Comparison, replicates: Path) -> None:
    """Raises `InputError` for a method that failed in every replicate of the file."""
    batches = pq.ParquetFile(replicates).iter_batches(2**20, columns=_OF_A_PIPELINE)
    refuse_failures(comparison, (pa.Table.from_batches([batch]) for batch in batches))


def refuse_failures(comparison: Comparison, tables: Iterable[pa.Table]) -> None:
    kinds = [
        row
        for table in tables
        for row in table.select(_OF_A_PIPELINE)
        .group_by(_OF_A_PIPELINE, use_threads=False)
        .aggregate([])
        .to_pylist()
    ]
    pipelines = [(Pipeline(*(row[name] for name in Pipeline._fields)), row) for row in kinds]
    comparison.refuse_failures(
        [pipeline for pipeline, row in pipelines if row["status"] == "ok"],
        {pipeline: row["reason"] for pipeline, row in pipelines if row["status"] == "failed"},
    )
