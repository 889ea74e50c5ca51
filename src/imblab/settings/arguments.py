"""Check the arguments that `audit`, `plan` and `simulate` share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from imblab.core import plugins
from imblab.core.comparison import Comparison
from imblab.errors import InputError, Problems
from imblab.settings.config import Config, checked_config
from imblab.settings.inner_samplers import with_own_pipelines
from imblab.settings.methods import comparison_from, with_reference

Methods = Sequence[Any]
"""Names, entries as in a config, or scikit-learn and imbalanced-learn objects."""


def checked_comparison(
    place: str, *, for_a_user: bool = False, **given: Any
) -> tuple[Config, Comparison]:
    """`given` has keys of a config. An audit or a plan is `for_a_user`, and always compares with "none"."""
    given |= {
        key: _entries(given[key])
        for key in ("corrections", "models", "recalibrations")
        if key in given
    }
    measures = given.get("measures")
    if isinstance(measures, list | tuple) or callable(measures):
        listed = [measures] if callable(measures) else measures
        given["measures"] = [{"use": one} if callable(one) else one for one in listed]
    problems = Problems()
    for key, value in given.items():
        with problems.noted():
            comparison_from(checked_config({key: value, "protocol": given.get("protocol")}, place))
    if problems:
        raise problems.error()
    config = checked_config(given, place)
    comparison = comparison_from(config)
    if limited := [model.name for model in comparison.models if model.only]:
        raise InputError(
            f'{place}: "only" of "{limited[0]}" picks a study\'s scenarios. Remove it.'
        )
    if for_a_user:
        if peeking := [one.name for one in comparison.recalibrations if one.sees_test_rows]:
            raise InputError(
                f'{place}: "{peeking[0]}" is fitted on the test rows, so it is for studies only.'
            )
        if comparison.baseline is None:
            comparison = comparison_from(config | {"corrections": ["none", *config["corrections"]]})
        comparison = replace(comparison, as_published=False)
    comparison.check_arguments()
    if for_a_user:
        comparison = with_own_pipelines(comparison)
    comparison.check_weights()
    return config, with_reference(comparison, config["reference"])


def _entries(methods: Any) -> Any:
    """An object becomes an entry that clones it. It is named after its class, or its pair's name."""
    if plugins.is_estimator(methods):
        methods = [methods]
    if not isinstance(methods, list | tuple):
        return methods
    entries = []
    names = list[str]()
    for method in methods:
        if isinstance(method, tuple) and len(method) == 2 and plugins.is_estimator(method[1]):
            method = {"name": method[0], "use": method[1]}
        elif isinstance(method, type):
            raise InputError(
                f"{method.__name__} is a class. Pass an instance: {method.__name__}()."
            )
        elif plugins.is_estimator(method):
            name = re.sub(r"^[^A-Za-z]+|\W", "", type(method).__name__, flags=re.ASCII)
            names.append(name)
            method = {
                "name": name if names.count(name) == 1 else f"{name}_{names.count(name)}",
                "use": method,
            }
        if isinstance(method, Mapping) and plugins.is_estimator(method.get("use")):
            arguments = {"template": method["use"], **method.get("arguments", {})}
            method = {**method, "use": plugins.COPY_OF, "arguments": arguments}
        entries.append(method)
    return entries


def whole_number(place: str, name: str, value: object, most: int, least: int = 1) -> int:
    if not isinstance(value, Integral | float) or value not in range(least, most + 1):
        raise InputError(
            f'{place}: "{name}" is {value}, but must be a whole number from {least} to {most}.'
        )
    return int(value)


def numeric_thresholds(thresholds: object, place: str) -> list[float]:
    checked = checked_config({"thresholds": thresholds}, place)["thresholds"]
    if rules := [one for one in checked if isinstance(one, str)]:
        raise InputError(
            f'{place}: the threshold "{rules[0]}" is for a study or an audit. Give a number.'
        )
    return list(map(float, checked))
