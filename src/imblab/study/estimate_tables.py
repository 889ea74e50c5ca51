"""A table of estimates with their Monte Carlo standard errors, laid out by the factors that a user names."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from imblab.core.measures.thresholds import threshold_label
from imblab.display.printing import PrintedTable, decimals_for, number, significant, span
from imblab.errors import as_a_list
from imblab.study.cohorts import COHORT
from imblab.study.columns import RATIO, TUNING, thresholds_or_rules
from imblab.study.config import Study
from imblab.study.factors import as_text, factor_heading
from imblab.study.own_tables import MEASURE, VERSUS_THRESHOLD, OwnTable

_ESTIMATES = {"mean": "difference", "median": "median_difference"}


def estimate_table(
    study: Study, table: OwnTable, summaries: dict[str, pd.DataFrame]
) -> PrintedTable:
    """Returns one of the user's own tables.

    Nothing is pooled: a factor that varies and is not named joins the rows.
    """
    cells = _cells(study, table, summaries)
    if cells.empty:
        return PrintedTable(
            table.title, "No result of the study meets its conditions.", ["Measure"]
        )
    named = [*table.rows, *table.columns]
    texts = pd.DataFrame({f: _levels(study, cells, f, named) for f in study.table_factors})
    rows = list(table.rows)
    for factor in texts.columns.drop(named):
        keys = [*rows, *table.columns]
        if len(texts[[*keys, factor]].drop_duplicates()) > max(
            1, len(texts[keys].drop_duplicates())
        ):
            rows.append(factor)
    down = _in_order(study, cells, texts, rows)
    across = _in_order(study, cells, texts, list(table.columns))
    places = zip(_keys(texts, rows), _keys(texts, list(table.columns)), strict=True)
    found = dict(zip(places, zip(cells["estimate"], cells["se"], strict=True), strict=True))
    body = [[*row, *_formatted([found.get((row, column)) for column in across])] for row in down]
    headings = [_heading(table, column) for column in across]
    columns = [*map(factor_heading, rows), *headings]
    return PrintedTable(table.title, _caption(study, table, cells), columns, body, stub=len(rows))


def _cells(study: Study, table: OwnTable, summaries: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Returns the summary's rows that a table shows.

    Unless the table names them, there is no recalibration, and the threshold is 0.5.
    """
    source = {None: "summary", "uncorrected": "differences", "reference": "contrasts"}[table.versus]
    estimate = _ESTIMATES[table.statistic] if table.versus else table.statistic
    cells = summaries[source].rename(columns={"metric": MEASURE})
    cells = cells[cells[MEASURE].isin(table.measures)]
    cells = cells.sort_values(
        MEASURE, key=lambda names: names.map(table.measures.index), kind="stable"
    )
    threshold = thresholds_or_rules(cells)
    versus = thresholds_or_rules(cells, VERSUS_THRESHOLD) if table.versus else threshold
    cells = cells.assign(
        estimate=cells[estimate],
        se=cells[f"{estimate}_se"],
        threshold=threshold,
        versus_threshold=versus,
    )
    named = {*table.rows, *table.columns, *table.where}
    if VERSUS_THRESHOLD not in named:
        cells = cells[threshold.fillna(0.5) == versus.fillna(0.5)].assign(versus_threshold=None)
    usual: dict[str, list[Any]] = {"recalibration": ["none"], "threshold": [0.5]}
    for factor, levels in (
        {k: v for k, v in usual.items() if k not in named} | dict(table.where)
    ).items():
        cells = cells[cells[factor].isin(levels) | cells[factor].isna()]
    return cells.reset_index(drop=True)


def _levels(study: Study, cells: pd.DataFrame, factor: str, named: list[str]) -> pd.Series:
    """Returns each cell's level, in words.

    Beside its ratio or its tuning, a method has its family's label.
    """
    comparison = study.comparison
    labels: dict[str, Any] = {
        "model": {m.name: (TUNING in named and m.family) or m.label for m in comparison.models},
        "correction": {
            c.name: (RATIO in named and c.family) or c.label for c in comparison.corrections
        },
        "recalibration": lambda name: comparison.recalibration(name).label or "none",
        MEASURE: lambda name: comparison.catalogue[name].label,
        TUNING: lambda name: name.replace("_", " "),
        "threshold": threshold_label,
        VERSUS_THRESHOLD: threshold_label,
        COHORT: {name: summary.label for name, summary in study.cohort_summaries.items()},
    }
    return (
        cells[factor].map(labels.get(factor, as_text), na_action="ignore").astype("str").fillna("")
    )


