"""Give a recipe to the chunks of format 1 that have a fingerprint only, as version 1.0.0 wrote them.

The files are left as they are. All other code sees chunks with recipes.

That fingerprint hashed the chunk's settings with the release's source text. So the settings are
guessed, from the current config, the file's rows and earlier runs' configs, and a guess is right
when it gives the same hash.
"""

import importlib.metadata
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np

from imblab.core import plugins
from imblab.core.corrections import CORRECTIONS
from imblab.core.measures.catalogue import MEASURES
from imblab.core.method import Method
from imblab.core.models import MODELS
from imblab.core.recalibration import RECALIBRATIONS, recalibration_names
from imblab.errors import InputError
from imblab.sources import digest, file_hash
from imblab.store import parquet
from imblab.store.chunks import Chunk, named_chunk
from imblab.store.recipe import ChunkHeader, Recipe, recipe_of
from imblab.study.config import Study, load_study

_SOURCE_HASH = "c0e02942ce9aec63"
_EARLY_STOPPING_ABOVE = 10_000
_UNKNOWN = "release 1.0.0 computed them for other settings or other versions of libraries"


class Format1Migration:
    """Gives a recipe to the chunks of version 1.0 and 1.1, which stored only a fingerprint."""

    def __init__(self, study: Study) -> None:
        self._study = study

    def header(self, path: Path, parts: Mapping[str, str]) -> ChunkHeader:
        """Returns the header of any chunk, with a recipe. `parts` are those of the file's name."""
        header = parquet.header(path)
        if "recipe" not in header:
            header["recipe"] = self._recipe(path, parts, header["fingerprint"])
        return cast(ChunkHeader, header)

    def _recipe(self, path: Path, parts: Mapping[str, str], fingerprint: str) -> Recipe:
        for chunk in self._guesses(path, parts):
            for stopped_early in (False, True):
                with suppress(InputError, OSError):
                    if _fingerprint(chunk, stopped_early) == fingerprint:
                        withdrawn = _withdrawn(path, chunk, stopped_early)
                        return _at_version_1(recipe_of(chunk, {})) | {"withdrawn": withdrawn}
        # No row of it can serve, whichever replicates it has.
        whole = replace(named_chunk(self._study, parts), first=1, last=self._study.replicates)
        recipe = recipe_of(whole, {})
        return recipe | {
            "withdrawn": {f"corrections: {n}": _UNKNOWN for n in recipe["corrections"]}
        }

    def _guesses(self, path: Path, parts: Mapping[str, str]) -> Iterator[Chunk]:
        current = named_chunk(self._study, parts)
        yield current
        for study in self._earlier_studies:
            if any(scenario.scenario == int(parts["scenario"]) for scenario in study.scenarios):
                yield named_chunk(study, parts)
        yield _as_its_rows_say(current, path)

    @cached_property
    def _earlier_studies(self) -> list[Study]:
        studies = []
        lines = []
        with suppress(OSError):
            lines = (self._study.outdir / "run" / "history.jsonl").read_bytes().splitlines()
        configs = {}
        for line in reversed(lines):
            with suppress(ValueError, KeyError, TypeError):
                config = json.loads(line)["config"]
                if "protocol" not in config:
                    configs[digest(config)] = config
        for config in configs.values():
            with suppress(InputError):
                studies.append(load_study(config))
        return studies


def _as_its_rows_say(chunk: Chunk, path: Path) -> Chunk:
    table = parquet.read(path)
    found = {
        key: table[key].unique().to_pylist()
        for key in ("correction", "model", "recalibration", "threshold")
    }
    known = CORRECTIONS | {method.name: method for method in chunk.comparison.corrections}
    models = MODELS | {method.name: method for method in chunk.comparison.models}
    implied = {0.5, chunk.scenario.event_fraction} - set(chunk.comparison.thresholds)
    comparison = replace(
        chunk.comparison,
        corrections=tuple(known[name] for name in found["correction"] if name in known),
        models=tuple(models[name] for name in found["model"] if name in models),
        recalibrations=tuple(
            RECALIBRATIONS[name] for name in found["recalibration"] if name in recalibration_names()
        ),
        thresholds=tuple(set(found["threshold"]) - implied),
        extra_measures=tuple(
            n for n in table.column_names if n in MEASURES and MEASURES[n].optional
        ),
    )
    return replace(chunk, comparison=comparison)


