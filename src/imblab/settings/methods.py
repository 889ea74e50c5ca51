"""From a config's names and entries to the corrections and models that they stand for."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, cast

from imblab.core import plugins
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.corrections import CORRECTIONS
from imblab.core.corrections.library import Sampler
from imblab.core.measures.catalogue import CURVE, MEASURES, OTHER_NAMES
from imblab.core.measures.own import OwnMeasure
from imblab.core.method import Method
from imblab.core.models import MODELS
from imblab.core.models.contract import Model
from imblab.core.models.library import Learner
from imblab.core.models.tuning import AFTER_CORRECTION, DEVIANCE, WITHIN_FOLDS
from imblab.core.recalibration import (
    RECALIBRATIONS,
    Recalibration,
    own_recalibration,
    recalibration_names,
)
from imblab.errors import InputError, suggestion
from imblab.settings.config import ComparisonConfig, MethodEntry

PAPER_CORRECTIONS = ("none", "rus", "ros", "smote")
PAPER_MODELS = ("slr", "ridge")
COMPARED = ("corrections", "models", "recalibrations", "measures", "thresholds", "reference")
"""The keys of a config that say what is compared, and how it is measured."""
FOLLOW_UP = "carriero2025"
_FOLLOW_UP_PREFIX = "carriero_"
_READY: dict[str, Mapping[str, Method]] = {"corrections": CORRECTIONS, "models": MODELS}
_OUTSIDE = {"corrections": Sampler, "models": Learner}
_FOR_ANY_METHOD = {"name", "use", "label", "seconds", "only", "depends"}


def is_from_paper(method: Method) -> bool:
    """Whether this is one of the paper's methods, unchanged."""
    ready = (CORRECTIONS | MODELS).get(method.name)
    return method.name in PAPER_CORRECTIONS + PAPER_MODELS and method == ready


def is_from_follow_up(method: Method) -> bool:
    """Whether this is one of the follow-up study's methods, under that study's name for it."""
    return method.use == _FOLLOW_UP_PREFIX + method.name or method.name == method.use == "none"


def comparison_from(config: ComparisonConfig) -> Comparison:
    """The comparison that a config asks for. The config has passed the schema."""
    own = tuple(_own_measure(entry) for entry in config["measures"] if not isinstance(entry, str))
    return Comparison(
        _methods(config["corrections"], "corrections", config["protocol"]),
        _methods(config["models"], "models", config["protocol"]),
        _distinct(tuple(map(_recalibration, config["recalibrations"])), "recalibrations"),
        tuple(one if isinstance(one, str) else float(one) for one in config["thresholds"]),
        _extra_measures(config["measures"], own),
        config["failed_correction"],
        config["protocol"],
        own_measures=own,
        evaluation=config["evaluation"],
    )


def config_of(comparison: Comparison) -> ComparisonConfig:
    """The keys of a config from which `comparison_from` gives the same numbers."""

    def entry(method: Method) -> MethodEntry:
        given = {k: v for k, v in method.settings.items() if k in ("name", "use", *method.options)}
        return cast(
            MethodEntry,
            given
            | {
                "arguments": method.fixed_arguments,
                "label": method.label,
                "depends": list(method.depends),
            },
        )

    own: dict[str, str | MethodEntry] = {
        m.name: MethodEntry(name=m.name, label=m.label, use=m.use, depends=list(m.depends))
        for m in comparison.own_measures
    }
    return {
        "corrections": list(map(entry, comparison.corrections)),
        "models": list(map(entry, comparison.models)),
        "recalibrations": [
            MethodEntry(
                name=one.name,
                use=one.use,
                label=one.label,
                arguments=one.arguments,
                uncorrected=one.uncorrected,
                depends=list(one.depends),
            )
            for one in comparison.recalibrations
        ],
        "thresholds": list(comparison.thresholds),
        "measures": [own.get(name, name) for name in comparison.extra_measures],
        "failed_correction": comparison.failed_correction,
        "protocol": comparison.protocol,
        "evaluation": comparison.evaluation,
    }


