"""Notice a question that only some patients were asked, as only smokers are asked about cigarettes."""

from collections.abc import Iterator

import numpy as np

from imblab.cohort.checks.doubts import Doubt
from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.missing_values import Columns
from imblab.errors import as_a_list
from imblab.notices import Kind

_FEWEST_ROWS = 10
_MOST_LEVELS = 12
_NEARLY_ALL = 0.98
"""The share of a level's rows that must be empty. A few may have an answer by a slip."""
_MOST_EMPTY_ELSEWHERE = 0.5
_ALPHA = 1e-6


def skipped_questions(columns: Columns) -> Iterator[Doubt]:
    """Yields a doubt for each column that is empty for all patients with some level of another."""
    lacking = {
        one.name: absent
        for one, values in columns
        if (absent := np.isnan(values)).sum() >= _FEWEST_ROWS
    }
    filters = [
        (one, *np.unique(values, return_inverse=True))
        for one, values in (columns if lacking else ())
        if len(np.unique(values[:10_000])) <= _MOST_LEVELS + 1
    ]
    for name, absent in lacking.items():
        found = [
            skipped
            for one, levels, level in filters
            if one.name != name and (skipped := _skipped_at(absent, one, levels, level))
        ]
        if found:
            rows, other, levels_in_words = max(found)
            finding = f'is empty in the {rows:,} rows where "{other}" is {levels_in_words}'
            yield Doubt(name, Kind.SKIPPED_QUESTION, finding, partners=(other,))


def _skipped_at(
    absent: np.ndarray, other: Predictor, levels: np.ndarray, level: np.ndarray
) -> tuple[int, str, str] | None:
    """Returns the rows, the other column's name and its levels for which nobody has a value, if any."""
    rows = np.bincount(level)
    empty = np.bincount(level, absent)
    is_known = ~np.isnan(levels)
    skipped = is_known & (rows >= _FEWEST_ROWS) & (empty >= _NEARLY_ALL * rows)
    asked = is_known & ~skipped
    if not (skipped.any() and asked.any()):
        return None
    elsewhere = empty[asked].sum() / rows[asked].sum()
    if elsewhere > _MOST_EMPTY_ELSEWHERE or absent.mean() ** empty[skipped].sum() > _ALPHA:
        return None
    labels = (f'"{other.label(value)}"' for value in levels[skipped])
    return int(empty[skipped].sum()), other.name, as_a_list(labels, "or")
