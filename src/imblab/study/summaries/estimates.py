"""The estimates that a table or a figure shows, picked from the summaries or made from the replicates."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from imblab.core.comparison import Pipeline
from imblab.study.columns import ACCOUNTS, thresholds_or_rules
from imblab.study.config import Study
from imblab.study.summaries.cells import CELL, as_summary
from imblab.study.summaries.keys import Key, Row, keys_of, labels, pairs, rival_of
from imblab.study.summaries.results import ScenarioResults
from imblab.study.views import MEASURE, VERSUS_THRESHOLD, View

NUMBERS = ["estimate", "se", "test_se", "replicates", *ACCOUNTS]
_SOURCES = {None: "summary", "uncorrected": "differences", "reference": "contrasts"}
_OF_DIFFERENCES = {"mean": "difference", "median": "median_difference"}


def selected(view: View, summary: pd.DataFrame) -> pd.DataFrame:
    """Returns the rows of a summary that a view shows, with a threshold's rule in place of its value.

    Unless the view names them, there is no recalibration, and the threshold is 0.5.
    """
    cells = summary[summary["metric"].isin(view.measures)].rename(columns={"metric": MEASURE})
    cells = cells.sort_values(
        MEASURE, key=lambda names: names.map(view.measures.index), kind="stable"
    )
    threshold = thresholds_or_rules(cells)
    versus = thresholds_or_rules(cells, VERSUS_THRESHOLD) if view.versus else threshold
    cells = cells.assign(threshold=threshold, versus_threshold=versus)
    named = {*view.named, *view.where}
    if VERSUS_THRESHOLD not in named:
        cells = cells[threshold.fillna(0.5) == versus.fillna(0.5)].assign(versus_threshold=None)
    usual: dict[str, list[Any]] = {"recalibration": ["none"], "threshold": [0.5]}
    for factor, levels in (
        {k: v for k, v in usual.items() if k not in named} | dict(view.where)
    ).items():
        cells = cells[cells[factor].isin(levels) | cells[factor].isna()]
    return cells.reset_index(drop=True)


def planned_cells(study: Study, view: View) -> pd.DataFrame:
    """Returns the cells that a view will have, before any replicate has run."""
    comparison = study.comparison
    rows = []
    for scenario in study.scenarios:
        keys = dict.fromkeys(
            key for key in keys_of(comparison, scenario) if key.metric in view.measures
        )
        if view.versus:
            rows += [
                labels(scenario, *pair) for pair in pairs(comparison, scenario, keys, view.versus)
            ]
        else:
            rows += [labels(scenario, key) for key in keys]
    return selected(view, as_summary(study, rows, [*CELL, VERSUS_THRESHOLD]))[study.table_factors]


def estimates_of(study: Study, view: View, summaries: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Returns a row for each cell of the view, with its factors and its `NUMBERS`."""
    cells = selected(view, summaries[_SOURCES[view.versus]])
    column = _OF_DIFFERENCES[view.statistic] if view.versus else view.statistic
    found = cells
    if len(cells) and (view.common or view.is_of_spread):
        found = pd.DataFrame.from_dict(dict(_from_replicates(study, view, cells)), orient="index")
    numbers = found.assign(estimate=found.get(column), se=found.get(f"{column}_se"))[NUMBERS]
    return cells[study.table_factors].join(numbers)


def _from_replicates(study: Study, view: View, cells: pd.DataFrame) -> Iterator[tuple[int, Row]]:
    """Yields each cell's place and its summary. Each scenario and measure has its own common replicates."""
    scenarios = {scenario.scenario: scenario for scenario in study.scenarios}
    for number, of_scenario in cells.groupby("scenario"):
        results = ScenarioResults(study, scenarios[number], study.outdir / "replicates.parquet")
        values = results.distances if view.statistic == "rmsd" else results.cells.__getitem__
        for _, shown in of_scenario.groupby(MEASURE):
            keys = {place: _keys_of(study, view, row) for place, row in shown.iterrows()}
            lacking = [np.isnan(values(key)) for own in keys.values() for key in own]
            among = ~np.any(lacking, axis=0) if view.common else True
            for place, own in keys.items():
                yield place, _summary(results, view, own, among)


def _summary(
    results: ScenarioResults, view: View, keys: list[Key], among: np.ndarray | bool
) -> Row:
    if view.versus:
        return results.difference(keys[0], keys[1], among)
    if view.statistic == "rmsd":
        return results.rmsd(keys[0], among)
    row = results.summary(keys[0], among)
    # The test set moves all replicates alike, so its part in their spread is not that in their median.
    return row | {"test_se": row["test_se"] and np.nan} if view.statistic == "sd" else row


def _keys_of(study: Study, view: View, row: pd.Series) -> list[Key]:
    """Returns the cell behind a row, and its rival's if the view compares."""
    pipeline = Pipeline(*row[list(Pipeline._fields)])
    threshold, versus = (
        None if pd.isna(row[name]) else row[name] for name in ("threshold", VERSUS_THRESHOLD)
    )
    keys = [Key(*pipeline, threshold, row[MEASURE])]
    if view.versus and (rival := rival_of(study.comparison, pipeline, view.versus)):
        keys.append(Key(*rival, threshold if versus is None else versus, row[MEASURE]))
    return keys


def all_estimates(study: Study, summaries: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Returns the numbers behind the user's own tables and figures, as estimates.csv has them."""
    parts = {
        view.place: estimates_of(study, view, summaries)
        for view in (*study.own_tables, *study.own_figures)
    }
    return pd.concat(parts, names=["shown_in"]).reset_index("shown_in", allow_duplicates=True)
