"""The paper's corrections, with R's draws and R's row order, and class weights.

Row order matters, because cross-validation deals its folds by position. `ratio` is the size of
the smaller class over that of the larger which a correction aims for.
"""

from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np

from imblab.core.corrections.categories import smote_nc
from imblab.core.corrections.contract import CORRECTIONS, BuiltIn, correction
from imblab.core.corrections.library import Sampler, reaches
from imblab.core.data.dataset import CorrectedSet, Dataset, Features, TrainingSet
from imblab.core.data.folds import ridge_folds
from imblab.core.data.stream import Stream
from imblab.core.kernels.jit import kernel
from imblab.core.kernels.neighbours import nearest_neighbours
from imblab.errors import MethodFailure

NEIGHBOURS = 5
_TOO_FEW = "SMOTE needs at least two rows of the smaller class"


@dataclass(frozen=True, kw_only=True)
class PaperCorrection(BuiltIn):
    """A correction of the first paper.

    Under their own names and ratio, the paper's corrections share R's one stream.
    """

    def apply(self, train: TrainingSet, compared: Container[str] = ("smote",)) -> CorrectedSet:
        if self != CORRECTIONS[self.use]:
            return super().apply(train)
        made = train.shared(_drawn_as_in_r, "smote" in compared)[self.name]
        if isinstance(made, MethodFailure):
            raise made
        return self.corrected(train, *made)


def _drawn_as_in_r(
    train: TrainingSet, with_smote: bool
) -> dict[str, tuple[Dataset, np.ndarray] | MethodFailure]:
    """Returns each of the paper's corrected sets with its ridge folds, drawn from R's stream.

    All four draw, wanted or not, and then their folds. So leaving one out changes no other.

    SMOTE comes last. Where it is not wanted it need only move the stream on, and search nothing.
    """
    sets = {}
    failures = {}
    for name in ("none", "ros", "rus", "smote"):
        try:
            if name != "smote" or with_smote:
                sets[name] = CORRECTIONS[name].resample(train.data, train.features, train.stream)
            elif not train.features.nominal:
                _smote_draws(train.data, train.stream, 1.0)
        except MethodFailure as failure:
            failures[name] = failure.with_traceback(None)
    return failures | {name: (data, ridge_folds(data, train.stream)) for name, data in sets.items()}


@correction("Uncorrected", PaperCorrection, changes_nothing=True, options=())
def none(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    return data


@correction("ROS", PaperCorrection)
def ros(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """Random oversampling: the data, then copies of minority rows."""
    minority, majority = data.minority_and_majority()
    copies = stream.sample(len(minority), _shortfall(minority, majority, ratio), replace=True)
    rows = np.concatenate([np.arange(data.rows), minority[copies]])
    return replace(data.take(rows), origin=rows)


@correction("RUS", PaperCorrection)
def rus(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """Random undersampling: the minority, then what is left of the majority."""
    minority, majority = data.minority_and_majority()
    surplus = max(0, len(majority) - round(len(minority) / ratio))
    removed = stream.sample(len(majority), surplus)
    return data.take(np.concatenate([minority, np.delete(majority, removed)]))


def _smote_nc(data: Dataset, stream: Stream, ratio: float, nominal: tuple[int, ...]) -> Dataset:
    """SMOTE-NC, which gives a new row the commonest category among the neighbours."""
    if data.smaller_class_size < 2:
        raise MethodFailure("too_few_for_smote", _TOO_FEW)
    if reaches(data, ratio):
        return data
    neighbours = min(NEIGHBOURS, data.smaller_class_size - 1)
    if len(nominal) < data.x.shape[1]:
        count = int(ratio * (data.rows - data.smaller_class_size) - data.smaller_class_size)
        return smote_nc(data, nominal, count, neighbours, stream.seed)
    use = "imblearn.over_sampling.SMOTEN"
    arguments = {"k_neighbors": neighbours}
    sampler = Sampler(name="smote", label="", use=use, arguments=arguments, ratio=ratio)
    return sampler.resample(data, Features(), stream)


@correction("SMOTE", PaperCorrection, with_categories=_smote_nc, version_below_1=2)
def smote(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """SMOTE as in R's smotefamily: the permuted minority, the synthetic rows, the majority.

    Each minority row yields the same whole number of rows, so the classes do not balance exactly. For a
    ratio below 1 that number is rounded up, and the last rows of the permutation give one fewer.
    """
    minority, majority, uniforms = _smote_draws(data, stream, ratio)
    size, _, each = uniforms.shape
    corrected = data.take(np.concatenate([minority, np.repeat(minority, each), majority]))
    if each:
        nearest = nearest_neighbours(corrected.x[:size], min(NEIGHBOURS, size - 1))
        _interpolate(corrected.x, nearest, uniforms)
    surplus = size * each - _shortfall(minority, majority, ratio)
    if surplus <= 0:
        return corrected
    last_of_each = size + each * np.arange(size - surplus + 1, size + 1) - 1
    return corrected.take(np.delete(np.arange(corrected.rows), last_of_each))


def _smote_draws(data: Dataset, stream: Stream, ratio: float) -> tuple[np.ndarray, ...]:
    """The permuted minority, the majority, and [row, neighbour or gap, new row] of uniforms."""
    minority, majority = data.minority_and_majority()
    size = len(minority)
    if size < 2:
        raise MethodFailure("too_few_for_smote", _TOO_FEW)
    each = (_shortfall(minority, majority, ratio) + (size - 1 if ratio < 1 else 0)) // size
    minority = minority[stream.sample(size, size)]
    return minority, majority, stream.uniforms(2 * each * size).reshape(size, 2, each)


@correction("Class weights", gives_weights=True)
def class_weight(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """Returns the same rows, with weights that balance the classes.

    The mean weight is 1, so a learner's penalty keeps its meaning.
    """
    minority, majority = data.minority_and_majority()
    weight = np.ones(data.rows)
    weight[minority] = max(1.0, ratio * len(majority) / len(minority))
    return replace(data, weight=weight / weight.mean())


def _shortfall(minority: np.ndarray, majority: np.ndarray, ratio: float) -> int:
    return max(0, round(ratio * len(majority)) - len(minority))


@kernel
def _interpolate(x: np.ndarray, nearest: np.ndarray, uniforms: np.ndarray) -> None:
    """Move each copy of a minority row to x + gap·(neighbour − x)."""
    size, _, each = uniforms.shape
    for row in range(size):
        for copy in range(each):
            neighbour = nearest[row, int(np.ceil(uniforms[row, 0, copy] * nearest.shape[1])) - 1]
            gap = uniforms[row, 1, copy]
            for j in range(x.shape[1]):
                x[size + row * each + copy, j] += gap * (x[neighbour, j] - x[row, j])
