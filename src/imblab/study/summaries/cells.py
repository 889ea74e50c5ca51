"""From replicates to tidy summaries, one scenario in memory at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from imblab.core.comparison import PIPELINE_COLUMNS, Comparison, Pipeline
from imblab.core.data.scenario import Scenario
from imblab.core.measures.monte_carlo import quantiles_with_errors
from imblab.core.measures.thresholds import LEARNT, Threshold
from imblab.errors import Stage
from imblab.study.cohorts import COHORT
from imblab.study.columns import (
    DESIGN,
    FAILURE_COLUMNS,
    FAILURE_STAGE,
    RULE,
    factors_of_methods,
    thresholds_or_rules,
)
from imblab.study.config import Study
from imblab.study.failures import with_failure_columns
from imblab.study.stopping import precisions
from imblab.study.summaries.testset_errors import Key, TestErrors

CELL = [*DESIGN, *PIPELINE_COLUMNS, "threshold", "metric"]
_DIFFERENCE = ["replicates", "difference", "difference_se", "median_difference"]
_DIFFERENCE += ["median_difference_se", "precision", "replicates_needed", "test_se"]
VERSUS_RULE = f"versus_{RULE}"
_LAST = ("enlarged", RULE, VERSUS_RULE, *FAILURE_COLUMNS)
"""New columns come after the factors, so that no older one changes its place."""
_MOST_REPLICATES = 100_000
"""The most replicates that a study can have. A greater need is left empty."""
UNCORRECTED = "uncorrected"
"""The status of replicates that count under a correction, although it failed."""
INCOMPLETE = "incomplete"
"""The status of replicates in which a user's measure failed, and the other measures stand."""

Row = dict[str, Any]
Cells = dict[tuple[str, str, str, Threshold | None, str], np.ndarray]
"""By model, correction, recalibration, threshold and metric: each replicate's value, or NaN."""


def read_scenario(replicates: Path, scenario: Scenario, values: list[str]) -> pd.DataFrame:
    """Reads one scenario's rows, with the named columns of values. As in a chunk, a rule has no threshold."""
    columns = [*PIPELINE_COLUMNS, "replicate", "threshold", "status", "reason", "separated"]
    wanted = [*columns, *values, "train_rows", RULE, *FAILURE_COLUMNS]
    stored = [name for name in pq.read_schema(replicates).names if name in wanted]
    table = pq.read_table(
        replicates, columns=stored, filters=[("scenario", "=", scenario.scenario)]
    )
    rows = with_failure_columns(table).to_pandas()
    return (
        rows.assign(threshold=rows["threshold"].where(rows[RULE].isna())) if RULE in rows else rows
    )


def read_summary(path: Path) -> pd.DataFrame:
    # A method may be called "NA" or "null", so only an empty cell is missing.
    names = dict.fromkeys(
        ["model", "correction", "recalibration", COHORT, RULE, VERSUS_RULE], "str"
    )
    return pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=names)


def usable(study: Study, rows: pd.DataFrame) -> pd.Series:
    used = rows["status"] == "ok"
    return used & rows["separated"].ne(True) if study.config["separated"] == "drop" else used


def cells_of(study: Study, rows: pd.DataFrame) -> Cells:
    return values_by_cell(study.comparison, rows, usable(study, rows))


def values_by_cell(comparison: Comparison, rows: pd.DataFrame, used: pd.Series) -> Cells:
    measures = comparison.measures
    values = np.where(used.to_numpy()[:, None], rows[measures].to_numpy(np.float64), np.nan)
    codes, thresholds = pd.factorize(thresholds_or_rules(rows))
    groups = rows.groupby([*Pipeline._fields, codes], sort=False)
    cells: Cells = {}
    for (model, correction, recalibration, code), positions in sorted(
        groups.indices.items(), key=lambda g: g[1][0]
    ):
        threshold = thresholds[code]
        for metric, column in zip(measures, values[positions].T, strict=True):
            if comparison.catalogue[metric].needs_threshold:
                cells[model, correction, recalibration, threshold, metric] = column
            elif threshold == 0.5:
                cells[model, correction, recalibration, None, metric] = column
    return cells