def _keys(texts: pd.DataFrame, factors: list[str]) -> list[tuple[str, ...]]:
    return list(map(tuple, texts[factors].to_numpy()))


def _in_order(
    study: Study, cells: pd.DataFrame, texts: pd.DataFrame, factors: list[str]
) -> list[tuple[str, ...]]:
    """Returns the combinations of the factors' levels that occur, in order.

    Numbers ascend, and names come as the config lists them.
    """

    comparison = study.comparison
    listed = {
        "model": [model.name for model in comparison.models],
        "correction": [correction.name for correction in comparison.corrections],
        "recalibration": comparison.recalibration_names,
    }

    def ranks(factor: str) -> pd.Series:
        if factor in listed:
            # Methods that share a label here share its place.
            return cells[factor].map(listed[factor].index).groupby(texts[factor]).transform("min")
        if is_numeric_dtype(cells[factor]) and "threshold" not in factor:
            return cells[factor].fillna(-np.inf)
        return pd.Series(pd.factorize(texts[factor])[0])

    order = (
        pd.DataFrame({factor: ranks(factor) for factor in factors}, cells.index)
        .sort_values(factors)
        .index
    )
    return list(dict.fromkeys(_keys(texts.loc[order], factors)))


def _formatted(row: list[tuple[float, float] | None]) -> list[str]:
    """Returns a row's cells as text, with the decimals that the row's smallest error supports, and
    never over two digits of an error.
    """
    supported = [decimals_for(cell[1]) if cell else None for cell in row]
    finest = max((one for one in supported if one is not None), default=3)

    def text(estimate: float, error: float, own: int | None) -> str:
        digits = finest if own is None else min(finest, own + (error < 10))
        return (
            f"{number(estimate, digits)} ({number(error, digits)})"
            if estimate == estimate
            else "NA"
        )

    return [text(*cell, own) if cell else "" for cell, own in zip(row, supported, strict=True)]


def _heading(table: OwnTable, levels: tuple[str, ...]) -> str | tuple[str, str]:
    """A level that does not speak for itself comes with its factor's name."""
    plain = ("model", "correction", MEASURE, COHORT)
    if len(levels) == 1 and table.columns[0] not in plain:
        return factor_heading(table.columns[0]), levels[0]
    words = [
        level if factor in plain else f"{factor_heading(factor)}: {level}"
        for factor, level in zip(table.columns, levels, strict=True)
        if level
    ]
    if len(table.columns) > 1 and words:
        return words[0], ", ".join(words[1:])
    return words[0] if words else table.statistic.capitalize()


def _caption(study: Study, table: OwnTable, cells: pd.DataFrame) -> str:
    comparison = study.comparison
    subject = as_a_list(comparison.catalogue[name].label for name in table.measures)
    statistic = table.statistic
    if table.versus:
        rival = "the same model without a correction or recalibration"
        if table.versus == "reference" and comparison.reference:
            rival = comparison.full_label(comparison.reference)
        statistic += f" paired difference from {rival}"
    replicates = span(cells["replicates"], ",")
    text = f"{subject} on the test set: the {statistic} over {replicates} replicates, with its Monte Carlo "
    text += "standard error in parentheses."
    for factor in dict.fromkeys(
        ["model", "correction", "recalibration", "threshold", *table.where]
    ):
        levels = set(_levels(study, cells, factor, [])) - {""}
        if len(levels) == 1 and factor not in (*table.rows, *table.columns):
            text += f" {factor_heading(factor)}: {min(levels)}."
    errors = cells.groupby(MEASURE, sort=False)["test_se"].median()
    if len(errors := errors[errors > 0]):
        sizes = as_a_list(f"{significant(error, 1)}" for error in errors)
        text += f" Each scenario's one test set adds a standard error of typically {sizes}"
        text += "." if table.versus else ", which is largely shared by that scenario's cells."
    return text
