"""A method that failed in every replicate ends the run with its reason."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from imblab.core.comparison import Comparison, Pipeline

COLUMNS = ["model", "correction", "recalibration", "status", "reason"]


def refuse_stored_failures(comparison: Comparison, replicates: Path) -> None:
    batches = pq.ParquetFile(replicates).iter_batches(2**20, columns=COLUMNS)
    refuse_failures(comparison, (pa.Table.from_batches([batch]) for batch in batches))


def refuse_failures(comparison: Comparison, tables: Iterable[pa.Table]) -> None:
    kinds = [
        row
        for table in tables
        for row in table.select(COLUMNS)
        .group_by(COLUMNS, use_threads=False)
        .aggregate([])
        .to_pylist()
    ]
    pipelines = [(Pipeline(*(row[name] for name in Pipeline._fields)), row) for row in kinds]
    comparison.refuse_failures(
        [pipeline for pipeline, row in pipelines if row["status"] == "ok"],
        {pipeline: row["reason"] for pipeline, row in pipelines if row["status"] == "failed"},
    )
