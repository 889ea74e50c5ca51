"""The columns that say something of rows: the outcome, the split and the groups."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imblab.cohort.checks.doubts import Doubt
from imblab.cohort.columns.instructions import ColumnInstructions
from imblab.cohort.columns.levels import folded, natural_order
from imblab.cohort.columns.sheet import Levels
from imblab.cohort.options import Options
from imblab.cohort.outcome import TRUTHS, Outcome, coded_values, matching, read_outcome
from imblab.cohort.strata import read_centres, within_centres
from imblab.core.data.folds import FOLDS
from imblab.errors import InputError, Problems, quoted
from imblab.files.table import Table
from imblab.notices import Kind, Notice

FEWEST_IN_CLASS = 10
FEWEST_FOR_TRAINING = 5
_IS_TEST = dict.fromkeys(["test", "testing", "validation", "valid", "val", "holdout"], True)
_IS_TEST |= dict.fromkeys(["train", "training", "development", "dev", "derivation"], False)


@dataclass(frozen=True)
class GivenSplit:
    """The user's own division of the rows into a training set and a test set."""

    is_test: pd.Series
    levels: Levels
    """The values of the training rows, and then those of the test rows."""
    doubts: list[Doubt]


@dataclass
class RowRoles:
    """What the outcome, the split and the groups say of the rows, as far as they could be read."""

    outcome: Outcome | None = None
    split: GivenSplit | None = None
    groups: pd.Series | None = None
    centres: pd.Categorical | None = None

    @property
    def is_test(self) -> pd.Series | None:
        return self.split.is_test if self.split else None


def read_rows(
    table: Table,
    options: Options,
    asked: ColumnInstructions,
    problems: Problems,
    notices: list[Notice],
) -> RowRoles:
    """The table loses its rows without an outcome."""
    rows = RowRoles()
    if asked.outcome and table.has_a_different_namesake(asked.outcome):
        problems.add(
            f'{table.source} has two columns named "{asked.outcome}". Rename or remove one.'
        )
    with problems.noted():
        if asked.outcome:
            rows.outcome = read_outcome(
                table, asked.outcome, options.event, asked.entries[asked.outcome]
            )
            if rows.outcome.doubts and options.final_model:
                problems.add(rows.outcome.refusal(table.source))
            if len(rows.outcome.y) < len(table.frame):
                table.frame = table.frame.loc[rows.outcome.y.index]
    with problems.noted():
        if asked.split:
            levels = asked.entries[asked.split].levels
            rows.split = read_split(table, asked.split, options.test, levels, notices)
    with problems.noted():
        if asked.centre:
            rows.centres = read_centres(table, asked.centre, notices)
    if rows.outcome and (rows.split or not asked.split):
        with problems.noted():
            if shortage := too_few(rows.outcome.y, rows.is_test):
                raise InputError(f"{table.source}: {shortage}")
            if asked.group:
                rows.groups = read_groups(table, asked.group, rows.outcome.y, rows, notices)
    return rows


def looks_like_split(values: Iterable[object]) -> bool:
    return all(folded(value) in _IS_TEST for value in values)


def read_split(
    table: Table, name: str, test: Sequence[str], listed: Levels, notices: list[Notice]
) -> GivenSplit:
    values, shown = coded_values(table, name)
    by_words = _by_words(name, shown)
    if not test and len(listed) > 2:
        raise InputError(
            f'In the column sheet, the levels of the split "{name}" must be its training values and '
            'then its test values, as in "A + B | C + D".'
        )
    if named := test or (listed[-1] if listed else ()):
        if absent := [text for text in named if not matching(text, shown)]:
            raise InputError(
                f'{table.source}: the split column "{name}" is nowhere {quoted(absent)}. Its values '
                f"are {quoted(natural_order(shown.values()))}."
            )
        tests = {value for text in named for value in matching(text, shown)}
    else:
        _refuse_unclear(table, name, values, shown, by_words)
        tests = {value for value in shown if by_words[value]}
    levels = [
        natural_order([text for value, text in shown.items() if (value in tests) == side])
        for side in (False, True)
    ]
    said = f'The test rows are those where "{name}" is {quoted(levels[1])}.'
    notices.append(Notice(Kind.TEST_ROWS, said, columns=(name,)))
    if empty := len(table.frame) - len(values):
        said = f'Rows that are for training because "{name}" is empty: {empty:,}.'
        notices.append(Notice(Kind.SPLIT_MISSING, said, columns=(name,), figures={"rows": empty}))
    pooled = Doubt(
        name,
        Kind.TEST_SETS_POOLED,
        f"has {quoted(levels[1])} rows, which are pooled into one test set",
        way_out="To test on one of them alone, name it with --test.",
    )
    kinds = {folded(shown[value])[:3] for value in tests if by_words[value]}
    is_test = values.isin(tests).reindex(table.frame.index, fill_value=False)
    return GivenSplit(is_test, levels, [pooled] if len(kinds) > 1 and not test else [])


