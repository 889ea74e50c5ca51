"""The rows of the column sheet: what was made of each column, and a few facts to judge that by."""

from typing import Any

import numpy as np
import pandas as pd

from imblab.cohort.checks.crosstab import Crosstab
from imblab.cohort.columns.predictors import MOST_LEVELS
from imblab.cohort.columns.selection import ColumnDecision
from imblab.cohort.columns.sheet import (
    HEADERS,
    Levels,
    SheetEntry,
    levels_cell,
    values_cell,
)
from imblab.files.table import Table

_EXAMPLES = 5
_LONGEST_EXAMPLE = 30


def column_sheet(
    table: Table,
    entries: dict[str, SheetEntry],
    decisions: dict[str, ColumnDecision],
    levels: dict[str, Levels],
    y: np.ndarray,
) -> pd.DataFrame:
    """`levels` are those of the outcome and the split."""
    rows = []
    for name in table.frame:
        decision = decisions[name]
        entry = entries[name]
        as_read = decision.predictor.levels if decision.predictor else []
        missing = [value for column, value in table.hints.missing if column == name]
        rows.append(
            [
                name,
                decision.role,
                decision.kind,
                values_cell(dict.fromkeys([*missing, *table.missing_found.get(name, ())])),
                levels_cell(levels.get(name) or as_read or entry.levels),
                decision.doubt_cell.text.shown,
                *_facts(table, name, decision, y),
                entry.if_missing,
                table.variable_labels.get(name, "") if entry.label is None else entry.label,
            ]
        )
    return pd.DataFrame(rows, columns=list(HEADERS))


def _facts(table: Table, name: str, decision: ColumnDecision, y: np.ndarray) -> list[Any]:
    column = table.frame[name]
    labels = table.labels.get(name, {})
    if table.is_numeric(name):
        crosstab = Crosstab(column.to_numpy(), y)
        distinct: Any = crosstab.values
    else:
        codes, distinct = pd.factorize(column, sort=True)
        crosstab = Crosstab(np.where(codes < 0, np.nan, codes), y)
    # A code for missing is often the lowest or the highest value.
    picks = np.unique(np.linspace(0, len(distinct) - 1, min(_EXAMPLES, len(distinct))).round())
    examples = [_example(distinct[int(place)], labels) for place in picks]
    missing = sum(crosstab.missing) / len(y)
    unordered = decision.kind == "category"
    if decision.values is not None and not table.is_numeric(name):
        crosstab = Crosstab(decision.values, y)
    unordered |= column.dtype == "str" and decision.values is None
    unordered &= column.dtype.kind != "M"
    meaningless = decision.role == "outcome" or (unordered and len(crosstab.values) > MOST_LEVELS)
    auroc = np.nan if meaningless else round(crosstab.auroc_alone(unordered), 3)
    return [round(missing, 4), len(distinct), " | ".join(examples), auroc]


def _example(value: Any, labels: dict[float, str]) -> str:
    text = f"{value:.15g}" if isinstance(value, float) and value.is_integer() else value
    text = f"{text:.6g}" if isinstance(text, float) else str(text).removesuffix(" 00:00:00")
    text = " ".join((f"{text} = {labels[value]}" if value in labels else text).split())
    return text if len(text) <= _LONGEST_EXAMPLE else f"{text[: _LONGEST_EXAMPLE - 3]}..."
