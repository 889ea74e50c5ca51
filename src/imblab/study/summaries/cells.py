"""From replicates to tidy summaries, one scenario in memory at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imblab.core.comparison import PIPELINE_COLUMNS, Pipeline
from imblab.core.data.scenario import Scenario
from imblab.core.raised_warnings import kinds_in
from imblab.errors import Stage
from imblab.study.cohorts import COHORT
from imblab.study.columns import (
    ACCOUNTS,
    CHANGES_ON_COMMON,
    DESIGN,
    FAILURE_COLUMNS,
    FAILURE_STAGE,
    LEFT_OUT,
    RULE,
    RUN,
    WARNINGS,
    factors_of_methods,
)
from imblab.study.config import Study
from imblab.study.summaries.keys import UNCORRECTED_RIVAL, Row, pairs
from imblab.study.summaries.results import ScenarioResults
from imblab.study.summaries.verdicts import CommonReplicates

CELL = [*DESIGN, *PIPELINE_COLUMNS, "threshold", "metric"]
_DIFFERENCE = ["replicates", "difference", "difference_se", "median_difference"]
_DIFFERENCE += ["median_difference_se", "precision", "replicates_needed", "test_se"]
VERSUS_RULE = f"versus_{RULE}"
_SPREAD = ("sd", "sd_se", "rmsd", "rmsd_se")
_LAST = dict.fromkeys(["enlarged", RULE, VERSUS_RULE, *FAILURE_COLUMNS], 1)
_LAST |= dict.fromkeys([*_SPREAD, *ACCOUNTS], 2)
"""New columns come after the factors, so that no older one changes its place."""

UNCORRECTED = "uncorrected"
"""The status of replicates that count under a correction, although it failed."""
INCOMPLETE = "incomplete"
"""The status of replicates in which a user's measure failed, and the other measures stand."""


def read_summary(path: Path) -> pd.DataFrame:
    # A method may be called "NA" or "null", so only an empty cell is missing.
    names = dict.fromkeys(
        ["model", "correction", "recalibration", COHORT, RULE, VERSUS_RULE, LEFT_OUT], "str"
    )
    return pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=names)


