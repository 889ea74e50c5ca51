"""Which stored chunks serve a study, which are set aside, and what is left to compute.

A chunk is never moved or written over. One that the config does not want is merely not read.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from imblab.core.data.scenario import Scenario
from imblab.store import parquet
from imblab.store.chunks import NAME, Chunk, make_chunk
from imblab.store.file_hashes import FileHashes
from imblab.store.format_1_migration import Format1Migration
from imblab.store.kept import models_to_score
from imblab.store.recipe import (
    METHOD_KINDS,
    ChunkHeader,
    MethodNames,
    Recipe,
    lacking,
    method_objection,
    objections,
    recipe_of,
    usable_methods,
)
from imblab.store.sizing import ChunkSizing
from imblab.study.config import Study


@dataclass(frozen=True)
class UsedRows:
    """The rows of a stored chunk that a study uses."""

    path: Path
    scenario: Scenario
    corrections: list[str]
    models: list[str]
    replicates: range
    fingerprint: str
    tracebacks: dict[str, str]


@dataclass
class Inventory:
    """Which of a study's results are stored, and which chunks are still to compute."""

    parts: list[UsedRows] = field(default_factory=list)
    missing: list[Chunk] = field(default_factory=list)
    set_aside: dict[Path, str] = field(default_factory=dict)
    """Sound chunks that the study does not use, and why."""
    damaged: dict[Path, str] = field(default_factory=dict)
    redone: Counter[str] = field(default_factory=Counter)
    """Why results that are stored must be computed anew, and in how many chunks they lie."""
    rescored: Counter[str] = field(default_factory=Counter)
    """Why results that the study lacks can be scored from kept fits, and in how many chunks those lie."""
    predictions: set[Path] = field(default_factory=set)
    """The files of kept predictions that belong to the chunks in use."""


def take_inventory(
    study: Study, pinned: Mapping[str, str] | None = None, paths: list[Path] | None = None
) -> Inventory:
    """Returns the inventory of the `paths`, or else of every chunk under the study's outdir."""
    found = Inventory()
    sizing = ChunkSizing(study)
    migration = Format1Migration(study)
    hashes = FileHashes(study.outdir)
    files = _by_scenario(study.outdir, paths or study.outdir.glob("chunks/*/*/*.parquet"))
    for scenario in study.scenarios:
        coverage = _Coverage(study, scenario, pinned or {})
        for path, name in files.pop(scenario.scenario, {}).items():
            try:
                header = migration.header(path, name)
            except parquet.DefectiveFile as defect:
                found.damaged[path] = str(defect)
                continue
            header["recipe"] = hashes.by_code(header["recipe"])
            if part := coverage.take(path, header):
                found.parts.append(part)
        found.set_aside |= coverage.unused()
        found.redone.update(coverage.reasons_to_redo())
        found.rescored.update(coverage.reasons_to_score())
        found.predictions |= coverage.predictions()
        chunks = map(coverage.as_planned, sizing.chunks(scenario, ~coverage.have))
        found.missing += [_under_a_free_name(chunk, study.outdir) for chunk in chunks]
    for path in (path for paths in files.values() for path in paths):
        found.set_aside[path] = "the scenario is not in the study"
    return found


def _by_scenario(outdir: Path, paths: Iterable[Path]) -> dict[int, dict[Path, dict[str, str]]]:
    """Returns each scenario's files, with the parts of their names."""
    files: dict[int, dict[Path, dict[str, str]]] = {}
    for path in sorted(paths):
        if name := NAME.fullmatch(path.relative_to(outdir).with_suffix("").as_posix()):
            files.setdefault(int(name["scenario"]), {})[path] = name.groupdict()
    return files


def _under_a_free_name(chunk: Chunk, outdir: Path) -> Chunk:
    while chunk.path(outdir).exists():
        chunk = replace(chunk, copy=chunk.copy + 1)
    return chunk


def _why_not_kept(header: ChunkHeader, wanted: Recipe) -> str:
    if "kept" not in header:
        return "chunks from before version 1.3 hold no fits"
    if "evaluation" in wanted:
        return "only the coefficients of imblab's own regressions are kept"
    if set(header["kept"]) < set(header["recipe"]["models"]):
        return 'a learner is scored again only if it ran with "keep_predictions: true"'
    return "it needs more of the fits than was kept"


