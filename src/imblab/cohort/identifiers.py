"""Patients with several rows: the column that the user names as the group, and those that look like one."""

import shlex
from collections.abc import Iterator

import numpy as np
import pandas as pd

from imblab.cohort.names import suggests
from imblab.data.folds import FOLDS
from imblab.errors import InputError
from imblab.files.table import Table

_FEWEST_PEOPLE, _MOST_ROWS_EACH = 20, 30
_MOST_ROWS_SEEN, _MOST_COLUMNS_SEEN = 100_000, 100
_FEW_ROWS = 5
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
        # A "hospital number" with a few rows each is a patient's.
        if not 2 < people < len(values) or (
            suggests(name, "place") and len(values) > _FEW_ROWS * people
        ):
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


def read_groups(table: Table, name: str, y: pd.Series, is_test: pd.Series | None) -> pd.Series:
    labels = table.text(name)[y.index]
    if labels.isna().any():
        raise InputError(
            f'{table.place(labels.isna().idxmax())}: the group "{name}" is empty. Fill it in.'
        )
    if labels.dtype == "str":
        labels = labels.str.casefold()
    groups = pd.Series(pd.factorize(labels)[0], y.index)
    if is_test is not None and (both := is_test & groups.isin(groups[~is_test])).any():
        row = both.idxmax()
        raise InputError(
            f'{table.place(row)}: "{name}" is {table.text(name)[row]} in training rows and in test rows. '
            "Put each group in one part, or drop --split-column."
        )
    if is_test is None and (fewest := min(groups[y].nunique(), groups[~y].nunique())) < FOLDS:
        raise InputError(
            f'{table.source}: only {fewest} values of "{name}" have rows with one of the outcomes, '
            f"and cross-validation by --group needs {FOLDS}."
        )
    return groups


def repeat_warnings(
    table: Table, names: list[str], rows: pd.Index, parts: pd.Series | None
) -> Iterator[str]:
    """No warning is due where each value's rows stay together in one of the `parts` already."""
    for name in names:
        values = table.frame.loc[rows, name]
        if parts is None or parts.groupby(values).nunique().max() > 1:
            yield (
                f'"{name}" looks like a patient identifier, and it repeats: {values.count():,} rows have '
                f"{values.nunique():,} values. A model that meets the same patient in training and in "
                f"testing looks better than it is. Add --group {shlex.quote(name)}."
            )
