"""The terms that predict a missing value: the outcome, the other predictors, and the study's design."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit

from imblab.cohort.chained.conditional_models import Cholesky, Design
from imblab.cohort.chained.incomplete import IncompleteData, Level
from imblab.cohort.terms import Terms

_MOST_EXPLAINED = 0.9
"""A cap on the share of the outcome's variance that the predictors explain, for where they separate it."""
_GROUPS_FOR_A_MEAN = 10
"""The groups that each mean of a group's rows needs, to serve as a term of the rows' models."""
_UNITS_FOR_A_TERM = 4
"""The groups or centres with a known value that each term of their own model needs."""


class ImputationTerms:
    """The terms of all imputation models, kept up to date as values are imputed.

    Under a logistic model, a predictor's mean given the outcome y and the other predictors moves with
    y − p, where p is the risk by those other predictors. So each term of the outcome has a twin of that
    risk. Without it, the effects in a strong model shrink by about a tenth.
    """

    def __init__(self, given: IncompleteData, x: np.ndarray) -> None:
        """`x` has a first value in place of each missing one."""
        self._terms = terms = given.terms
        self._y = given.data.y
        self._event_fraction = given.data.event_fraction
        self._groups = given.groups if _has_many(given.groups) else None
        places = {column.predictor.name: place for place, column in enumerate(terms.columns)}
        own = [{place} for place, column in enumerate(terms.columns) for _ in column.names]
        products = [
            {places[one.first.predictor.name], places[one.second.predictor.name]}
            for one in terms.products
            for _ in one.names
        ]
        self._fixed = np.column_stack([np.empty((len(x), 0)), *_subgroups(given, places)])
        made_of = [*own, *products, *(set[int]() for _ in self._fixed.T)]
        # The outcome's products keep an interaction from being flattened (Tilling and others, 2016), and
        # let a predictor's effect differ between subgroups.
        modifiers = {places[name] for name in given.subgroups if name in places}.union(*products)
        self._modifiers = [term for term, columns in enumerate(own) if columns <= modifiers]
        self._modifiers += range(len(own) + len(products), len(made_of))
        self._fixed = np.column_stack([self._fixed, *_means_of_groups(given)])
        self._of_predictors = np.column_stack([terms.expand(x)[:, : len(terms.names)], self._fixed])
        self._interacting = sorted(set[int]().union(*products))
        self._parts = [self._part_with(place) for place in places.values()]
        made_of += [set() for _ in range(self._of_predictors.shape[1] - len(made_of))]
        of_outcome = self._of_outcome(self._y)
        with_outcome = [set(), *(made_of[term] for term in self._modifiers)]
        with_outcome += [set() for _ in range(of_outcome.shape[1] - len(with_outcome))]
        all_terms = [set(), *made_of, *with_outcome, *with_outcome]
        self._rests_on = np.array(
            [[place in one for one in all_terms] for place in places.values()]
        )
        self._outcome = 1 + len(made_of)
        """The place of the outcome among the terms. Its products follow, and then the risk with its own."""
        self._risk = self._outcome + len(with_outcome)
        raw = np.column_stack([np.ones(len(x)), self._of_predictors, of_outcome, of_outcome])
        self._mean = np.r_[0, raw[:, 1:].mean(axis=0)]
        is_indicator = ((raw == 0) | (raw == 1)).all(axis=0)
        self._scale = np.where(is_indicator | (np.ptp(raw, axis=0) == 0), 1, raw.std(axis=0))
        self.design = Design((raw - self._mean) / self._scale, [one.unit for one in given.clusters])

    def without(self, columns: Collection[int]) -> np.ndarray:
        """Returns a mask of the terms that rest on none of these columns."""
        return self._rests_on[list(columns)].sum(axis=0) == 0

    def of_predictors_but(self, columns: Collection[int]) -> np.ndarray:
        """Returns a mask of the terms that rest neither on these columns nor on the outcome."""
        return self.without(columns) & (np.arange(self._rests_on.shape[1]) < self._outcome)

    def update(self, x: np.ndarray, place: int) -> None:
        """Takes on the new values of one column."""
        places, part, terms = self._parts[place]
        self._of_predictors[:, terms] = raw = part.expand(x[:, places])[:, : len(terms)]
        self._replace(1 + terms, raw)
        if self._rests_on[place, self._outcome : self._risk].any():
            self._replace(slice(self._outcome, self._risk), self._of_outcome(self._y))

    def risk_without(self, columns: Collection[int]) -> np.ndarray:
        """Returns each row's risk by the other predictors.

        It is that of linear discriminant analysis, which follows from sums that are at hand.
        """
        used = self.of_predictors_but(columns)
        gram = Cholesky.with_ridge(self.design.gram, used, 1e-7)
        beta = gram.solve(self.design.gram[used, self._outcome])
        fitted = self.design.times(beta, used)
        share = self._event_fraction
        variance = share * (1 - share)
        explained = min(fitted.var() / variance, _MOST_EXPLAINED)
        midpoint = explained * (0.5 - share)
        return expit(logit(share) + (fitted - midpoint) / (variance * (1 - explained)))

    def leave_out(self, columns: Collection[int]) -> None:
        """Makes the terms of the risk those of a model without these columns."""
        self._replace(slice(self._risk, None), self._of_outcome(self.risk_without(columns)))

    def _replace(self, terms: slice | np.ndarray, raw: np.ndarray) -> None:
        self.design.replace_columns(terms, (raw - self._mean[terms]) / self._scale[terms])

    def _part_with(self, place: int) -> tuple[list[int], Terms, np.ndarray]:
        """Returns the columns that are expanded together with this one, their terms, and those terms'
        places.
        """
        places = self._interacting if place in self._interacting else [place]
        part = Terms([self._terms.columns[one] for one in places])
        return places, part, np.array(list(map(self._terms.names.index, part.names)), int)

    def _of_outcome(self, y: np.ndarray) -> np.ndarray:
        """Returns the terms of an outcome or a risk: itself, its products, and its group's mean and sum."""
        columns = [y, self._of_predictors[:, self._modifiers] * y[:, None]]
        if groups := self._groups:
            excess = groups.mean_of(y - self._y.mean())
            columns += [one[groups.unit] for one in (excess, excess * groups.sizes)]
        return np.column_stack(columns)


