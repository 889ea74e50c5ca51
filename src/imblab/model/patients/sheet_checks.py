"""What only patients can show of a printed equation: a wrong column, level or coefficient."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from imblab.errors import Problems, suggestion
from imblab.files.hints import key_of
from imblab.files.table import Table
from imblab.model.equation_sheet import USE_LOGS
from imblab.model.formula import as_a_name
from imblab.model.formula_terms import FormulaTerms
from imblab.model.patients.cells import NewCells
from imblab.model.patients.level_checks import check_levels
from imblab.model.patients.row_notes import RowFinding

_SENSIBLE, _ABSURD, _HIGH, _ENOUGH_ROWS = (-9, 1.5), 12, 2.2, 20
"""Limits on the median logit of a typed equation, and the rows that are needed to judge it."""


_NEVER = np.log(9999)
_ALWAYS = np.log(99)


def check_columns(terms: FormulaTerms, table: Table) -> None:
    """A name such as CA-125 would be read as a difference."""
    problems = Problems()
    read = {key_of(column.predictor.name) for column in terms.columns}
    with_signs = [name for name in table.frame if re.search(r"\w.*[-+*/^(<>=:]", name)]
    for formula in terms.formulas:
        for name in with_signs:
            alone = rf"(?<![\w.]){re.escape(key_of(name))}(?![\w.])"
            if key_of(name) not in read and re.search(alone, key_of(formula.text)):
                fault = f'has the signs of the column "{name}". For that column, write {as_a_name(name)}'
                problems.add(str(formula.error(f"{fault}. For arithmetic, rename the column")))
    for column in () if problems else terms.columns:
        name = column.predictor.name
        if not table.names.get(name):
            fault = f'needs "{name}", and {table.source} has no such column'
            advice = suggestion(name, table.frame)
            problems.add(f"{terms.using(column).error(fault)} {advice}")
    if problems:
        raise problems.error()


def about_the_cells(
    terms: FormulaTerms, read: Mapping[str, NewCells], table: Table
) -> Iterator[RowFinding]:
    for cells in read.values():
        if cells.column.factor:
            yield from check_levels(terms, cells, table.frame.columns)
        elif cells.unusable.any() and 2 * cells.unusable.sum() > cells.present.sum():
            example = cells.cells[cells.unusable].iloc[0]
            if not re.search(r"\d", str(example)):
                raise terms.using(cells.column).error(
                    f'takes "{cells.name}" for a number, but it has text such as "{example}". '
                    f"A level is written as {as_a_name(cells.name)}: {example}"
                )


def about_the_risks(logit: np.ndarray) -> Iterator[RowFinding]:
    """A wrong unit or a misplaced decimal mark often takes most risks to 0 or 1."""
    finite = np.isfinite(logit)
    for absurd, risk in ((logit < -_NEVER, "under 0.01%"), (logit > _ALWAYS, "over 99%")):
        if 2 * np.count_nonzero(absurd & finite) > finite.sum():
            advice = "Check the equation's units, signs and decimal marks against the paper's worked example."
            yield RowFinding(
                "absurd", [], absurd & finite, f"the risk is {risk}, as most here are", advice
            )


def about_the_terms(
    terms: FormulaTerms, matrix: np.ndarray, read: Mapping[str, NewCells]
) -> Iterator[RowFinding]:
    by_name = {key_of(cells.name): cells for cells in read.values()}
    whole = ~np.isnan([cells.values for cells in read.values()]).any(axis=0)
    for formula, values in zip(terms.formulas, matrix.T, strict=True):
        rows = whole & np.isnan(values)
        if rows.any():
            used = list({name: by_name[key_of(name)] for name, *_ in formula.uses}.values())
            used = [cells for cells in used if not cells.column.factor] or used
            why = f'the term "{formula.text}" has no value'
            if len(used) == 1:
                yield RowFinding(
                    "term", [used[0].name], rows, f"for which {why}", "", used[0].cells
                )
            else:
                yield RowFinding("term", [one.name for one in used], rows, f"are such that {why}")


def check_coefficients(terms: FormulaTerms, beta: np.ndarray, matrix: np.ndarray) -> None:
    """Refuses risks near 100% that would be sensible if some coefficients were odds ratios."""
    matrix = matrix[np.isfinite(matrix).all(axis=1)][:10_000]
    if not (terms.may_be_odds_ratios and len(matrix)):
        return
    typed = beta[0] + matrix @ beta[1:]
    slopes = beta[1:]
    changes = np.log(slopes, out=slopes.copy(), where=slopes > 0) - slopes
    suspects = []
    if np.median(typed) > _ABSURD:
        suspects = list(np.diag(changes))
    if np.median(typed) > (_HIGH if len(matrix) >= _ENOUGH_ROWS else _ABSURD) and slopes.min() >= 0:
        suspects.append(changes)
    for change in suspects:
        for intercept in (0, np.log(beta[0]) - beta[0]) if beta[0] > 0 else (0,):
            if _SENSIBLE[0] < np.median(typed + intercept + matrix @ change) < _SENSIBLE[1]:
                place = np.abs(matrix * change).mean(axis=0).argmax()
                raise terms.formulas[place].error(
                    f"has {slopes[place]:g}, which looks like an odds ratio: most patients would get a risk "
                    f"above 90%. {USE_LOGS}"
                )
