"""From a user's table to a cohort, with a notice for each decision and a warning for each doubt."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logit

from imblab.cohort import missing_values
from imblab.cohort.checks.counts import expand
from imblab.cohort.checks.doubts import warnings_about
from imblab.cohort.checks.resampled import Resampling, signs_of_resampling
from imblab.cohort.checks.screening import find_doubts
from imblab.cohort.cohort import Cohort, Remarks, leaking_columns
from imblab.cohort.columns.empty_cells import fill_empty_cells
from imblab.cohort.columns.instructions import ColumnInstructions, instructions, reading_hints
from imblab.cohort.columns.predictors import read_predictor
from imblab.cohort.columns.selection import ColumnDecision, predictor_columns, read_columns
from imblab.cohort.columns.sheet import Sheet, read_sheet
from imblab.cohort.columns.sheet_rows import column_sheet
from imblab.cohort.eligibility import Exclusion, eligibility_warnings, keep_rows
from imblab.cohort.flow import Flow, RowCount, excluded_counts
from imblab.cohort.interactions import shaped
from imblab.cohort.missing_table import informative_missingness
from imblab.cohort.missing_values import Columns, MissingValues
from imblab.cohort.options import MissingMethod, Options
from imblab.cohort.outcome import Outcome
from imblab.cohort.rows import RowRoles, group_numbers, read_rows, too_few
from imblab.cohort.strata import read_subgroups
from imblab.core.data.dataset import Dataset
from imblab.errors import InputError, Problems, as_a_list, quoted
from imblab.files.reading import Source, table_from
from imblab.files.table import Table
from imblab.notices import Kind, Notice, Private, Text

_UNDOES_THE_BALANCING = np.log(2.5)
"""A selection that lowers the oversampled outcome's log odds by this much may have kept only real rows."""


def read_cohort(
    source: Source,
    options: Options,
    problems: Problems | None = None,
    may_keep_missing: Callable[[Cohort], bool] | None = None,
) -> Cohort:
    """Raises one `InputError` for all that is wrong, with the `problems` that were found before.

    Missing values can be kept only with `may_keep_missing`, which says of a cohort whether that is its
    default.
    """
    problems = problems or Problems()
    if options.missing_method is MissingMethod.KEEP and not may_keep_missing:
        problems.add(
            '"gaps" can be keep only in an audit, whose learners may take missing values. Choose another.'
        )
    table, asked = _read_table(source, options, problems)
    reading = _read_rows_and_columns(table, asked, options, problems)
    columns = _choose_predictors(reading)
    resampling = _check_for_resampling(reading, columns)
    missing, why_that_method = _choose_missing_method(reading, columns)
    if may_keep_missing and not options.missing_method and not missing.complete.all():
        why = "Missing values went to your own models as they are."
        kept = _cohort(
            reading, columns, replace(missing, method=MissingMethod.KEEP), why, resampling
        )
        if may_keep_missing(kept):
            return kept
    return _cohort(reading, columns, missing, why_that_method, resampling)


def _cohort(
    reading: "_Reading",
    columns: Columns,
    missing: MissingValues,
    why_that_method: str,
    resampling: Resampling | None,
) -> Cohort:
    reading = replace(reading, notices=list(reading.notices), warnings=list(reading.warnings))
    table, options, asked = reading.table, reading.options, reading.asked
    used = missing.kept_rows
    flow = _flow(reading, used)
    reading.notices += _about_the_flow(flow, reading.excluded)
    _remark_on_missing_values(reading, columns, missing)
    columns = _with_missing_method(reading, columns, missing)
    data = _dataset(reading, columns, used)
    rows = reading.rows
    return Cohort(
        source=table.source,
        options=options,
        outcome=str(asked.outcome),
        event=reading.outcome.event,
        event_is_a_guess=bool(reading.outcome.doubts),
        predictors=[predictor for predictor, _ in columns],
        data=data,
        row_numbers=reading.origin[table.frame.index].to_numpy()[used],
        is_test=None if rows.is_test is None else rows.is_test.to_numpy(bool)[used],
        centre=asked.centre,
        centres=None if rows.centres is None else rows.centres[used],
        subgroups=_subgroups(reading, used),
        missing=missing,
        flow=flow,
        exclusions=reading.excluded,
        columns=_column_sheet(reading),
        remarks=_remarks(reading, why_that_method, resampling),
    )


