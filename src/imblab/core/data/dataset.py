"""Rows of predictors and outcomes: as they are, as a training set, and after a correction."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from imblab.core.data.stream import Stream
from imblab.errors import MethodFailure

T = TypeVar("T")


@dataclass(frozen=True)
class Dataset:
    """Rows of predictors and outcomes, with any weights, groups and true risks."""

    x: np.ndarray
    """Predictors: a row of doubles for each person."""
    y: np.ndarray
    """Outcomes, as booleans."""
    weight: np.ndarray | None = None
    group: np.ndarray | None = None
    """Rows with the same number here, such as one patient's visits, stay in one fold."""
    risk: np.ndarray | None = None
    """The true risks, of a test set that was drawn from a known model."""
    origin: np.ndarray | None = None
    """Rows with the same number here are copies of one row."""
    patient: np.ndarray | None = None
    """Each row's place in its cohort, unless a correction has made some of the rows up."""

    @property
    def rows(self) -> int:
        return len(self.y)

    @cached_property
    def events(self) -> int:
        return int(np.count_nonzero(self.y))

    @cached_property
    def lacks_values(self) -> bool:
        return bool(np.isnan(self.x).any())

    @property
    def smaller_class_size(self) -> int:
        return min(self.events, self.rows - self.events)

    @property
    def weights(self) -> np.ndarray:
        return np.ones(self.rows) if self.weight is None else self.weight

    @property
    def event_fraction(self) -> float:
        if self.weight is None:
            return self.events / self.rows
        return float(np.average(self.y, weights=self.weight))

    def take(self, rows: np.ndarray) -> "Dataset":
        """Returns some rows, chosen by their numbers, or by a mask."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        extras = (self.weight, self.group, self.risk, None, self.patient)
        return Dataset(
            self.x.take(rows, axis=0),
            self.y[rows],
            *(None if v is None else v[rows] for v in extras),
        )

    def minority_and_majority(self) -> tuple[np.ndarray, np.ndarray]:
        """The row numbers of each class. In a tie the events count as the minority."""
        events = np.flatnonzero(self.y)
        others = np.flatnonzero(~self.y)
        return (events, others) if len(events) <= len(others) else (others, events)


@dataclass(frozen=True)
class Features:
    """What a correction must know of the predictors: which are categories or whole numbers, and how
    they become terms.
    """

    levels: dict[int, np.ndarray] = field(default_factory=dict)
    """The ascending values of each binary or ordinal column."""
    whole: tuple[int, ...] = ()
    nominal: tuple[int, ...] = ()
    """Columns of category codes, which have no order."""
    continuous: bool = False
    """Whether every column is known to be continuous."""
    may_be_missing: bool = False
    """Whether a predictor may have missing values.

    A user's design can give them. A cohort's are imputed before, unless an audit keeps them.
    """
    expand: Callable[[np.ndarray], np.ndarray] = np.asarray
    """The function from raw predictors to a model's terms."""

    def terms(self, data: Dataset) -> Dataset:
        x = self.expand(data.x)
        return data if x is data.x else replace(data, x=x)

    def make_possible(self, x: np.ndarray) -> None:
        """Move each value that a correction made up to the nearest that its column can hold."""
        for column in self.whole:
            x[:, column] = np.rint(x[:, column])
        for column, levels in self.levels.items():
            nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, x[:, column])]
            x[:, column] = (
                np.where(np.isnan(x[:, column]), np.nan, nearest)
                if self.may_be_missing
                else nearest
            )


def aliased_columns(x: np.ndarray) -> np.ndarray:
    """Whether each column is determined by a constant and the columns before it."""
    left = np.atleast_2d(np.cov(x - x[0], rowvar=False))
    variances = left.diagonal().copy()
    aliased = np.zeros(len(left), bool)
    for j in range(len(left)):
        aliased[j] = left[j, j] <= 1e-10 * variances[j]
        if not aliased[j]:
            left = left - left[j] * (left[j, :, None] / left[j, j])
    return aliased


@dataclass(eq=False, kw_only=True)
class _Sharing:
    _shared: dict[Any, Any] = field(default_factory=dict, init=False)

    def shared(self, work: Callable[..., T], *arguments: Hashable) -> T:
        """`work(self, *arguments)`, done once for all the methods that need it."""
        key = (work, arguments)
        if key not in self._shared:
            self._shared[key] = work(self, *arguments)
        return self._shared[key]


@dataclass(eq=False)
class TrainingSet(_Sharing):
    """The raw predictors and outcomes of the training rows."""

    data: Dataset
    features: Features
    seed: int
    stream: Stream
    """R's stream for this seed, where drawing the rows left it."""

    @property
    def lacks_values(self) -> bool:
        return self.features.may_be_missing and self.data.lacks_values


@dataclass(eq=False)
class CorrectedSet(_Sharing):
    """A training set after one correction, with its predictors expanded into a model's terms."""

    data: Dataset
    folds: np.ndarray
    """Each row's fold in the cross-validation of the ridge penalty.

    They are dealt with the correction, because R draws them there.
    """
    correction: str
    source: TrainingSet
    resample: Callable[[Dataset, Features, Stream], Dataset]
    """What made it of that."""
    remark: MethodFailure | None = None
    """Why the uncorrected rows stand in, where they do."""
    as_published: bool = True
    """Whether the regressions behave as the published studies' did, as in `Comparison.as_published`."""

    def corrected_again(self, rows: Dataset, seed: int) -> Dataset:
        """Returns the terms of some of the source's rows, after the same correction."""
        features = self.source.features
        return features.terms(self.resample(rows, features, Stream(seed)))
