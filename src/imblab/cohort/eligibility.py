"""`--keep`: the rows that each condition excludes, and what may be published of that."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from imblab.cohort.checks.names import suggests
from imblab.cohort.columns.predictors import MOST_LEVELS
from imblab.cohort.columns.sheet import SheetEntry
from imblab.cohort.condition import Condition, Match
from imblab.errors import InputError, quoted
from imblab.files.table import Table
from imblab.notices import Kind, Notice, Private, Text
from imblab.publishing import WITHHELD, Patients


class Exclusion(NamedTuple):
    """The rows that one condition excluded, among those that met the earlier ones."""

    condition: Text
    """Its published form lacks a value that could single out a patient."""
    column: str
    failed: pd.Index
    empty: pd.Index
    """The rows that have no value in the column, and so meet no condition."""
    merged_with: Sequence[str]

    @property
    def is_private(self) -> bool:
        return str(self.condition) != self.condition.shown


def keep_rows(
    table: Table, conditions: Sequence[str], entries: Mapping[str, SheetEntry], group: str | None
) -> list[Exclusion]:
    """The table loses the rows that fail a condition. `group` names the column of patients, if any."""
    rows = table.frame.index
    kept = np.ones(len(rows), bool)
    exclusions = []
    for text in dict.fromkeys(conditions):
        condition = Condition.parse(text, table)
        match = condition.match(table, entries.get(condition.column, SheetEntry()))
        words = Text(text)
        if _singles_out(condition, match, table, group):
            words = Text(Private(text, text.rstrip().removesuffix(condition.written) + WITHHELD))
        failed = rows[kept & ~match.meets & ~match.is_empty]
        empty = rows[kept & match.is_empty]
        exclusions.append(Exclusion(words, condition.column, failed, empty, match.merged_with))
        kept &= match.meets
        if not kept.any():
            raise InputError(f'{table.source}: no row is left that meets "{text}".')
    if conditions:
        table.frame = table.frame[kept]
    return exclusions


def _singles_out(condition: Condition, match: Match, table: Table, group: str | None) -> bool:
    """Returns whether the condition's value is an identifier, or one that only a few patients have."""
    column = table.frame[condition.column]
    has_many_values = column.nunique() > MOST_LEVELS
    if has_many_values and (condition.column == group or suggests(condition.column, "identifier")):
        return True
    if not condition.names_one_value:
        return False
    has_it = match.meets if condition.comparison == "eq" else ~match.meets & ~match.is_empty
    patients = Patients(pd.factorize(table.frame[group])[0] if group else None)
    return (has_many_values and column.dtype == "str") or patients.are_few(has_it)


def eligibility_warnings(exclusions: Sequence[Exclusion]) -> Iterator[Notice]:
    """Yields a warning for each condition that excludes other rows than it seems to."""
    for one in exclusions:
        if count := len(one.empty):
            summary = Text(
                f'"{one.column}" is empty in {count:,} rows, which --keep "',
                one.condition,
                '" excludes too.',
            )
            advice = (
                " If an empty cell stands for a value, fill it in, or put that under if_missing "
                "in the column sheet."
            )
            yield Notice(
                Kind.EMPTY_CELLS_EXCLUDED,
                Text(summary, advice),
                (summary,),
                (one.column,),
                {"rows": count},
            )
        if one.merged_with:
            others = Private(quoted(one.merged_with), "other values")
            yield Notice(
                Kind.MERGED_LEVEL_SELECTED,
                Text(
                    'In "',
                    one.condition,
                    '", the value also stands for ',
                    others,
                    ", as the column sheet merges them.",
                ),
                columns=(one.column,),
            )
