"""From a user's table to a cohort, with a notice for each decision and a warning for each doubt."""

import os
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from imblab.cohort.codes import missing_codes, odd_levels
from imblab.cohort.hindsight import hindsight
from imblab.cohort.options import Options
from imblab.cohort.outcome import meeting, read_outcome, read_split
from imblab.cohort.predictors import Predictor, read_predictor
from imblab.cohort.repeats import repeating_identifiers
from imblab.cohort.usable import reason_to_leave_out
from imblab.data.dataset import Dataset
from imblab.data.folds import FOLDS
from imblab.errors import InputError
from imblab.files.reading import from_frame, read_table
from imblab.files.table import Table

FEWEST_IN_CLASS, FEWEST_FOR_TRAINING = 10, 5
_MANY_EVENTS = 0.2
"""Losing this share of the events to missing values draws a warning, as does half of it when the
other rows lose far fewer."""
_LARGEST = 1e100
"""The square of a larger number overflows in the sums of a fit."""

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
    for name in filter(None, (name for name, _ in options.missing)):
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
    groups = _groups(table, group, y, is_test) if group else None
    repeated = [name for name in repeating_identifiers(table, y.index, outcome) if name != group]
    warnings += _repeat_warnings(table, repeated, y.index, groups if is_test is None else is_test)

    training = y if is_test is None else y[~is_test]
    predictors, columns = _predictors(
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


def _groups(table: Table, name: str, y: pd.Series, is_test: pd.Series | None) -> pd.Series:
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


def _repeat_warnings(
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


def _predictors(
    table: Table,
    options: Options,
    reserved: list[str | None],
    identifiers: list[str],
    training: pd.Series,
    notices: list[str],
) -> tuple[list[Predictor], list[pd.Series]]:
    kinds: dict[str, str] = {}
    orders = {table.find(name): levels for name, levels in options.order.items()}
    given = {
        "spline": options.spline,
        "ordinal": [*options.ordinal, *orders],
        "category": options.categorical,
    }
    for kind, its_names in given.items():
        for name in map(table.find, its_names):
            if kinds.setdefault(name, kind) != kind:
                raise InputError(f'"{name}" is named as both {kinds[name]} and {kind}. Choose one.')
    listed, excluded = (
        list(dict.fromkeys(map(table.find, options.predictors))),
        set(map(table.find, options.exclude)),
    )
    if clash := [name for name in [*listed, *kinds] if name in reserved]:
        raise InputError(
            f'"{clash[0]}" is the outcome, the split or the group, so it cannot be a predictor.'
        )
    if clash := [name for name in [*listed, *kinds] if name in excluded]:
        raise InputError(f'"{clash[0]}" is named both as a predictor and in --exclude. Choose one.')
    if listed and (stray := [name for name in kinds if name not in listed]):
        raise InputError(
            f'"{stray[0]}" is named as {kinds[stray[0]]}, but is not among the predictors.'
        )
    found = []
    for name in listed or [
        name for name in table.frame if name not in reserved and name not in excluded
    ]:
        named = bool(listed) or name in kinds
        reason = reason_to_leave_out(table, name, training, named)
        if not (reason or named) and name in identifiers:
            reason = "it looks like an identifier"
        if reason:
            notices.append(f'"{name}" is left out: {reason}.')
            continue
        found.append(
            read_predictor(
                table, name, kinds.get(name), orders.get(name, ()), training.index, notices
            )
        )
        if (huge := found[-1][1].abs() > _LARGEST).any():
            raise InputError(
                f'{table.place(huge.idxmax())}: "{name}" is {found[-1][1][huge.idxmax()]:g}, which is too '
                "large to compute with. Fix the cell, or name the value in --missing."
            )
    if not found:
        raise InputError(
            " ".join([f"{table.source}: no column can serve as a predictor.", *notices])
        )
    return [predictor for predictor, _ in found], [values for _, values in found]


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
