"""All that decides a chunk's numbers. Each chunk carries its recipe, whose hash is its fingerprint.

imblab's own code counts by its declared versions, and outside code by its version or its file.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NotRequired, TypedDict, cast

from imblab.core import plugins
from imblab.core.comparison import TEST_SET
from imblab.core.data.scenario import DRAWING_VERSION, trial_of
from imblab.core.measures.testset import SCORING_VERSION
from imblab.core.measures.thresholds import LEARNT, Threshold, threshold_label
from imblab.core.method import Method
from imblab.core.recalibration import RECALIBRATIONS, RecalibrationRecipe
from imblab.sources import to_json
from imblab.store.chunks import Chunk

MethodKind = Literal["corrections", "models"]
METHOD_KINDS: tuple[MethodKind, ...] = ("corrections", "models")
MethodNames = dict[MethodKind, list[str]]

MethodRecipe = TypedDict(
    "MethodRecipe",
    {
        "name": str,
        "use": str,
        "arguments": dict[str, Any],
        "grid": dict[str, list[Any]],
        "ratio": float,
        "standardise": bool,
        "tuning": NotRequired[str],
        "criterion": NotRequired[str],
        "weighted": NotRequired[bool],
        "version": int,
        "code": list[str],
        "depends": NotRequired[list[str]],
        "binary columns": NotRequired[list[int]],
    },
)
"""All that decides the numbers of one correction or model."""


class Recipe(TypedDict):
    """All that decides a chunk's numbers, as the JSON that the chunk stores."""

    scenario: dict[str, Any]
    first: int
    last: int
    seeds: int | list[int]
    """The study's seed, or each replicate's where a file gives them."""

    drawing: int
    scoring: int
    design: list[str] | None
    """What identifies the code of a user's own design."""

    protocol: str | None
    failed_correction: str
    corrections: dict[str, MethodRecipe]
    models: dict[str, MethodRecipe]
    recalibrations: dict[str, int | RecalibrationRecipe]
    thresholds: list[Threshold]
    measures: list[str]
    evaluation: NotRequired[str]
    own_measures: NotRequired[dict[str, list[str]]]
    withdrawn: NotRequired[dict[str, str]]
    """For each method whose rows met a fault of the version that wrote them: that fault."""


class ChunkHeader(TypedDict):
    """What a chunk's file says of itself. One from before version 1.3 lacks the last three keys."""

    fingerprint: str
    recipe: Recipe
    tracebacks: NotRequired[dict[str, str]]
    kept: NotRequired[dict[str, str]]
    """For each model that can be scored again: whether its coefficients or its predictions were kept."""

    predictions: NotRequired[list[str]]
    """The files of kept predictions, relative to the outdir."""


_FOR_ALL_METHODS: dict[
    Literal["drawing", "scoring", "design", "protocol", "failed_correction"], str
] = {
    "drawing": "imblab's way of drawing data",
    "scoring": "imblab's way of scoring",
    "design": "the design's code",
    "protocol": '"protocol"',
    "failed_correction": '"failed_correction"',
}


def recipe_of(chunk: Chunk, pinned: Mapping[str, str]) -> Recipe:
    scenario = chunk.scenario
    comparison = chunk.comparison

    def described(method: Method) -> MethodRecipe:
        one = cast(MethodRecipe, method.settings)
        one["arguments"] = method.fixed_arguments
        one["version"] = method.version
        one["code"] = method.provenance(pinned)
        if method.depends:
            one["depends"] = plugins.provenance_of_files(method.depends)
        # Before version 1.3, new rows had fractions in the 0/1 columns of a user's design.
        if (
            scenario.custom
            and getattr(method, "makes_rows", False)
            and (binary := trial_of(scenario).binary_columns)
        ):
            one["binary columns"] = binary
        return one

    recipe: Recipe = {
        "scenario": scenario.identity,
        "first": chunk.first,
        "last": chunk.last,
        "seeds": chunk.seeds if isinstance(chunk.seed_source, str) else chunk.seed_source,
        "drawing": DRAWING_VERSION,
        "scoring": SCORING_VERSION,
        "design": plugins.provenance(scenario.design, {}, pinned) if scenario.custom else None,
        "protocol": comparison.protocol,
        "failed_correction": comparison.failed_correction,
        "corrections": {method.name: described(method) for method in comparison.corrections},
        "models": {method.name: described(method) for method in comparison.models},
        "recalibrations": {one.name: one.identity(pinned) for one in comparison.recalibrations},
        "thresholds": list(comparison.thresholds),
        "measures": list(comparison.extra_measures),
    }
    if comparison.is_exact:
        recipe["evaluation"] = comparison.evaluation
    if comparison.own_measures:
        recipe["own_measures"] = {
            one.name: plugins.provenance_of_a_measure(str(one.use), pinned)
            + plugins.provenance_of_files(one.depends)
            for one in comparison.own_measures
        }
    return json.loads(to_json(recipe))