class UnitTerms:
    """The terms that predict a group's or a centre's own value: the means of its rows' terms.

    This is the method of mice's `2lonly.pmm`. A few centres allow only the first few terms.
    """

    def __init__(
        self,
        given: IncompleteData,
        terms: ImputationTerms,
        columns: Sequence[int],
        known: np.ndarray,
    ) -> None:
        """The first of the `columns` is to be imputed, and none of them predicts."""
        self._terms = terms
        self._y = given.data.y
        self._columns = columns
        self._level = level = given.levels[columns[0]]
        rows = np.arange(len(level.unit))
        self._averaging = csr_array((1 / level.sizes[level.unit], (level.unit, rows)))
        self._used = terms.of_predictors_but(columns)
        spread = self._raw()[known].std(axis=0)
        self._kept = np.flatnonzero(spread > 1e-9)[: max(1, known.sum() // _UNITS_FOR_A_TERM - 1)]

    def matrix(self) -> np.ndarray:
        """Returns a constant and the standardised terms, with a row for each unit."""
        raw = self._raw()[:, self._kept]
        spread = np.maximum(raw.std(axis=0), 1e-9)
        return np.column_stack([np.ones(len(raw)), (raw - raw.mean(axis=0)) / spread])

    def _raw(self) -> np.ndarray:
        means = (self._averaging @ self._terms.design.matrix)[:, self._used]
        # The events that the other predictors leave unexplained say most about this one. Its posterior
        # mean is their number over a constant plus its variance, and two constants span that range.
        risk = self._terms.risk_without(self._columns)
        excess = np.bincount(self._level.unit, self._y - risk)
        variance = np.bincount(self._level.unit, risk * (1 - risk))
        of_outcome = [excess / (constant + variance) for constant in (1, 8)]
        return np.column_stack([of_outcome[0], means, of_outcome[1], np.log(self._level.sizes)])


def _has_many(groups: Level | None) -> bool:
    return groups is not None and len(groups.sizes) >= 3 * _GROUPS_FOR_A_MEAN


def _subgroups(given: IncompleteData, predictors: Collection[str]) -> list[np.ndarray]:
    """Returns an indicator of each subgroup but the first, unless a predictor defines the subgroups."""
    return [
        codes == code
        for name, codes in given.subgroups.items()
        if name not in predictors
        for code in np.unique(codes)[1:]
    ]


def _means_of_groups(given: IncompleteData) -> list[np.ndarray]:
    """Returns for each row its group's means of the complete columns.

    Without them, a random intercept would take a relation between patients to be that within a patient.
    """
    groups = given.groups
    if groups is None:
        return []
    means = [
        groups.mean_of(term)[groups.unit]
        for column, values, level in zip(
            given.terms.columns, given.data.x.T, given.levels, strict=True
        )
        if level is given.rows and not np.isnan(values).any()
        for term in column.for_imputation(values)
    ]
    return means[: max(0, len(groups.sizes) // _GROUPS_FOR_A_MEAN - 3)]
