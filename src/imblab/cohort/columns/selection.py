"""Which columns become predictors, by what the user has said and by what each holds."""

from dataclasses import dataclass, field

import numpy as np

from imblab.cohort.checks.doubts import Doubt, stray_cell
from imblab.cohort.checks.unusable import IDENTIFIER, reason_to_leave_out, why_unusable
from imblab.cohort.columns.doubt_cell import NOT_LISTED, DoubtCell
from imblab.cohort.columns.instructions import ColumnInstructions
from imblab.cohort.columns.predictors import Predictor, TooManyLevels, evident_kind, read_predictor
from imblab.cohort.columns.sheet import SheetEntry
from imblab.cohort.terms import MOST_TERMS
from imblab.errors import InputError, Problems
from imblab.files import cells
from imblab.files.table import CellError, Table
from imblab.notices import Kind, Notice, Text

_FEW_STRAYS = 5


@dataclass
class ColumnDecision:
    """What imblab made of one column."""

    role: str
    kind: str = ""
    predictor: Predictor | None = None
    values: np.ndarray | None = None
    reason: Text = field(default_factory=Text)
    """Why imblab itself ignores it, as in "it is constant"."""
    doubts: list[Doubt] = field(default_factory=list)
    doubt_cell: DoubtCell = field(default_factory=lambda: DoubtCell(Text()))

    def set_aside(self, doubt: Doubt) -> None:
        """Records a doubt that is also the reason why the column is ignored."""
        self.doubts.append(doubt)
        self.reason = Text("it ", doubt.finding)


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
    notices: list[Notice],
) -> dict[str, ColumnDecision]:
    """Returns a decision for each column but the outcome, the split, the group, the counts and the centre."""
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
    notices: list[Notice],
) -> ColumnDecision:
    evident = evident_kind(table, name, training)
    named = entry.role == "predictor"
    ignored = ColumnDecision("ignore", entry.kind or evident)
    if entry.left_out_by:
        return ignored
    if named:
        if finding := why_unusable(table, name, training):
            ignored.set_aside(Doubt(name, Kind.UNUSABLE, finding))
    elif reason := reason_to_leave_out(table, name, training, y):
        ignored.reason = Text(reason)
    elif name in table.namesakes:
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
            ignored.set_aside(_stray_cells(table, name, error))
        elif named:
            way_out = "Merge its levels in the column sheet."
            ignored.set_aside(Doubt(name, Kind.UNUSABLE, error.reason, way_out=way_out))
        else:
            ignored.reason = Text(f"it {error.reason}")
        return ignored
    return (
        ColumnDecision("predictor", predictor.kind, predictor, values)
        if wanted is entry
        else ignored
    )


def _set_namesake_aside(table: Table, name: str, decision: ColumnDecision) -> None:
    first = table.namesakes[name]
    if table.frame[name].equals(table.frame[first]):
        decision.reason = Text(f'it is a copy of "{first}"')
    else:
        finding = f'has the name of an earlier column, "{first}", and other values'

        way_out = "To use it, give it the role predictor in the column sheet."
        decision.set_aside(Doubt(name, Kind.UNUSABLE, finding, way_out=way_out))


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
    return Doubt(
        name, Kind.UNUSABLE, finding, strays if len(strays) <= _FEW_STRAYS else (), way_out
    )


def set_identifiers_aside(
    decisions: dict[str, ColumnDecision], asked: ColumnInstructions, names: list[str]
) -> None:
    for name in names:
        if asked.entries[name].role != "predictor" and not asked.entries[name].left_out_by:
            decisions[name] = ColumnDecision(
                "ignore", decisions[name].kind, reason=Text(IDENTIFIER)
            )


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
                doubt
                for doubt in decision.doubts
                if doubt.kind is Kind.REPEATED_PATIENTS or doubt.in_sheet.shown == entry.doubt
            ]
            answered = False
        if decision.role == "ignore" and not (decision.doubts or answered):
            decision.doubt_cell = _why_ignored(decision, entry)
        else:
            decision.doubt_cell = DoubtCell(
                Text.of_sentences(one.in_sheet for one in decision.doubts)
            )
    return dismissed


def _why_ignored(decision: ColumnDecision, entry: SheetEntry) -> DoubtCell:
    """Returns the option's reason, or else the one in the user's sheet, or else imblab's own."""
    if entry.left_out_by == "predictors":
        return DoubtCell(Text(f"{NOT_LISTED}."), is_unlisted=True)
    if entry.left_out_by == "exclude":
        return DoubtCell(Text("--exclude names it."))
    if entry.role == "ignore" and entry.doubt:
        return DoubtCell.from_format_1(entry.doubt)
    return DoubtCell(decision.reason.as_a_sentence() or Text("The column sheet ignores it."))
