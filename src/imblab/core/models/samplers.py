"""A user's estimator without its samplers, and its division at the last of them."""

from collections.abc import Mapping
from typing import Any

from imblab.core.models.estimators import is_sampler, is_search, parts

PASSTHROUGH = "passthrough"
_GRIDS = ("param_grid", "param_distributions")


def samplers_in(estimator: Any) -> dict[str, Any]:
    """Returns the samplers that are steps of a pipeline, at any depth, by their names for `set_params`."""
    settings = {"": estimator} | getattr(estimator, "get_params", dict)()
    found: dict[str, Any] = {}
    for path, part in settings.items():
        for name, step in getattr(part, "steps", ()):
            found.setdefault(f"{path}__{name}".removeprefix("__"), step)
        for key, values in _searched(part).items():
            for value in filter(is_sampler, values if isinstance(values, list | tuple) else ()):
                found[f"{path}__estimator__{key}".removeprefix("__")] = value
    return {name: step for name, step in found.items() if is_sampler(step)}


def without_samplers(estimator: Any) -> Any:
    """Returns a copy in which each sampler is "passthrough", and in which no search tunes a sampler."""
    from sklearn.base import clone

    names = list(samplers_in(estimator))
    copy = clone(estimator).set_params(**dict.fromkeys(names, PASSTHROUGH))
    for path, search in ({"": copy} | copy.get_params()).items():
        for key in _GRIDS if is_search(search) else ():
            if (grids := getattr(search, key, None)) is not None:
                prefix = f"{path}__estimator__".removeprefix("__")
                each = [apart_from(names, grid, prefix) for grid in _listed(grids)]
                search.set_params(**{key: each if isinstance(grids, list) else each[0]})
    return copy


def apart_from(
    samplers: list[str], settings: Mapping[str, Any], prefix: str = ""
) -> dict[str, Any]:
    """Returns the settings that are neither these samplers nor their arguments."""
    starts = tuple(f"{name}__" for name in samplers)
    return {
        key: value for key, value in settings.items() if not f"{prefix}{key}__".startswith(starts)
    }


def at_the_last_sampler(estimator: Any) -> tuple[list[Any], Any] | None:
    """Returns the steps up to the last sampler, and an estimator of the rest.

    None where the samplers do not come before all the rest, as in a stack, or where a search tunes them.
    """
    from sklearn.base import clone

    if steps := getattr(estimator, "steps", None):
        (name, last), leading = steps[-1], [step for _, step in steps[:-1]]
        if any(map(is_sampler, parts(last))):
            inner = at_the_last_sampler(last)
            return inner and ([*leading, *inner[0]], type(estimator)([(name, inner[1])]))
        end = max((place for place, step in enumerate(leading, 1) if is_sampler(step)), default=0)
        return (leading[:end], type(estimator)(steps[end:])) if end else None
    is_a_wrapper = is_search(estimator) or hasattr(estimator, "response_method")
    inner = at_the_last_sampler(estimator.estimator) if is_a_wrapper else None
    if not inner or _searched(estimator).keys() - inner[1].get_params().keys():
        return None
    return inner[0], clone(estimator).set_params(estimator=inner[1])


def _searched(estimator: Any) -> dict[str, Any]:
    grids = (grid for key in _GRIDS for grid in _listed(getattr(estimator, key, None) or []))
    return {key: values for grid in grids for key, values in grid.items()}


def _listed(grids: Any) -> list[Mapping[str, Any]]:
    return list(grids) if isinstance(grids, list | tuple) else [grids]
