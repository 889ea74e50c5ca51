"""Join the chunks into `replicates.parquet`, one scenario in memory at a time."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, starmap
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from imblab.core.comparison import PIPELINE_COLUMNS, Comparison
from imblab.core.data.scenario import Scenario
from imblab.core.measures.catalogue import INSTABILITY
from imblab.core.measures.testset_noise import NOISE_REPLICATES
from imblab.errors import InputError
from imblab.files.writing import write_csv
from imblab.sources import digest
from imblab.store import parquet
from imblab.store.inventory import UsedRows, take_inventory
from imblab.study.cohorts import COHORT
from imblab.study.columns import (
    DESIGN,
    KEPT,
    KEY_COLUMNS,
    NOISE,
    NOISE_FILE,
    NOISE_KEYS,
    RULE,
    as_table,
    later_columns,
    published,
    table_of,
)
from imblab.study.config import Study
from imblab.study.failures import with_later_records
from imblab.study.instability import INSTABILITY_FILE, PATIENT_COLUMNS, PATIENTS_FILE, Instability

_AGAIN = "Run the same command again to redo these chunks."
_WRONG_COLUMNS = "damaged: it does not have the columns of a chunk"


def merge(study: Study, chunks: list[Path], target: Path, pinned: Mapping[str, str]) -> None:
    parts = stored_parts(study, chunks, pinned)
    comparison = study.comparison
    fingerprint = digest([part.fingerprint for part in parts])
    summaries = list[dict[str, Any]]()
    patients = list[dict[str, Any]]()
    tracks = INSTABILITY in comparison.measures

    def public(scenario: Scenario, table: pa.Table) -> pa.Table:
        if tracks:
            found = Instability(scenario, comparison, table, study.config["separated"] == "drop")
            summaries.extend(
                {key: getattr(scenario, key) for key in DESIGN} | row for row in found.summaries
            )
            patients.extend(found.patients)
            table = found.table.drop_columns(list(KEPT))
        return published(_with_factors(study, scenario, table), comparison)

    tracebacks = {kind: text for part in parts[::-1] for kind, text in part.tracebacks.items()}
    tables = starmap(public, scenario_tables(comparison, parts, KEPT if tracks else ()))
    parquet.write(target, tables, {"fingerprint": fingerprint, "tracebacks": tracebacks})
    parquet.write(
        target.with_name(NOISE_FILE), [_noise(study, parts)], {"fingerprint": fingerprint}
    )
    if tracks:
        from imblab.study.summaries.cells import as_summary

        write_csv(
            target.with_name(INSTABILITY_FILE),
            as_summary(study, summaries, [*DESIGN, *PIPELINE_COLUMNS, "replicates", INSTABILITY]),
        )
        parquet.write(
            target.with_name(PATIENTS_FILE),
            [table_of(patients, PATIENT_COLUMNS)],
            {"fingerprint": fingerprint},
        )


def stored_parts(study: Study, chunks: list[Path], pinned: Mapping[str, str]) -> list[UsedRows]:
    stored = take_inventory(study, pinned, chunks)
    if stored.missing:
        causes = [f"{path} is {defect}" for path, defect in stored.damaged.items()]
        causes += [f"Stored results cannot serve: {reason}." for reason in stored.redone]
        raise InputError("\n".join([f"{len(stored.missing)} chunks are missing.", *causes, _AGAIN]))
    return stored.parts


def _noise(study: Study, parts: list[UsedRows]) -> pa.Table:
    """The first replicates' rows, with their `TestNoise`. A chunk from before version 1.3 has none."""
    columns = [NOISE + name for name in study.comparison.measures]
    columns += [RULE] if study.comparison.threshold_rules else []
    empty = as_table([], columns).select([*NOISE_KEYS, *columns])
    tables = [empty]
    for part in (part for part in parts if part.replicates.start <= NOISE_REPLICATES):
        wanted = pc.field("correction").isin(part.corrections) & pc.field("model").isin(part.models)
        last = min(NOISE_REPLICATES, part.replicates[-1])
        table = parquet.read(part.path, empty.column_names)
        tables.append(table.filter(wanted & (pc.field("replicate") <= last)))
    return pa.concat_tables(tables, promote_options="default")