def read_summaries(files: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """Returns those of the named files that are summaries, which are the CSV files."""
    return {
        name: read_summary(Path(path)) for name, path in files.items() if str(path).endswith(".csv")
    }


def summarise(study: Study, replicates: Path) -> dict[str, pd.DataFrame]:
    """Returns the summaries of a table of replicates, by the names of their files."""
    comparison = study.comparison
    rows: dict[str, list[Row]] = defaultdict(list)
    common = CommonReplicates(comparison.baseline)
    for scenario in study.scenarios:
        results = ScenarioResults(study, scenario, replicates)
        design = {key: getattr(scenario, key) for key in DESIGN}
        rows["summary"] += map(results.summary, results.cells)
        for key, rival in pairs(comparison, scenario, results.cells, UNCORRECTED_RIVAL):
            common.add(len(rows["differences"]), results, key, rival)
            rows["differences"].append(results.difference(key, rival))
        rows["contrasts"] += starmap(
            results.difference, pairs(comparison, scenario, results.cells, "reference")
        )
        rows["failures"] += (design | row for row in _failures(results.rows))
        rows["warnings"] += (design | row for row in _warnings(results.rows))
        rows["separation"] += (
            design | row for row in _corrected_sets(study, scenario, results.rows)
        )
    rules = [RULE, VERSUS_RULE] if comparison.threshold_rules else []
    paired = [*CELL, "versus_threshold", *_DIFFERENCE, *rules, *ACCOUNTS]
    columns = {
        "summary": [],
        "differences": paired,
        **({"contrasts": paired} if comparison.reference else {}),
        "failures": [
            *DESIGN,
            *PIPELINE_COLUMNS,
            "status",
            "reason",
            "replicates",
            *FAILURE_COLUMNS,
        ],
        "warnings": [*DESIGN, *PIPELINE_COLUMNS, "kind_of_warning", "replicates", RUN],
        "separation": [],
    }
    tables = {name: as_summary(study, rows[name], first) for name, first in columns.items()}
    for name in tables.keys() & {"differences", "contrasts"}:
        tables[name] = tables[name].astype({"replicates_needed": "Int64"})
    tables["differences"][CHANGES_ON_COMMON] = common.changes(
        tables["summary"], tables["differences"]
    )
    if comparison.reference:
        # No finding is stated about a contrast.
        tables["contrasts"][CHANGES_ON_COMMON] = None
    return tables


def as_summary(study: Study, rows: list[Row], first_columns: Sequence[str] = ()) -> pd.DataFrame:
    """Returns the rows as a table, with each scenario's cohort and factors, and the methods' factors,
    where the study has those.
    """
    table = pd.DataFrame(rows)
    table = table.reindex(columns=list(dict.fromkeys([*first_columns, *table])))
    # A design may well have an argument called "sd", which keeps its name.
    renamed = {name: f"{name}_of_measure" for name in _SPREAD if name in study.factors}
    last = {renamed.get(name, name): place for name, place in _LAST.items()}
    table = table.rename(columns=renamed)
    if study.cohort_names:
        table.insert(len(DESIGN), COHORT, table["scenario"].map(study.cohort_names))
    for name, levels in study.factors.items():
        table[name] = table["scenario"].map(levels)
    for name, (source, by_method) in factors_of_methods(study.comparison).items():
        if source in table:
            table[name] = table[source].map(by_method)
    return table[sorted(table, key=lambda name: last.get(name, 0))]


def _failures(rows: pd.DataFrame) -> Iterator[Row]:
    """Yields the number of replicates for each pipeline and reason, each replicate counted once."""
    counts = (rows["threshold"] == 0.5) | (rows[FAILURE_STAGE] == Stage.THRESHOLD)
    failed = rows[rows["reason"].notna() & counts]
    failed = failed.drop_duplicates(["replicate", *Pipeline._fields, "reason"])
    survived = failed[FAILURE_STAGE].map({Stage.FALLBACK: UNCORRECTED, Stage.MEASURE: INCOMPLETE})
    failed = failed.assign(status=survived.fillna(failed["status"]))
    for (*method, status, reason), alike in failed.groupby(
        [*Pipeline._fields, "status", "reason"], sort=False
    ):
        counted = {"status": status, "reason": reason, "replicates": len(alike)}
        yield (
            Pipeline(*method).as_columns()
            | counted
            | alike.iloc[0][list(FAILURE_COLUMNS)].to_dict()
        )


def _warnings(rows: pd.DataFrame) -> Iterator[Row]:
    """Yields the number of replicates for each pipeline and kind of warning."""
    for names, cells in rows[rows["threshold"] == 0.5].groupby(list(Pipeline._fields), sort=False)[
        WARNINGS
    ]:
        counts = Counter(kind for cell in cells.dropna() for kind in sorted(kinds_in(cell)))
        for kind, count in counts.items():
            yield Pipeline(*names).as_columns() | {
                "kind_of_warning": kind,
                "replicates": count,
                RUN: len(cells),
            }


def _corrected_sets(study: Study, scenario: Scenario, rows: pd.DataFrame) -> Iterator[Row]:
    """How many were separated, unchanged or given more of the rarer outcome, and their usual ratio."""
    sets = (
        rows.dropna(subset="separated")
        .drop_duplicates(["replicate", "correction"])
        .set_index("replicate")
    )
    plain = sets[sets["correction"] == study.comparison.baseline]
    for method in study.comparison.corrections:
        made = sets[sets["correction"] == method.name]
        size = made["train_rows"]
        events = made["train_events"]
        before = plain.reindex(made.index)
        ratio = np.minimum(events, size - events) / np.maximum(events, size - events)
        unchanged = (size == before["train_rows"].fillna(scenario.n)) & (
            events == before["train_events"].fillna(events)
        )
        rarer_before = np.minimum(
            before["train_events"], before["train_rows"] - before["train_events"]
        )
        enlarged = np.minimum(events, size - events) > rarer_before
        if method.gives_weights:
            unchanged = ratio >= method.ratio
            ratio = ratio.clip(lower=method.ratio)
        yield {
            "correction": method.name,
            "replicates": len(made),
            "separated": int(made["separated"].sum()),
            "unchanged": int(unchanged.sum()),
            "median_ratio": ratio.median(),
            "enlarged": int(enlarged.sum()) if len(plain) else None,
        }
