"""The paper's corrections, with R's draws and R's row order, and class weights.

Row order matters, because cross-validation deals its folds by position. `ratio` is the size of
the smaller class over that of the larger which a correction aims for.
"""

import numpy as np

from imblab.corrections.neighbours import nearest_neighbours
from imblab.data.dataset import Dataset
from imblab.data.stream import Stream
from imblab.errors import MethodFailure
from imblab.kernels.jit import kernel

NEIGHBOURS = 5


def none(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    return data


def ros(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """Random oversampling: the data, then copies of minority rows."""
    minority, majority = data.minority_and_majority()
    copies = stream.sample(len(minority), _shortfall(minority, majority, ratio), replace=True)
    return data.take(np.concatenate([np.arange(data.rows), minority[copies]]))


def rus(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """Random undersampling: the minority, then what is left of the majority."""
    minority, majority = data.minority_and_majority()
    surplus = max(0, len(majority) - round(len(minority) / ratio))
    removed = stream.sample(len(majority), surplus)
    return data.take(np.concatenate([minority, np.delete(majority, removed)]))


def smote(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """SMOTE as in R's smotefamily: the permuted minority, the synthetic rows, the majority.

    Each minority row yields the same whole number of rows, so the classes do not balance exactly.
    """
    minority, majority = data.minority_and_majority()
    size = len(minority)
    if size < 2:
        raise MethodFailure("SMOTE needs at least two rows of the smaller class")
    each = _shortfall(minority, majority, ratio) // size
    minority = minority[stream.sample(size, size)]
    corrected = data.take(np.concatenate([minority, np.repeat(minority, each), majority]))
    if each:
        nearest = nearest_neighbours(corrected.x[:size], min(NEIGHBOURS, size - 1))
        _interpolate(corrected.x, nearest, stream.uniforms(2 * each * size).reshape(size, 2, each))
    return corrected


def class_weight(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """The same rows, weighted. The mean weight is 1, so a learner's penalty keeps its meaning."""
    minority, majority = data.minority_and_majority()
    weight = np.ones(data.rows)
    weight[minority] = max(1.0, ratio * len(majority) / len(minority))
    return Dataset(data.x, data.y, weight / weight.mean())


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