@dataclass
class _Reading:
    """A table whose rows and columns have been understood. Each later step adds to its remarks."""

    table: Table
    """The table, with only the eligible rows whose outcome is known."""
    options: Options
    asked: ColumnInstructions
    origin: pd.Series
    """Each row's number in the source. The copies of a row that counts several patients share it."""
    whole: pd.DataFrame
    """The table's frame, with the rows that it has lost."""
    excluded: list[Exclusion]
    """The rows that each condition of `keep` excluded."""
    rows: RowRoles
    outcome: Outcome
    y: np.ndarray
    training: np.ndarray
    """Which rows decide how the columns enter the models."""
    decisions: dict[str, ColumnDecision]
    notices: list[Notice]
    warnings: list[Notice]

    @property
    def is_event(self) -> pd.Series:
        """Whether each row of the whole file has the event: an excluded row has if its cell is an event's."""
        cells = self.whole[str(self.asked.outcome)]
        known = self.outcome.y
        return cells.isin(cells[known.index[known]].unique())


def _read_table(
    source: Source, options: Options, problems: Problems
) -> tuple[Table, ColumnInstructions]:
    sheet = Sheet()
    table = None
    with problems.noted():
        sheet = sheet if options.columns is None else read_sheet(options.columns, problems)
    with problems.noted():
        table = table_from(source, options.sheet, reading_hints(options, sheet))
    if table is None:
        raise problems.error()
    return table, instructions(table, options, sheet, problems)


def _read_rows_and_columns(
    table: Table, asked: ColumnInstructions, options: Options, problems: Problems
) -> _Reading:
    """Goes on after a fault, so as to find all `problems`, and then raises them."""
    notices = [*table.notices, *fill_empty_cells(table, asked, problems)]
    origin = table.frame.index.to_series()
    with problems.noted():
        origin = expand(table, asked.count, notices) if asked.count else origin
    whole = table.frame
    excluded: list[Exclusion] = []
    with problems.noted():
        excluded = keep_rows(table, options.keep, asked.entries, asked.group)
    rows = read_rows(table, options, asked, problems, notices)
    everywhere = np.ones(len(table.frame), bool)
    y = rows.outcome.y.to_numpy(bool, copy=True) if rows.outcome else everywhere
    training = everywhere
    if rows.is_test is not None and not options.final_model:
        training = ~rows.is_test.to_numpy(bool)
    deciding = training if training.any() else everywhere
    decisions = read_columns(table, asked, deciding, y, problems, notices)
    if problems or rows.outcome is None:
        raise problems.error()
    return _Reading(
        table=table,
        options=options,
        asked=asked,
        origin=origin,
        whole=whole,
        excluded=excluded,
        rows=rows,
        outcome=rows.outcome,
        y=y,
        training=training,
        decisions=decisions,
        notices=notices,
        warnings=[*asked.warnings, *eligibility_warnings(excluded)],
    )


def _choose_predictors(reading: _Reading) -> Columns:
    """Screens the columns for doubts, and returns those that enter the models."""
    asked = reading.asked
    notices = reading.notices
    doubts = find_doubts(reading.table, asked, reading.rows, reading.decisions, reading.y, notices)
    reading.warnings += warnings_about(doubts, asked.by_option)
    notices += [
        Notice(
            Kind.COLUMN_LEFT_OUT, Text(f'"{name}" is left out: ', one.reason, "."), columns=(name,)
        )
        for name, one in reading.decisions.items()
        if one.reason
    ]
    columns = predictor_columns(reading.decisions)
    if not columns:
        causes = " ".join(notice.shown for notice in notices)
        raise InputError(
            f"{reading.table.source}: no column can serve as a predictor. {causes}".strip()
        )
    columns = shaped(columns, reading.options)
    listed = ", ".join(f'"{predictor.name}" ({predictor.kind})' for predictor, _ in columns)
    names = tuple(predictor.name for predictor, _ in columns)
    notices.append(Notice(Kind.PREDICTORS, f"The predictors are {listed}.", columns=names))
    return columns


