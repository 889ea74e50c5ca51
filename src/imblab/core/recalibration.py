"""Recalibrations: each is fitted to a model's predictions, and then transforms them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, TypedDict, TypeVar

import numpy as np

from imblab.core import plugins
from imblab.core.data.prediction import (
    IDENTITY,
    Calibrator,
    Line,
    Prediction,
    Recalibrated,
    expit,
    log_odds,
    without_rounding,
)
from imblab.core.fitted_model import RecalibrationInputs
from imblab.core.kernels.calibration import mean_risk_shift
from imblab.core.measures.tally import Tally
from imblab.core.raised_warnings import RaisedWarnings
from imblab.errors import MethodFailure, Stage

RECALIBRATIONS: dict[str, "Recalibration"] = {}

Learn = TypeVar("Learn", bound=Callable[..., Calibrator])


class RecalibrationRecipe(TypedDict):
    """All that decides the numbers of a recalibration, as a chunk stores it."""

    use: str
    version: int
    arguments: dict[str, Any]
    uncorrected: bool
    code: list[str]


@dataclass(frozen=True, kw_only=True)
class Recalibration:
    """A way to recalibrate a fitted model, with the rows that it learns from."""

    name: str
    label: str = field(compare=False)
    learn: Callable[..., Calibrator] = field(compare=False)
    """Raises `MethodFailure` where there is no fit."""
    learns_from: Literal["training", "test", "fractions"] = "training"
    """`learn` gets the logits and outcomes of the uncorrected training rows, or the `Tally` of the test
    rows, or else the event fractions before and after the correction."""
    only_shifts: bool = False
    """Whether it adds a constant to the logit, which leaves the calibration slope as it is."""
    keeps_ranks: bool = False
    """Whether it never ties two risks, and so leaves the AUROC as it is."""
    version: int = 1
    """The version of the numbers that it gives. Raise it when they move, and stored fits are scored anew."""

    use: str
    """A built-in one's name, an import path, or `file.py:Class`."""
    arguments: dict[str, Any] = field(default_factory=dict, compare=False)
    uncorrected: bool = False
    """Whether it is applied to uncorrected models too."""
    libraries: tuple[str, ...] = ()
    depends: tuple[str, ...] = field(default=(), compare=False)
    """The paths of further files that decide its numbers."""

    def identity(self, pinned: Mapping[str, str]) -> int | RecalibrationRecipe:
        """Returns all that decides the recalibration's numbers.

        For those of earlier versions, that is the version alone.
        """
        code = [plugins.library_version(module, pinned) for module in self.libraries]
        if self.use not in RECALIBRATIONS:
            code = plugins.provenance(self.use, self.arguments, pinned)
        elif self == RECALIBRATIONS.get(self.name) and not (
            code or self.uncorrected or self.depends
        ):
            return self.version
        return RecalibrationRecipe(
            use=self.use,
            version=self.version,
            arguments=self.arguments,
            uncorrected=self.uncorrected,
            code=sorted([*code, *plugins.provenance_of_files(self.depends)]),
        )

    def check(self) -> None:
        """Try one of the user's own on ordinary risks, before any real work starts."""
        if self.use not in RECALIBRATIONS:
            plugins.checked(self.use, self.arguments, ["fit", "predict"])
            rng = np.random.default_rng(1)
            logit = rng.normal(-0.5, 1.5, 2000)
            self.learn(logit, rng.logistic(size=len(logit)) < logit).transform(Prediction(logit))

    @property
    def is_a_line(self) -> bool:
        """Whether it turns the logit into shift + slope · logit, as `learn` declares by its return type."""
        return getattr(self.learn, "__annotations__", {}).get("return") is Line

    @property
    def sees_test_rows(self) -> bool:
        return self.learns_from == "test"

    @property
    def sees_training_logits(self) -> bool:
        return self.learns_from == "training"

    def apply(self, inputs: RecalibrationInputs) -> Recalibrated:
        if self is NO_RECALIBRATION:
            return Recalibrated(inputs.fit)
        try:
            # The refits that give the training logits are shared, so their warnings are not this step's.
            with RaisedWarnings():
                given = self._inputs(inputs)
            return Recalibrated(inputs.fit, self.learn(*given))
        except MethodFailure as failure:
            raise failure.at(Stage.RECALIBRATION) from None

    def _inputs(self, inputs: RecalibrationInputs) -> tuple[Any, ...]:
        if self.sees_training_logits:
            return inputs.training_logit, inputs.train.data.y
        if self.sees_test_rows:
            return (inputs.test.tally(inputs.fit),)
        return inputs.train.data.event_fraction, inputs.corrected_fraction