def _fingerprint(chunk: Chunk, stopped_early: bool) -> str:
    def settings(method: Method) -> dict[str, Any]:
        arguments = dict(method.arguments)
        if stopped_early and method.use.endswith(".HistGradientBoostingClassifier"):
            arguments = {k: v for k, v in arguments.items() if (k, v) != ("early_stopping", False)}
        return method.settings | {"arguments": arguments}

    scenario = chunk.scenario
    comparison = chunk.comparison
    parts: dict[str, Any] = {
        "corrections": map(settings, comparison.corrections),
        "models": map(settings, comparison.models),
        "recalibrations": [one.name for one in comparison.recalibrations],
        "thresholds": comparison.thresholds,
        "extra_measures": comparison.extra_measures,
    }
    spec = {
        "scenario": scenario.identity,
        "comparison": {key: sorted(map(digest, values)) for key, values in parts.items()},
        "first": chunk.first,
        "last": chunk.last,
        "seed_source": chunk.seeds if isinstance(chunk.seed_source, str) else chunk.seed_source,
    }
    uses = [(m.use, m.arguments) for m in (*comparison.corrections, *comparison.models)]
    code = [_code(*use) for use in [*uses, (scenario.design, {})] if plugins.split(use[0])[0]]
    return digest([spec, sorted(code), _SOURCE_HASH])


def _code(use: str, arguments: Mapping[str, Any]) -> list[str]:
    nested = [value for value in arguments.values() if plugins.is_nested(value)]
    inner = [part for entry in nested for part in _code(entry["use"], entry.get("arguments", {}))]
    where = plugins.split(use)[0]
    return [file_hash(where) if where.endswith(".py") else _library(where), *inner]


@cache
def _library(module: str) -> str:
    top = module.partition(".")[0]
    if top in ("sklearn", "imblab", "imblearn"):
        names = "scikit-learn", plugins.DISTRIBUTIONS[top][-1]
        return " ".join(map(importlib.metadata.version, names))
    source = file_hash(str(plugins.require(module).__file__))
    return f"{getattr(sys.modules[top], '__version__', '')} {source}"


def _at_version_1(recipe: Recipe) -> Recipe:
    for method in (*recipe["corrections"].values(), *recipe["models"].values()):
        method["version"] = 1
        method.pop("binary columns", None)
    recipe["recalibrations"] = dict.fromkeys(recipe["recalibrations"], 1)
    return recipe | {"drawing": 1, "scoring": 1, "protocol": None, "failed_correction": "missing"}


def _withdrawn(path: Path, chunk: Chunk, stopped_early: bool) -> dict[str, str]:
    """The corrections whose rows in this file met a fault of that release, and the fault."""
    borderline = [c.name for c in chunk.comparison.corrections if "BorderlineSMOTE" in c.use]
    if not (borderline or stopped_early):
        return {}
    table = parquet.read(path)
    faults = {}
    names, rows, events = (
        np.array(table[key]) for key in ("correction", "train_rows", "train_events")
    )
    fitted = np.array(table["status"]) == "ok"
    if stopped_early:
        for name in names[rows > _EARLY_STOPPING_ABOVE]:
            faults[name] = "gradient boosting stopped early on sets of over 10,000 rows"
    for name in names[fitted & (rows == chunk.scenario.n) & (2 * events != rows)]:
        if name in borderline:
            faults[name] = f"{name} returned some sets unchanged, which now counts as a failure"
    return {f"corrections: {name}": fault for name, fault in faults.items()}
