"""An equation written out, so that a reader can compute a risk by hand."""

from collections.abc import Iterator

import numpy as np

from imblab.cohort.terms import Column, Terms
from imblab.display.printing import significant
from imblab.model.equation import Equation
from imblab.model.formula_terms import FormulaTerms

DIGITS = 7
"""Enough for a risk that is computed by hand to equal imblab's, even beside a year or a large count."""


def written_equation(equation: Equation) -> str:
    lines = [*_risk_from_the_sum(equation), "", *_sum("L", equation.beta, equation.terms)]
    inputs = equation.terms.inputs
    if isinstance(equation.terms, FormulaTerms):
        lines += [
            "",
            "A comparison, or a column with a level, is 1 where it holds and 0 elsewhere.",
        ]
        inputs = []
    notes = [note for column in inputs for note in _notes(column, equation.terms)]
    if firsts := [
        f'{c.predictor.name} "{c.predictor.label(c.values[0])}"'
        for c in inputs
        if c.factor and c.names
    ]:
        notes.append(f"The reference levels add nothing: {', '.join(firsts)}.")
    if equation.terms.imputer:
        notes.append(
            "A missing value is imputed from the other predictors, by the gap_model in model.json."
        )
    return "\n".join([*lines, "", *notes]).strip().replace("= -", "= −")


def _risk_from_the_sum(equation: Equation) -> list[str]:
    survival = equation.survival
    if not survival:
        return ["risk = 1 / (1 + exp(−L))"]
    risk = f"1 − {significant(survival.baseline, DIGITS)} ^ exp(L)"
    if not survival.is_updated:
        return [f"risk = {risk}"]
    first, *changes = _sum("U", np.r_[survival.intercept, survival.changes], equation.terms)
    slope = _summand(survival.slope, "× log(r / (1 − r))")
    return ["risk = 1 / (1 + exp(−U))", "", first, slope, *changes, "", f"r = {risk}"]


def _sum(name: str, beta: np.ndarray, terms: Terms) -> list[str]:
    pairs = zip(beta[1:], _all_terms(terms), strict=False)
    return [
        f"{name} = {significant(beta[0], DIGITS)}",
        *(_summand(b, term) for b, term in pairs if b),
    ]


def _summand(coefficient: float, term: str) -> str:
    return f"    {'+' if coefficient > 0 else '−'} {significant(abs(coefficient), DIGITS)} {term}"


def _all_terms(terms: Terms) -> Iterator[str]:
    if isinstance(terms, FormulaTerms):
        yield from (f"× {name}" if name.isidentifier() else f"× [{name}]" for name in terms.names)
        return
    for column in terms.columns:
        yield from _written_terms(column)
    for product in terms.products:
        for second in _written_terms(product.second):
            for first in _written_terms(product.first):
                yield " ".join(
                    sorted([first, second], key=lambda term: term.startswith("if "))
                ).replace('" if ', '" and ')


def _nonlinear_terms(column: Column) -> list[str]:
    count = 0 if column.knots is None else len(column.knots) - 2
    return [f"s{k + 1 if count > 1 else ''}({column.predictor.name})" for k in range(count)]


def _written_terms(column: Column) -> list[str]:
    predictor = column.predictor
    name = column.predictor.name
    if not column.factor:
        return [f"× {term}" for term in (name, *_nonlinear_terms(column))][: len(column.names)]
    lacking = " and ".join([name, *predictor.missing_with])
    mark = f"if {lacking} {'are all' if predictor.missing_with else 'is'} missing"
    shared = predictor.empty_code if predictor.missing_with else None
    return [
        mark
        if predictor.is_missing_indicator or code == shared
        else f'if {name} is "{predictor.label(code)}"'
        for code in column.values[1 : 1 + len(column.names)]
    ]


def _notes(column: Column, terms: Terms) -> Iterator[str]:
    predictor = column.predictor
    name = column.predictor.name
    knots = column.knots
    if knots is not None:
        middle, last = knots[-2:]
        span = significant((knots[-1] - knots[0]) ** 2, 10)
        cubes = [
            f"max({name} {'−' if k >= 0 else '+'} {significant(abs(k), 10)}, 0)³" for k in knots
        ]
        for term, knot, cube in zip(_nonlinear_terms(column), knots, cubes, strict=False):
            second, third = (
                significant((end - knot) / (last - middle), 10) for end in (last, middle)
            )
            yield f"{term} = [{cube} − {second} × {cubes[-2]} + {third} × {cubes[-1]}] / {span}"
    has_a_level = predictor.empty_code is not None and not predictor.missing_with
    if (
        predictor.had_missing
        and column.imputed_value == column.imputed_value
        and not (has_a_level or terms.imputer)
    ):
        alone = ", and not all of those with it" if predictor.missing_with else ""
        yield f"Where {name} is missing{alone}, take it to be {predictor.label(column.imputed_value)}."
