"""A training set as corrections and models get it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.features import Features
from imblab.core.data.stream import Stream

T = TypeVar("T")


@dataclass(eq=False, kw_only=True)
class _Sharing:
    _shared: dict[Any, Any] = field(default_factory=dict, init=False)

    def shared(self, work: Callable[[Any], T]) -> T:
        """`work(self)`, done once for all the methods that need it."""
        if work not in self._shared:
            self._shared[work] = work(self)
        return self._shared[work]


@dataclass(eq=False)
class TrainingSet(_Sharing):
    """The raw predictors and outcomes of the training rows."""

    data: Dataset
    features: Features
    seed: int
    stream: Stream
    """R's stream for this seed, where drawing the rows left it."""


@dataclass(eq=False)
class CorrectedSet(_Sharing):
    """A training set after one correction, with its predictors expanded into a model's terms."""

    data: Dataset
    folds: np.ndarray
    """For the ridge penalty. They are dealt with the correction, because R draws them there."""
    correction: str
    seed: int
    continuous: bool = False
    remark: str | None = None
    """Why the uncorrected rows stand in, where they do."""
    as_published: bool = True
    """See `Comparison`."""
