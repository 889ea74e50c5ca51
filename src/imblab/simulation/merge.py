"""Join the chunks into `replicates.parquet`, one scenario in memory at a time."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from imblab.errors import InputError
from imblab.simulation import storage
from imblab.sources import digest
from imblab.study.chunks import Chunk
from imblab.study.config import Study


def merge(study: Study, chunks: Sequence[Chunk]) -> None:
    fingerprint = digest([chunk.fingerprint for chunk in chunks])
    storage.write(study.outdir / "replicates.parquet", _scenarios(study, chunks), fingerprint)


def _scenarios(study: Study, chunks: Sequence[Chunk]) -> Iterator[pa.Table]:
    problems = []
    for _, its_chunks in groupby(chunks, key=lambda chunk: chunk.scenario.scenario):
        tables = []
        for chunk in its_chunks:
            path = chunk.path(study.outdir)
            defect = storage.defect(path, chunk.fingerprint, thorough=True)
            if not defect:
                tables.append(storage.read(path))
                defect = _incomplete(chunk, tables[-1])
            if defect:
                problems.append(f"{path} is {defect}")
                # Set aside, it counts as missing, so the next run redoes it and nothing else.
                if path.exists():
                    path.replace(path.with_suffix(".rejected"))
        if not problems:
            yield _ordered(study, pa.concat_tables(tables))
    if problems:
        raise InputError("\n".join([*problems, "Run the same command again to redo these chunks."]))


def _incomplete(chunk: Chunk, table: pa.Table) -> str | None:
    comparison = chunk.comparison
    each = len(comparison.models) * sum(
        len(comparison.recalibrations_for(correction))
        * len(comparison.thresholds_for(correction, chunk.scenario.event_fraction))
        for correction in comparison.corrections
    )
    keys = ["replicate", "correction", "model", "recalibration", "threshold"]
    if table.schema.equals(storage.as_table([], comparison.measures).schema):
        expected = np.repeat(chunk.replicates, each)
        distinct = table.group_by(keys, use_threads=False).aggregate([]).num_rows
        if distinct == len(expected) and np.array_equal(table["replicate"], expected):
            return None
    return "damaged: it does not hold each of its replicates exactly once"


def _ordered(study: Study, table: pa.Table) -> pa.Table:
    """By replicate, then as the config lists the methods. Chunking leaves no trace."""
    comparison, event_fraction = study.comparison, table["event_fraction"][0].as_py()
    orders = {
        "threshold": list(dict.fromkeys([0.5, event_fraction, *comparison.thresholds])),
        "recalibration": ["none", *comparison.recalibrations],
        "model": [model.name for model in comparison.models],
        "correction": [correction.name for correction in comparison.corrections],
    }
    table = table.filter(pc.less_equal(table["replicate"], study.replicates))
    ranks = [pc.index_in(table[key], pa.array(order)).to_numpy() for key, order in orders.items()]
    return table.take(np.lexsort([*ranks, table["replicate"].to_numpy()]))