def recalibration(label: str, **declaration: Any) -> Callable[[Learn], Learn]:
    """Register a function as the recalibration of its name. `declaration` has `Recalibration`'s fields."""

    def register(learn: Learn) -> Learn:
        name = learn.__name__
        RECALIBRATIONS[name] = Recalibration(
            name=name, use=name, label=label, learn=learn, **declaration
        )
        return learn

    return register


@recalibration("", learns_from="fractions", only_shifts=True, keeps_ranks=True)
def none(wanted: float, trained: float) -> Line:
    return IDENTITY


@recalibration("intercept", only_shifts=True, keeps_ranks=True)
def intercept(logit: np.ndarray, y: np.ndarray) -> Line:
    """Recalibration in the large (Steyerberg, 2019, chapter 20).

    Returns the shift that makes the mean risk equal the event fraction. An infinite logit is a risk
    of 0 or 1, which counts in that mean although no shift moves it.
    """
    events = int(np.count_nonzero(y))
    if not np.isfinite(logit).all():
        events -= int(np.count_nonzero(logit == np.inf))
        logit = logit[np.isfinite(logit)]
    if not 0 < events < len(logit):
        raise MethodFailure("no_intercept", "no shift can give the risks the right mean")
    return Line(mean_risk_shift(logit, events))


@recalibration("prior", learns_from="fractions", only_shifts=True, keeps_ranks=True)
def prior(wanted: float, trained: float) -> Line:
    """The prior correction (King and Zeng, 2001): the shift between two event fractions' log odds."""
    return Line(log_odds(wanted) - log_odds(trained))


@recalibration("intercept and slope", keeps_ranks=True)
def slope(logit: np.ndarray, y: np.ndarray) -> Line:
    """Logistic recalibration (Cox, 1958): the regression of the outcome on the logit."""
    line = Line(*Tally.exact(y, logit).calibration_line)
    if not np.isfinite(line.slope):
        raise MethodFailure(
            "no_slope", "the training predictions are all equal or separate the outcomes"
        )
    return line


@recalibration("test set's intercept", learns_from="test", only_shifts=True, keeps_ranks=True)
def test_set_intercept(tally: Tally) -> Line:
    """The shift of Carriero and colleagues (2025): the best case, as the rows that judge it also fit it."""
    return Line(tally.calibration_intercept)


@recalibration("isotonic", uncorrected=True, libraries=("sklearn",))
def isotonic(logit: np.ndarray, y: np.ndarray) -> "EstimatorCalibrator":
    """Isotonic regression (Zadrozny and Elkan, 2002): the rising curve that fits the outcomes best."""
    return EstimatorCalibrator.fitted(
        "sklearn.isotonic.IsotonicRegression", {"out_of_bounds": "clip"}, logit, y
    )


@dataclass(frozen=True, eq=False)
class EstimatorCalibrator:
    """An object with `fit(risk, y)` and `predict(risk)`, fitted."""

    estimator: Any
    seen: tuple[float, float]
    """The range of the risks that it was fitted to."""

    @classmethod
    def fitted(
        cls, use: str, arguments: Mapping[str, Any], logit: np.ndarray, y: np.ndarray
    ) -> "EstimatorCalibrator":
        risk = expit(logit)
        seen = risk.min(), risk.max()
        with plugins.guarded(1):
            estimator = plugins.build(use, arguments, 1)
            estimator.fit(risk, y * 1)
        return cls(estimator, seen)

    def transform(self, prediction: Prediction) -> Prediction:
        try:
            risk = self._predicted(expit(prediction.logit))
            if np.isnan(risk).any():
                # Some, as scikit-learn's by default, have no value beyond the risks that they have seen.
                at_the_ends = self._predicted(expit(prediction.logit).clip(*self.seen))
                risk = np.where(np.isnan(risk), at_the_ends, risk)
            if not ((risk >= 0) & (risk <= 1)).all():
                raise MethodFailure(
                    "risks_out_of_range", "predict returned values that are not from 0 to 1"
                )
        except MethodFailure as failure:
            raise failure.at(Stage.RECALIBRATION) from None
        return Prediction.from_risk(risk)

    def _predicted(self, risk: np.ndarray) -> np.ndarray:
        with plugins.guarded(1):
            found = np.asarray(self.estimator.predict(risk), np.float64)
        if found.shape != risk.shape:
            raise MethodFailure(
                "wrong_number_of_risks",
                "predict did not return one risk for each that it was given",
            )
        return without_rounding(found)


def own_recalibration(name: str, use: str, arguments: dict[str, Any]) -> Recalibration:
    learn = partial(EstimatorCalibrator.fitted, use, arguments)
    return Recalibration(
        name=name, label=name, use=use, arguments=arguments, learn=learn, uncorrected=True
    )


NO_RECALIBRATION = RECALIBRATIONS["none"]


def recalibration_names() -> list[str]:
    """Returns the names of the recalibrations that a user can ask for."""
    return [name for name in RECALIBRATIONS if name != NO_RECALIBRATION.name]