class _Coverage:
    """Which of one scenario's results the chunks seen so far hold."""

    def __init__(self, study: Study, scenario: Scenario, pinned: Mapping[str, str]) -> None:
        self._scenario = scenario
        self._study = study
        count = study.replicates_of(scenario)
        models = [model.name for model in study.comparison.models]
        self._wanted = recipe_of(make_chunk(study, scenario, models, 1, count), pinned)
        self.have = np.zeros((len(study.comparison.corrections), len(models), count), bool)
        """A mask of the results that are stored, as [correction, model, replicate]."""
        self._kept = np.zeros_like(self.have)
        self._running = [model.name for model in study.models_in(scenario)]
        self.have[:, [name not in self._running for name in models]] = True
        self._unused: dict[Path, str] = {}
        self._sources: list[tuple[Path, tuple, list[str]]] = []
        self._predictions: dict[Path, list[str]] = {}
        self._refused: list[tuple[Path, tuple, str]] = []

    def take(self, path: Path, header: ChunkHeader) -> UsedRows | None:
        recipe = header["recipe"]
        shared: MethodNames = {
            kind: [name for name in self._wanted[kind] if name in recipe[kind]]
            for kind in METHOD_KINDS
        }
        shared["models"] = [name for name in shared["models"] if name in self._running]
        replicates = range(recipe["first"], min(recipe["last"], self._wanted["last"]) + 1)
        reasons = list(objections(recipe, self._wanted))
        new = lacking(recipe, self._wanted)
        self._predictions[path] = header.get("predictions", [])
        if new and (models := models_to_score(header, self._wanted, self._study.outdir)):
            cells = self._cells(
                usable_methods(recipe, self._wanted) | {"models": models}, replicates
            )
            self._kept[cells] = True
            self._sources.append((path, cells, new))
        reasons += [f"{what} is new, and {_why_not_kept(header, self._wanted)}" for what in new]
        self._refused += [(path, self._cells(shared, replicates), reason) for reason in reasons]
        usable: MethodNames = {kind: [] for kind in shared}
        for kind, names in shared.items() if not reasons else ():
            for name in names:
                if reason := method_objection(kind, name, recipe, self._wanted):
                    self._refused.append(
                        (path, self._cells(shared | {kind: [name]}, replicates), reason)
                    )
                    reasons.append(reason)
                else:
                    usable[kind].append(name)
        cells = self._cells(usable, replicates)
        if self.have[cells].all():
            self._unused[path] = reasons[0] if reasons else "the study needs none of its rows"
            return None
        self.have[cells] = True
        about = header["fingerprint"], header.get("tracebacks", {})
        return UsedRows(
            path, self._scenario, usable["corrections"], usable["models"], replicates, *about
        )

    def reasons_to_redo(self) -> Iterator[str]:
        known = self.have | self._kept
        found = ((path, reason) for path, cells, reason in self._refused if not known[cells].all())
        return (reason for _, reason in dict.fromkeys(found))

    def _needed_sources(self) -> dict[Path, list[str]]:
        return {path: new for path, cells, new in self._sources if not self.have[cells].all()}

    def reasons_to_score(self) -> Iterator[str]:
        return (what for new in self._needed_sources().values() for what in new)

    def unused(self) -> dict[Path, str]:
        """While the scenario may need more replicates, later ones may yet be of use."""
        needed = self._needed_sources()
        waits = self._scenario in self._study.undecided
        scored = {
            path: f"{new[0]} is new, and its fits were scored again"
            for path, _, new in self._sources
        }
        return {
            path: scored.get(path, why)
            for path, why in self._unused.items()
            if path not in needed and not waits
        }

    def predictions(self) -> set[Path]:
        unused = self.unused()
        return {
            self._study.outdir / f
            for path, files in self._predictions.items()
            if path not in unused
            for f in files
        }

    def as_planned(self, chunk: Chunk) -> Chunk:
        names: MethodNames = {
            kind: [one.name for one in getattr(chunk.comparison, kind)] for kind in METHOD_KINDS
        }
        return replace(
            chunk, only_scores=bool(self._kept[self._cells(names, chunk.replicates)].all())
        )

    def _cells(self, names: MethodNames, replicates: range) -> tuple:
        corrections, models = (
            np.flatnonzero([name in names[kind] for name in self._wanted[kind]])
            for kind in METHOD_KINDS
        )
        return *np.ix_(corrections, models), slice(replicates.start - 1, replicates.stop - 1)
