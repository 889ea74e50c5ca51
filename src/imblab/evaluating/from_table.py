"""Outcomes, risks and patients that come as a table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from imblab.cohort.columns.sheet import SheetEntry
from imblab.cohort.eligibility import keep_rows
from imblab.cohort.flow import excluded_counts
from imblab.cohort.options import Options
from imblab.cohort.outcome import read_outcome
from imblab.cohort.rows import group_numbers
from imblab.cohort.strata import read_centres, read_subgroups, within_centres
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import without_rounding
from imblab.errors import InputError, Problems
from imblab.evaluating.analysis import RiskAnalysis, assess
from imblab.evaluating.models import NamedModel
from imblab.evaluating.risk_column import EvaluateOptions, Outcomes, RiskColumn
from imblab.files.hints import Hints
from imblab.files.reading import Source, table_from
from imblab.files.table import Table, make_table


def from_table(
    source: Source,
    names: Sequence[str],
    models: Sequence[NamedModel],
    reading: Options,
    options: EvaluateOptions,
    problems: Problems,
) -> RiskAnalysis:
    """Raises the `problems`, with any of its own."""
    codes = [name for name in (reading.group, reading.centre) if name]
    named = [*names, *(name for model in models for name in model.columns)]
    hints = Hints(
        reading.outcome or next(iter(named), None),
        [*named, *codes, *reading.subgroups],
        codes,
        reading.missing,
        complete=codes,
        repeated_names=True,
        keep_cells=True,
    )
    table = table_from(source, reading.sheet, hints)
    columns = {}
    outcomes = None
    whole = table.frame
    excluded = []
    with problems.noted():
        excluded = keep_rows(table, reading.keep, {}, table.names.get(reading.group or ""))
    for name in [*names, *filter(None, [reading.outcome]), *codes, *reading.subgroups]:
        if table.has_a_different_namesake(table.names.get(name) or name):
            problems.add(f'{table.source} has two columns named "{name}". Rename or remove one.')
    for name in names:
        with problems.noted():
            found = table.find(name)
            columns[found] = RiskColumn.of_risks(found, _risks(table, found))
    for model in models:
        with problems.noted():
            columns[model.name] = RiskColumn.of_model(model, table)
    with problems.noted():
        outcomes = _outcomes(table, reading) if reading.outcome else None
    if problems:
        raise problems.error()
    is_event = pd.Series(False, whole.index)
    if outcomes:
        events = table.frame[outcomes.name][outcomes.known][outcomes.data.y]
        is_event = whole[outcomes.name].isin(events.unique())
    options = options._replace(exclusions=excluded, excluded=excluded_counts(excluded, is_event))
    return assess(table, list(columns.values()), outcomes, options)


def _outcomes(table: Table, reading: Options) -> Outcomes:
    name = table.find(str(reading.outcome))
    outcome = read_outcome(table, name, reading.event, SheetEntry())
    if outcome.doubts:
        raise InputError(outcome.refusal(table.source))
    known = table.frame.index.isin(outcome.y.index)
    data = Dataset(np.empty((known.sum(), 0)), outcome.y.to_numpy(bool, copy=True))
    return with_strata(Outcomes(name, outcome.event, known, data), table, reading)


def with_strata(outcomes: Outcomes, table: Table, reading: Options) -> Outcomes:
    """Returns the outcomes with the groups, centres and subgroups that the options name."""
    known = outcomes.known
    centres = None
    strata = [table.find(name) for name in (reading.centre, *reading.subgroups) if name]
    if outcomes.name in strata:
        raise InputError(f'"{outcomes.name}" is the outcome, so it gives no centres or subgroups.')
    if reading.centre:
        centres = read_centres(table, strata[0], table.notices)[known]
        outcomes = outcomes._replace(centres=(strata.pop(0), centres))
    if reading.group:
        group = within_centres(group_numbers(table.text(table.find(reading.group))[known]), centres)
        outcomes = outcomes._replace(data=replace(outcomes.data, group=group))
    subgroups = {name: read_subgroups(table, name, known) for name in strata}
    return outcomes._replace(subgroups=list(subgroups.items()))


def _risks(table: Table, name: str) -> np.ndarray:
    table.refuse_errors(name)
    column = table.frame[name]
    scale = 1
    as_numbers = table
    if column.dtype == "str" and column.count() and column.dropna().str.endswith("%").all():
        as_numbers = make_table(table.source, column.str.rstrip(" \xa0%").to_frame(), delimiter=";")
        scale = 100
    risk = as_numbers.numbers(name).reindex(table.frame.index) / scale
    risk[:] = without_rounding(risk.to_numpy())
    wrong = (risk < 0) | (risk > 1)
    if wrong.any():
        way_out = "If it means missing, add --missing. A logit or a score is no risk."
        if scale == 1 and risk.dropna().between(0, 100).all() and wrong.sum() > 1:
            way_out = "If these are percentages, divide them by 100."
        raise table.cell_error(wrong.idxmax(), name, "but a risk is from 0 to 1", way_out)
    if not risk.between(0, 1, inclusive="neither").any():
        found = "only 0 and 1, which are classes" if risk.count() else "no values"
        raise InputError(
            f'{table.source}: "{name}" has {found}. Name a column of predicted probabilities.'
        )
    return risk.to_numpy()
