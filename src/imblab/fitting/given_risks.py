"""Risks that a user already has: read them, judge them, and shift them to the right mean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from imblab.cohort.options import Options
from imblab.cohort.outcome import read_outcome
from imblab.cohort.rows import group_numbers
from imblab.cohort.sheet import Entry
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import log_odds, without_rounding
from imblab.core.kernels.calibration import mean_risk_shift
from imblab.core.measures.evaluation import usual_thresholds
from imblab.errors import InputError, Problems
from imblab.files.hints import Hints
from imblab.files.reading import Source, table_from
from imblab.files.table import Table, make_table
from imblab.fitting.assessment import Assessment
from imblab.fitting.strata import stacked

MOST_COLUMNS = 12


class Outcomes(NamedTuple):
    name: str
    event: str
    known: np.ndarray
    """Which of the table's rows have one."""
    data: Dataset


@dataclass(frozen=True)
class RiskColumn:
    name: str
    risk: np.ndarray
    """For every row of the file."""
    shift: float
    before: Assessment | None = None

    def repair(self, risk: np.ndarray) -> np.ndarray:
        """A risk of 0 or 1 stays as it is."""
        return expit(logit(risk) + self.shift)

    @cached_property
    def after(self) -> Assessment | None:
        return self.before and replace(self.before, risk=self.repair(self.before.risk))

    @property
    def factor(self) -> float:
        """On the odds."""
        return float(np.exp(min(self.shift, 700)))


@dataclass(frozen=True)
class GivenRisks:
    table: Table
    outcome: str | None
    event: str
    """Empty where the risks and outcomes came as arrays, and so have no names."""
    columns: list[RiskColumn]
    fractions: tuple[float, float] | None
    """That of the patients and that of the training data, where the prior formula gave the shift."""
    event_fraction: float

    @property
    def assessments(self) -> dict[str, Assessment]:
        return {column.name: column.before for column in self.columns if column.before}

    def stacked(self, table: str) -> pd.DataFrame:
        """One of the assessments' tables, with each column of risks under `model`."""
        return stacked(
            {name: getattr(one, table) for name, one in self.assessments.items()}, "model"
        )


def check_risks(
    source: Source,
    names: Sequence[str],
    options: Options,
    thresholds: Sequence[float],
    fractions: tuple[float, float] | None,
    problems: Problems,
) -> GivenRisks:
    """Raises the `problems`, with any of its own."""
    group = [options.group] if options.group else []
    hints = Hints(
        options.outcome or names[0],
        names,
        group,
        options.missing,
        group,
        repeated_names=True,
        keep_cells=True,
    )
    table, risks, outcomes = table_from(source, options.sheet, hints), {}, None
    for name in [*names, *filter(None, [options.outcome])]:
        if table.names.get(name) in table.namesakes.values():
            problems.add(f'{table.source} has two columns named "{name}". Rename or remove one.')
    for name in names:
        with problems.noted():
            risks[table.find(name)] = _risks(table, table.find(name))
    with problems.noted():
        outcomes = _outcomes(table, options) if options.outcome else None
    if problems:
        raise problems.error()
    return judged(table, risks, outcomes, thresholds, fractions)


def judged(
    table: Table,
    risks: dict[str, np.ndarray],
    outcomes: Outcomes | None,
    thresholds: Sequence[float],
    fractions: tuple[float, float] | None,
) -> GivenRisks:
    shift = log_odds(fractions[0]) - log_odds(fractions[1]) if fractions else 0.0
    if outcomes is None:
        columns = [RiskColumn(name, risk, shift) for name, risk in risks.items()]
        return GivenRisks(table, None, "", columns, fractions, np.nan)
    fraction, columns = outcomes.data.event_fraction, []
    for name, risk in risks.items():
        rows = ~np.isnan(risk[outcomes.known])
        test, judged_risk = outcomes.data.take(rows), risk[outcomes.known][rows]
        if not test.smaller_class_size:
            raise InputError(
                f'{table.source}: the rows that have "{name}" do not hold both outcomes.'
            )
        before = Assessment(test, judged_risk, thresholds or usual_thresholds(fraction))
        shift = shift if fractions else _shift_to_the_mean(test, judged_risk)
        columns.append(RiskColumn(name, risk, shift, before))
    return GivenRisks(table, outcomes.name, outcomes.event, columns, fractions, fraction)


def _outcomes(table: Table, options: Options) -> Outcomes:
    name = table.find(str(options.outcome))
    outcome = read_outcome(table, name, options.event, Entry())
    if outcome.doubts:
        raise InputError(outcome.refusal(table.source))
    known = table.frame.index.isin(outcome.y.index)
    group = group_numbers(table.text(table.find(options.group))[known]) if options.group else None
    data = Dataset(np.empty((known.sum(), 0)), outcome.y.to_numpy(bool, copy=True), group=group)
    return Outcomes(name, outcome.event, known, data)


def _risks(table: Table, name: str) -> np.ndarray:
    table.refuse_errors(name)
    column, scale, as_numbers = table.frame[name], 1, table
    if column.dtype == "str" and column.count() and column.dropna().str.endswith("%").all():
        as_numbers, scale = (
            make_table(table.source, column.str.rstrip(" \xa0%").to_frame(), delimiter=";"),
            100,
        )
    risk = as_numbers.numbers(name).reindex(table.frame.index) / scale
    risk[:] = without_rounding(risk.to_numpy())
    if (wrong := (risk < 0) | (risk > 1)).any():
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


def _shift_to_the_mean(test: Dataset, risk: np.ndarray) -> float:
    """0 where so many risks are 0 or 1 that no shift would do."""
    movable = (risk > 0) & (risk < 1)
    events = test.events - int(np.sum(risk == 1))
    return mean_risk_shift(logit(risk[movable]), events) if 0 < events < movable.sum() else 0.0
