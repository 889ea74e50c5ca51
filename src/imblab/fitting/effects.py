"""An equation as JSON: an entry for each column, with its reading, its terms and their coefficients."""

from itertools import pairwise
from math import isfinite, isnan
from typing import Any

import numpy as np

from imblab.cohort.gaps import indicator
from imblab.cohort.predictors import Predictor
from imblab.cohort.terms import Column, Terms
from imblab.fitting.equation import Equation

Effect = dict[str, Any]


def as_json(equation: Equation) -> dict[str, Any]:
    effects: dict[str, Effect] = {}
    for column, place in equation.terms.slices:
        predictor, beta = column.predictor, equation.beta[place].tolist()
        if predictor.marks_gaps:
            effects[predictor.name]["missing_coefficient"] = sum(beta)
        else:
            effects[predictor.name] = _effect(column, beta)
        if predictor.gap_partners:
            effects[predictor.name]["shares_gaps_with"] = list(predictor.gap_partners)
    about = {"outcome": equation.outcome, "event": equation.event}
    return about | {"intercept": float(equation.beta[0]), "effects": list(effects.values())}


def _effect(column: Column, beta: list[float]) -> Effect:
    predictor, values = column.predictor, column.values.tolist()
    effect: Effect = {
        "column": predictor.name,
        "missing_values": predictor.missing_values,
        "fill": None if isnan(column.fill) else float(column.fill),
        "missing_coefficient": 0.0,
        "had_gaps": predictor.had_gaps,
    }
    if not column.factor:
        numbers = {
            "coefficients": beta,
            "knots": [] if column.knots is None else column.knots.tolist(),
            "range": [values[0], values[-1]],
            "merges": predictor.merges,
            "labels": {text: code for code, text in predictor.labels.items()},
        }
        return effect | {key: value for key, value in numbers.items() if value}
    effect["fill"] = None if isnan(column.fill) else values.index(column.fill)
    if predictor.empty_code is not None:
        effect["missing_level" if predictor.gap_partners else "fill"] = values.index(
            predictor.empty_code
        )
    effect["levels"] = [
        {
            "label": predictor.label(code),
            "values": predictor.texts(code),
            "coefficient": coefficient,
        }
        for code, coefficient in zip(values, [0.0, *beta], strict=True)
    ]
    return effect | ({"numeric_codes": True} if predictor.has_numeric_codes else {})


def from_json(content: dict[str, Any]) -> Equation:
    """`content` has passed the schema. Raises `ValueError` where its parts do not fit together."""
    columns, marks, beta, mark_beta = [], [], [content["intercept"]], []
    names = [effect["column"] for effect in content["effects"]]
    for effect in content["effects"]:
        column, partners = _column(effect), tuple(effect.get("shares_gaps_with", ()))
        reference, *others = [level["coefficient"] for level in effect.get("levels", ())] or [0.0]
        columns.append(column)
        beta[0] += reference
        beta += effect.get("coefficients") or [value - reference for value in others]
        if not _sound(effect, column) or not set(partners) <= set(names):
            raise ValueError(
                f'the coefficients, knots and levels of "{effect["column"]}" do not fit together'
            )
        if effect["missing_coefficient"] or (partners and "missing_level" not in effect):
            marks.append(Column(indicator(effect["column"], partners), np.arange(2.0), 0.0))
            mark_beta.append(effect["missing_coefficient"])
    terms = Terms(columns + marks)
    return Equation(content["outcome"], content["event"], terms, np.array(beta + mark_beta, float))


def _column(effect: Effect) -> Column:
    """A category's codes are the places of its levels."""
    levels, fill = effect.get("levels", []), np.nan if effect["fill"] is None else effect["fill"]
    knots = np.array(effect["knots"], float) if "knots" in effect else None
    labels = {float(code): text for text, code in effect.get("labels", {}).items()}
    predictor = Predictor(
        effect["column"],
        "category" if levels else "linear" if knots is None else "spline",
        labels | {float(place): level["label"] for place, level in enumerate(levels)},
        [level["values"] for level in levels],
        merges=effect.get("merges", []),
        empty_code=effect.get("missing_level"),
        gap_partners=tuple(effect["shares_gaps_with"]) if "missing_level" in effect else (),
        had_gaps=effect["had_gaps"],
        missing_values=effect["missing_values"],
        numeric_levels=effect.get("numeric_codes", False),
    )
    values = range(len(levels)) if levels else effect.get("range", [-np.inf, np.inf])
    return Column(predictor, np.array(values, float), float(fill), knots)


def _sound(effect: Effect, column: Column) -> bool:
    if not column.factor:
        ascending = all(low < high for low, high in pairwise(effect.get("knots", ())))
        return ascending and len(effect.get("coefficients", ())) == len(column.names)
    codes = [text for level in column.predictor.levels for text in level]
    return (
        "coefficients" not in effect
        and {effect["fill"], effect.get("missing_level")} <= {None, *column.values}
        and all(isfinite(float(code)) for code in codes if column.predictor.numeric_levels)
    )