def _check_for_resampling(reading: _Reading, columns: Columns) -> Resampling | None:
    groups = reading.rows.groups
    resampling = _resampling_before_keep(reading, columns) or signs_of_resampling(
        [predictor for predictor, _ in columns],
        np.column_stack([values for _, values in columns]),
        reading.y,
        None if groups is None else groups.to_numpy(),
    )
    if resampling:
        reading.warnings.insert(0, resampling.warning)
    return resampling


def _resampling_before_keep(reading: _Reading, columns: Columns) -> Resampling | None:
    """Looks at the whole file, since a condition parts synthetic rows from the relatives that show them."""
    if not reading.excluded:
        return None
    table = replace(
        reading.table, frame=reading.whole[reading.whole[str(reading.asked.outcome)].notna()]
    )
    y = reading.is_event[table.frame.index].to_numpy()
    read = []
    for predictor, _ in columns:
        # An excluded row may hold the very cell that the column cannot take.
        with suppress(InputError):
            levels = reading.asked.entries[predictor.name].levels
            read.append(read_predictor(table, predictor.name, predictor.kind, levels, y | ~y, []))
    if not read:
        return None
    group = group_numbers(table.text(reading.asked.group)) if reading.asked.group else None
    predictors, values = zip(*read, strict=True)
    found = signs_of_resampling(predictors, np.column_stack(values), y, group)
    if not found:
        return None
    before, after = (logit(np.mean(one == found.of_events)) for one in (y, reading.y))
    return None if after < before - _UNDOES_THE_BALANCING else found


def _choose_missing_method(reading: _Reading, columns: Columns) -> tuple[MissingValues, str]:
    """Returns what is missing and its method, and why if that is imblab's choice and not the usual one."""
    options = reading.options
    missing = MissingValues.of(columns, reading.y, options.missing_method or MissingMethod.DROP)
    complete = missing.complete
    y = reading.y
    is_test = reading.rows.is_test
    shortage = too_few(reading.outcome.y[complete], None if is_test is None else is_test[complete])
    if options.missing_method is MissingMethod.DROP and shortage:
        raise InputError(
            f"{reading.table.source}: once rows with missing values are left out, {shortage} Keep those "
            "rows with --impute or --gaps mark."
        )
    if options.missing_method is MissingMethod.MULTIPLE and not options.final_model:
        why = (
            "Only imblab fit and evaluate do multiple imputation. Here each missing value was imputed "
            "once, by regression on the other predictors without the outcome, as --gaps regress does."
        )
        return replace(missing, method=MissingMethod.REGRESS), "" if complete.all() else why
    if options.missing_method or not (shortage or missing_values.takes_over_half(complete, y)):
        return missing, ""
    return replace(missing, method=MissingMethod.MARK), (
        f"Only {complete.sum():,} of {len(y):,} patients and {y[complete].sum():,} of {y.sum():,} events are "
        "complete, so missing values were imputed, with missing-value indicators."
    )


def _flow(reading: _Reading, used: np.ndarray) -> Flow:
    is_event = reading.is_event
    excluded = excluded_counts(reading.excluded, is_event)
    return Flow(
        read=RowCount.of(is_event),
        excluded=excluded,
        without_outcome=len(is_event) - sum(count.rows for count in excluded) - len(reading.y),
        incomplete=RowCount.of(reading.y[~used]),
        used=RowCount.of(reading.y[used]),
    )


