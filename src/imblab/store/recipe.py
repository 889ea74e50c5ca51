"""All that decides a chunk's numbers. Each chunk carries its recipe, whose hash is its fingerprint.

imblab's own code counts by its declared versions, and outside code by its version or its file.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from imblab.core import plugins
from imblab.core.data.scenario import DRAWING_VERSION, trial_of
from imblab.core.measures.testset import SCORING_VERSION
from imblab.core.measures.thresholds import LEARNT, threshold_label
from imblab.core.method import Method
from imblab.core.recalibration import RECALIBRATIONS
from imblab.sources import to_json
from imblab.store.chunks import Chunk

Recipe = dict[str, Any]
_FOR_ALL_METHODS = {
    "drawing": "imblab's way of drawing data",
    "scoring": "imblab's way of scoring",
    "design": "the design's code",
    "protocol": '"protocol"',
    "failed_correction": '"failed_correction"',
}


def recipe_of(chunk: Chunk, pinned: Mapping[str, str]) -> Recipe:
    scenario = chunk.scenario
    comparison = chunk.comparison

    def described(method: Method) -> dict[str, Any]:
        code: dict[str, Any] = {"version": method.version, "code": method.provenance(pinned)}
        # Before version 1.3, new rows had fractions in the 0/1 columns of a user's design.
        if (
            scenario.custom
            and getattr(method, "makes_rows", False)
            and (binary := trial_of(scenario).binary_columns)
        ):
            code["binary columns"] = binary
        return method.settings | {"arguments": method.fixed_arguments} | code

    recipe = {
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
        "thresholds": comparison.thresholds,
        "measures": comparison.extra_measures,
    }
    if comparison.own_measures:
        recipe["own_measures"] = {
            one.name: plugins.provenance_of_a_measure(str(one.use), pinned)
            for one in comparison.own_measures
        }
    return json.loads(to_json(recipe))


def recipe_within(recipe: Recipe, first: int, last: int) -> Recipe:
    """That of some of a chunk's replicates."""
    seeds = recipe["seeds"]
    start = recipe["first"]
    seeds = seeds if isinstance(seeds, int) else seeds[first - start : last - start + 1]
    return recipe | {"first": first, "last": last, "seeds": seeds}


def objections(stored: Recipe, wanted: Recipe) -> Iterator[str]:
    """Why none of a stored chunk's rows can serve."""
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
    return new


def needs_training_logits(recipe: Recipe, *, uncorrected: bool) -> bool:
    """Whether a threshold or a recalibration learns from them, for such a model."""
    has_learnt_threshold = any(threshold in LEARNT for threshold in recipe["thresholds"])
    return has_learnt_threshold or any(learning_recalibrations(recipe, uncorrected=uncorrected))


def learning_recalibrations(recipe: Recipe, *, uncorrected: bool = False) -> Iterator[str]:
    """The names of those that learn from the training logits, and apply to such a model."""
    for name, identity in recipe["recalibrations"].items():
        about = identity if isinstance(identity, dict) else {"use": name, "uncorrected": False}
        built_in = RECALIBRATIONS.get(about["use"])
        learns = built_in is None or built_in.sees_training_logits
        if learns and (about["uncorrected"] or not uncorrected):
            yield name


def has_measure(stored: Recipe, wanted: Recipe, name: str) -> bool:
    code = [recipe.get("own_measures", {}).get(name) for recipe in (stored, wanted)]
    return name in stored["measures"] and code[0] == code[1]


def method_objection(kind: str, name: str, stored: Recipe, wanted: Recipe) -> str | None:
    """Why the stored rows of one of the "corrections" or "models" cannot serve."""
    changes = _changes(f"{name}'s ", stored[kind][name], wanted[kind][name])
    return stored.get("withdrawn", {}).get(f"{kind}: {name}") or next(changes, None)


def usable_methods(stored: Recipe, wanted: Recipe) -> dict[str, list[str]]:
    """The "corrections" and "models" that both have, unchanged."""
    return {
        kind: [
            n
            for n in wanted[kind]
            if n in stored[kind] and not method_objection(kind, n, stored, wanted)
        ]
        for kind in ("corrections", "models")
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
