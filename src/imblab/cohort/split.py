"""Prepare one division of a cohort for the loop. Nothing that is learnt here sees a test row."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from imblab.cohort.cohort import Cohort
from imblab.cohort.learners import with_columns
from imblab.cohort.options import MissingMethod
from imblab.cohort.terms import Terms
from imblab.core.comparison import Comparison
from imblab.core.data.dataset import Dataset, TrainingSet
from imblab.core.data.stream import Stream
from imblab.core.measures.testset import TestSet


class PreparedSplit(NamedTuple):
    """The arguments of `compare`, and then what was learnt for them."""

    comparison: Comparison
    train: TrainingSet
    test: TestSet
    terms: Terms


def prepared(
    cohort: Cohort, train: Dataset, test: Dataset, comparison: Comparison, stream: Stream
) -> PreparedSplit:
    """`train` and `test` are rows of the cohort's data."""
    terms = Terms.learn(cohort.predictors, train.x)
    features = terms.features(cohort.options.round_whole_numbers)
    train, test = (_completed(cohort, terms, rows) for rows in (train, test))
    if cohort.missing.method is MissingMethod.KEEP:
        features = replace(features, may_be_missing=True, expand=terms.expand_with_missing)
    comparison = with_columns(comparison, terms, cohort.for_learners)
    return PreparedSplit(
        comparison,
        TrainingSet(train, features, stream.seed, stream),
        TestSet(
            features.terms(test),
            comparison.extra_test_measures,
            catalogue=comparison.catalogue,
            either_way=comparison.protocol is not None,
            as_published=comparison.as_published,
        ),
        terms,
    )


def _completed(cohort: Cohort, terms: Terms, rows: Dataset) -> Dataset:
    x = terms.completed(rows.x)
    if cohort.missing.method is MissingMethod.KEEP:
        x[np.isnan(rows.x)] = np.nan
    return replace(rows, x=x)
