"""A method that failed in every replicate ends the run with its reason."""

from collections.abc import Iterable

import pyarrow as pa

from imblab.core.comparison import Comparison, Version

COLUMNS = ["model", "correction", "recalibration", "status", "reason"]


def refuse_failures(comparison: Comparison, tables: Iterable[pa.Table]) -> None:
    kinds = [
        row
        for table in tables
        for row in table.select(COLUMNS)
        .group_by(COLUMNS, use_threads=False)
        .aggregate([])
        .to_pylist()
    ]
    versions = [(Version(*(row[name] for name in Version._fields)), row) for row in kinds]
    comparison.refuse_failures(
        [version for version, row in versions if row["status"] == "ok"],
        {version: row["reason"] for version, row in versions if row["status"] == "failed"},
    )
