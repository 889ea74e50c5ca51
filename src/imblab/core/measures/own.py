"""A measure that a user has written: a function of the outcomes and the risks."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from imblab.core import plugins
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction, expit
from imblab.core.measures.measure import Measure
from imblab.core.measures.scored import Scored
from imblab.core.measures.scoring import DecisionRule, Scorer
from imblab.core.source_hash import MeasureArguments
from imblab.errors import InputError, MethodFailure, Stage


class NoValue(float):
    """A NaN that knows why."""

    failure: MethodFailure


@dataclass(frozen=True)
class OwnMeasure:
    """A measure that the user wrote as a function."""

    name: str
    label: str
    use: str | Callable[..., Any]
    """`file.py:function`, an import path or, from Python, the function."""

    as_frame: Callable[[np.ndarray], Any] | None = field(default=None, compare=False)
    """The function from a cohort's terms back to its columns."""

    depends: tuple[str, ...] = field(default=(), compare=False)
    """The paths of further files that decide its numbers."""

    @cached_property
    def _function(self) -> Callable[..., Any]:
        return plugins.load(self.use) if isinstance(self.use, str) else self.use

    @cached_property
    def _names(self) -> list[str]:
        try:
            return list(inspect.signature(self._function).parameters)
        except (TypeError, ValueError):
            return []

    @property
    def takes_coefficients(self) -> bool:
        """Whether it asks for them. An argument of that name with a value of its own is left alone."""
        if "coefficients" not in self._names:
            return False
        default = inspect.signature(self._function).parameters["coefficients"].default
        return default is None or default is inspect.Parameter.empty

    @cached_property
    def declared(self) -> Measure:
        return Measure(
            self.label,
            self._value,
            needs="true risks" if "true_risk" in self._names else "rows",
            needs_threshold="threshold" in self._names,
            only_in_studies=True,
            digits=3,
        )

    def _value(self, scored: Scored) -> float:
        x = scored.test.x
        if self.as_frame and "x" in self._names:
            x = self.as_frame(x)
        coefficients = scored.coefficients() if self.takes_coefficients else None
        offered = MeasureArguments(
            scored.y, scored.risk, scored.test.risk, scored.threshold, x, coefficients
        )._asdict()
        given = {k: v for k, v in offered.items() if k in ("y", "risk", *self._names)}
        if not self.takes_coefficients:
            given.pop("coefficients", None)
        # Copies, so that a function which sorts its arguments spoils no other measure.
        given = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in given.items()}
        by_name = {"y", "risk"} <= set(self._names) or (
            self.takes_coefficients and set(self._names) <= set(offered)
        )
        unnamed = [] if by_name else [given.pop("y"), given.pop("risk")]
        try:
            if self.takes_coefficients and coefficients is None:
                raise MethodFailure("not_linear", "only a linear model has coefficients")
            with plugins.guarded(1):
                value = self._function(
                    *unnamed, **{k: v for k, v in given.items() if k in self._names}
                )
            value = (
                value.item()
                if isinstance(value, np.ndarray | np.generic) and not value.ndim
                else value
            )
            if not isinstance(value, Real):
                raise MethodFailure(
                    "not_a_number", f"it returned {type(value).__name__}, and not a number"
                )
        except MethodFailure as failure:
            missing = NoValue("nan")
            missing.failure = failure.within(self.name).at(Stage.MEASURE)
            return missing
        return float(value) if np.isfinite(float(value)) else np.nan

    def check(self) -> None:
        """Try it on a test set on which every sound measure has a value.

        One that takes the predictors or coefficients is only loaded, since the trial knows neither.
        """
        if "x" in self._names or self.takes_coefficients:
            return
        rng = np.random.default_rng(1)
        logit = rng.normal(-0.5, 1.5, 2000)
        true = expit(logit)
        test = Dataset(np.empty((len(true), 0)), rng.random(len(true)) < true, risk=true)
        scorer = Scorer(test, Prediction(logit + rng.normal(0, 0.3, len(true))))
        value = self._value(scorer.scored(DecisionRule(0.0, 0.5)))
        if isinstance(value, NoValue):
            raise InputError(f"measures, {value.failure.detail}{value.failure.ending}.")
        if np.isnan(value):
            raise InputError(
                f"measures, {self.name}: it returned no finite number for 2,000 ordinary rows."
            )