def with_reference(comparison: Comparison, entry: Mapping[str, str] | None) -> Comparison:
    """Returns the comparison with its reference pipeline.

    By default, the reference is the first model, without a correction or a recalibration.
    """
    if entry is None:
        return comparison
    usual = Pipeline(comparison.models[0].name, comparison.baseline or "none")
    reference = usual._replace(**entry)
    pipelines = list(comparison.pipelines())
    for place, key in enumerate(Pipeline._fields):
        known = dict.fromkeys(one[place] for one in pipelines if one[:place] == reference[:place])
        if reference[place] not in known:
            raise InputError(
                f'reference: the {key} "{reference[place]}" is not among those compared. '
                f"{suggestion(reference[place], known)}"
            )
    return replace(comparison, reference=reference)


def _recalibration(entry: str | MethodEntry) -> Recalibration:
    entry = with_protocol(entry, "recalibrations", None)
    use = entry.get("use", entry["name"])
    name = re.split("[.:]", use)[-1] if entry["name"] == use else entry["name"]
    known = recalibration_names()
    if use not in known and not re.search("[.:]", use):
        raise InputError(f'"recalibrations" cannot be "{use}". {suggestion(use, known)}')
    check_name(name, "recalibrations")
    if name != use and name in RECALIBRATIONS:
        raise InputError(f'recalibrations: there is a "{name}" already. Give yours another name.')
    arguments = entry.get("arguments", {})
    if use in known and arguments:
        raise InputError(f'recalibrations: "{use}" takes no arguments. Remove them.')
    base = RECALIBRATIONS.get(use) or own_recalibration(name, use, arguments)
    label = entry.get("label") or (base.label if name == use else name)
    return replace(
        base,
        name=name,
        label=label,
        uncorrected=entry.get("uncorrected", base.uncorrected),
        depends=_depends(entry),
    )


def _depends(entry: MethodEntry) -> tuple[str, ...]:
    """Returns the files that an entry depends on. Raises `InputError` for one that cannot be read."""
    paths = tuple(entry.get("depends", ()))
    plugins.provenance_of_files(paths)
    return paths


def _own_measure(entry: MethodEntry) -> OwnMeasure:
    use = entry["use"]
    if not (callable(use) or (isinstance(use, str) and re.search("[.:]", use))):
        raise InputError(
            f'measures: "use" is "{use}", but must name a function, as in mine.py:top_tenth.'
        )
    name = entry.get("name") or (
        getattr(use, "__name__", "") if callable(use) else re.split("[.:]", use)[-1]
    )
    check_name(name, "measures")
    return OwnMeasure(name, entry.get("label", name), use, depends=_depends(entry))


def _extra_measures(
    entries: list[str | MethodEntry], own: tuple[OwnMeasure, ...]
) -> tuple[str, ...]:
    known = [*MEASURES, CURVE]
    names = [OTHER_NAMES.get(entry, entry) for entry in entries if isinstance(entry, str)]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f'"measures" cannot be "{unknown[0]}". {suggestion(unknown[0], known)}')
    taken = [*known, *OTHER_NAMES, *(one.name.casefold() for one in own)]
    if twice := [one.name for one in own if taken.count(one.name.casefold()) > 1]:
        raise InputError(f'measures: there is a "{twice[0]}" already. Give yours another name.')
    ready = (n for n in known if n in names and (n == CURVE or MEASURES[n].optional))
    return (*ready, *(one.name for one in own))


def _methods(
    entries: Iterable[str | MethodEntry], key: str, protocol: str | None
) -> tuple[Any, ...]:
    expand = _at_each_ratio if key == "corrections" else _with_each_tuning
    methods = tuple(
        m for entry in entries for m in expand(with_protocol(entry, key, protocol), key)
    )
    return _distinct(methods, key)


def _distinct(methods: tuple[Any, ...], key: str) -> tuple[Any, ...]:
    for attribute in ("name", "label"):
        names = [getattr(method, attribute).casefold() for method in methods]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f'{key}: "{twice}" appears twice. Give each its own {attribute}.')
    return methods


def with_protocol(given: str | MethodEntry, key: str, protocol: str | None) -> MethodEntry:
    """The entry as a mapping. Under the follow-up's protocol, a bare name means that study's method."""
    entry = MethodEntry(name=given) if isinstance(given, str) else given
    if not entry.keys() & {"name", "use"}:
        raise InputError(f'config: "name" is missing in "{key}".')
    entry = MethodEntry(name=entry.get("use", "")) | entry
    theirs = _FOLLOW_UP_PREFIX + entry["name"]
    return (
        MethodEntry(use=theirs) | entry
        if protocol == FOLLOW_UP and theirs in _READY[key]
        else entry
    )


