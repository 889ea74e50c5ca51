"""The rows of the column sheet: what was made of each column, and a few facts to judge that by."""

from typing import Any

import numpy as np
import pandas as pd

from imblab.cohort.crosstab import Crosstab
from imblab.cohort.predictors import MOST_LEVELS
from imblab.cohort.selection import Reading
from imblab.cohort.sheet import FACTS, READ_BACK, Entry, Levels, levels_cell, values_cell
from imblab.files.table import Table

_EXAMPLES, _LONGEST_EXAMPLE = 5, 30


def column_sheet(
    table: Table,
    entries: dict[str, Entry],
    readings: dict[str, Reading],
    levels: dict[str, Levels],
    y: np.ndarray,
) -> pd.DataFrame:
    """`levels` are those of the outcome and the split."""
    rows = []
    for name in table.frame:
        reading, entry = readings[name], entries[name]
        own = reading.predictor.levels if reading.predictor else []
        missing = [value for column, value in table.hints.missing if column == name]
        rows.append(
            [
                name,
                reading.role,
                reading.kind,
                values_cell(dict.fromkeys([*missing, *table.missing_found.get(name, ())])),
                levels_cell(levels.get(name) or own or entry.levels),
                reading.doubt_in_sheet,
                *_facts(table, name, reading, y),
            ]
        )
    return pd.DataFrame(rows, columns=[*READ_BACK, *FACTS])


def _facts(table: Table, name: str, reading: Reading, y: np.ndarray) -> list[Any]:
    column, labels = table.frame[name], table.labels.get(name, {})
    if table.is_numeric(name):
        crosstab = Crosstab(column.to_numpy(), y)
        distinct: Any = crosstab.values
    else:
        codes, distinct = pd.factorize(column, sort=True)
        crosstab = Crosstab(np.where(codes < 0, np.nan, codes), y)
    # A code for missing is often the lowest or the highest value.
    picks = np.unique(np.linspace(0, len(distinct) - 1, min(_EXAMPLES, len(distinct))).round())
    examples = [_example(distinct[int(place)], labels) for place in picks]
    missing, unordered = sum(crosstab.missing) / len(y), reading.kind == "category"
    if reading.values is not None and not table.is_numeric(name):
        crosstab = Crosstab(reading.values, y)
    unordered |= column.dtype == "str" and reading.values is None
    unordered &= column.dtype.kind != "M"
    meaningless = reading.role == "outcome" or (unordered and len(crosstab.values) > MOST_LEVELS)
    auroc = np.nan if meaningless else round(crosstab.auroc_alone(unordered), 3)
    return [round(missing, 4), len(distinct), " | ".join(examples), auroc]


def _example(value: Any, labels: dict[float, str]) -> str:
    text = f"{value:.15g}" if isinstance(value, float) and value.is_integer() else value
    text = f"{text:.6g}" if isinstance(text, float) else str(text).removesuffix(" 00:00:00")
    text = " ".join((f"{text} = {labels[value]}" if value in labels else text).split())
    return text if len(text) <= _LONGEST_EXAMPLE else f"{text[: _LONGEST_EXAMPLE - 3]}..."
