"""An equation as JSON: an entry for each column, with its reading, its terms and their coefficients."""

from dataclasses import asdict, replace
from itertools import pairwise
from math import isfinite, isnan
from typing import Any

import numpy as np

from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.imputation import RegressionImputer
from imblab.cohort.missing_values import indicator
from imblab.cohort.terms import Column, Product, Terms
from imblab.model.equation import Equation
from imblab.model.formula import Formula
from imblab.model.formula_terms import FormulaTerms, SeenValues
from imblab.model.survival import Survival

Effect = dict[str, Any]


def as_json(equation: Equation) -> dict[str, Any]:
    about = {"outcome": equation.outcome, "event": equation.event}
    content: dict[str, Any] = about | {"intercept": float(equation.beta[0])}
    if isinstance(equation.terms, FormulaTerms):
        pairs = zip(equation.terms.names, equation.beta[1:].tolist(), strict=True)
        formulas = [{"term": term, "coefficient": beta} for term, beta in pairs]
        content |= {"effects": [], "formulas": formulas}
        if equation.survival:
            content["survival"] = equation.survival._asdict() | {
                "changes": list(equation.survival.changes)
            }
        seen = {name: one._asdict() for name, one in equation.terms.seen.items()}
        return content | ({"seen": seen} if seen else {})
    effects: dict[str, Effect] = {}
    for column, place in equation.terms.slices:
        predictor = column.predictor
        beta = equation.beta[place].tolist()
        if predictor.is_missing_indicator:
            effects[predictor.name]["missing_coefficient"] = sum(beta)
        else:
            effects[predictor.name] = _effect(column, beta)
        if predictor.missing_with:
            effects[predictor.name]["shares_gaps_with"] = list(predictor.missing_with)
    content["effects"] = list(effects.values())
    rest = iter(equation.beta[equation.terms.slices[-1][1].stop :].tolist())
    if products := equation.terms.products:
        content["interactions"] = [
            {
                "columns": [one.first.predictor.name, one.second.predictor.name],
                "coefficients": [next(rest) for _ in one.names],
            }
            | _unseen_pairs(one, equation.terms)
            for one in products
        ]
    # Earlier versions pass over the last two keys, and give the same risks without them.
    imputers = {"gap_model": equation.terms.imputer, "imputation_model": equation.spare_imputer}
    for name, imputer in imputers.items():
        if imputer:
            content[name] = {key: value.tolist() for key, value in asdict(imputer).items()}
    return content | ({"imputations": equation.imputations} if equation.imputations else {})


def format_needed(content: dict[str, Any]) -> int:
    """The earliest that can hold the equation, so that earlier versions of imblab can use it too."""
    if "survival" in content or any("if_missing" in effect for effect in content["effects"]):
        return 4
    if "seen" in content or any("unseen" in one for one in content.get("interactions", ())):
        return 3
    effects = content["effects"]
    later = any(
        "shares_gaps_with" in effect or len(effect.get("knots", ())) > 3 for effect in effects
    )
    return 2 if later or content.keys() & {"interactions", "gap_model", "formulas"} else 1


def _unseen_pairs(product: Product, terms: Terms) -> dict[str, list[list[int]]]:
    """Returns the JSON of an interaction's unseen combinations, with each level by its place among the
    effects.
    """
    first, second = (column.values.tolist() for column in (product.first, product.second))
    pairs = [
        [first.index(a), second.index(b)] for a, b in terms.unseen_pairs.get(product.label, ())
    ]
    return {"unseen": pairs} if pairs else {}


