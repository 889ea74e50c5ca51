"""Which columns become predictors, by what the user named and by what each holds."""

import pandas as pd

from imblab.cohort.options import Options
from imblab.cohort.predictors import Predictor, read_predictor
from imblab.cohort.usable import reason_to_leave_out
from imblab.errors import InputError
from imblab.files.table import Table

_LARGEST = 1e100
"""The square of a larger number overflows in the sums of a fit."""


def choose_predictors(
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
