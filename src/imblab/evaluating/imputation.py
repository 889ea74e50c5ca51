"""`evaluate --gaps`: missing predictors, handled once for all models so that those stay paired."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import expit

from imblab.cohort.chained.chain import check_imputable, imputed_sets
from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.missing_table import missing_table
from imblab.cohort.options import MissingMethod
from imblab.cohort.terms import MOST_MODEL_MATRIX_CELLS, Terms
from imblab.errors import InputError
from imblab.evaluating.models import on_all_rows
from imblab.evaluating.risk_column import EvaluateOptions, Outcomes, RiskColumn
from imblab.files.hints import key_of
from imblab.files.table import Table
from imblab.model.formula_terms import FormulaTerms
from imblab.model.patients.cells import NewCells
from imblab.model.patients.row_notes import NO_RISK

_SEED = 1
_ABOUT_A_MODELS_OWN_RULE = ("no rule", "empty", "filled", "partly")


def with_missing_values_handled(
    columns: list[RiskColumn], table: Table, outcomes: Outcomes | None, options: EvaluateOptions
) -> list[RiskColumn]:
    """Imputed values are learnt from these patients, and take the place of a model's own rule."""
    cells = _finest_cells(columns, table)
    if options.missing_method is None or not any(np.any(one.is_incomplete) for one in columns):
        return columns
    x = np.column_stack([values for _, values in cells.values()])
    sets = [x]
    if options.missing_method is not MissingMethod.DROP:
        if empty := [name for name, (_, values) in cells.items() if np.isnan(values).all()]:
            raise InputError(
                f'{table.source}: "{empty[0]}" has no usable value, so it cannot be imputed.'
            )
        terms = Terms.learn(list(_predictors(columns, cells, options.missing_method)), x)
        sets = [terms.completed(x)]
        if options.imputations and outcomes:
            sets = list(_multiply_imputed(terms, x, outcomes, options.imputations, table.source))
    return [
        _completed(one, table, cells, sets) if np.any(one.is_incomplete) else one for one in columns
    ]


def missing_predictors(
    columns: Sequence[RiskColumn], table: Table, outcomes: Outcomes
) -> pd.DataFrame:
    y = outcomes.data.y
    absent = {
        name: on_all_rows(~cells.present, column.read, table)[outcomes.known] == 1
        for column in columns
        if column.read
        for name, cells in column.read.read.items()
    }
    return missing_table(
        {name: np.bincount(y[rows], minlength=2) for name, rows in absent.items()}, y
    )


_Cells = dict[str, tuple[NewCells, np.ndarray]]
"""By the table's names: a model's reading of that column, and its values on all rows."""


def _finest_cells(columns: Sequence[RiskColumn], table: Table) -> _Cells:
    """Returns the reading of each column. Where two models read one, it is the reading that tells most
    values apart.
    """
    readings = [
        (name, cells, on_all_rows(cells.values, column.read, table))
        for column in columns
        if column.read
        for name, cells in column.read.read.items()
    ]
    found: _Cells = {}
    for name, cells, values in readings:
        if name not in found or len(np.unique(values)) > len(np.unique(found[name][1])):
            found[name] = cells, values
    return found


def _predictors(
    columns: Sequence[RiskColumn], cells: _Cells, method: MissingMethod
) -> Iterator[Predictor]:
    """Yields the predictors of the imputation model, with a spline for each number that some model
    bends, and with every model's interactions.
    """
    bent = set()
    pairs = set()
    for column in columns:
        if column.read and column.named_model:
            names = {key_of(one.name): name for name, one in column.read.read.items()}
            for used, is_linear in _uses(column.named_model.model._equation.terms):
                own = sorted({names[key_of(name)] for name in used})
                pairs |= set(combinations(own, 2))
                bent |= set() if is_linear or len(own) > 1 else set(own)
    for name, (one, _) in cells.items():
        kind = (
            one.column.predictor.kind
            if one.column.factor
            else "spline"
            if name in bent
            else "linear"
        )
        partners = tuple(sorted(second for first, second in pairs if first == name))
        yield Predictor(
            name,
            kind,
            interacts_with=partners,
            imputes_by_regression=method is MissingMethod.REGRESS,
        )


def _uses(terms: Terms) -> Iterator[tuple[list[str], bool]]:
    """The columns of each term, and whether it is known to be a straight line in them."""
    if isinstance(terms, FormulaTerms):
        yield from (
            ([use[0] for use in one.uses], one.root.kind == "column") for one in terms.formulas
        )
        return
    yield from (([one.predictor.name], one.knots is None) for one in terms.inputs)
    yield from (
        ([one.first.predictor.name, one.second.predictor.name], True) for one in terms.products
    )


def _multiply_imputed(
    terms: Terms, x: np.ndarray, outcomes: Outcomes, count: int, source: str
) -> Iterator[np.ndarray]:
    if count * len(x) * len(terms.names) > MOST_MODEL_MATRIX_CELLS:
        raise InputError(
            f"{source}: imputations × rows × terms is limited to {MOST_MODEL_MATRIX_CELLS:,}. Lower "
            "--imputations, or use --gaps regress."
        )
    data = replace(outcomes.data, x=x[outcomes.known])
    check_imputable(terms, data, source)
    centre = outcomes.centres[1].codes if outcomes.centres else data.group
    for completed in imputed_sets(terms, data, centre, count, _SEED):
        whole = x.copy()
        whole[outcomes.known] = completed
        yield whole


def _completed(
    column: RiskColumn, table: Table, cells: _Cells, sets: list[np.ndarray]
) -> RiskColumn:
    read = column.read
    assert read and column.named_model
    equation = column.named_model.model._equation
    findings = [one for one in read.findings if one.kind not in _ABOUT_A_MODELS_OWN_RULE]
    unusable = sum((one.rows for one in findings if one.kind in NO_RISK), np.zeros(len(read.logit)))
    usable = on_all_rows(unusable, read, table) == 0
    each = []
    for x in sets:
        completed = dict(zip(cells, x.T, strict=True))
        values = {
            own.name: _as_read_by(
                own, on_all_rows(own.values, read, table), cells[name], completed[name]
            )
            for name, own in read.read.items()
        }
        whole = usable & ~np.isnan(list(values.values())).any(axis=0)
        logit = np.where(whole, equation.logit(values), np.nan)
        each.append((logit, equation.matrix(values)[:, equation.refitted]))
    lacking = np.isnan([logit for logit, _ in each]).any(axis=0)
    column = replace(column, read=replace(read, findings=findings))
    imputed = []
    for logit, terms in each:
        logit[lacking] = np.nan
        imputed.append(replace(column, risk=expit(logit), logit=logit, terms=terms))
    return replace(imputed[0], imputed=imputed) if len(imputed) > 1 else imputed[0]


def _as_read_by(
    own: NewCells, values: np.ndarray, finest: tuple[NewCells, np.ndarray], completed: np.ndarray
) -> np.ndarray:
    """Returns one model's values of a column.

    Its code for an imputed value is that of the nearest patient's.
    """
    cells, given = finest
    if own is not cells and (own.column.factor or cells.column.factor):
        known = np.flatnonzero(~np.isnan(given + values))
        distinct, first = np.unique(given[known], return_index=True)
        nearest = np.searchsorted((distinct[1:] + distinct[:-1]) / 2, completed)
        coded = values[known[first[nearest]]] if len(known) else np.nan
        completed = np.where(np.isnan(completed), np.nan, coded)
    return np.where(np.isnan(values), completed, values)