def _effect(column: Column, beta: list[float]) -> Effect:
    predictor = column.predictor
    values = column.values.tolist()
    effect: Effect = {
        "column": predictor.name,
        "missing_values": predictor.missing_values,
        "fill": None if isnan(column.imputed_value) else float(column.imputed_value),
        "missing_coefficient": 0.0,
        "had_gaps": predictor.had_missing,
    }
    if predictor.if_missing:
        effect["if_missing"] = predictor.if_missing
    if not column.factor:
        numbers = {
            "coefficients": beta,
            "knots": [] if column.knots is None else column.knots.tolist(),
            "range": [values[0], values[-1]],
            "merges": predictor.merges,
            "labels": {text: code for code, text in predictor.labels.items()},
        }
        return effect | {key: value for key, value in numbers.items() if value}
    effect["fill"] = None if isnan(column.imputed_value) else values.index(column.imputed_value)
    if predictor.empty_code is not None:
        effect["missing_level" if predictor.missing_with else "fill"] = values.index(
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
    if bool(content["effects"]) == ("formulas" in content):
        raise ValueError("it must have either effects or formulas")
    if "formulas" in content:
        return _of_formulas(content)
    columns = []
    marks = []
    beta = [content["intercept"]]
    mark_beta = []
    names = [effect["column"] for effect in content["effects"]]
    products = [
        (tuple(one["columns"]), one["coefficients"]) for one in content.get("interactions", ())
    ]
    if not all(set(pair) <= set(names) for pair, _ in products):
        raise ValueError("an interaction names a column that has no effect")
    for effect in content["effects"]:
        interacts_with = tuple(b for (a, b), _ in products if a == effect["column"])
        column = _column(effect, interacts_with)
        partners = tuple(effect.get("shares_gaps_with", ()))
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
    terms = Terms(columns + marks, _imputer(content, "gap_model", columns))
    by_pair = dict(products)
    beta += mark_beta
    for product in terms.products:
        beta += (
            coefficients := by_pair[product.first.predictor.name, product.second.predictor.name]
        )
        if len(coefficients) != len(product.names):
            raise ValueError(f'the coefficients of "{product.label}" do not fit its columns')
    terms = replace(terms, unseen_pairs=_read_unseen_pairs(content, terms))
    return Equation(
        content["outcome"],
        content["event"],
        terms,
        np.array(beta, float),
        _imputer(content, "imputation_model", columns),
        int(content.get("imputations", 0)),
    )


def _read_unseen_pairs(
    content: dict[str, Any], terms: Terms
) -> dict[str, list[tuple[float, float]]]:
    stored = {
        tuple(one["columns"]): one.get("unseen", ()) for one in content.get("interactions", ())
    }
    found = {}
    for product in terms.products:
        first, second = product.first.values, product.second.values
        places = stored[product.first.predictor.name, product.second.predictor.name]
        if any(a >= len(first) or b >= len(second) for a, b in places):
            raise ValueError(f'the unseen levels of "{product.label}" do not fit its columns')
        found[product.label] = [(first[int(a)], second[int(b)]) for a, b in places]
    return found


def _of_formulas(content: dict[str, Any]) -> Equation:
    beta = [one["coefficient"] for one in content["formulas"]]
    formulas = [
        Formula.parse(one["term"], f"the model's term {number}")
        for number, one in enumerate(content["formulas"], 1)
    ]
    terms = FormulaTerms.of_formulas(
        formulas,
        beta,
        seen={name: SeenValues(**one) for name, one in content.get("seen", {}).items()},
    )
    survival = Survival(**content["survival"]) if "survival" in content else None
    if survival and len(survival.changes) not in (0, len(beta)):
        raise ValueError("the changes of its update do not fit its formulas")
    return Equation(
        content["outcome"],
        content["event"],
        terms,
        np.r_[content["intercept"], beta] * 1.0,
        survival=survival,
    )


def _imputer(content: dict[str, Any], name: str, columns: list[Column]) -> RegressionImputer | None:
    if name not in content:
        return None
    size = sum(column.imputer_width for column in columns)
    found = RegressionImputer(
        **{key: np.array(value, float) for key, value in content[name].items()}
    )
    fits = found.mean.shape == found.sd.shape == (size,) and found.correlation.shape == (size, size)
    if not (fits and (found.sd > 0).all() and np.linalg.eigvalsh(found.correlation)[0] > 0):
        raise ValueError(f"its {name} does not fit its columns")
    return found


def _column(effect: Effect, interacts_with: tuple[str, ...]) -> Column:
    """A category's codes are the places of its levels."""
    levels = effect.get("levels", [])
    imputed_value = np.nan if effect["fill"] is None else effect["fill"]
    knots = np.array(effect["knots"], float) if "knots" in effect else None
    labels = {float(code): text for text, code in effect.get("labels", {}).items()}
    predictor = Predictor(
        effect["column"],
        "category" if levels else "linear" if knots is None else "spline",
        labels | {float(place): level["label"] for place, level in enumerate(levels)},
        [level["values"] for level in levels],
        merges=effect.get("merges", []),
        empty_code=effect.get("missing_level"),
        missing_with=tuple(effect["shares_gaps_with"]) if "missing_level" in effect else (),
        interacts_with=interacts_with,
        had_missing=effect["had_gaps"],
        missing_values=effect["missing_values"],
        if_missing=effect.get("if_missing", ""),
        numeric_levels=effect.get("numeric_codes", False),
    )
    values = range(len(levels)) if levels else effect.get("range", [-np.inf, np.inf])
    return Column(predictor, np.array(values, float), float(imputed_value), knots)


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
