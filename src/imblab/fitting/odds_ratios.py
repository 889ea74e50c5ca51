"""Odds ratios between two patients who differ in one predictor.

Where it interacts with another, that one is at a stated value. All others are typical: as in rms, a
number is at its median and a category at its commonest level.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from imblab.cohort.terms import Column, Terms
from imblab.fitting.inference import Inference
from imblab.notices import Kind, Notice

_ENDS = ["odds_ratio", "lower", "upper"]
_CURVE_POINTS = 101
_RARE_REFERENCE = 0.2
"""The size below which a reference level is rare, as a share of the commonest level's rows."""
Setting = Mapping[int, Any]
"""Values or codes, by the place of their column."""


class OddsRatios:
    """The odds ratios of a fitted model, for its table and its figures."""

    def __init__(self, x: np.ndarray, terms: Terms, inference: Inference) -> None:
        self._x = x
        self._terms = terms
        self._inference = inference
        self._typical = np.array([self._typical_of(place) for place in range(x.shape[1])])
        places = {column.predictor.name: place for place, column in enumerate(terms.inputs)}
        self._pairs = [
            (places[one.first.predictor.name], places[one.second.predictor.name])
            for one in terms.products
        ]

    def _has_levels(self, place: int) -> bool:
        return self._terms.columns[place].has_levels

    def _typical_of(self, place: int) -> float:
        known = self._x[:, place][~np.isnan(self._x[:, place])]
        return (
            self._terms.columns[place].commonest
            if self._has_levels(place) or not len(known)
            else _printed(np.median(known))
        )

    def _stated(self, place: int) -> list[float]:
        """Returns the values of a predictor at which odds ratios are stated: each level, or a number's
        quartiles.
        """
        if self._has_levels(place):
            return self._terms.columns[place].values.tolist()
        quartiles = np.nanquantile(self._x[:, place], [0.25, 0.75], method="nearest")
        return sorted({self._typical[place], *map(_printed, quartiles)})

    def _partners(self, place: int) -> list[int]:
        return [sum(pair) - place for pair in self._pairs if place in pair]

    def _in_words(self, setting: Setting) -> str:
        predictors = {place: self._terms.columns[place].predictor for place in setting}
        return ", ".join(
            f"{one.name} = {one.label(setting[place])}" for place, one in predictors.items()
        )

    def _between(self, patients: Setting, reference: Setting) -> np.ndarray:
        """Returns the odds ratios of patients against a reference, as [patient, odds ratio or lower or
        upper].

        One of the patients' values may be an array.
        """
        count = max(np.size(value) for value in patients.values())
        rows = np.tile(self._typical, (count + 1, 1))
        for some, setting in ((rows[1:], patients), (rows[:1], reference)):
            for place, value in setting.items():
                some[:, place] = value
        expanded = self._terms.expand(rows)
        changes = expanded[1:] - expanded[0]
        places = 1 + np.flatnonzero(changes.any(axis=0))
        if len(places) and self._inference.dropped[places].all():
            return np.full((count, 3), np.nan)
        ratios = np.exp(self._inference.contrasts(places, changes[:, places - 1]).clip(-700, 700))
        ratios[~self._are_estimable(rows, set(patients) | set(reference))] = np.nan
        return ratios

    def _are_estimable(self, rows: np.ndarray, varied: set[int]) -> np.ndarray:
        """Whether the data tell each later row from the first, within each interaction that they touch.

        A contrast is estimable if it lies in the row space of the design matrix (Searle, 1971). It does
        not where no patient has a combination of levels, whatever a fit has made of its term.
        """
        estimable = np.ones(len(rows) - 1, bool)
        for number, pair in enumerate(self._pairs):
            if varied & set(pair):
                terms = self._terms_of_pair(number, rows)
                sd, null_space = self._null_spaces[number]
                contrasts = (terms[1:] - terms[0]) / sd
                estimable &= np.abs(contrasts @ null_space).sum(axis=1) <= 1e-6 * np.abs(
                    contrasts
                ).sum(axis=1)
        return estimable

    def _terms_of_pair(self, number: int, x: np.ndarray) -> np.ndarray:
        """The terms of an interaction's two predictors, and their products."""
        product = self._terms.products[number]
        first, second = (x[:, place] for place in self._pairs[number])
        named = {product.first.predictor.name: first, product.second.predictor.name: second}
        own = [*product.first.terms(first), *product.second.terms(second)]
        return np.array([*own, *product.terms(named)], float).reshape(-1, len(x)).T

    @cached_property
    def _null_spaces(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each interaction: its terms' scale, and the combinations of them that never vary."""
        found = []
        completed = self._terms.completed(self._x)
        for number in range(len(self._pairs)):
            terms = self._terms_of_pair(number, completed)
            sd = np.where(np.ptp(terms, axis=0), terms.std(axis=0), 1)
            centred = (terms - terms.mean(axis=0)) / sd
            variances, directions = np.linalg.eigh(centred.T @ centred / len(terms))
            found.append((sd, directions[:, variances < 1e-12]))
        return found

    def table(self) -> pd.DataFrame:
        """Returns the odds ratio of each level against the first, and a number's upper quartile against
        its lower one.
        """
        rows = []
        for place, column in enumerate(self._terms.columns):
            typical = {other: self._typical[other] for other in self._partners(place)}
            settings = [
                typical | {other: value} for other in typical for value in self._stated(other)
            ]
            for value, reference in _contrasts(column, self._x[:, place]):
                for at, setting in {self._in_words(one): one for one in settings or [{}]}.items():
                    [ratios] = self._between(setting | {place: value}, setting | {place: reference})
                    labels = map(column.predictor.label, (value, reference))
                    rows.append([column.predictor.name, *labels, *ratios, at])
        table = pd.DataFrame(rows, columns=["predictor", "value", "reference", *_ENDS, "at"])
        return table if self._pairs else table.drop(columns="at")

    def _along(self, place: int) -> np.ndarray:
        low, high = np.nanquantile(self._x[:, place], [0.01, 0.99])
        return np.linspace(low, high, _CURVE_POINTS)

    def splines(self) -> pd.DataFrame:
        """Returns each spline's odds ratios against its median, from the 1st to the 99th percentile,
        unless it interacts.
        """
        rows = []
        for place, column in enumerate(self._terms.columns):
            if column.knots is not None and not self._partners(place):
                x = self._along(place)
                name = column.predictor.name
                median = self._typical[place]
                ratios = self._between({place: x}, {})
                rows += [
                    [name, value, median, *ratio] for value, ratio in zip(x, ratios, strict=True)
                ]
        return pd.DataFrame(rows, columns=["predictor", "value", "reference", *_ENDS])

    def interactions(self) -> pd.DataFrame:
        """Returns each interaction's odds ratios against the typical patient: along one predictor, at
        each stated value of the other.
        """
        rows = []
        for product, pair in zip(self._terms.products, self._pairs, strict=True):
            place, other = sorted(pair, key=self._has_levels)
            predictor = self._terms.columns[place].predictor
            x = np.array(self._stated(place)) if self._has_levels(place) else self._along(place)
            shown = list(map(predictor.label, x)) if self._has_levels(place) else x.tolist()
            for value in self._stated(other):
                about = product.label, predictor.name, self._in_words({other: value})
                ratios = self._between({place: x, other: value}, {})
                rows += [[*about, one, *ratio] for one, ratio in zip(shown, ratios, strict=True)]
        return pd.DataFrame(rows, columns=["interaction", "predictor", "at", "value", *_ENDS])

    def about_rare_references(self) -> Iterator[Notice]:
        for column, values in zip(self._terms.inputs, self._x.T, strict=False):
            predictor = column.predictor
            first = column.values[0]
            rows, most = (np.count_nonzero(values == code) for code in (first, column.commonest))
            if column.factor and len(column.values) > 2 and rows < _RARE_REFERENCE * most:
                yield Notice(
                    Kind.RARE_REFERENCE,
                    f'The reference level of "{predictor.name}", "{predictor.label(first)}", is rare, which '
                    "widens the interval of every other. To choose another, such as "
                    f'"{predictor.label(column.commonest)}", '
                    "put it first under levels in the column sheet.",
                    columns=(predictor.name,),
                )


def _printed(value: float) -> float:
    """An odds ratio is for the numbers as they are printed."""
    return float(f"{value:.6g}")


def _contrasts(column: Column, values: np.ndarray) -> list[tuple[float, float]]:
    """Returns the pairs of a value and its reference whose odds ratios are reported."""
    if column.factor:
        return [(code, column.values[0]) for code in column.values[1:]]
    ends = np.nanquantile(values, [0.25, 0.75], method="nearest")
    if ends[0] == ends[1]:
        ends = (
            column.values[:2] if ends[0] == column.values[0] else np.r_[column.values[0], ends[0]]
        )
    if len(ends) < 2:
        return []
    short = np.array([float(f"{end:.4g}") for end in ends])
    ends = short if np.allclose(np.diff(short), np.diff(ends), rtol=0.05, atol=0) else ends
    return [(ends[1], ends[0])]
