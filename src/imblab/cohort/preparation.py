"""From a user's table to a cohort, with a notice for each decision."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imblab.cohort.options import Options
from imblab.cohort.outcome import meeting, read_outcome, read_split
from imblab.cohort.predictors import Predictor, read_predictor, reason_to_leave_out
from imblab.data.dataset import Dataset
from imblab.errors import InputError
from imblab.files.table import Table
from imblab.measures.tally import Tally

FEWEST_IN_CLASS, FEWEST_FOR_TRAINING = 10, 5
_GIVES_AWAY = 0.98


@dataclass(frozen=True)
class Cohort:
    source: str
    outcome: str
    event: str
    predictors: list[Predictor]
    data: Dataset
    """Raw values and codes, with NaN for what is to be imputed."""
    is_test: np.ndarray | None
    notices: list[str]
    warnings: list[str]


def prepare(table: Table, options: Options) -> Cohort:
    notices = list(table.notices)
    if options.keep:
        kept = meeting(table, options.keep)
        notices.append(f"{kept.sum():,} of {len(kept):,} rows meet {', '.join(options.keep)}.")
        table.frame = table.frame[kept]
    outcome = table.find(options.outcome)
    y, event = read_outcome(table, outcome, options.event)
    if unknown := len(table.frame) - len(y):
        notices.append(f"Rows left out because their outcome is missing: {unknown:,}.")
    split = table.find(options.split_column) if options.split_column else None
    is_test = read_split(table, split, y.index) if split else None
    _check_classes(table.source, y, is_test, "")

    training = y.index if is_test is None else y.index[~is_test]
    predictors, columns = _predictors(table, options, [outcome, split], training, notices)
    listed = ", ".join(f'"{predictor.name}" ({predictor.kind})' for predictor in predictors)
    notices.append(f"The predictors are {listed}.")
    x = np.column_stack([column[y.index] for column in columns])
    complete = _report_missing(x, predictors, options.impute, notices)
    if not options.impute and not complete.all():
        x, y, is_test = x[complete], y[complete], None if is_test is None else is_test[complete]
        _check_classes(
            table.source, y, is_test, " once rows with missing values are left out (see --impute)"
        )
    data = Dataset(x, y.to_numpy(bool, copy=True))
    if data.event_fraction > 0.5:
        notices.append(
            "The events are the majority, so the corrections treat the non-events as rare."
        )
    if 0.45 <= data.event_fraction <= 0.55:
        notices.append(
            "The classes are already balanced, or nearly so. There is little to correct."
        )
    warnings = [text for i, p in enumerate(predictors) if (text := _leak(p, x[:, i], data.y))]
    tests = None if is_test is None else is_test.to_numpy(bool)
    return Cohort(table.source, outcome, event, predictors, data, tests, notices, warnings)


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


def _predictors(
    table: Table,
    options: Options,
    reserved: list[str | None],
    training: pd.Index,
    notices: list[str],
) -> tuple[list[Predictor], list[pd.Series]]:
    kinds: dict[str, str] = {}
    given = {"spline": options.spline, "ordinal": options.ordinal, "category": options.categorical}
    for kind, its_names in given.items():
        for name in map(table.find, its_names):
            if kinds.setdefault(name, kind) != kind:
                raise InputError(f'"{name}" is named as both {kinds[name]} and {kind}. Choose one.')
    listed = list(dict.fromkeys(map(table.find, options.predictors or ())))
    if clash := [name for name in [*listed, *kinds] if name in reserved]:
        raise InputError(f'"{clash[0]}" is the outcome or the split, so it cannot be a predictor.')
    if listed and (stray := [name for name in kinds if name not in listed]):
        raise InputError(
            f'"{stray[0]}" is named as {kinds[stray[0]]}, but is not among the predictors.'
        )
    found = []
    for name in listed or [name for name in table.frame if name not in reserved]:
        if reason := reason_to_leave_out(table, name, training, bool(listed) or name in kinds):
            notices.append(f'"{name}" is left out: {reason}.')
        else:
            found.append(read_predictor(table, name, kinds.get(name), training, notices))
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


def _leak(predictor: Predictor, values: np.ndarray, y: np.ndarray) -> str | None:
    missing = np.isnan(values)
    scores = [(y, missing * 1.0)] if missing.any() else []
    values, y = values[~missing], y[~missing]
    if predictor.factor:
        codes = np.unique(values, return_inverse=True)[1]
        values = (np.bincount(codes, y) / np.bincount(codes))[codes]
    scores += [(y, values)] if 0 < y.sum() < len(y) else []
    auroc = max(0.5 + abs(Tally.exact(*pair).auroc - 0.5) for pair in scores)
    if auroc < _GIVES_AWAY:
        return None
    return (
        f'"{predictor.name}" gives the outcome away: alone it has an AUROC of {auroc:.3f}. If it '
        "is known only after the outcome, leave it out."
    )
