"""What imblab must know of a user's scikit-learn estimator, however deeply its parts are nested."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from imblab.core import plugins

_BY_COLUMN = ("categorical_features", "monotonic_cst", "interaction_cst", "cat_features")
"""Arguments that speak of columns, beside a ColumnTransformer's."""
_WEIGHTING = ("class_weight", "scale_pos_weight", "is_unbalance", "auto_class_weights")
_SEARCHED = ("param_grid", "param_distributions", "Cs")
Selection = Any


def parts(value: Any, seen: set[int] | None = None) -> Iterator[Any]:
    """The estimator and each that it holds."""
    seen = set() if seen is None else seen
    if id(value) in seen:
        return
    seen.add(id(value))
    if is_estimator := plugins.is_estimator(value) or hasattr(value, "predict_proba"):
        yield value
    value = getattr(value, "__self__", value) if callable(value) and not is_estimator else value
    held = getattr(value, "__dict__", {}) if plugins.is_estimator(value) else value
    if isinstance(held, Mapping | list | tuple):
        for item in held.values() if isinstance(held, Mapping) else held:
            yield from parts(item, seen)


def fitted_part(estimator: Any) -> str | None:
    """The class of a part that has seen data although `estimator` is a new clone."""
    for part in parts(estimator):
        held = [key for key, value in getattr(part, "__dict__", {}).items() if value is not None]
        # scikit-learn marks what was learnt with a last underscore. XGBoost and LightGBM do not.
        if any(key[-1] == "_" != key[0] or key == "_Booster" for key in held):
            return type(part).__name__
    return None


def column_selections(estimator: Any) -> list[Selection]:
    """Returns each way in which a part picks columns: by name, by position, by a mask or by a function."""
    found = []
    for part in parts(estimator):
        settings = getattr(part, "__dict__", {})
        found += [columns for *_, columns in settings.get("transformers", ())]
        for value in (settings.get(name) for name in _BY_COLUMN):
            if value is not None and not isinstance(value, str):
                # A list with a constraint for each column depends on their positions as a mask does.
                found.append(list(value))
    return found


def picks_by_position(selection: Selection) -> bool:
    if isinstance(selection, slice):
        return not any(isinstance(end, str) for end in (selection.start, selection.stop))
    if isinstance(selection, list | tuple | set | range | np.ndarray):
        return any(map(picks_by_position, selection))
    return isinstance(selection, int | np.integer | np.bool_)


def weight_argument(estimator: Any) -> str | None:
    """The argument of `fit` that takes sample weights to the final model, if there is one."""
    if steps := getattr(estimator, "steps", None):
        name, last = steps[-1]
        resamples = any(hasattr(step, "fit_resample") for _, step in steps)
        return None if resamples or not (inner := weight_argument(last)) else f"{name}__{inner}"
    wrapped = getattr(estimator, "estimator", None)
    if is_search(estimator):
        return weight_argument(wrapped)
    # It would take the weights for its calibration, and fit the model inside without them.
    if type(estimator).__name__ == "CalibratedClassifierCV" and wrapped is not None:
        return "sample_weight" if weight_argument(wrapped) == "sample_weight" else None
    return "sample_weight" if plugins.accepts(estimator.fit, "sample_weight") else None


def way_of_balancing(estimator: Any) -> str | None:
    """How it corrects the imbalance by itself, as far as its arguments show."""
    for part in parts(estimator):
        settings = getattr(part, "__dict__", {}) | getattr(part, "kwargs", {})
        if hasattr(part, "fit_resample") or type(part).__module__.startswith("imblearn.ensemble"):
            return f"the resampling of {type(part).__name__}"
        for name in _WEIGHTING:
            value = settings.get(name)
            unequal = len(set(value.values())) > 1 if isinstance(value, Mapping) else value
            if unequal and (value is True or value != 1):
                return f"its {name}"
    return None


def has_search(estimator: Any) -> bool:
    """Whether a part tunes itself by cross-validation, as `GridSearchCV` and `LogisticRegressionCV` do."""
    return any(hasattr(part, name) for part in parts(estimator) for name in _SEARCHED)


def is_sampler(value: Any) -> bool:
    return (
        hasattr(value, "fit_resample")
        and not hasattr(value, "steps")
        and not isinstance(value, type)
    )


def imputes(estimator: Any) -> bool:
    return any(
        type(part).__name__.endswith(("Imputer", "MissingIndicator")) for part in parts(estimator)
    )


def gives_probabilities(estimator: Any) -> bool:
    """Returns whether it has `predict_proba`. A stack with the default final estimator gets that in its
    fit.
    """
    return hasattr(estimator, "predict_proba") or any(
        getattr(part, "final_estimator", "") is None for part in parts(estimator)
    )


def thresholder(estimator: Any) -> Any:
    """Returns the part that turns the risks into classes at a threshold of its own, or else None."""
    if hasattr(estimator, "response_method"):
        return estimator
    if steps := getattr(estimator, "steps", None):
        return thresholder(steps[-1][1])
    if is_search(estimator):
        return thresholder(getattr(estimator, "best_estimator_", estimator.estimator))
    return None


def is_search(estimator: Any) -> bool:
    return hasattr(estimator, "param_grid") or hasattr(estimator, "param_distributions")
