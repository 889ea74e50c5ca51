"""The baseline table."""

from typing import Any

import numpy as np
import pandas as pd

from imblab.cohort.preparation import Cohort
from imblab.cohort.terms import Terms

OUTCOMES = ("all", "no event", "event")
_BASELINE = ["predictor", "level", "outcome", "n", "share", "median", "q25", "q75", "missing"]


def baseline_table(cohort: Cohort, terms: Terms) -> pd.DataFrame:
    """Of the rows used, before gaps are filled. `missing` counts the rows that were left out, too."""
    y, rows = cohort.data.y, list[dict[str, Any]]()
    for column, values in zip(terms.columns, cohort.data.x.T, strict=True):
        predictor = column.predictor
        if predictor.marks_gaps:
            continue
        gaps, counted = cohort.gap_counts[predictor.name], column.factor or len(column.values) <= 2
        levels = [
            code for code in column.values.tolist() if not column.factor or predictor.texts(code)
        ]
        known = np.isin(values, levels) if counted else ~np.isnan(values)
        parts = values[known], values[known & ~y], values[known & y]
        for outcome, part, missing in zip(OUTCOMES, parts, (gaps.sum(), *gaps), strict=True):
            row = {"predictor": predictor.name, "level": "", "outcome": outcome, "missing": missing}
            if counted:
                counts = {predictor.label(code): np.count_nonzero(part == code) for code in levels}
                rows += [
                    row | {"level": label, "n": n, "share": n / (len(part) or np.nan)}
                    for label, n in counts.items()
                ]
            else:
                median, low, high = (
                    np.quantile(part, [0.5, 0.25, 0.75]) if len(part) else [np.nan] * 3
                )
                rows.append(row | {"n": len(part), "median": median, "q25": low, "q75": high})
    return pd.DataFrame(rows, columns=_BASELINE)
