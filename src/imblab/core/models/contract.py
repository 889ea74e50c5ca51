"""What every model offers, and how a built-in one is declared."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.prediction import Fit, LinearFit
from imblab.core.data.stream import derived_seed
from imblab.core.method import Method
from imblab.core.models.tuning import AFTER_CORRECTION, DEVIANCE, TuningFold, tuning_folds
from imblab.core.raised_warnings import CONVERGENCE
from imblab.errors import MethodFailure

MODELS: dict[str, "Model"] = {}


def _as_it_is(fit: LinearFit) -> Fit:
    return fit


@dataclass(frozen=True, kw_only=True)
class Model(Method):
    """A learner: it turns a corrected training set into a fit."""

    flexible: bool = True
    """Whether it knows its own training rows too well to be recalibrated on them."""
    unpenalised: bool = False
    """Whether nothing holds its coefficients back, so that it needs more events than terms."""
    growth: tuple[float, float] = field(default=(1.0, 1.0), compare=False)
    """The powers of the rows and of the predictors with which `seconds` grows."""
    from_linear: Callable[[LinearFit], Fit] = field(default=_as_it_is, compare=False)
    """For a model that is not flexible: rebuilds its fit from the coefficients that were kept."""

    unconverged_warning: str = field(default=CONVERGENCE, compare=False)
    """The kind of warning that is recorded for a fit which has not converged."""
    tuning: str = AFTER_CORRECTION
    criterion: str = DEVIANCE
    weighted: bool = True
    """Whether tuning within folds weights the held-out patients to the corrected set's class balance."""

    only: tuple[int, ...] = field(default=(), compare=False)
    """The numbers of the scenarios in which it runs, if not in all."""

    def runs_in(self, scenario: int) -> bool:
        return not self.only or scenario in self.only

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that decide its numbers. Those of its tuning count only where they are set,
        so that the chunks of earlier versions stay.
        """
        usual = {"tuning": AFTER_CORRECTION, "criterion": DEVIANCE, "weighted": True}
        chosen = {key: getattr(self, key) for key in usual if getattr(self, key) != usual[key]}
        return super().settings | chosen

    @property
    def is_tuned(self) -> bool:
        """Whether cross-validation chooses any of its settings."""
        return self.tuning_fits > 0

    @property
    def tunes_on_the_corrected_set(self) -> bool:
        return self.is_tuned and self.tuning == AFTER_CORRECTION

    def fit(self, corrected: CorrectedSet) -> Fit:
        """Fits the model to a corrected set.

        It has a seed of its own, so that it changes no other method's numbers.
        """
        return self.train(corrected.data, self.seed_for(corrected))

    def folds_for_tuning(self, corrected: CorrectedSet, k: int) -> Iterator[TuningFold]:
        return tuning_folds(
            corrected, self.tuning, k, self.seed_for(corrected), weighted=self.weighted
        )

    def train(self, data: Dataset, seed: int, tuned: dict[str, Any] | None = None) -> Fit:
        """Fit with the `tuned` arguments of an earlier fit, or else tune them first.

        Raises `MethodFailure` where there is no fit. `data` is left as it is.
        """
        raise NotImplementedError

    def refit(
        self, corrected: CorrectedSet, rows: Dataset, seed: int, tuned: dict[str, Any]
    ) -> Fit:
        """Fits the model again to some rows of a corrected set, with the arguments that were tuned on
        all of it.
        """
        return self.train(rows, seed, tuned)

    def fit_to_part(
        self, corrected: CorrectedSet, rows: Dataset, seed: int, tuned: dict[str, Any]
    ) -> Fit:
        """Fits the model to some of the uncorrected rows, with the same correction and the same tuned
        arguments.
        """
        return self.train(corrected.corrected_again(rows, seed), seed, tuned)

    def seed_for(self, corrected: CorrectedSet) -> int:
        return derived_seed(corrected.source.seed, corrected.correction, self.name)

    def trained_fraction(self, corrected: CorrectedSet) -> float:
        """Returns the event fraction of the rows that the model learns from."""
        return corrected.data.event_fraction

    def takes_weights(self) -> bool:
        return False

    def is_linear(self, terms: int) -> bool:
        """Whether its logit is a linear function of so many terms."""
        return not self.flexible

    def check_missing_values(self) -> None:
        """Raises `MethodFailure` if it cannot take them."""
        raise MethodFailure.of_missing_values()

    @property
    def tuning_fits(self) -> int:
        """The number of fits for tuning that `seconds` does not count."""
        return 0


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Model):
    """A model that imblab implements itself, as a function of the training rows."""

    function: Callable[..., Fit] = field(compare=False)

    def train(self, data: Dataset, seed: int, tuned: dict[str, Any] | None = None) -> Fit:
        return self.function(data, seed, tuned)


def model(label: str, kind: type[BuiltIn] = BuiltIn, **declaration: Any) -> Callable[..., Any]:
    """Register a function as the model of its name. `declaration` has `Model`'s fields."""

    def register(function: Callable[..., Fit]) -> Callable[..., Fit]:
        name = function.__name__
        MODELS[name] = kind(name=name, use=name, label=label, function=function, **declaration)
        return function

    return register
