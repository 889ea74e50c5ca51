"""Multiple imputation by chained equations (van Buuren and Groothuis-Oudshoorn, 2011)."""

from collections.abc import Iterator, Sequence

import numpy as np

from imblab.cohort.chained.conditional_models import (
    DONORS,
    ContinuationRatios,
    Design,
    MeanMatching,
)
from imblab.cohort.terms import Column, Terms
from imblab.core.data.dataset import Dataset
from imblab.core.data.stream import derived_seed
from imblab.errors import MethodFailure, Problems

CYCLES = 5
"""The number of cycles through all incomplete columns, from one imputation to the next.

Twice as many precede the first.
"""
_FEWEST_KNOWN = 10
_MOST_TERMS = 200


def check_imputable(terms: Terms, data: Dataset, source: str) -> None:
    problems = Problems()
    if len(terms.names) > _MOST_TERMS:
        problems.add(
            f"{source}: multiple imputation is limited to {_MOST_TERMS} terms, and there are "
            f"{len(terms.names):,}. Use fewer predictors, or --gaps regress."
        )
    for column, values in zip(terms.columns, data.x.T, strict=True):
        outcomes = data.y[~np.isnan(values)]
        cause = ""
        if len(outcomes) < min(_FEWEST_KNOWN, data.rows):
            cause = f"only {len(outcomes)} patients have a value, and {_FEWEST_KNOWN} are needed"
        elif outcomes.all() or not outcomes.any():
            cause = f"no patient {'without' if outcomes.any() else 'with'} the event has a value"
        if cause:
            problems.add(
                f'{source}: "{column.predictor.name}" cannot be imputed: {cause}. Leave it out of the model.'
            )
    if problems:
        raise problems.error()


def imputed_sets(
    terms: Terms,
    data: Dataset,
    centre: np.ndarray | None,
    count: int,
    seed: int,
    cycles: int = CYCLES,
) -> Iterator[np.ndarray]:
    """Yields `count` completed copies of `data.x`, from one chain.

    Each column's model has the outcome, every term of the other predictors, the outcome's products with
    the predictors that interact, and a random intercept for each `centre`. Raises `MethodFailure`.
    """
    rng = np.random.default_rng(derived_seed(seed, "imputation"))
    x = data.x.copy()
    absent = np.isnan(x)
    incomplete = np.flatnonzero(absent.any(axis=0)).tolist()
    for place in incomplete:
        known = x[~absent[:, place], place]
        if not len(known):
            raise MethodFailure(
                "nothing_to_impute_from",
                f'no patient has a value of "{terms.columns[place].predictor.name}"',
            )
        x[absent[:, place], place] = rng.choice(known, absent[:, place].sum())
    predictors = _Predictors(terms, x, data.y)
    matrix = predictors.of(x, data.y)
    centre = None if centre is None else np.unique(centre, return_inverse=True)[1]
    design = Design(matrix, matrix.T @ matrix, centre)
    models = [
        _model(terms.columns[place], design, predictors.without(place), data, place)
        for place in incomplete
    ]
    # A lone incomplete column has nothing that a further cycle could change.
    is_chain = len(models) > 1 or centre is not None
    for number in range(count):
        for _ in range((cycles if number else 2 * cycles) if is_chain else 1):
            for place, model in zip(incomplete, models, strict=True):
                rows = np.flatnonzero(absent[:, place])
                drawn = model.draw(rng)
                changed = rows[drawn != x[rows, place]]
                x[rows, place] = drawn
                if len(models) > 1 and len(changed):
                    design.replace_rows(changed, predictors.of(x[changed], data.y[changed]))
        yield x.copy()


def _model(
    column: Column, design: Design, used: np.ndarray, data: Dataset, place: int
) -> MeanMatching | ContinuationRatios:
    values = data.x[:, place]
    if column.has_levels:
        return ContinuationRatios(design, used, values, column.predictor.kind == "ordinal")
    return MeanMatching(design, used, values, None if column.knots is None else data.y)


class _Predictors:
    """The terms of the imputation models. The outcome's products keep an interaction from being
    flattened (Tilling and others, 2016).
    """

    def __init__(self, terms: Terms, x: np.ndarray, y: np.ndarray) -> None:
        self._terms = terms
        places = {column.predictor.name: place for place, column in enumerate(terms.columns)}
        own = [{place} for place, column in enumerate(terms.columns) for _ in column.names]
        products = [
            {places[one.first.predictor.name], places[one.second.predictor.name]}
            for one in terms.products
            for _ in one.names
        ]
        self._interacting = [
            term for term, made_of in enumerate(own) if made_of <= set().union(*products)
        ]
        self._made_of: Sequence[set[int]] = [
            set(),
            set(),
            *own,
            *products,
            *(own[t] for t in self._interacting),
        ]
        raw = self._raw(x, y)
        self._mean = np.r_[0, raw[:, 1:].mean(axis=0)]
        is_indicator = ((raw == 0) | (raw == 1)).all(axis=0)
        self._scale = np.where(is_indicator | (np.ptp(raw, axis=0) == 0), 1, raw.std(axis=0))

    def without(self, place: int) -> np.ndarray:
        """Returns a mask of the terms that do not rest on the column at this place."""
        return np.array([place not in columns for columns in self._made_of])

    def of(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return (self._raw(x, y) - self._mean) / self._scale

    def _raw(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        terms = self._terms.expand(x)[:, : len(self._terms.names)]
        return np.column_stack(
            [np.ones(len(y)), y, terms, terms[:, self._interacting] * y[:, None]]
        )


def chained_equations_in_words(count: int, clusters: str) -> str:
    """Describes the multiple imputation for a paragraph of methods.

    `clusters` names what has a random intercept, if anything has.
    """
    return (
        f"Assuming missingness at random, we created {count} imputed data sets by chained "
        "equations (van Buuren and Groothuis-Oudshoorn, 2011), with predictive mean matching "
        f"({DONORS} donors) for continuous predictors and logistic or continuation-ratio "
        "regression for categorical ones. The imputation models contained the outcome and all other "
        "predictors, with their spline and interaction terms"
        f"{f', and a random intercept for each {clusters}' if clusters else ''}."
    )
