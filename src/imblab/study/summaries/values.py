"""One scenario's rows of `replicates.parquet`, and each measure's values over its replicates."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from imblab.core.comparison import PIPELINE_COLUMNS, Comparison, Pipeline
from imblab.core.data.scenario import Scenario
from imblab.study.columns import (
    FAILURE_COLUMNS,
    FAILURE_STAGE,
    PUBLISHED_WARNINGS,
    RULE,
    WARNINGS,
    thresholds_or_rules,
)
from imblab.study.config import Study
from imblab.study.failures import with_later_records
from imblab.study.summaries.keys import Key

Cells = dict[Key, np.ndarray]
"""Each replicate's value, or NaN."""


def read_scenario(replicates: Path, scenario: Scenario, values: list[str]) -> pd.DataFrame:
    """Reads one scenario's rows, with the named columns of values, in the form that a chunk has them."""
    columns = [*PIPELINE_COLUMNS, "replicate", "threshold", "status", "reason", "separated"]
    wanted = [*columns, *values, "train_rows", RULE, *FAILURE_COLUMNS]
    names = pq.read_schema(replicates).names
    has_warnings = FAILURE_STAGE in names and names[-1] in PUBLISHED_WARNINGS
    renamed = {names[-1]: WARNINGS} if has_warnings else {}
    stored = [name for name in names if name in wanted or name in renamed]
    table = pq.read_table(
        replicates, columns=stored, filters=[("scenario", "=", scenario.scenario)]
    )
    rows = with_later_records(table.rename_columns(renamed)).to_pandas()
    return (
        rows.assign(threshold=rows["threshold"].where(rows[RULE].isna())) if RULE in rows else rows
    )


def usable(study: Study, rows: pd.DataFrame) -> pd.Series:
    used = rows["status"] == "ok"
    return used & rows["separated"].ne(True) if study.config["separated"] == "drop" else used


def cells_of(study: Study, rows: pd.DataFrame) -> Cells:
    return values_by_cell(study.comparison, rows, usable(study, rows))


def rows_by_cell(comparison: Comparison, rows: pd.DataFrame) -> dict[Key, np.ndarray]:
    """Returns the places of each cell's rows, which are in the order of the replicates."""
    codes, thresholds = pd.factorize(thresholds_or_rules(rows))
    groups = rows.groupby([*Pipeline._fields, codes], sort=False).indices
    return {
        Key(
            model,
            correction,
            recalibration,
            thresholds[code] if measure.needs_threshold else None,
            metric,
        ): places
        for (model, correction, recalibration, code), places in sorted(
            groups.items(), key=lambda group: group[1][0]
        )
        for metric, measure in comparison.catalogue.items()
        if measure.needs_threshold or thresholds[code] == 0.5
    }


def values_by_cell(comparison: Comparison, rows: pd.DataFrame, used: pd.Series) -> Cells:
    columns = {name: rows[name].where(used).to_numpy(np.float64) for name in comparison.measures}
    return {
        key: columns[key.metric][places] for key, places in rows_by_cell(comparison, rows).items()
    }
