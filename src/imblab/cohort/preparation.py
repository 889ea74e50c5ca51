"""From a user's table to a cohort, with a notice for each decision and a warning for each doubt."""

import os
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from imblab.cohort import missing_values
from imblab.cohort.checks.counts import expand
from imblab.cohort.checks.doubts import warnings_about, without_cells
from imblab.cohort.checks.resampled import signs_of_resampling
from imblab.cohort.checks.screening import find_doubts
from imblab.cohort.columns.instructions import instructions, reading_hints
from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.columns.selection import (
    predictor_columns,
    read_columns,
)
from imblab.cohort.columns.sheet import Sheet, read_sheet
from imblab.cohort.columns.sheet_rows import column_sheet
from imblab.cohort.eligibility import keep_rows
from imblab.cohort.interactions import shaped
from imblab.cohort.missing_table import informative_missingness, missing_table
from imblab.cohort.options import Options
from imblab.cohort.rows import RowRoles, read_rows, too_few
from imblab.cohort.strata import read_subgroups
from imblab.core.data.dataset import Dataset
from imblab.errors import Caution, InputError, Problems, as_a_list, quoted
from imblab.files.reading import FRAME, Source, table_from
from imblab.files.unpacking import STANDARD_INPUT

WITHOUT_AN_OUTCOME = "Left out, as the outcome is missing"
EVENTS_ARE_THE_MAJORITY = (
    "The events are the majority, so the corrections treat the non-events as rare."
)


@dataclass(frozen=True)
class Cohort:
    source: str
    options: Options
    outcome: str
    event: str
    event_is_a_guess: bool
    predictors: list[Predictor]
    data: Dataset
    """Raw values and codes, with NaN for what is to be imputed."""
    row_numbers: np.ndarray
    """Each row's in the source."""
    is_test: np.ndarray | None
    test_part: str
    """Which rows those are, in words."""
    centre: str | None
    centres: pd.Categorical | None
    subgroups: dict[str, pd.Categorical]
    missing_method: str
    missing_counts: dict[str, np.ndarray]
    """Each predictor's missing values among the non-events and the events, before rows were dropped."""
    missing: pd.DataFrame
    """The same as a table, with the event fractions."""
    flow: list[tuple[str, int, int]]
    """The rows and events that were read, lost at each step, and used."""
    columns: pd.DataFrame
    """The column sheet."""
    leaks: set[str]
    """The predictors that are doubted as known only after the outcome."""
    why_that_method: str
    """Why missing values are handled in a way that the user did not ask for, where they are."""
    notices: list[str]
    warnings: list[Caution]
    oversampled: str
    """What to say first, where the file holds copies or synthetic rows."""
    eligible: int
    """The rows that met the conditions of `keep`."""

    @property
    def imputations(self) -> int:
        """0 unless there is something to impute multiply."""
        has_any = self.missing_method == "multiple" and len(self.missing) > 0
        return self.options.imputation_count if has_any else 0

    def command(self, name: str, out: str, options: Options) -> str:
        """Another of imblab's commands for this cohort, ready to paste."""
        return f"imblab {name} {_for_the_shell(self.source)} {options.as_flags()} --out {out}"

    def published(self, text: str) -> str:
        """For a report or a model's file: with no stray cell, and no folder in a command."""
        text = text.replace(
            f" {_for_the_shell(self.source)} --", f" {_for_the_shell(self.source, bare=True)} --"
        )
        sheet = self.options.columns
        if isinstance(sheet, str | os.PathLike):
            whole, bare = (
                f"--columns={shlex.quote(path)}" for path in (str(sheet), Path(sheet).name)
            )
            text = text.replace(whole, bare)
        return without_cells(text)

    @property
    def in_short(self) -> str:
        data = self.data
        roles = self.columns["role"].value_counts()
        return (
            f"{data.rows:,} of {self.flow[0][1]:,} {unit(data)} were analysed, with {data.events:,} events "
            f'("{self.event}"). Predictors: {roles["predictor"]:,}; columns ignored: '
            f"{roles.get('ignore', 0):,}. {self.why_that_method}"
        ).strip()


