"""A final model's terms as `model.json` may hold them: with no figure that gives a patient's values away."""

from dataclasses import replace

import numpy as np

from imblab.cohort.imputation import rows_that_count
from imblab.cohort.terms import Column, Terms
from imblab.core.data.dataset import Dataset
from imblab.publishing import Patients

_STANDS_ALONE = 0.9
"""The leverage above which the correlations give a patient's values to within a third of a standard
deviation.
"""
_TIMES_THE_MEAN = 3
"""With nearly as many terms as patients, every leverage is high, and nobody stands out."""


def with_published_imputer(terms: Terms, data: Dataset) -> Terms:
    """Returns the terms with a regression imputer, learnt without the values that single patients out.

    A column's covariance with the indicator of one patient is that patient's value. So is its covariance with
    any combination of columns in which one patient stands alone.
    """
    x = data.x[:, : len(terms.columns)].copy()
    patients = Patients(data.group)
    for column, values in zip(terms.columns, x.T, strict=True):
        _replace_rare_values(column, values, patients)
    _replace_lone_combinations(terms, x)
    return terms.with_imputer(x)


def _replace_rare_values(column: Column, values: np.ndarray, patients: Patients) -> None:
    unusual = ~np.isnan(values) & (values != column.commonest)
    for rows in (values == level for level in column.values) if column.factor else [unusual]:
        if patients.are_few(rows):
            values[rows] = column.commonest


def _replace_lone_combinations(terms: Terms, x: np.ndarray) -> None:
    """Gives each patient with a leverage near 1 the expected value where they stand out most."""
    rows = rows_that_count(len(x))
    design = terms.for_imputation(x[rows])
    known = ~np.isnan(design)
    centred = np.where(known, design - np.nansum(design, axis=0) / known.sum(axis=0).clip(1), 0)
    z = centred / np.sqrt((centred**2).sum(axis=0)).clip(1e-300)
    pulls = z @ np.linalg.pinv(z.T @ z, 1e-10, hermitian=True)
    leverage = (pulls * z).sum(axis=1)
    alone = leverage > max(_STANDS_ALONE, _TIMES_THE_MEAN * leverage.mean())
    if not alone.any():
        return
    owner = np.repeat(range(len(terms.columns)), [column.imputer_width for column in terms.columns])
    cells = rows[alone], owner[np.abs(pulls[alone]).argmax(axis=1)]
    x[cells] = np.nan
    x[cells] = terms.with_imputer(x).completed(x[cells[0]])[range(alone.sum()), cells[1]]


def with_published_ranges(terms: Terms, data: Dataset) -> Terms:
    """Returns the terms with each range rounded outwards, since its ends are two patients' values."""
    patients = Patients(data.group)
    columns = [
        column
        if column.has_levels
        else replace(column, values=_with_ends(column, patients.range_of(values)))
        for column, values in zip(terms.columns, data.x.T, strict=True)
    ]
    return replace(terms, columns=columns)


def _with_ends(column: Column, ends: tuple[float, float]) -> np.ndarray:
    return np.r_[ends[0], column.values[1:-1], ends[1]]