def recipe_within(recipe: Recipe, first: int, last: int) -> Recipe:
    """Returns the recipe of some of a chunk's replicates."""
    seeds = recipe["seeds"]
    start = recipe["first"]
    seeds = seeds if isinstance(seeds, int) else seeds[first - start : last - start + 1]
    return recipe | {"first": first, "last": last, "seeds": seeds}


def objections(stored: Recipe, wanted: Recipe) -> Iterator[str]:
    """Yields the reasons why none of a stored chunk's rows can serve."""
    if stored["seeds"] != _seeds_within(wanted, stored):
        yield _changed("the seed", stored["seeds"], wanted["seeds"])
    elif stored["scenario"].get("content") != wanted["scenario"].get("content"):
        yield "the cohort's data, or the way that they are read, changed"
    elif stored["scenario"] != wanted["scenario"]:
        yield from _changes("the scenario's ", stored["scenario"], wanted["scenario"])
    for key, subject in _FOR_ALL_METHODS.items():
        if stored[key] != wanted[key]:
            yield _changed(subject, stored[key], wanted[key])


def lacking(stored: Recipe, wanted: Recipe) -> list[str]:
    """What only another scoring of its models would give."""
    new = [
        f"the threshold {threshold_label(t)}"
        for t in wanted["thresholds"]
        if t not in [0.5, *stored["thresholds"]]
    ]
    new += [
        f'the measure "{name}"'
        for name in wanted["measures"]
        if not has_measure(stored, wanted, name)
    ]
    new += [
        f'the recalibration "{name}"'
        for name, identity in wanted["recalibrations"].items()
        if stored["recalibrations"].get(name) != identity
    ]
    if stored.get("evaluation") != wanted.get("evaluation"):
        new.append(f'"evaluation: {wanted.get("evaluation", TEST_SET)}"')
    return new


def needs_training_logits(recipe: Recipe, *, uncorrected: bool) -> bool:
    """Whether a threshold or a recalibration learns from them, for such a model."""
    has_learnt_threshold = any(threshold in LEARNT for threshold in recipe["thresholds"])
    return has_learnt_threshold or any(learning_recalibrations(recipe, uncorrected=uncorrected))


def learning_recalibrations(recipe: Recipe, *, uncorrected: bool = False) -> Iterator[str]:
    """The names of those that learn from the training logits, and apply to such a model."""
    for name, identity in recipe["recalibrations"].items():
        built_in = RECALIBRATIONS.get(name if isinstance(identity, int) else identity["use"])
        learns = built_in is None or built_in.sees_training_logits
        applies = not uncorrected or (not isinstance(identity, int) and identity["uncorrected"])
        if learns and applies:
            yield name


def has_measure(stored: Recipe, wanted: Recipe, name: str) -> bool:
    code = [recipe.get("own_measures", {}).get(name) for recipe in (stored, wanted)]
    return name in stored["measures"] and code[0] == code[1]


def method_objection(kind: MethodKind, name: str, stored: Recipe, wanted: Recipe) -> str | None:
    """Says why the stored rows of one of the "corrections" or "models" cannot serve."""
    changes = _changes(f"{name}'s ", stored[kind][name], wanted[kind][name])
    return stored.get("withdrawn", {}).get(f"{kind}: {name}") or next(changes, None)


def usable_methods(stored: Recipe, wanted: Recipe) -> MethodNames:
    """The "corrections" and "models" that both have, unchanged."""
    return {
        kind: [
            n
            for n in wanted[kind]
            if n in stored[kind] and not method_objection(kind, n, stored, wanted)
        ]
        for kind in METHOD_KINDS
    }


def _seeds_within(wanted: Recipe, stored: Recipe) -> Any:
    """A file's seeds are compared for the replicates that both have."""
    if isinstance(wanted["seeds"], int) or isinstance(stored["seeds"], int):
        return wanted["seeds"]
    ours = dict(enumerate(wanted["seeds"], wanted["first"]))
    return [ours.get(number, seed) for number, seed in enumerate(stored["seeds"], stored["first"])]


def _changes(owner: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    keys = (key for key in {**new, **old} if old.get(key) != new.get(key))
    return (_changed(owner + key, old.get(key), new.get(key)) for key in keys)


def _changed(subject: str, old: Any, new: Any) -> str:
    shown = [json.dumps(value, ensure_ascii=False) for value in (old, new)]
    if max(map(len, shown)) > 70:
        return f"{subject} changed"
    return f"{subject} changed from {shown[0]} to {shown[1]}"