def _with_factors(study: Study, scenario: Scenario, table: pa.Table) -> pa.Table:
    """The chunks do not hold these, so that a cohort can get another name, and a study more scenarios."""
    for name, levels in ({COHORT: study.cohort_names} | study.factors).items():
        if levels:
            kind = pa.array(list(levels.values())).type
            table = table.append_column(
                name, pa.repeat(pa.scalar(levels.get(scenario.scenario), kind), len(table))
            )
    return table


def scenario_tables(
    comparison: Comparison, parts: list[UsedRows], more: Sequence[str] = ()
) -> Iterator[tuple[Scenario, pa.Table]]:
    """`more` names columns that only chunks have."""
    problems = []
    for (_, scenario), its_parts in groupby(
        parts, key=lambda part: (part.scenario.scenario, part.scenario)
    ):
        tables = []
        places = []
        for part in its_parts:
            try:
                table, its_places = _wanted_rows(comparison, part, more)
            except parquet.DefectiveFile as defect:
                problems.append(f"{part.path} is {defect}")
                parquet.reject(part.path)
            else:
                tables.append(table)
                places.append(its_places)
        if not problems:
            # Where two chunks overlap their rows are equal, and the first is taken.
            yield (
                scenario,
                pa.concat_tables(tables).take(
                    np.unique(np.concatenate(places), return_index=True)[1]
                ),
            )
    if problems:
        raise InputError("\n".join([*problems, _AGAIN]))


def _wanted_cells(comparison: Comparison, part: UsedRows, orders: dict[str, list]) -> np.ndarray:
    """An axis for each of the `orders`, with one more place for whatever the study does not name."""
    wanted = np.zeros([len(order) + 1 for order in orders.values()], bool)
    for correction in (c for c in comparison.corrections if c.name in part.corrections):
        present: dict[str, list] = {
            "correction": [correction.name],
            "model": part.models,
            "recalibration": [
                recalibration.name for recalibration in comparison.recalibrations_for(correction)
            ],
            "threshold": comparison.thresholds_for(correction, part.scenario.event_fraction),
        }
        wanted[
            np.ix_(*([order.index(v) for v in present[key]] for key, order in orders.items()))
        ] = True
    return wanted


def _wanted_rows(
    comparison: Comparison, part: UsedRows, more: Sequence[str]
) -> tuple[pa.Table, np.ndarray]:
    """The rows, and their places: by replicate, then as the config lists the methods."""
    event_fraction = part.scenario.event_fraction
    orders: dict[str, list] = {
        "correction": [correction.name for correction in comparison.corrections],
        "model": [model.name for model in comparison.models],
        "recalibration": comparison.recalibration_names,
        "threshold": list(dict.fromkeys([0.5, event_fraction, *comparison.thresholds])),
    }
    wanted = _wanted_cells(comparison, part, orders)
    schema = as_table([], [*comparison.columns, *later_columns(comparison), *more]).schema
    table = parquet.read(part.path)
    if not set(KEY_COLUMNS) <= set(table.column_names):
        raise parquet.DefectiveFile(_WRONG_COLUMNS)
    table = with_later_records(table)
    for name in set(later_columns(comparison)) - set(table.column_names):
        table = table.append_column(name, pa.nulls(len(table), schema.field(name).type))
    if not set(schema.names) <= set(table.column_names) or not table.select(
        schema.names
    ).schema.equals(schema):
        raise parquet.DefectiveFile(_WRONG_COLUMNS)
    ranks = [_ranks(table, key, order) for key, order in orders.items()]
    cell = np.ravel_multi_index(ranks, wanted.shape)
    replicate = table["replicate"].to_numpy()
    kept = wanted.reshape(-1)[cell] & (replicate < part.replicates.stop)
    places = (replicate * wanted.size + cell)[kept]
    expected = np.add.outer(np.array(part.replicates) * wanted.size, np.flatnonzero(wanted))
    if not np.array_equal(np.sort(places), expected.reshape(-1)):
        raise parquet.DefectiveFile("damaged: it does not hold each of its replicates exactly once")
    return table.select(schema.names).filter(kept), places


def _ranks(table: pa.Table, key: str, order: list[Any]) -> np.ndarray:
    """Returns each row's place in the order, or else the place after the last. A threshold may be a rule."""
    ranks = np.full(len(table), len(order))
    for place, value in enumerate(order):
        column = table[RULE if key == "threshold" and isinstance(value, str) else key]
        ranks[pc.equal(column, value).fill_null(False).to_numpy(zero_copy_only=False)] = place
    return ranks