def unit(data: Dataset) -> str:
    """What the rows are called. Where there are groups, a patient may have several."""
    return "patients" if data.group is None else "observations"


def _for_the_shell(source: str, *, bare: bool = False) -> str:
    if source in (FRAME, STANDARD_INPUT) or source.startswith("/dev/"):
        return "FILE"
    file = Path(source).name if bare else source
    return shlex.quote(f"./{file}" if file.startswith("-") else file)


def read_cohort(source: Source, options: Options, problems: Problems | None = None) -> Cohort:
    """Raises one `InputError` for all that is wrong, with the `problems` that were found before."""
    problems = problems or Problems()
    sheet = Sheet()
    table = None
    with problems.noted():
        options.missing_method()
    with problems.noted():
        sheet = sheet if options.columns is None else read_sheet(options.columns, problems)
    with problems.noted():
        table = table_from(source, options.sheet, reading_hints(options, sheet))
    if table is None:
        raise problems.error()
    asked = instructions(table, options, sheet, problems)
    notices = list(table.notices)
    origin = table.frame.index.to_series()
    with problems.noted():
        origin = expand(table, asked.count, notices) if asked.count else origin
    whole = table.frame
    excluded: dict[str, pd.Index] = {}
    with problems.noted():
        excluded = keep_rows(table, options.keep)
    rows_read = len(table.frame)
    rows = read_rows(table, options, asked, problems, notices)
    everywhere = np.ones(len(table.frame), bool)
    y = rows.outcome.y.to_numpy(bool, copy=True) if rows.outcome else everywhere
    is_test = None if rows.is_test is None else rows.is_test.to_numpy(bool)
    training = everywhere if is_test is None or options.final_model else ~is_test
    decisions = read_columns(
        table, asked, training if training.any() else everywhere, y, problems, notices
    )
    if problems or rows.outcome is None:
        raise problems.error()

    doubts = find_doubts(table, asked, rows, decisions, y, notices)
    columns = predictor_columns(decisions)
    notices += [
        f'"{name}" is left out: {without_cells(r.reason)}.'
        for name, r in decisions.items()
        if r.reason and not asked.entries[name].reason
    ]
    if not columns:
        raise InputError(
            " ".join([f"{table.source}: no column can serve as a predictor.", *notices])
        )
    columns = shaped(columns, options)
    listed = ", ".join(f'"{predictor.name}" ({predictor.kind})' for predictor, _ in columns)
    notices.append(f"The predictors are {listed}.")
    warnings = [*asked.warnings, *warnings_about(doubts, asked.by_option)]

    flow = _before_the_outcome(whole[str(asked.outcome)], rows.outcome.y, excluded)
    if excluded:
        notices.append(f"{rows_read:,} of {len(whole):,} rows meet {as_a_list(excluded)}.")
    if unknown := rows_read - len(y):
        notices.append(f"Patients excluded because their outcome is missing: {unknown:,}.")
        flow.append((WITHOUT_AN_OUTCOME, unknown, 0))
    resampling = signs_of_resampling(
        [predictor for predictor, _ in columns],
        np.column_stack([values for _, values in columns]),
        y,
        None if rows.groups is None else rows.groups.to_numpy(),
    )
    warnings = [resampling.warning, *warnings] if resampling else warnings
    missing_counts = {
        p.name: np.bincount(y[np.isnan(values)], minlength=2) for p, values in columns
    }
    complete = ~np.any([np.isnan(values) for _, values in columns], axis=0)
    way, why_that_method = _missing_method(table.source, options, rows, complete)
    used = complete if way == "drop" else everywhere
    if not complete.all():
        notices.append(missing_values.missing_notice(columns, complete, way))
    missing = missing_table(missing_counts, y)
    leaks = {doubt.column for doubt in doubts if doubt.kind == "leak"}
    # Where a column's missing values give the outcome away, the leak's warning has said so.
    warnings += informative_missingness(missing[~missing["predictor"].isin(leaks)])
    if not used.all():
        warnings += missing_values.lost_events(columns, y, complete)
        flow.append(
            ("Left out, as a predictor is missing", int((~used).sum()), int(y[~used].sum()))
        )
    for place, (predictor, values) in enumerate(columns):
        had_missing = bool(missing_counts[predictor.name].any()) or predictor.empty_code is not None
        codes = table.missing_values(predictor.name)
        predictor = replace(
            predictor,
            imputes=way != "drop",
            had_missing=had_missing,
            missing_values=codes,
            imputes_by_regression=way in ("regress", "multiple"),
        )
        columns[place] = predictor, values
    if way == "mark":
        columns = missing_values.marked(columns, training, notices, by_name=options.final_model)
    groups = None if rows.groups is None else rows.groups.to_numpy()[used]
    data = Dataset(np.column_stack([values[used] for _, values in columns]), y[used], group=groups)
    flow.append(("Used", data.rows, data.events))
    if data.event_fraction > 0.5:
        notices.append(EVENTS_ARE_THE_MAJORITY)
    levels = {str(asked.outcome): rows.outcome.levels}
    levels |= {str(asked.split): rows.split.levels} if rows.split else {}
    return Cohort(
        source=table.source,
        options=options,
        outcome=str(asked.outcome),
        event=rows.outcome.event,
        event_is_a_guess=bool(rows.outcome.doubts),
        predictors=[predictor for predictor, _ in columns],
        data=data,
        row_numbers=origin[table.frame.index].to_numpy()[used],
        centre=asked.centre,
        centres=None if rows.centres is None else rows.centres[used],
        subgroups={
            name: read_subgroups(table, name, used, decisions[name].kind in ("category", "ordinal"))
            for name in map(table.find, options.subgroups)
        },
        missing_method=way,
        missing_counts=missing_counts,
        missing=missing,
        is_test=None if is_test is None else is_test[used],
        test_part=f'"{asked.split}" is {quoted(rows.split.levels[1], 3)}' if rows.split else "",
        flow=flow,
        columns=column_sheet(table, asked.entries, decisions, levels, y),
        leaks=leaks,
        why_that_method=why_that_method,
        notices=notices,
        warnings=warnings,
        oversampled=resampling.headline if resampling else "",
        eligible=rows_read,
    )