def _by_words(name: str, shown: dict[str, str]) -> dict[str, bool | None]:
    """Whether each value says that its rows are for testing."""
    meanings = _IS_TEST
    # A 0 or 1 means something only under a name such as "is_test".
    hints = {_IS_TEST[word] for word in re.findall("[a-z]+", name.lower()) if word in _IS_TEST}
    if len(hints) == 1:
        meanings = meanings | {word: {truth} == hints for word, truth in TRUTHS.items()}
    return {
        value: meanings.get(
            re.sub(r" (set|sample|cohort|data)$", "", folded(text)), meanings.get(value)
        )
        for value, text in shown.items()
    }


def _refuse_unclear(
    table: Table, name: str, values: pd.Series, shown: dict[str, str], known: dict[str, bool | None]
) -> None:
    unclear = values.map(known).reindex(table.frame.index).isna()
    if unclear.any():
        row = unclear.idxmax()
        value = f'"{shown[values[row]]}"' if row in values else "empty"
        raise InputError(
            f'{table.place(row)}: the split column "{name}" is {value}. Write "train" or "test" in '
            f"each of its cells, or name the test rows' values with --test, from "
            f"{quoted(natural_order(shown.values()), 12)}."
        )


def group_numbers(labels: pd.Series) -> np.ndarray:
    labels = labels.str.casefold() if labels.dtype == "str" else labels
    return pd.factorize(labels, use_na_sentinel=False)[0]


def read_groups(
    table: Table, name: str, y: pd.Series, rows: RowRoles, notices: list[Notice]
) -> pd.Series:
    labels = table.text(name)
    is_test = rows.is_test
    if empty := labels.isna().sum():
        # They may be one patient's, so they stay together.
        said = f'The {empty:,} rows where "{name}" is empty count as one group.'
        notices.append(Notice(Kind.GROUP_MISSING, said, columns=(name,), figures={"rows": empty}))
    groups = pd.Series(within_centres(group_numbers(labels), rows.centres), y.index)
    if is_test is not None and (both := is_test & groups.isin(groups[~is_test])).any():
        row = both.idxmax()
        raise InputError(
            f'{table.place(row)}: "{name}" is {table.text(name)[row]} in training rows and in test rows. '
            "Put each group in one part, or drop --split-column."
        )
    if is_test is None and (fewest := min(groups[y].nunique(), groups[~y].nunique())) < FOLDS:
        raise InputError(
            f'{table.source}: only {fewest} values of "{name}" have rows with one of the outcomes, '
            f"and cross-validation by --group needs {FOLDS}. To test on some of so few, use "
            "--split-column and --test, or imblab fit with --centre."
        )
    return groups


def too_few(y: pd.Series, is_test: pd.Series | None) -> str | None:
    """What is short of an outcome, if anything is."""
    parts = [("the data have", y, FEWEST_IN_CLASS)]
    if is_test is not None:
        parts = [("the training rows have", y[~is_test], FEWEST_FOR_TRAINING)]
        parts += [("the test rows have", y[is_test], 1)]
    for subject, outcomes, fewest in parts:
        for what, count in (("events", outcomes.sum()), ("non-events", (~outcomes).sum())):
            if count < fewest:
                return (
                    f"{subject} {f'only {count}' if count else 'no'} {what}. At least {fewest} of "
                    "each outcome must be there, and no correction makes up for too few."
                )
    return None
