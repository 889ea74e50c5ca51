"""The corrections of Carriero and colleagues (2025), as R's ROSE and IRIC packages make them.

The smaller class has m rows and the larger M. None of them balances the classes exactly.
"""

import numpy as np

from imblab.core.corrections.contract import correction
from imblab.core.corrections.library import reaches, with_new_rows
from imblab.core.data.dataset import Dataset
from imblab.core.data.stream import Stream
from imblab.core.kernels.neighbours import nearest_neighbours
from imblab.errors import MethodFailure

_NEIGHBOURS = 5
_VOTERS = 3


@correction("RUS (Carriero)")
def carriero_rus(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """The minority, and Binomial(2m, ½) majority rows drawn without replacement, at a ratio of 1."""
    minority, majority = _unequal_classes(data)
    if ratio < 1 and reaches(data, ratio):
        return data
    kept = _binomial(len(minority), 1 / ratio, stream)
    kept = min(kept, len(majority)) if ratio < 1 else kept
    if not 0 < kept <= len(majority):
        raise MethodFailure(
            "unusable_majority_draw", "RUS drew no majority rows, or more than there are"
        )
    return data.take(np.concatenate([minority, majority[stream.sample(len(majority), kept)]]))


@correction("ROS (Carriero)")
def carriero_ros(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """The majority, and Binomial(2M, ½) draws from the minority, whose originals can be lost."""
    minority, majority = _unequal_classes(data)
    if ratio < 1 and reaches(data, ratio):
        return data
    count = _binomial(len(majority), ratio, stream)
    if not count:
        raise MethodFailure("empty_minority_draw", "ROS drew no minority rows")
    drawn = stream.sample(len(minority), count, replace=True)
    return data.take(np.concatenate([majority, minority[drawn]]))


@correction("SMOTE (Carriero)", interpolates=True, draws_as="carriero_smote")
def carriero_smote(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """The data, and round((M − m)/m) new rows from each seed, at one gap towards its neighbours.

    The seeds are all minority rows, or M − m of them where that is fewer. A ratio below 1 is reached exactly.
    """
    seeds, majority = _unequal_classes(data)
    shortfall = round(ratio * len(majority)) - len(seeds)
    each = 1
    if ratio < 1:
        if shortfall <= 0:
            return data
        each = -(-shortfall // len(seeds))
    elif shortfall >= len(seeds):
        each = round(shortfall / len(seeds))
    else:
        seeds = seeds[stream.sample(len(seeds), shortfall)]
    if len(seeds) <= _NEIGHBOURS:
        raise MethodFailure(
            "too_few_seed_rows", f"SMOTE needs at least {_NEIGHBOURS + 1} seed rows"
        )
    x = data.x[seeds]
    nearest = nearest_neighbours(_min_max_scaled(x), _NEIGHBOURS)
    picks = stream.sample(_NEIGHBOURS, len(seeds) * each, replace=True).reshape(-1, each)
    towards = x[np.take_along_axis(nearest, picks, axis=1)] - x[:, None]
    corrected = data.take(np.concatenate([np.arange(data.rows), np.repeat(seeds, each)]))
    corrected.x[data.rows :] += (stream.uniforms(len(seeds))[:, None, None] * towards).reshape(
        -1, x.shape[1]
    )
    return with_new_rows(corrected, data.rows, shortfall, stream) if ratio < 1 else corrected


@correction("SMOTE-ENN (Carriero)", interpolates=True, draws_as="carriero_smote")
def carriero_smote_enn(data: Dataset, stream: Stream, ratio: float = 1.0) -> Dataset:
    """Returns the follow-up study's SMOTE sample, less the rows that their three neighbours outvote.

    A row votes too, and a tie goes to the non-events.
    """
    sample = carriero_smote(data, stream, ratio)
    votes = sample.y[nearest_neighbours(_min_max_scaled(sample.x), _VOTERS)].sum(axis=1) + sample.y
    edited = sample.take((2 * votes > _VOTERS + 1) == sample.y)
    if not edited.smaller_class_size:
        raise MethodFailure("class_removed", "ENN removed every row of one class")
    return edited


def _unequal_classes(data: Dataset) -> tuple[np.ndarray, np.ndarray]:
    if 2 * data.events == data.rows:
        raise MethodFailure("already_balanced", "the classes are equal already")
    return data.minority_and_majority()


def _binomial(others: int, times: float, stream: Stream) -> int:
    """The size of a class that should be so many `times` the other, among as many rows as both would have."""
    tosses = stream.uniforms(round(others * (1 + times)))
    return int(np.count_nonzero(tosses < times / (1 + times)))


def _min_max_scaled(x: np.ndarray) -> np.ndarray:
    span = np.ptp(x, axis=0)
    return (x - x.min(axis=0)) / np.where(span, span, 1)