def summarise(study: Study, replicates: Path) -> dict[str, pd.DataFrame]:
    summary = []
    differences = []
    contrasts = []
    failures = []
    separation = []
    for scenario in study.scenarios:
        rows = read_scenario(replicates, scenario, [*study.comparison.measures, "train_events"])
        design = {key: getattr(scenario, key) for key in DESIGN}
        cells = cells_of(study, rows)
        errors = TestErrors(replicates, scenario, study.comparison)
        summary += [
            design | _labels(key) | _describe(values) | {"test_se": errors.of(key)}
            for key, values in cells.items()
        ]
        pairs = _pairs(study, scenario, cells, partial(_uncorrected, study.comparison))
        differences += [design | _difference(study, cells, errors, *pair) for pair in pairs]
        pairs = _pairs(study, scenario, cells, lambda _: study.comparison.reference)
        contrasts += [design | _difference(study, cells, errors, *pair) for pair in pairs]
        failures += [design | row for row in _failures(rows)]
        separation += [design | row for row in _corrected_sets(study, scenario, rows)]
    paired = {"differences": differences} | (
        {"contrasts": contrasts} if study.comparison.reference else {}
    )
    rules = [RULE, VERSUS_RULE] if study.comparison.threshold_rules else []
    columns = [*CELL, "versus_threshold", *_DIFFERENCE, *rules]
    return {
        "summary": as_summary(study, summary),
        **{
            name: as_summary(study, rows, columns).astype({"replicates_needed": "Int64"})
            for name, rows in paired.items()
        },
        "failures": as_summary(
            study,
            failures,
            [*DESIGN, *PIPELINE_COLUMNS, "status", "reason", "replicates", *FAILURE_COLUMNS],
        ),
        "separation": as_summary(study, separation),
    }


def as_summary(study: Study, rows: list[Row], first_columns: Sequence[str] = ()) -> pd.DataFrame:
    """Returns the rows as a table, with each scenario's cohort and factors, and the methods' factors,
    where the study has those.
    """
    table = pd.DataFrame(rows)
    table = table.reindex(columns=list(dict.fromkeys([*first_columns, *table])))
    if study.cohort_names:
        table.insert(len(DESIGN), COHORT, table["scenario"].map(study.cohort_names))
    for name, levels in study.factors.items():
        table[name] = table["scenario"].map(levels)
    for name, (source, by_method) in factors_of_methods(study.comparison).items():
        if source in table:
            table[name] = table[source].map(by_method)
    return table[sorted(table, key=lambda name: name in _LAST)]


def _labels(key: Key) -> Row:
    *names, threshold, metric = key
    return (
        Pipeline(*names).as_columns()
        | _threshold_columns("threshold", threshold)
        | {"metric": metric}
    )


def _threshold_columns(name: str, threshold: Threshold | None) -> Row:
    """A rule's value differs between replicates, so it has none here."""
    return (
        {name: None, f"{name}_rule": threshold} if isinstance(threshold, str) else {name: threshold}
    )


def _describe(values: np.ndarray) -> Row:
    values = values[~np.isnan(values)]
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    mean = {"mean": values.mean() if len(values) else np.nan, "mean_se": error}
    return {"replicates": len(values)} | quantiles_with_errors(values) | mean


def _uncorrected(comparison: Comparison, pipeline: Pipeline) -> Pipeline | None:
    if comparison.baseline in (None, pipeline.correction):
        return None
    return Pipeline(pipeline.model, str(comparison.baseline))


def _pairs(
    study: Study, scenario: Scenario, cells: Cells, rival_of: Callable[[Pipeline], Pipeline | None]
) -> Iterator[tuple[Key, Key]]:
    """Yields the pairs of each cell with its rival's at the same threshold, and at 0.5 also with the
    rival's moved ones.
    """
    moved: list[Threshold] = [0.5, scenario.event_fraction, *study.comparison.threshold_rules]
    for key in cells:
        pipeline = Pipeline(*key[:3])
        threshold, metric = key[3:]
        rival = rival_of(pipeline)
        comparable = study.comparison.catalogue[metric].across_thresholds
        # Two models' learnt thresholds differ, and a net benefit means something else at each.
        if rival in (None, pipeline) or (threshold in LEARNT and not comparable):
            continue
        against_moved = threshold == 0.5 and pipeline.recalibration == "none" and comparable
        for other in dict.fromkeys(moved) if against_moved else [threshold]:
            if rival and (*rival, other, metric) in cells:
                yield key, (*rival, other, metric)


def _difference(study: Study, cells: Cells, errors: TestErrors, key: Key, rival: Key) -> Row:
    """The paired difference, on the replicates that have both."""
    metric = key[-1]
    measure = study.comparison.catalogue[metric]
    paired = _describe(cells[key] - cells[rival])
    precision = precisions(study.config, study.comparison).get(metric, measure.precision)
    error = paired["median_se" if measure.diverges else "mean_se"]
    needed = np.maximum(2, np.ceil(paired["replicates"] * (error / precision) ** 2))
    numbers = [paired[k] for k in ("replicates", "mean", "mean_se", "median", "median_se")]
    numbers += [precision, needed if needed <= _MOST_REPLICATES else np.nan, errors.of(key, rival)]
    versus = _threshold_columns("versus_threshold", rival[3])
    return _labels(key) | versus | dict(zip(_DIFFERENCE, numbers, strict=True))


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
