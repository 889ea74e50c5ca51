"""Tell the numbers that label patients from those that measure them, and notice repeated patients."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from imblab.cohort.checks.doubts import Doubt
from imblab.cohort.checks.names import suggests
from imblab.files.table import Table
from imblab.notices import Kind

FEWEST_PEOPLE = 20
MOST_ROWS_EACH = 30
_MOST_ROWS_SEEN = 100_000
_MOST_COLUMNS_SEEN = 100
_FEW_ROWS = 5
_UNEVEN = 10
"""No patient has more than this many times the usual number of rows."""
_STAYS_THE_SAME = 0.95
_SURE_TIES = 7
"""A measurement has none where so many ties are expected once in a thousand times."""
_SMOOTH = 0.5
"""In a measurement's histogram, the counts of neighbouring values correlate more than this."""


def numbers_the_rows(values: np.ndarray, hinted: bool) -> bool:
    """Whether whole numbers, of which hardly any repeats, are identifiers."""
    ordered = np.sort(values)
    ties = np.count_nonzero(ordered[1:] == ordered[:-1])
    if len(values) < FEWEST_PEOPLE or ties > len(values) / 10:
        return False
    # Ten neighbours give the density around a value, and so its chance of being drawn twice.
    expected = (5 / np.maximum(ordered[10:] - ordered[:-10], 10)).sum()
    in_order = not ties and np.array_equal(values, ordered)
    return (
        hinted
        or in_order
        or expected >= max(_SURE_TIES, 10 * ties)
        or _drawn_at_random(ordered, 1e5)
    )


def _drawn_at_random(ordered: np.ndarray, long: float) -> bool:
    """Long numbers that are spread evenly over a wide range, as nothing that is measured is."""
    if np.median(ordered) < long or ordered[-1] < 3 * ordered[0]:
        return False
    shares = (ordered - ordered[0]) / np.ptp(ordered)
    return np.abs(shares - np.linspace(0, 1, len(ordered))).max() < 0.02 + 1.5 / len(ordered) ** 0.5


def repeating_identifiers(table: Table, names: list[str]) -> Iterator[str]:
    """Yields the columns among `names` that label a few rows each.

    Then the name says so, or something else stays the same within each label, as a patient's sex does.
    """
    for name in names:
        column = table.frame[name]
        if column.dtype.kind in "Mm" or (
            table.is_numeric(name) and (column.to_numpy() > np.floor(column.to_numpy())).any()
        ):
            continue
        counts = column.value_counts().sort_index()
        rows = counts.sum()
        people = len(counts)
        # A "hospital number" with a few rows each is a patient's.
        most = _FEW_ROWS if suggests(name, "place") else MOST_ROWS_EACH
        named = suggests(name, "identifier") or (column.dtype == "str" and suggests(name, "label"))
        if not FEWEST_PEOPLE / (2 if named else 1) <= people < rows:
            continue
        if 2 * rows < len(column) or (rows > most * people and (most == _FEW_ROWS or not named)):
            continue
        even = counts.max() <= _UNEVEN * rows / people
        if (named and people >= FEWEST_PEOPLE and _are_labels(column, counts, named=True)) or (
            even and _are_labels(column, counts, named=False) and _fixes_another(table.frame, name)
        ):
            yield name


def _are_labels(column: pd.Series, counts: pd.Series, *, named: bool) -> bool:
    """A birth weight also repeats within a child, but its values are not handed out in turn."""
    if column.dtype == "str":
        return True
    values = counts.index.to_numpy()
    rows = counts.to_numpy()
    smooth = min(rows[1:].std(), rows[:-1].std()) > 0.5 and _correlation(rows) > _SMOOTH
    if named:
        return not smooth
    in_turn = (np.diff(values) == 1).mean() >= 0.8 or _drawn_at_random(values, 1e3)
    return (in_turn and not smooth) or column.dropna().is_monotonic_increasing


def _correlation(series: np.ndarray) -> float:
    return float(np.corrcoef(series[1:], series[:-1])[0, 1])


def _fixes_another(frame: pd.DataFrame, name: str) -> bool:
    """A band of age is fixed by the age too, but changes smoothly with it."""
    key = pd.factorize(frame[name], sort=True)[0]
    rows = np.argsort(key, kind="stable")[np.count_nonzero(key < 0) :][:_MOST_ROWS_SEEN]
    again = np.diff(key[rows]) == 0
    if again.sum() < max(FEWEST_PEOPLE, 0.05 * len(rows)):
        return False
    # A look at a few pairs of rows rules out most columns.
    first, second = (rows[np.flatnonzero(again)[:FEWEST_PEOPLE] + step] for step in (0, 1))
    for other in frame.columns.drop(name)[:_MOST_COLUMNS_SEEN]:
        cells = frame[other].to_numpy() if frame[other].dtype.kind == "f" else frame[other].array
        if np.mean((cells[first] != cells[second]) & pd.notna(cells[first])) > 0.5:
            continue
        codes = pd.factorize(cells.take(rows), sort=True)[0]
        same = codes[1:] == codes[:-1]
        each = codes[np.r_[True, ~again]]
        if same[again].mean() < _STAYS_THE_SAME or same[~again].mean() > 0.8:
            continue
        # Agreement by chance must be out of the question.
        p_value = same[~again].mean() ** (again.sum() - 3 * (~same[again]).sum())
        if p_value < 1e-6 and each[1:].std() and each[:-1].std() and abs(_correlation(each)) < 0.4:
            return True
    return False


def repeat_doubts(
    table: Table, names: list[str], groups: pd.Series | None, is_test: pd.Series | None
) -> Iterator[Doubt]:
    """Yields a doubt for each repeating identifier, unless each value's rows stay together in one group
    or part.
    """
    parts = groups if is_test is None else is_test
    for name in names:
        values = table.frame[name]
        if parts is None or parts.groupby(values).nunique().max() > 1:
            finding = (
                f"looks like a patient identifier, and repeats: {values.count():,} rows have "
                f"{values.nunique():,} values"
            )
            way_out = "Some are in both parts of the split, so put each in one part."
            yield Doubt(
                name, Kind.REPEATED_PATIENTS, finding, way_out="" if is_test is None else way_out
            )