def _at_each_ratio(entry: MethodEntry, key: str) -> list[Any]:
    """Returns a correction for each ratio that an entry lists.

    In full balance a correction keeps its bare name, and so the results that are stored under that.
    """
    ratios = entry.get("ratio")
    if not isinstance(ratios, list):
        return [_method(entry, key)]
    whole: Any = _method({**entry, "ratio": 1}, key)
    return [
        replace(
            _method({**entry, "ratio": ratio}, key),
            name=whole.name if ratio == 1 else f"{whole.name}_{100 * ratio:g}".replace(".", "_"),
            label=f"{whole.label} {100 * ratio:g}%",
            family=whole.label,
        )
        for ratio in ratios
    ]


def _with_each_tuning(entry: MethodEntry, key: str) -> list[Model]:
    """Tuned as in the papers, a model keeps its bare name, and so the results that are stored under that."""
    tunings = entry.get("tuning", AFTER_CORRECTION)
    model: Model = _method(entry, key)
    if not model.is_tuned and (given := sorted(entry.keys() & {"tuning", "criterion", "weighted"})):
        raise InputError(
            f'{key}: "{model.name}" has nothing to tune. Give it a grid with several values, or '
            f'remove "{given[0]}".'
        )
    if "weighted" in entry and WITHIN_FOLDS not in (
        [tunings] if isinstance(tunings, str) else tunings
    ):
        raise InputError(
            f'{key}: "weighted" of "{model.name}" is for "tuning: {WITHIN_FOLDS}". Add that, or remove it.'
        )
    weighted = entry.get("weighted", True)
    model = replace(
        model,
        criterion=entry.get("criterion", DEVIANCE),
        family=model.label if isinstance(tunings, list) else "",
        only=tuple(entry.get("only", ())),
    )
    if isinstance(tunings, str):
        return [replace(model, tuning=tunings, weighted=weighted)]
    within_folds = replace(
        model,
        name=f"{model.name}_{WITHIN_FOLDS}",
        label=f"{model.label} (tuned within folds)",
        tuning=WITHIN_FOLDS,
        weighted=weighted,
    )
    return [within_folds if tuning == WITHIN_FOLDS else model for tuning in tunings]


def check_name(name: str, key: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
        raise InputError(
            f'{key}: the name "{name}" goes into file names, so it must start with a letter and '
            'hold only letters, digits, "_" and "-". Use "label" for any other text.'
        )


def _method(entry: MethodEntry, key: str) -> Any:
    name = entry["name"]
    ready = _READY[key]
    use = entry.get("use", name)
    if use not in ready and not re.search("[.:]", use):
        raise InputError(f'{key}: there is no "{use}". {suggestion(use, ready)}')
    if name == use and use not in ready:
        name = re.split("[.:]", use)[-1]
    check_name(name, key)
    base = ready.get(use) or _OUTSIDE[key](name=name, label=name, use=use)
    given = {option for option, value in entry.items() if (option, value) != ("arguments", {})}
    if refused := sorted(given - _FOR_ANY_METHOD - set(base.options)):
        published = use.startswith(_FOLLOW_UP_PREFIX)
        reason = ", since the follow-up study's methods stay as published" if published else ""
        raise InputError(f'{key}: "{use}" takes no {refused[0]}{reason}. Remove it.')
    arguments = entry.get("arguments", {})
    grid = entry.get("grid", {k: v for k, v in base.grid.items() if k not in arguments})
    if both := sorted(grid.keys() & arguments.keys()):
        raise InputError(f'{key}: "{name}" has "{both[0]}" in both arguments and grid. Keep one.')
    ratio = entry.get("ratio", 1)
    assert not isinstance(ratio, list)
    return replace(
        base,
        name=name,
        arguments=base.arguments | arguments,
        grid=grid,
        ratio=float(ratio),
        version=max(base.version, base.version_below_1) if ratio < 1 else base.version,
        standardise=entry.get("standardise", base.standardise),
        label=entry.get("label", ready[name].label if name in ready else name),
        seconds=entry.get("seconds", base.seconds),
        depends=_depends(entry),
    )
