"""Find the columns that name a patient who has several rows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from imblab.cohort.names import suggests
from imblab.files.table import Table

_FEWEST_PEOPLE, _MOST_ROWS_EACH = 20, 30
_MOST_ROWS_SEEN, _MOST_COLUMNS_SEEN = 100_000, 100
_UNEVEN = 10
"""No patient has this many times the usual number of rows."""
_STAYS_THE_SAME = 0.95


def repeating_identifiers(table: Table, rows: pd.Index, outcome: str) -> Iterator[str]:
    """By the name, or because something else stays the same within each value, as a patient's sex does."""
    frame = table.frame.loc[rows]
    for name in frame:
        values = frame[name].dropna()
        whole = values.dtype == "str" or (values.dtype.kind == "f" and (values % 1 == 0).all())
        people = values.nunique() if whole and name != outcome else 0
        if not 2 < people < len(values) or suggests(name, "place"):
            continue
        if suggests(name, "person") and people >= _FEWEST_PEOPLE / 2:
            yield name
        elif people >= _FEWEST_PEOPLE and len(values) <= _MOST_ROWS_EACH * people:
            seen = frame.loc[values.sort_values().index[:_MOST_ROWS_SEEN]]
            even = values.value_counts().max() <= _UNEVEN * len(values) / people
            if suggests(name, "identifier") or (even and _fixes_another_column(seen, name)):
                yield name


def _fixes_another_column(frame: pd.DataFrame, name: str) -> bool:
    """`frame` is sorted by `name`. A band of age is fixed by the age too, but changes smoothly with it."""
    key = frame[name].to_numpy()
    again = key[1:] == key[:-1]
    if again.sum() < max(_FEWEST_PEOPLE, 0.05 * len(key)):
        return False
    for other in [column for column in frame if column != name][:_MOST_COLUMNS_SEEN]:
        codes = pd.factorize(frame[other], sort=True)[0]
        same, each = codes[1:] == codes[:-1], codes[np.r_[True, ~again]]
        if same[again].mean() < _STAYS_THE_SAME or same[~again].mean() > 0.8:
            continue
        # Agreement by chance must be out of the question.
        chance = same[~again].mean() ** (again.sum() - 3 * (~same[again]).sum())
        if (
            chance < 1e-6
            and each[1:].std()
            and each[:-1].std()
            and abs(np.corrcoef(each[1:], each[:-1])[0, 1]) < 0.4
        ):
            return True
    return False
