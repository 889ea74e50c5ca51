"""Risks that a user already has: read them, judge them, and shift them to the right mean."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from imblab.cohort.options import Options
from imblab.cohort.outcome import read_outcome
from imblab.cohort.sheet import Entry
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import log_odds
from imblab.core.kernels.calibration import mean_risk_shift
from imblab.core.measures.evaluation import usual_thresholds
from imblab.errors import InputError, Problems
from imblab.files.hints import Hints
from imblab.files.reading import read_table
from imblab.files.table import Table, make_table
from imblab.fitting.assessment import Assessment

MOST_COLUMNS = 12


@dataclass(frozen=True)
class RiskColumn:
    name: str
    shift: float
    repaired: np.ndarray
    """For every row of the file."""
    before: Assessment | None
    after: Assessment | None

    @property
    def factor(self) -> float:
        """On the odds."""
        return float(np.exp(min(self.shift, 700)))


@dataclass(frozen=True)
class GivenRisks:
    table: Table
    outcome: str | None
    event: str
    columns: list[RiskColumn]
    fractions: tuple[float, float] | None
    """That of the patients and that of the training data, where the prior formula gave the shift."""
    event_fraction: float
    thresholds: Sequence[float]

    @property
    def threshold_table(self) -> pd.DataFrame:
        tables = {
            column.name: column.before.at_thresholds for column in self.columns if column.before
        }
        return pd.concat(tables, names=["model"]).reset_index("model")


def check_risks(
    file: str,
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
    table, risks, data, event = read_table(file, options.sheet, hints), {}, None, ""
    for name in [*names, *filter(None, [options.outcome])]:
        if table.names.get(name) in table.namesakes.values():
            problems.add(f'{table.source} has two columns named "{name}". Rename or remove one.')
    for name in names:
        with problems.noted():
            risks[table.find(name)] = _risks(table, table.find(name))
    with problems.noted():
        if options.outcome:
            known, data, event = _outcomes(table, options)
    if problems:
        raise problems.error()
    fraction = data.event_fraction if data else fractions[0]  # type: ignore[index]
    thresholds, columns = thresholds or usual_thresholds(fraction), []
    for name, risk in risks.items():
        shift, before, after = (
            log_odds(fractions[0]) - log_odds(fractions[1]) if fractions else 0.0,
            None,
            None,
        )
        if data:
            rows = ~np.isnan(risk[known])
            test, own = data.take(rows), risk[known][rows]
            if not test.smaller_class_size:
                raise InputError(
                    f'{table.source}: the rows that have "{name}" do not hold both outcomes.'
                )
            shift = shift if fractions else _shift_to_the_mean(test, own)
            before, after = (Assessment(test, r, thresholds) for r in (own, _shifted(own, shift)))
        columns.append(RiskColumn(name, shift, _shifted(risk, shift), before, after))
    outcome = options.outcome and table.find(options.outcome)
    return GivenRisks(table, outcome, event, columns, fractions, fraction, thresholds)


def _outcomes(table: Table, options: Options) -> tuple[np.ndarray, Dataset, str]:
    """Which rows have an outcome, those rows, and the event."""
    outcome = read_outcome(table, table.find(str(options.outcome)), options.event, Entry())
    if outcome.doubts:
        raise InputError(outcome.refusal(table.source))
    known, group = table.frame.index.isin(outcome.y.index), None
    if options.group:
        labels = table.text(table.find(options.group))[known]
        group = pd.factorize(
            labels.str.casefold() if labels.dtype == "str" else labels, use_na_sentinel=False
        )[0]
    return (
        known,
        Dataset(np.empty((known.sum(), 0)), outcome.y.to_numpy(bool, copy=True), group=group),
        outcome.event,
    )


def _risks(table: Table, name: str) -> np.ndarray:
    table.refuse_errors(name)
    column, scale, own = table.frame[name], 1, table
    if column.dtype == "str" and column.count() and column.dropna().str.endswith("%").all():
        own, scale = (
            make_table(table.source, column.str.rstrip(" \xa0%").to_frame(), delimiter=";"),
            100,
        )
    risk = own.numbers(name).reindex(table.frame.index) / scale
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


def _shifted(risk: np.ndarray, shift: float) -> np.ndarray:
    """A risk of 0 or 1 stays as it is."""
    return expit(logit(risk) + shift)


def _shift_to_the_mean(test: Dataset, risk: np.ndarray) -> float:
    """0 where so many risks are 0 or 1 that no shift would do."""
    movable = (risk > 0) & (risk < 1)
    events = test.events - int(np.sum(risk == 1))
    return mean_risk_shift(logit(risk[movable]), events) if 0 < events < movable.sum() else 0.0
