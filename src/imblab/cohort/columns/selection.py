"""Which columns become predictors, by what the user has said and by what each holds."""

from dataclasses import dataclass, field

import numpy as np

from imblab.cohort.checks.doubts import Doubt, stray_cell
from imblab.cohort.checks.unusable import IDENTIFIER, reason_to_leave_out
from imblab.cohort.columns.instructions import ColumnInstructions
from imblab.cohort.columns.predictors import Predictor, TooManyLevels, evident_kind, read_predictor
from imblab.cohort.columns.sheet import SheetEntry
from imblab.cohort.terms import MOST_TERMS
from imblab.errors import InputError, Problems
from imblab.files import cells
from imblab.files.table import CellError, Table

_FEW_STRAYS = 5
_BY_THE_SHEET = "The column sheet ignores it."


@dataclass
class ColumnDecision:
    """What imblab made of one column."""

    role: str
    kind: str = ""
    predictor: Predictor | None = None
    values: np.ndarray | None = None
    reason: str = ""
    """Why it is ignored."""
    doubts: list[Doubt] = field(default_factory=list)
    doubt_in_sheet: str = ""


def predictor_columns(decisions: dict[str, ColumnDecision]) -> list[tuple[Predictor, np.ndarray]]:
    return [
        (decision.predictor, decision.values)
        for decision in decisions.values()
        if decision.predictor and decision.values is not None
    ]


def read_columns(
    table: Table,
    asked: ColumnInstructions,
    training: np.ndarray,
    y: np.ndarray,
    problems: Problems,
    notices: list[str],
) -> dict[str, ColumnDecision]:
    """Of all columns but the outcome, the split, the group, the counts and the centre."""
    decisions = {}
    terms = 0
    for name, entry in asked.entries.items():
        if name in (asked.outcome, asked.split, asked.group, asked.count, asked.centre):
            continue
        with problems.noted():
            decision = decisions[name] = _read(table, name, entry, training, y, notices)
            terms += max(1, len(decision.predictor.levels) - 1) if decision.predictor else 0
        if terms > MOST_TERMS:
            problems.add(
                f"{table.source} has {table.frame.shape[1]:,} columns, which give more than the limit "
                f"of {MOST_TERMS} terms. Name those that you would use with --predictors."
            )
            break
    return decisions


def _read(
    table: Table,
    name: str,
    entry: SheetEntry,
    training: np.ndarray,
    y: np.ndarray,
    notices: list[str],
) -> ColumnDecision:
    evident = evident_kind(table, name, training)
    named = entry.role == "predictor"
    ignored = ColumnDecision("ignore", entry.kind or evident, reason=entry.reason)
    if entry.reason:
        return ignored
    ignored.reason = reason_to_leave_out(table, name, training, y, named) or ""
    if ignored.reason and named:
        ignored.doubts.append(Doubt(name, "unusable", ignored.reason.removeprefix("it ")))
    elif not (ignored.reason or named) and name in table.namesakes:
        _set_namesake_aside(table, name, ignored)
    if ignored.reason:
        return ignored
    # What a column that is ignored anyway cannot be is no fault of the user's.
    wanted = entry if entry.role != "ignore" else SheetEntry()
    try:
        predictor, values = read_predictor(
            table,
            name,
            wanted.kind or evident,
            wanted.levels,
            training,
            notices if wanted is entry else [],
        )
    except (CellError, TooManyLevels) as error:
        if wanted.kind not in (None, evident):
            raise InputError(f"{error} It cannot have the kind {wanted.kind} as it is.") from None
        if isinstance(error, CellError):
            ignored.doubts.append(_stray_cells(table, name, error))
        elif named:
            way_out = "Merge its levels in the column sheet."
            ignored.doubts.append(Doubt(name, "unusable", error.reason, way_out=way_out))
        finding = ignored.doubts[0].finding if isinstance(error, CellError) else error.reason
        ignored.reason = f"it {finding}"
        return ignored
    return (
        ColumnDecision("predictor", predictor.kind, predictor, values)
        if wanted is entry
        else ignored
    )


def _set_namesake_aside(table: Table, name: str, decision: ColumnDecision) -> None:
    first = table.namesakes[name]
    if table.frame[name].equals(table.frame[first]):
        decision.reason = f'it is a copy of "{first}"'
    else:
        finding = f'has the name of an earlier column, "{first}", and other values'
        decision.reason = f"it {finding}"
        way_out = "To use it, give it the role predictor in the column sheet."
        decision.doubts.append(Doubt(name, "unusable", finding, way_out=way_out))


def _stray_cells(table: Table, name: str, error: CellError) -> Doubt:
    strays = [error.value]
    column = table.frame[name].dropna()
    if column.dtype == "str":
        numbers = max(
            (cells.is_number(column, mark) for mark in ".,"), key=lambda found: found.sum()
        )
        strays = list(column[~numbers].unique()) if numbers.any() else strays
    way_out = error.way_out or (
        "Correct such cells. Or, in the column sheet, put them under missing_values or merge them into "
        "a number, and make the column a predictor."
    )
    finding = stray_cell(error.value, error.row, error.fault)
    return Doubt(name, "unusable", finding, strays if len(strays) <= _FEW_STRAYS else (), way_out)


def set_identifiers_aside(
    decisions: dict[str, ColumnDecision], asked: ColumnInstructions, names: list[str]
) -> None:
    for name in names:
        if asked.entries[name].role != "predictor" and not asked.entries[name].reason:
            decisions[name] = ColumnDecision("ignore", decisions[name].kind, reason=IDENTIFIER)


def settle_doubts(decisions: dict[str, ColumnDecision], asked: ColumnInstructions) -> list[str]:
    """Drop the doubts that the sheet dismisses, and return their columns. Fill in the sheet's cells."""
    dismissed = []
    for name, decision in decisions.items():
        entry = asked.entries[name]
        answered = bool(decision.doubts)
        if entry.role == "predictor" and decision.role == "ignore":
            answered = False  # A wish that cannot be met is never passed over in silence.
        elif entry.doubt == "" and decision.doubts:
            dismissed.append(name)
            decision.doubts = []
        elif entry.role == "ignore":
            # A doubt that an option or the user has answered by ignoring the column is gone.
            decision.doubts = [
                d for d in decision.doubts if d.kind == "repeats" or d.in_sheet == entry.doubt
            ]
            answered = False
        decision.doubt_in_sheet = " ".join(doubt.in_sheet for doubt in decision.doubts)
        if decision.role == "ignore" and not (decision.doubts or answered):
            sentence = (
                f"{decision.reason[:1].upper()}{decision.reason[1:]}." if decision.reason else ""
            )
            decision.doubt_in_sheet = (
                (not entry.reason and entry.role == "ignore" and entry.doubt)
                or sentence
                or _BY_THE_SHEET
            )
    return dismissed
