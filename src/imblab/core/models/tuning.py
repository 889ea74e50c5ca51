"""Tuning by cross-validation: where the correction stands in it, and what is tuned for."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.folds import k_fold
from imblab.core.data.prediction import Prediction
from imblab.core.data.stream import LARGEST_SEED, Stream, derived_seed
from imblab.core.measures.tally import Tally
from imblab.errors import MethodFailure

AFTER_CORRECTION = "after_correction"
"""Tuning on the corrected rows, as in both published studies.

A patient's copies land on both sides of a fold.
"""
WITHIN_FOLDS = "within_folds"
DEVIANCE = "deviance"


class TuningFold(NamedTuple):
    """The training rows and the held-out rows of one fold of a tuning."""

    train: Dataset
    test: Dataset


def folds_of(data: Dataset, k: int, seed: int) -> Iterator[TuningFold]:
    """Stratified folds of the rows as they are."""
    for fold in k_fold(data, k, seed):
        yield TuningFold(data.take(~fold.test), data.take(fold.test))


def tuning_folds(
    corrected: CorrectedSet, tuning: str, k: int, seed: int, *, weighted: bool = True
) -> Iterator[TuningFold]:
    """Yields the folds on which a model is tuned.

    Within folds, the uncorrected rows are split, and only each training part is corrected.

    If `weighted`, the held-out rows get the class balance of the corrected set. A corrected model's risks
    are too high, and an unweighted loss tunes against that and not against overfitting.
    """
    if tuning == AFTER_CORRECTION:
        yield from folds_of(corrected.data, k, seed)
        return
    source = corrected.source
    before = source.data.event_fraction
    after = corrected.data.event_fraction
    seeds = Stream(derived_seed(seed, "corrections")).uniforms(k) * LARGEST_SEED
    for (train, test), own_seed in zip(folds_of(source.data, k, seed), seeds, strict=False):
        try:
            train = corrected.corrected_again(train, int(own_seed))
        except MethodFailure as failure:
            raise failure.within("in a tuning fold") from None
        weight = (
            np.where(test.y, after / before, (1 - after) / (1 - before))
            if weighted
            else np.ones(test.rows)
        )
        yield TuningFold(train, replace(source.features.terms(test), weight=weight))


class Loss(NamedTuple):
    """The weighted loss of one candidate in one fold."""

    total: float
    weight: float


def _deviance(test: Dataset, prediction: Prediction) -> Loss:
    return Loss(2 * float(test.weights @ prediction.losses(test.y)), test.weights.sum())


def _brier(test: Dataset, prediction: Prediction) -> Loss:
    return Loss(float(test.weights @ (prediction.risk - test.y) ** 2), test.weights.sum())


def _auroc(test: Dataset, prediction: Prediction) -> Loss:
    """Returns minus the AUROC as a loss.

    Each fold that has both outcomes counts once, as in scikit-learn's `GridSearchCV`.
    """
    if not test.smaller_class_size:
        return Loss(0.0, 0.0)
    return Loss(-Tally.exact(test.y, prediction.ranking).auroc, 1.0)


CRITERIA = {DEVIANCE: _deviance, "auroc": _auroc, "brier": _brier}


def best_candidate(
    folds: Iterable[TuningFold],
    criterion: str,
    predictions: Callable[[TuningFold], Iterable[Prediction]],
) -> int:
    """Returns the place of the candidate with the lowest cross-validated loss, and the first in a tie.

    `predictions` fits each candidate to a fold's training rows, and predicts its held-out rows.
    """
    loss = CRITERIA[criterion]
    losses = [[loss(fold.test, one) for one in predictions(fold)] for fold in folds]
    totals, weights = np.sum(losses, axis=0).T
    if not weights.all():
        raise MethodFailure("no_tuning_fold", "no tuning fold holds both outcomes")
    return int(np.argmin(totals / weights))
