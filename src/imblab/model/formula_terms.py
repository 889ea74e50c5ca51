"""The terms of a printed equation. Its formulas are all that is known of its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from imblab.cohort.columns.levels import folded
from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.outcome import TRUTHS
from imblab.cohort.terms import Column, Terms
from imblab.files.cells import typed_number
from imblab.files.hints import key_of
from imblab.model.formula import Formula, Node

OTHER = "any other"
_Use = tuple[Formula, str | None]
"""A formula that uses a column, and the level that it names."""


class SeenValues(NamedTuple):
    """What the cohort of an update had in one column."""

    range: Sequence[float] = ()
    """The lowest and highest value of a numeric predictor."""
    references: Sequence[str] = ()
    """A categorical predictor's values that no term names."""


@dataclass(frozen=True)
class FormulaTerms(Terms):
    """The terms of a typed equation, each of which is a formula."""

    formulas: Sequence[Formula] = ()
    may_be_odds_ratios: bool = False
    """Whether the coefficients were typed, so that absurd risks point to that slip."""

    seen: Mapping[str, SeenValues] = field(default_factory=dict)
    """The values that the patients had, by column, once the equation has been updated."""

    @classmethod
    def of_formulas(
        cls,
        formulas: Sequence[Formula],
        coefficients: Sequence[float],
        may_be_odds_ratios: bool = False,
        seen: Mapping[str, SeenValues] | None = None,
    ) -> "FormulaTerms":
        """A level whose coefficient is 0 is the reference, and then the column has no unnamed level."""
        uses: dict[str, tuple[str, list[_Use]]] = {}
        for formula in formulas:
            for name, *level in formula.uses:
                uses.setdefault(key_of(name), (name, []))[1].append(
                    (formula, next(iter(level), None))
                )
        closed = {
            key_of(formula.root.parts[0])
            for formula, beta in zip(formulas, coefficients, strict=True)
            if formula.root.kind == "level" and not beta
        }
        seen = seen or {}
        columns = [
            _column(name, some, key in closed, seen.get(name)) for key, (name, some) in uses.items()
        ]
        return cls(columns, formulas=formulas, may_be_odds_ratios=may_be_odds_ratios, seen=seen)

    @cached_property
    def names(self) -> list[str]:
        return [formula.text for formula in self.formulas]

    def using(self, column: Column, level: str | None = None) -> Formula:
        """The first formula with this column, and with this level if one is given."""
        wanted = [key_of(column.predictor.name), *map(folded, filter(None, [level]))]
        return next(
            (
                formula
                for formula in self.formulas
                for name, *named in formula.uses
                if [key_of(name), *map(folded, named)][: len(wanted)] == wanted
            ),
            self.formulas[0],
        )

    def has_only_in_products(self, column: Column, level: str) -> bool:
        """Whether this level lacks the term of its own that some other level of its column has."""
        own = [
            folded(formula.root.parts[1])
            for formula in self.formulas
            if formula.root.kind == "level"
            and key_of(formula.root.parts[0]) == key_of(column.predictor.name)
        ]
        is_named = any(
            folded(level) in map(folded, use[1:]) for one in self.formulas for use in one.uses
        )
        return is_named and bool(own) and folded(level) not in own

    def expand(self, x: np.ndarray) -> np.ndarray:
        places = {key_of(one.predictor.name): place for place, one in enumerate(self.columns)}

        def values(name: str, level: str | None = None) -> np.ndarray:
            place = places[key_of(name)]
            column = self.columns[place]
            found = x[:, place]
            if level is None:
                return found
            codes = {folded(label): code for code, label in column.predictor.labels.items()}
            code = codes[folded(level)] if column.factor else typed_number(level)
            return np.where(np.isnan(found), np.nan, found == code)

        return np.column_stack([formula.values(values) for formula in self.formulas])


def _column(name: str, uses: list[_Use], closed: bool, seen: SeenValues | None) -> Column:
    levels = list({folded(level): level for _, level in reversed(uses) if level}.values())[::-1]
    are_numbers = not np.isnan(list(map(typed_number, levels))).any()
    if any(level is None for _, level in uses):
        for formula, level in uses:
            if level and np.isnan(typed_number(level)):
                raise formula.error(
                    f'takes "{level}" for a level of "{name}", which is a number in another term. '
                    "A product is written with *"
                )
        is_a_risk = any(
            formula.root == Node("logit", (Node("column", (name,)),)) for formula, _ in uses
        )
        predictor = Predictor(
            name, "linear", imputes=False, is_from_a_formula=True, is_a_risk=is_a_risk
        )
        return Column(predictor, np.array((seen and seen.range) or [-np.inf, np.inf]), np.nan)
    if len(levels) == 1 and folded(levels[0]) in ("yes", "no", "true", "false"):
        levels = [*levels, "no" if TRUTHS[folded(levels[0])] else "yes"]
        closed = True
    if seen:
        levels += [one for one in seen.references if folded(one) not in map(folded, levels)]
        are_numbers = not np.isnan(list(map(typed_number, levels))).any()
        closed = True
    texts = [[f"{typed_number(level)!r}" if are_numbers else level] for level in levels]
    labels = dict(enumerate([*levels, *[OTHER] * (not closed)]))
    predictor = Predictor(
        name,
        "category",
        {float(code): label for code, label in labels.items()},
        texts + [[]] * (not closed),
        imputes=False,
        numeric_levels=are_numbers,
        other_code=None if closed else float(len(levels)),
    )
    return Column(predictor, np.arange(float(len(labels))), np.nan)