def _before_the_outcome(
    cells: pd.Series, y: pd.Series, excluded: dict[str, pd.Index]
) -> list[tuple[str, int, int]]:
    """The flow's first steps. An excluded row has the event if its cell is that of some event."""
    is_event = cells.isin(cells[y.index[y]].unique())
    steps = [
        (f"Excluded, as not {condition}", len(rows), int(is_event[rows].sum()))
        for condition, rows in excluded.items()
    ]
    return [("Read", len(cells), int(is_event.sum())), *steps]


def _missing_method(
    source: str, options: Options, rows: RowRoles, complete: np.ndarray
) -> tuple[str, str]:
    """One of `MISSING_METHODS`, and why if that is imblab's choice and not the usual one."""
    way = options.missing_method()
    y = rows.outcome.y  # type: ignore[union-attr]
    shortage = too_few(y[complete], None if rows.is_test is None else rows.is_test[complete])
    if way == "drop" and shortage:
        raise InputError(
            f"{source}: once rows with missing values are left out, {shortage} Keep those rows with "
            "--impute or --gaps mark."
        )
    if way == "multiple" and not options.final_model:
        instead = (
            "Only imblab fit and evaluate do multiple imputation. Here each missing value was imputed "
            "once, by regression on the "
            "other predictors without the outcome, as --gaps regress does."
        )
        return "regress", "" if complete.all() else instead
    if way or not (shortage or missing_values.takes_over_half(complete, y.to_numpy())):
        return way or "drop", ""
    return "mark", (
        f"Only {complete.sum():,} of {len(y):,} patients and {y[complete].sum():,} of {y.sum():,} events are "
        "complete, so missing values were imputed, with missing-value indicators."
    )