def _about_the_flow(flow: Flow, exclusions: list[Exclusion]) -> Iterator[Notice]:
    if exclusions:
        conditions = [one.condition for one in exclusions]
        listed = Private(
            as_a_list(one.shown for one in conditions), as_a_list(map(str, conditions))
        )
        yield Notice(
            Kind.ELIGIBLE_ROWS,
            Text(f"{flow.eligible:,} of {flow.read.rows:,} rows meet ", listed, "."),
            figures={"eligible": flow.eligible, "rows": flow.read.rows},
        )
    if flow.without_outcome:
        yield Notice(
            Kind.OUTCOME_MISSING,
            f"Patients excluded because their outcome is missing: {flow.without_outcome:,}.",
            figures={"patients": flow.without_outcome},
        )


def _remark_on_missing_values(reading: _Reading, columns: Columns, missing: MissingValues) -> None:
    if missing.complete.all():
        return
    reading.notices.append(missing_values.missing_notice(columns, missing.complete, missing.method))
    # Where a column's missing values give the outcome away, the leak's warning has said so.
    leaks = missing.table["predictor"].isin(leaking_columns(reading.warnings))
    reading.warnings += informative_missingness(missing.table[~leaks])
    if missing.method is MissingMethod.DROP:
        reading.warnings += missing_values.lost_events(columns, reading.y, missing.complete)


def _with_missing_method(reading: _Reading, columns: Columns, missing: MissingValues) -> Columns:
    """Returns the predictors with their rule for a missing value, and any missing-value indicators."""
    method = missing.method
    ruled = [
        (
            replace(
                one,
                imputes=method is not MissingMethod.DROP,
                had_missing=bool(missing.counts[one.name].any()) or one.empty_code is not None,
                missing_values=reading.table.missing_values(one.name),
                if_missing=reading.asked.entries[one.name].if_missing,
                imputes_by_regression=method in (MissingMethod.REGRESS, MissingMethod.MULTIPLE),
            ),
            values,
        )
        for one, values in columns
    ]
    if method is not MissingMethod.MARK:
        return ruled
    by_name = reading.options.final_model
    return missing_values.marked(ruled, reading.training, reading.notices, by_name=by_name)


def _dataset(reading: _Reading, columns: Columns, used: np.ndarray) -> Dataset:
    groups = reading.rows.groups
    data = Dataset(
        np.column_stack([values[used] for _, values in columns]),
        reading.y[used],
        group=None if groups is None else groups.to_numpy()[used],
        patient=np.arange(used.sum()),
    )
    if data.event_fraction > 0.5:
        text = "The events are the majority, so the corrections treat the non-events as rare."
        reading.notices.append(Notice(Kind.EVENTS_ARE_THE_MAJORITY, text))
    return data


def _subgroups(reading: _Reading, used: np.ndarray) -> dict[str, pd.Categorical]:
    table = reading.table
    return {
        name: read_subgroups(
            table, name, used, reading.decisions[name].kind in ("category", "ordinal")
        )
        for name in map(table.find, reading.options.subgroups)
    }


def _column_sheet(reading: _Reading) -> pd.DataFrame:
    asked = reading.asked
    levels = {str(asked.outcome): reading.outcome.levels}
    if reading.rows.split:
        levels[str(asked.split)] = reading.rows.split.levels
    return column_sheet(reading.table, asked.entries, reading.decisions, levels, reading.y)


def _remarks(reading: _Reading, why_that_method: str, resampling: Resampling | None) -> Remarks:
    split = reading.rows.split
    return Remarks(
        notices=reading.notices,
        warnings=reading.warnings,
        doubts={name: decision.doubt_cell for name, decision in reading.decisions.items()},
        test_part=f'"{reading.asked.split}" is {quoted(split.levels[1], 3)}' if split else "",
        why_that_method=why_that_method,
        oversampled=resampling.headline if resampling else "",
    )
