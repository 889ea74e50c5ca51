"""`evaluate --gaps`: missing predictors, handled once for all models so that those stay paired."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import expit

from imblab.cohort.chained.chain import IMPUTATIONS_IN_A_FOLD, Chain
from imblab.cohort.chained.incomplete import IncompleteData
from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.missing_table import missing_table
from imblab.cohort.options import MissingMethod
from imblab.cohort.terms import MOST_MODEL_MATRIX_CELLS, Terms
from imblab.errors import InputError
from imblab.evaluating.models import on_all_rows
from imblab.evaluating.risk_column import Outcomes, RiskColumn
from imblab.files.hints import key_of
from imblab.files.table import Table
from imblab.model.formula_terms import FormulaTerms
from imblab.model.patients.cells import NewCells
from imblab.model.patients.row_notes import NO_RISK
from imblab.notices import Notice

_SEED = 1
_ABOUT_A_MODELS_OWN_RULE = ("nothing", "no rule", "empty", "filled", "partly")


class MultipleImputation:
    """Imputes the models' predictors from all patients, or from the training patients of a fold alone."""

    def __init__(
        self, columns: list[RiskColumn], table: Table, outcomes: Outcomes, count: int
    ) -> None:
        """Raises `InputError` if the predictors cannot be imputed."""
        self._columns = columns
        self._table = table
        self._known = outcomes.known
        self._cells = _finest_cells(columns, table)
        self.count = count
        # A column of risks is compared with the models, so it belongs in the imputation model.
        given = {
            one.name: one.logit for one in columns if not one.read and one.name not in self._cells
        }
        given = {name: _finite(logit) for name, logit in given.items()}
        self._x = np.column_stack(
            [*(values for _, values in self._cells.values()), *given.values()]
        )
        predictors = [
            *_predictors(columns, self._cells),
            *(Predictor(name, "linear") for name in given),
        ]
        terms = Terms.learn(predictors, self._x)
        if count * len(self._x) * len(terms.names) > MOST_MODEL_MATRIX_CELLS:
            raise InputError(
                f"{table.source}: imputations × rows × terms is limited to "
                f"{MOST_MODEL_MATRIX_CELLS:,}. Lower "
                "--imputations, or use --gaps regress."
            )
        self.incomplete = IncompleteData(
            terms,
            replace(outcomes.data, x=self._x[outcomes.known]),
            outcomes.centres[1].codes if outcomes.centres else None,
            {name: levels.codes for name, levels in outcomes.subgroups},
        )
        self.incomplete.check(table.source)
        self.warnings: list[Notice] = []
        self.cycles = 0

    def of_all_patients(self) -> list[RiskColumn]:
        """Returns each model's risks in each imputed data set."""
        chain = Chain(self.incomplete, _SEED)
        self.warnings = chain.warnings
        self.cycles = chain.cycles
        sets = self._sets(chain, np.flatnonzero(self._known), self.count)
        return _all_completed(self._columns, self._table, self._cells, sets)

    def of_training_patients(self, rows: np.ndarray) -> RiskColumn:
        """Returns the first model's risks, imputed from these rows of the table and for them alone."""
        chain = Chain(self.incomplete.take(self._known.cumsum()[rows] - 1), _SEED, self.cycles)
        sets = self._sets(chain, rows, min(self.count, IMPUTATIONS_IN_A_FOLD))
        return _completed(self._columns[0], self._table, self._cells, sets)

    @cached_property
    def without_outcomes(self) -> list[RiskColumn]:
        """Each model's risks after regression imputation from all variables but the outcome."""
        given = self.incomplete
        predictors = [one.predictor for one in given.terms.columns]
        strata = {name: codes for name, codes in given.subgroups.items() if name not in self._cells}
        strata |= {} if given.centre is None else {"(centre)": given.centre}
        x = np.column_stack([self._x, np.full((len(self._x), len(strata)), np.nan)])
        for place, (name, codes) in enumerate(strata.items(), len(predictors)):
            x[self._known, place] = codes
            predictors.append(Predictor(name, "category"))
        completed = Terms.learn(predictors, x).with_imputer(x).completed(x)
        return _all_completed(
            self._columns, self._table, self._cells, [completed[:, : len(self._cells)]]
        )

    def _sets(self, chain: Chain, rows: np.ndarray, count: int) -> list[np.ndarray]:
        width = len(self._cells)
        sets = []
        for completed in chain.imputed_sets(count):
            sets.append(self._x[:, :width].copy())
            sets[-1][rows] = completed[:, :width]
        return sets


def imputed_once(
    columns: list[RiskColumn], table: Table, method: MissingMethod
) -> list[RiskColumn]:
    """Returns the risks by a method that is learnt from these patients, in place of each model's own rule."""
    cells = _finest_cells(columns, table)
    x = np.column_stack([values for _, values in cells.values()])
    if method is not MissingMethod.DROP:
        by_regression = method is MissingMethod.REGRESS
        predictors = [
            replace(one, imputes_by_regression=by_regression) for one in _predictors(columns, cells)
        ]
        x = Terms.learn(predictors, x).completed(x)
    return _all_completed(columns, table, cells, [x])


def refuse_empty_predictors(columns: list[RiskColumn], table: Table) -> None:
    for name, (_, values) in _finest_cells(columns, table).items():
        if np.isnan(values).all():
            raise InputError(
                f'{table.source}: "{name}" has no usable value, so it cannot be imputed.'
            )


def _finite(logit: np.ndarray) -> np.ndarray:
    """Returns the logits, with those of risks of 0 and 1 moved in to the most extreme of the rest."""
    finite = logit[np.isfinite(logit)]
    return logit.clip(finite.min(), finite.max())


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


def _predictors(columns: Sequence[RiskColumn], cells: _Cells) -> Iterator[Predictor]:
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


def _all_completed(
    columns: list[RiskColumn], table: Table, cells: _Cells, sets: list[np.ndarray]
) -> list[RiskColumn]:
    return [
        _completed(one, table, cells, sets) if np.any(one.is_incomplete) else one for one in columns
    ]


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
