"""Refuse a wrong name or argument, or a pair that cannot work, before any real work starts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from imblab import plugins
from imblab.errors import InputError, MethodFailure, suggestion
from imblab.study.methods import Comparison, Method


def check_methods(comparison: Comparison) -> None:
    """Try each method from outside this package on a small, easy set."""
    weighted = [method.name for method in comparison.corrections if method.use == "class_weight"]
    for key, methods in (("corrections", comparison.corrections), ("models", comparison.models)):
        for method in methods:
            if not method.external:
                continue
            try:
                with plugins.guarded(1):
                    if key == "corrections":
                        _check_sampler(method)
                    else:
                        _check_learner(method, weighted)
            except (InputError, MethodFailure) as error:
                message = str(error).rstrip(".")
                end = "" if message.endswith("?") else "."
                raise InputError(f'{key}, "{method.name}": {message}{end}') from None


def _trial_set() -> tuple[np.ndarray, np.ndarray]:
    y = (np.arange(300) % 3 == 0) * 1
    return np.random.default_rng(1).normal(size=(300, 6)) + 0.6 * y[:, None], y


def _instance(method: Method, arguments: Mapping[str, Any], needs: list[str]) -> Any:
    # XGBoost takes any keyword, and would ignore a misspelt one.
    if method.use.startswith("xgboost."):
        known = plugins.build(method.use, {}, 1).get_params()
        if unknown := [name for name in arguments if name not in known]:
            raise InputError(f'it has no argument "{unknown[0]}". {suggestion(unknown[0], known)}')
    instance = plugins.build(method.use, arguments, 1)
    if lacking := [name for name in needs if not hasattr(instance, name)]:
        raise InputError(f"{method.use} has no {lacking[0]}")
    # scikit-learn checks the values of arguments only when it fits, and the trial fits one point.
    if hasattr(instance, "_parameter_constraints"):
        instance._validate_params()
    return instance


def _check_sampler(method: Method) -> None:
    arguments = dict(method.arguments)
    if method.ratio != 1:
        if "sampling_strategy" in arguments:
            raise InputError("it has both a ratio and a sampling_strategy. Keep one")
        if not plugins.accepts(plugins.load(method.use), "sampling_strategy"):
            raise InputError("a ratio needs a sampler that takes sampling_strategy")
        # The trial set has a ratio of a half already.
        arguments["sampling_strategy"] = 0.9
    _try(_instance(method, arguments, ["fit_resample"]).fit_resample)


def _check_learner(method: Method, weighted: list[str]) -> None:
    first = method.arguments | {name: values[0] for name, values in method.grid.items()}
    for name, values in method.grid.items():
        for value in values[1:]:
            _instance(method, first | {name: value}, [])
    learner = _instance(method, first, ["fit", "predict_proba"])
    if weighted and not plugins.accepts(learner.fit, "sample_weight"):
        raise InputError(
            f'it takes no sample weights, so it cannot work with "{weighted[0]}". Remove one of '
            "the two"
        )
    _try(learner.fit)


def _try(fit: Any) -> None:
    try:
        fit(*_trial_set())
    except Exception as error:
        # Any other trouble may lie in the trial set, and the study will record it if it is real.
        kind = type(error).__name__
        wrong_value = any(word in str(error).lower() for word in ("solver", "sampling_strategy"))
        about_trial = "ratio required" in str(error)
        if kind in ("TypeError", "InvalidParameterError", "XGBoostError", "NameError") or (
            wrong_value and not about_trial
        ):
            raise
