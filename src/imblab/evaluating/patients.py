"""The patients on whom a model is validated: their case mix, and a typical one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from imblab.core.data.prediction import expit
from imblab.evaluating.risk_column import Outcomes, RiskColumn
from imblab.model.baseline import described
from imblab.model.patients.cells import NewCells


def case_mix(column: RiskColumn, outcomes: Outcomes, index: pd.Index) -> pd.DataFrame:
    """Returns a baseline table of the model's predictors. `index` is that of the user's table."""
    assert column.read
    used = (outcomes.known & ~np.isnan(column.risk))[index.isin(column.read.table.frame.index)]
    return pd.DataFrame([row for one in column.read.read.values() for row in _described(one, used)])


class TypicalPatient(NamedTuple):
    """A made-up one, since a report is for publishing."""

    predictors: dict[str, np.ndarray]
    terms: pd.DataFrame
    """The value, the coefficient and their product, of each term that adds to the sum."""
    total: float
    risk: float


def typical_patient(column: RiskColumn) -> TypicalPatient:
    assert column.read
    assert column.named_model
    equation = column.named_model.model._equation
    usable = ~np.isnan(column.read.logit)
    usable = usable if usable.any() else ~usable
    patient = {cells.name: _typical(cells, usable) for cells in column.read.read.values()}
    values = np.r_[1, equation.matrix(patient)[0]]
    rows = [
        (name, value, beta, value * beta)
        for name, value, beta in zip(
            ["minus the mean" if equation.survival else "(intercept)", *equation.terms.names],
            values,
            equation.beta,
            strict=False,
        )
        if beta and value and np.isfinite(value)
    ]
    terms = pd.DataFrame(rows, columns=["term", "value", "coefficient", "product"])
    logit = equation.logit(patient)
    return TypicalPatient(patient, terms, float(terms["product"].sum()), float(expit(logit)[0]))


def _described(cells: NewCells, used: np.ndarray) -> Iterator[dict[str, object]]:
    column = cells.column
    values = cells.values[used]
    values = values[~np.isnan(values)]
    levels = None
    if column.factor or cells.mix.two_valued:
        levels = column.values.tolist()
    elif not cells.mix.quartiles and np.isin(values, (0, 1)).all():
        levels = [0.0, 1.0]
    return described(column.predictor, values, levels, "all", used.sum() - len(values))


def _typical(cells: NewCells, usable: np.ndarray) -> np.ndarray:
    """The median, or the commonest level that the equation names."""
    values = pd.Series(cells.values[usable]).dropna()
    if not cells.column.factor:
        return np.array([values.quantile(0.5, "nearest")])
    named = values[values != cells.column.predictor.other_code]
    return np.array([(named if len(named) else values).mode().min()])
