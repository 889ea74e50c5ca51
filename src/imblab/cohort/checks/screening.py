"""Look at the columns for all that a statistician would doubt."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from imblab.cohort import missing_values
from imblab.cohort.checks.counts import counted
from imblab.cohort.checks.doubts import Doubt
from imblab.cohort.checks.identifiers import FEWEST_PEOPLE, repeat_doubts, repeating_identifiers
from imblab.cohort.checks.joint_leaks import joint_leaks
from imblab.cohort.checks.leaks import leak
from imblab.cohort.checks.missing_codes import missing_codes, odd_values
from imblab.cohort.checks.skipped_questions import skipped_questions
from imblab.cohort.columns.instructions import ColumnInstructions
from imblab.cohort.columns.selection import (
    ColumnDecision,
    predictor_columns,
    set_identifiers_aside,
    settle_doubts,
)
from imblab.cohort.rows import RowRoles
from imblab.errors import quoted
from imblab.files.table import Table
from imblab.notices import Kind, Notice


def find_doubts(
    table: Table,
    asked: ColumnInstructions,
    rows: RowRoles,
    decisions: dict[str, ColumnDecision],
    y: np.ndarray,
    notices: list[Notice],
) -> list[Doubt]:
    """Returns the doubts about the columns that the user has not dismissed.

    `decisions` gains them, and the columns that it lacks.
    """
    # The rows that counts have repeated would all look like one patient's.
    repeated = [] if asked.count else list(repeating_identifiers(table, list(decisions)))
    set_identifiers_aside(decisions, asked, repeated)
    roles = {
        "count": asked.count,
        "centre": asked.centre,
        "group": asked.group,
        "split": asked.split,
        "outcome": asked.outcome,
    }
    for role, name in roles.items():
        if name:
            decisions[name] = ColumnDecision(role)
    found = [doubt for part in (rows.outcome, rows.split) if part for doubt in part.doubts]
    found += repeat_doubts(table, repeated, rows.groups, rows.is_test)
    labels = [*([] if rows.groups is None else [rows.groups]), *(table.frame[n] for n in repeated)]
    patients = max((pd.factorize(column)[0] for column in labels), key=np.max, default=None)
    columns = predictor_columns(decisions)
    found += (counts := list(counted(columns, y)))
    found += _leaks(
        str(asked.outcome),
        [column for column in columns if column[0].name not in {doubt.column for doubt in counts}],
        y,
        patients if patients is not None and patients.max() >= FEWEST_PEOPLE else None,
    )
    found += skipped_questions(columns)
    for predictor, values in columns:
        found += missing_codes(predictor, values)
        notices += odd_values(predictor, values)
    for doubt in found:
        decisions[doubt.column].doubts.append(doubt)
    if dismissed := settle_doubts(decisions, asked):
        text = f"The column sheet dismisses the doubts about {quoted(dismissed)}."
        notices.append(Notice(Kind.DOUBTS_DISMISSED, text, columns=tuple(dismissed)))
    return [doubt for decision in decisions.values() for doubt in decision.doubts]


def _leaks(
    outcome: str, columns: missing_values.Columns, y: np.ndarray, patients: np.ndarray | None
) -> Iterator[Doubt]:
    """A value that stays the same within each patient is evidence only once for each."""
    alone = set()
    for predictor, values in columns:
        once = np.ones(len(y), bool)
        if patients is not None and pd.Series(values).groupby(patients).nunique().max() == 1:
            once = ~pd.Series(2 * patients + y).duplicated().to_numpy()
        if finding := leak(predictor, values[once], y[once], outcome):
            alone.add(predictor.name)
            yield Doubt(predictor.name, Kind.LEAK, finding)
    numbers = {predictor.name: values for predictor, values in columns if not predictor.factor}
    yield from joint_leaks(numbers, y, alone)
