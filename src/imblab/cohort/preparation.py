"""From a user's table to a cohort, with a notice for each decision and a warning for each doubt."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from imblab.cohort.codes import missing_codes, odd_levels
from imblab.cohort.identifiers import read_groups, repeat_warnings, repeating_identifiers
from imblab.cohort.leaks import hindsight
from imblab.cohort.options import Options
from imblab.cohort.outcome import meeting, read_outcome, read_split
from imblab.cohort.predictors import Predictor
from imblab.cohort.selection import choose_predictors
from imblab.data.dataset import Dataset
from imblab.errors import InputError
from imblab.files.reading import from_frame, read_table
from imblab.files.table import Table

FEWEST_IN_CLASS, FEWEST_FOR_TRAINING = 10, 5
_MANY_EVENTS = 0.2
"""Losing this share of the events to missing values draws a warning, as does half of it when the
other rows lose far fewer."""

Source: TypeAlias = pd.DataFrame | str | os.PathLike[str]


@dataclass(frozen=True)
class Cohort:
    source: str
    options: Options
    outcome: str
    event: str
    predictors: list[Predictor]
    data: Dataset
    """Raw values and codes, with NaN for what is to be imputed."""
    is_test: np.ndarray | None
    flow: list[tuple[str, int, int]]
    """The rows and events that were read, lost at each step, and used."""
    notices: list[str]
    warnings: list[str]


def read_cohort(source: Source, options: Options) -> Cohort:
    if isinstance(source, pd.DataFrame):
        return prepare(from_frame(source, options.hints), options)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The cohort must be a pandas data frame or a path, not a {type(source).__name__}."
        )
    return prepare(read_table(os.fspath(source), options.sheet, options.hints), options)


def prepare(table: Table, options: Options) -> Cohort:
    notices, warnings = list(table.notices), list[str]()
    for name in filter(None, (name for name, _ in table.hints.missing)):
        table.find(name)
    if options.keep:
        kept = meeting(table, options.keep)
        notices.append(f"{kept.sum():,} of {len(kept):,} rows meet {', '.join(options.keep)}.")
        table.frame = table.frame[kept]
    outcome, split, group = (
        name and table.find(name) for name in (options.outcome, options.split_column, options.group)
    )
    outcome = outcome or table.find("")
    y, event = read_outcome(table, outcome, options.event)
    flow = [("Read", len(table.frame), int(y.sum()))]
    if unknown := len(table.frame) - len(y):
        notices.append(f"Rows left out because their outcome is missing: {unknown:,}.")
        flow.append(("Left out, as the outcome is missing", unknown, 0))
    is_test = read_split(table, split, y.index, warnings) if split else None
    _check_classes(table.source, y, is_test, "")
    groups = read_groups(table, group, y, is_test) if group else None
    repeated = [name for name in repeating_identifiers(table, y.index, outcome) if name != group]
    warnings += repeat_warnings(table, repeated, y.index, groups if is_test is None else is_test)

    training = y if is_test is None else y[~is_test]
    predictors, columns = choose_predictors(
        table, options, [outcome, split, group], repeated, training, notices
    )
    listed = ", ".join(f'"{predictor.name}" ({predictor.kind})' for predictor in predictors)
    notices.append(f"The predictors are {listed}.")
    x, outcomes = (
        np.column_stack([column[y.index] for column in columns]),
        y.to_numpy(bool, copy=True),
    )
    for predictor, values in zip(predictors, x.T, strict=True):
        warnings += [
            *missing_codes(predictor, values),
            *filter(None, [hindsight(predictor, values, outcomes)]),
        ]
        notices += odd_levels(predictor, values, zero_padded=predictor.name in table.texts)
    data = Dataset(x, outcomes, group=None if groups is None else groups.to_numpy())
    tests = None if is_test is None else is_test.to_numpy(bool)
    complete = _report_missing(x, predictors, options.impute, notices)
    if not options.impute and not complete.all():
        loss = list(_lost_events(data, predictors, complete))
        when = " ".join(
            [" once rows with missing values are left out (see --impute).", *loss]
        ).rstrip(".")
        _check_classes(
            table.source, y[complete], None if is_test is None else is_test[complete], when
        )
        flow.append(
            (
                "Left out, as a predictor is missing",
                int((~complete).sum()),
                int(outcomes[~complete].sum()),
            )
        )
        data, tests = (
            data.take(np.flatnonzero(complete)),
            None if tests is None else tests[complete],
        )
        warnings += loss
    flow.append(("Used", data.rows, data.events))
    if data.event_fraction > 0.5:
        notices.append(
            "The events are the majority, so the corrections treat the non-events as rare."
        )
    return Cohort(
        table.source, options, outcome, event, predictors, data, tests, flow, notices, warnings
    )


def _check_classes(source: str, y: pd.Series, is_test: pd.Series | None, when: str) -> None:
    parts = [("the data have", y, FEWEST_IN_CLASS)]
    if is_test is not None:
        parts = [("the training rows have", y[~is_test], FEWEST_FOR_TRAINING)]
        parts += [("the test rows have", y[is_test], 1)]
    for subject, outcomes, fewest in parts:
        for what, count in (("events", outcomes.sum()), ("non-events", (~outcomes).sum())):
            if count < fewest:
                raise InputError(
                    f"{source}: {subject} {f'only {count}' if count else 'no'} {what}{when}. At "
                    f"least {fewest} of each outcome must be there, and no correction makes up "
                    "for too few."
                )


def _report_missing(
    x: np.ndarray, predictors: list[Predictor], impute: bool, notices: list[str]
) -> np.ndarray:
    missing = np.isnan(x)
    complete = ~missing.any(axis=1)
    if not complete.all():
        counts = zip(predictors, missing.sum(axis=0), strict=True)
        where = ", ".join(f'"{predictor.name}" {count:,}' for predictor, count in counts if count)
        action = "They are left out. --impute would keep them."
        if impute:
            action = "Each gets the median or the commonest level of its training rows."
        notices.append(
            f"Rows with missing values: {(~complete).sum():,} of {len(x):,} ({where}). {action}"
        )
    return complete


def _lost_events(data: Dataset, predictors: list[Predictor], complete: np.ndarray) -> Iterator[str]:
    lost, lost_others = (~complete[data.y]).mean(), (~complete[~data.y]).mean()
    if lost >= _MANY_EVENTS or (lost >= _MANY_EVENTS / 2 and lost > 3 * lost_others):
        counts = np.isnan(data.x[data.y]).sum(axis=0)
        worst = [place for place in np.argsort(-counts, kind="stable")[:5] if counts[place]]
        listed = ", ".join(
            f'"{predictors[place].name}" is missing for {counts[place]:,}' for place in worst
        )
        yield (
            f"Missing values take {(~complete[data.y]).sum():,} of the {data.events:,} events: {listed}. "
            "Keep those rows with --impute, or drop such a column with --exclude."
        )
