"""From a config's names and entries to the corrections and models that they stand for."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from imblab.core.comparison import Comparison
from imblab.core.corrections import CORRECTIONS
from imblab.core.corrections.library import Sampler
from imblab.core.measures.catalogue import CURVE, MEASURES
from imblab.core.method import Method
from imblab.core.models import MODELS
from imblab.core.models.library import Learner
from imblab.errors import InputError, suggestion

PAPER_CORRECTIONS, PAPER_MODELS = ("none", "rus", "ros", "smote"), ("slr", "ridge")
COMPARED = ("corrections", "models", "recalibrations", "measures", "thresholds")
"""The lists of a config that say what is compared, and how it is measured."""
FOLLOW_UP = "carriero2025"
_FOLLOW_UP_PREFIX = "carriero_"
_READY: dict[str, Mapping[str, Method]] = {"corrections": CORRECTIONS, "models": MODELS}
_OUTSIDE = {"corrections": Sampler, "models": Learner}
_FOR_ANY_METHOD = {"name", "use", "label", "seconds"}


def is_from_paper(method: Method) -> bool:
    """Whether this is one of the paper's methods, unchanged."""
    ready = (CORRECTIONS | MODELS).get(method.name)
    return method.name in PAPER_CORRECTIONS + PAPER_MODELS and method == ready


def is_from_follow_up(method: Method) -> bool:
    """Whether this is one of the follow-up study's methods, under that study's name for it."""
    return method.use == _FOLLOW_UP_PREFIX + method.name or method.name == method.use == "none"


def comparison_from(config: Mapping[str, Any]) -> Comparison:
    """The comparison that a config asks for. The config has passed the schema."""
    return Comparison(
        _methods(config["corrections"], "corrections", config["protocol"]),
        _methods(config["models"], "models", config["protocol"]),
        tuple(config["recalibrations"]),
        tuple(float(threshold) for threshold in config["thresholds"]),
        _extra_measures(config["measures"]),
        config["failed_correction"],
        config["protocol"],
    )


def config_of(comparison: Comparison) -> dict[str, Any]:
    """The keys of a config from which `comparison_from` gives the same numbers."""

    def entry(method: Method) -> dict[str, Any]:
        given = {k: v for k, v in method.settings.items() if k in ("name", "use", *method.options)}
        return given | {"arguments": method.fixed_arguments, "label": method.label}

    return {
        "corrections": list(map(entry, comparison.corrections)),
        "models": list(map(entry, comparison.models)),
        "recalibrations": comparison.recalibrations,
        "thresholds": comparison.thresholds,
        "measures": comparison.extra_measures,
        "failed_correction": comparison.failed_correction,
        "protocol": comparison.protocol,
    }


def _extra_measures(names: list[str]) -> tuple[str, ...]:
    known = [*MEASURES, CURVE]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f'"measures" cannot be "{unknown[0]}". {suggestion(unknown[0], known)}')
    return tuple(n for n in known if n in names and (n == CURVE or MEASURES[n].optional))


def _methods(entries: Iterable[Any], key: str, protocol: str | None) -> tuple[Any, ...]:
    methods = tuple(_method(with_protocol(entry, key, protocol), key) for entry in entries)
    for attribute in ("name", "label"):
        names = [getattr(method, attribute).casefold() for method in methods]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f'{key}: "{twice}" appears twice. Give each its own {attribute}.')
    return methods


def with_protocol(entry: Any, key: str, protocol: str | None) -> dict[str, Any]:
    """The entry as a mapping. Under the follow-up's protocol, a bare name means that study's method."""
    entry = {"name": entry} if isinstance(entry, str) else entry
    theirs = _FOLLOW_UP_PREFIX + entry["name"]
    return {"use": theirs} | entry if protocol == FOLLOW_UP and theirs in _READY[key] else entry


def _method(entry: Mapping[str, Any], key: str) -> Method:
    name, ready = entry["name"], _READY[key]
    use = entry.get("use", name)
    if use not in ready and not re.search("[.:]", use):
        raise InputError(f'{key}: there is no "{use}". {suggestion(use, ready)}')
    if name == use and use not in ready:
        name = re.split("[.:]", use)[-1]
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
        raise InputError(
            f'{key}: the name "{name}" goes into file names, so it must start with a letter and '
            'hold only letters, digits, "_" and "-". Use "label" for any other text.'
        )
    base = ready.get(use) or _OUTSIDE[key](name=name, label=name, use=use)
    given = {option for option, value in entry.items() if (option, value) != ("arguments", {})}
    if refused := sorted(given - _FOR_ANY_METHOD - set(base.options)):
        raise InputError(f'{key}: "{use}" takes no {refused[0]}. Remove it.')
    arguments = entry.get("arguments", {})
    grid = entry.get("grid", {k: v for k, v in base.grid.items() if k not in arguments})
    if both := sorted(grid.keys() & arguments.keys()):
        raise InputError(f'{key}: "{name}" has "{both[0]}" in both arguments and grid. Keep one.')
    return replace(
        base,
        name=name,
        arguments=base.arguments | arguments,
        grid=grid,
        ratio=(ratio := float(entry.get("ratio", 1))),
        version=max(base.version, base.version_below_1) if ratio < 1 else base.version,
        standardise=entry.get("standardise", base.standardise),
        label=entry.get("label", ready[name].label if name in ready else name),
        seconds=entry.get("seconds", base.seconds),
    )
