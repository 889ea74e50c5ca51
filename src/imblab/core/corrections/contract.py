"""What every correction offers, and how a built-in one is declared."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from imblab.core.corrections.categories import on_indicators
from imblab.core.data.dataset import CorrectedSet, Dataset, Features, TrainingSet
from imblab.core.data.folds import ridge_folds
from imblab.core.data.stream import Stream, derived_seed
from imblab.core.method import Method
from imblab.errors import MethodFailure

CORRECTIONS: dict[str, "Correction"] = {}
Resample = Callable[[Dataset, Stream, float], Dataset]


@dataclass(frozen=True, kw_only=True)
class Correction(Method):
    """An imbalance correction: it turns a training set into a resampled or weighted one."""

    changes_nothing: bool = False
    gives_weights: bool = False
    draws_as: str | None = None
    """Corrections that give the same name here get the same random draws."""
    options: tuple[str, ...] = ("ratio",)
    inside: str | None = None
    """The model that holds this correction as one of its own steps. No other model gets it."""

    @property
    def makes_rows(self) -> bool:
        """Whether it may give rows that no patient has."""
        return True

    @property
    def may_take_missing_values(self) -> bool:
        """Whether it may take missing predictor values. For outside code, only a trial can tell."""
        return True

    def apply(self, train: TrainingSet, compared: Container[str] = ("smote",)) -> CorrectedSet:
        """Returns the corrected training set.

        It draws from a stream of its own, so that it changes no other method's numbers.

        `compared` names all the corrections that this training set will get.
        """
        stream = Stream(derived_seed(train.seed, self.draws_as or self.name))
        data = self.resample(train.data, train.features, stream)
        return self.corrected(train, data, ridge_folds(data, stream))

    def resample(self, data: Dataset, features: Features, stream: Stream) -> Dataset:
        """The corrected raw rows, with only such values as their columns can hold.

        Raises `MethodFailure` where there are none. `data` is left as it is.
        """
        if features.may_be_missing and data.lacks_values and not self.may_take_missing_values:
            raise MethodFailure.of_missing_values()
        made = self._resample(data, features.nominal, stream)
        if made.x is not data.x:
            features.make_possible(made.x)
        return replace(made, patient=None) if self.makes_rows and made.patient is not None else made

    def _resample(self, data: Dataset, nominal: tuple[int, ...], stream: Stream) -> Dataset:
        raise NotImplementedError

    def corrected(self, train: TrainingSet, data: Dataset, folds: np.ndarray) -> CorrectedSet:
        return CorrectedSet(train.features.terms(data), folds, self.name, train, self.resample)


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Correction):
    """A correction that imblab implements itself, as a function of the training rows."""

    function: Resample = field(compare=False)
    interpolates: bool = False
    """Whether it makes rows between others, so that it must see categories as indicators."""
    with_categories: Callable[..., Dataset] | None = field(default=None, compare=False)
    """The function to use instead where some columns are unordered categories."""

    @property
    def makes_rows(self) -> bool:
        return self.interpolates or self.with_categories is not None

    @property
    def may_take_missing_values(self) -> bool:
        return not self.makes_rows

    def _resample(self, data: Dataset, nominal: tuple[int, ...], stream: Stream) -> Dataset:
        if nominal and self.with_categories:
            return self.with_categories(data, stream, self.ratio, nominal)
        if nominal and self.interpolates:
            return on_indicators(
                lambda wide: self.function(wide, stream, self.ratio), data, nominal
            )
        return self.function(data, stream, self.ratio)


def correction(
    label: str, kind: type[BuiltIn] = BuiltIn, **declaration: Any
) -> Callable[[Resample], Resample]:
    """Register a function as the correction of its name. `declaration` has `Method`'s fields."""

    def register(function: Resample) -> Resample:
        name = function.__name__
        CORRECTIONS[name] = kind(name=name, use=name, label=label, function=function, **declaration)
        return function

    return register
