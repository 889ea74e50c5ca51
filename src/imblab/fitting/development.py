"""Every step from a cohort's rows to a model, so that each resample and fold can repeat them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from imblab.cohort.chained.chain import IMPUTATIONS_IN_A_FOLD, Chain
from imblab.cohort.chained.incomplete import IncompleteData
from imblab.cohort.cohort import Cohort
from imblab.cohort.published_terms import with_published_imputer
from imblab.cohort.redundancy import redundant_terms
from imblab.cohort.terms import Terms
from imblab.core.comparison import Comparison
from imblab.core.data.dataset import Dataset, Features, TrainingSet
from imblab.core.data.folds import Fold
from imblab.core.data.prediction import LinearFit, Recalibrated
from imblab.core.data.stream import Stream
from imblab.core.measures.testset import Scorecard, TestSet
from imblab.core.models import Model
from imblab.core.train_and_test import compare
from imblab.errors import MethodFailure

IMPUTATIONS_IN_A_RESAMPLE = 2
"""The many resamples average the imputations' noise out (von Hippel and Bartlett, 2021)."""


@dataclass(frozen=True)
class DevelopedModel:
    """A model that was fitted to some of a cohort's rows."""

    fit: LinearFit
    logit: np.ndarray
    """The logit for every row of the cohort, whether the model has seen it or not."""


class _Unscored(TestSet):
    """The bootstrap scores a model on two weightings of the same rows, which it does by itself."""

    def score(self, model: Recalibrated, thresholds: Sequence[float]) -> Scorecard:
        return {}


class Development:
    """The whole procedure that develops a model on a cohort, which validation repeats on resamples."""

    def __init__(self, cohort: Cohort, model: Model) -> None:
        self.cohort = cohort
        self._comparison = Comparison.uncorrected(model)
        self.cycles = 0
        """The cycles that the imputation of all rows needed, once that is known."""
        x = cohort.data.x
        self.terms = Terms.learn(cohort.predictors, x)
        if self.terms.imputer:
            self.terms = with_published_imputer(self.terms, cohort.data)
        self._redundant = set(compress(self.terms.names, redundant_terms(self.terms, x)))
        self.matrix = self._expanded(self.terms, self.terms.completed(x))
        self._learns = np.isnan(x).any() or any(p.kind == "spline" for p in cohort.predictors)
        self._levels = [
            np.searchsorted(column.values, codes)
            for column, codes in zip(self.terms.columns, x.T, strict=True)
            if column.factor
        ]

    def fit_to(self, counts: np.ndarray, seed: int, imputations: int) -> DevelopedModel:
        """Develops the model with each row as often as `counts` says.

        Raises `MethodFailure` where there is no model.

        Where the cohort is imputed multiply, up to so many `imputations` are drawn from those rows alone.
        The logits never rest on them: as for a new patient, no outcome helps to impute a value there.
        """
        if self.cohort.imputations:
            x = self.cohort.data.x
            terms = Terms.learn(self.cohort.predictors, x.repeat(counts, axis=0))
            chain = Chain(self.incomplete(terms, counts), seed, self.cycles)
            sets = self.imputed(chain, counts, imputations)
            fit = averaged([self.fit(one, seed) for one in sets])
            return DevelopedModel(fit, fit.predict(terms.of(x)).logit)
        data = self.cohort.data
        matrix = self._terms_by(counts)
        rows = np.flatnonzero(counts)
        group = None if data.group is None else data.group[rows]
        # Copies are weights, so that they share a fold when ridge chooses its λ.
        fit = self.fit(
            Dataset(matrix.take(rows, axis=0), data.y[rows], counts[rows] * 1.0, group), seed
        )
        return DevelopedModel(fit, fit.predict(matrix).logit)

    def incomplete(self, terms: Terms, counts: np.ndarray) -> IncompleteData:
        """Returns what is to be imputed, with each row as often as `counts` says.

        Each copy of a row or of a group is imputed by itself.
        """
        cohort = self.cohort
        centre = None if cohort.centres is None else cohort.centres.codes
        subgroups = {name: levels.codes for name, levels in cohort.subgroups.items()}
        rows = np.arange(len(counts)).repeat(counts)
        given = IncompleteData(terms, cohort.data, centre, subgroups).take(rows)
        if given.data.group is None:
            return given
        copy = np.arange(len(rows)) - np.searchsorted(rows, rows)
        return replace(
            given, data=replace(given.data, group=given.data.group * (copy.max() + 1) + copy)
        )

    def imputed(self, chain: Chain, counts: np.ndarray, most: int) -> Iterator[Dataset]:
        """Yields the terms of each completed set, for up to `most` of the cohort's imputations."""
        rows = np.arange(len(counts)).repeat(counts)
        data = self.cohort.data.take(rows)
        if data.group is None and counts.max() > 1:
            # Copies share a fold when ridge chooses its λ.
            data = replace(data, group=rows)
        for x in chain.imputed_sets(min(most, self.cohort.imputations)):
            yield replace(data, x=self._expanded(chain.given.terms, x))

    def fit(self, train: Dataset, seed: int) -> LinearFit:
        if not train.smaller_class_size:
            raise MethodFailure("one_class", "the rows had one outcome only")
        training = TrainingSet(train, Features(), seed, Stream(seed))
        [result] = compare(self._comparison, training, _Unscored(train), lambda _: [])
        if not isinstance(result.fit, LinearFit):
            raise result.failure or MethodFailure("not_linear", "the model is no regression")
        return result.fit

    def logits(self, fold: Fold) -> np.ndarray:
        return self.fit_to(fold.weights, fold.seed, IMPUTATIONS_IN_A_FOLD).logit

    def _terms_by(self, counts: np.ndarray) -> np.ndarray:
        """The terms of all rows, with the knots, filled values and levels that those rows give."""
        if not self._learns and all(np.bincount(places, counts).all() for places in self._levels):
            return self.matrix
        x = self.cohort.data.x
        terms = Terms.learn(self.cohort.predictors, x.repeat(counts, axis=0))
        return self._expanded(terms, terms.completed(x))

    def _expanded(self, terms: Terms, x: np.ndarray) -> np.ndarray:
        """Returns the model matrix. A redundant term is 0 throughout, and so gets no coefficient."""
        matrix = terms.expand(x)
        return (
            matrix * [name not in self._redundant for name in terms.names]
            if self._redundant
            else matrix
        )


def averaged(fits: Sequence[LinearFit]) -> LinearFit:
    """Returns the pooled coefficients of Rubin's rules, with the median of ridge's penalties."""
    penalties = [fit.penalty for fit in fits if fit.penalty is not None]
    return LinearFit(
        float(np.mean([fit.intercept for fit in fits])),
        np.mean([fit.coefficients for fit in fits], axis=0),
        penalty=float(np.median(penalties)) if penalties else None,
        converged=all(fit.converged for fit in fits),
    )
