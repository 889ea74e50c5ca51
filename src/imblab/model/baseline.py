"""The baseline table."""

from collections.abc import Iterator
from math import log10
from typing import Any

import numpy as np
import pandas as pd

from imblab.cohort.cohort import Cohort
from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.terms import Terms
from imblab.display.printing import number, significant
from imblab.publishing import MASKED

OUTCOMES = ("all", "no event", "event")
_BASELINE = ["predictor", "level", "outcome", "n", "share", "median", "q25", "q75", "missing"]


def baseline_table(cohort: Cohort, terms: Terms) -> pd.DataFrame:
    """Returns the baseline characteristics of the rows used, before any imputation.

    `missing` counts the rows that were left out, too.
    """
    y = cohort.data.y
    rows = list[dict[str, Any]]()
    for column, values in zip(terms.columns, cohort.data.x.T, strict=True):
        predictor = column.predictor
        if predictor.is_missing_indicator:
            continue
        absent = cohort.missing.counts[predictor.name]
        counted = column.factor or len(column.values) <= 2
        levels = [
            code for code in column.values.tolist() if not column.factor or predictor.texts(code)
        ]
        known = np.isin(values, levels) if counted else ~np.isnan(values)
        parts = values[known], values[known & ~y], values[known & y]
        for outcome, part, missing in zip(OUTCOMES, parts, (absent.sum(), *absent), strict=True):
            rows += described(predictor, part, levels if counted else None, outcome, missing)
    return pd.DataFrame(rows, columns=_BASELINE)


def described(
    predictor: Predictor, values: np.ndarray, levels: list[float] | None, outcome: str, missing: int
) -> Iterator[dict[str, Any]]:
    """The count of each level, or without `levels` the quartiles."""
    row: dict[str, Any] = dict.fromkeys(_BASELINE, np.nan)
    row |= {"predictor": predictor.name, "level": "", "outcome": outcome, "missing": missing}
    if levels is None:
        median, low, high = np.quantile(values, [0.5, 0.25, 0.75]) if len(values) else [np.nan] * 3
        yield row | {"n": len(values), "median": median, "q25": low, "q75": high}
    for code in levels or ():
        n = np.count_nonzero(values == code)
        yield row | {"level": predictor.label(code), "n": n, "share": n / (len(values) or np.nan)}


def summary_of(cell: Any) -> str:
    if cell.level:
        return f"{cell.n:,.0f} ({number(100 * cell.share, 1)}%)" if cell.n == cell.n else MASKED
    if cell.n and cell.median != cell.median:
        return MASKED
    digits = (
        max(3, 3 + int(log10(abs(cell.median) / (cell.q75 - cell.q25) + 1)))
        if cell.q75 > cell.q25
        else 4
    )
    median, low, high = (significant(v, digits) for v in (cell.median, cell.q25, cell.q75))
    return f"{median} ({low} to {high})" if cell.n else ""
