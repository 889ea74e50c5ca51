"""The files of a study, and what decides whether each must be made again."""

import json
import shlex
import sys
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from imblab.results import layout
from imblab.results.printing import FORMATS
from imblab.sources import BUNDLE, NUMERICAL, PACKAGE, code_hash, digest, file_hash
from imblab.study.chunks import PATTERN, Chunk, make_chunk, plan_chunks
from imblab.study.config import load_study

_SUMMARY_CODE = ("results/summaries.py", "study/measures.py", "files/writing.py")
_TABLE_CODE = ("results/layout.py", "results/tables.py", "results/printing.py")
_FIGURE_CODE = ("results/layout.py", "results/boxes.py", "results/figures")
_CODE = {
    "merge": ("simulation/merge.py", "simulation/storage.py"),
    "summarise": _SUMMARY_CODE,
    "compare": ("results/agreement.py",),
    "tabulate": _TABLE_CODE,
    "draw": _SUMMARY_CODE + _FIGURE_CODE,
    "overview": ("results/figures",),
    "illustrate": ("corrections", "results/figures"),
    "case_study": (*NUMERICAL, "comparison", "cohort", "files", "results"),
    "report": ("results",),
}


class Plan:
    def __init__(self, config: Mapping[str, Any], *, in_conda: bool = False) -> None:
        self.study = load_study(config)
        self._python = "python" if in_conda else sys.executable
        self._scenarios = {scenario.scenario: scenario for scenario in self.study.scenarios}
        self._made: dict[tuple[str, ...], Chunk] = {}

    def path(self, *parts: str) -> str:
        return str(self.study.outdir.joinpath(*parts))

    @cached_property
    def chunks(self) -> list[Chunk]:
        return plan_chunks(self.study)

    @cached_property
    def chunk_files(self) -> list[str]:
        return [str(chunk.path(self.study.outdir)) for chunk in self.chunks]

    def chunk_pattern(self, folder: str, suffix: str) -> str:
        return self.path(folder, PATTERN + suffix)

    def chunk(self, wildcards: Any) -> Chunk:
        """From a file's name alone, since a cluster job sees other files than the plan did."""
        key = (wildcards.scenario, wildcards.models, wildcards.first, wildcards.last)
        if key not in self._made:
            scenario = self._scenarios[int(key[0])]
            self._made[key] = make_chunk(
                self.study, scenario, key[1].split("+"), *map(int, key[2:])
            )
        return self._made[key]

    @property
    def summaries(self) -> list[str]:
        return [
            self.path(f"{name}.csv")
            for name in ("summary", "differences", "failures", "separation")
        ]

    @property
    def captioned_tables(self) -> list[tuple[str, str, str]]:
        """Each table's CSV file, title and caption."""
        counts = layout.count_tables(self.study).items()
        found = [(name, title, "Runs with data separation") for name, title in counts]
        found += [(view.name, view.title, view.caption) for view in layout.tables(self.study)]
        return [
            (self.path("tables", f"{name}.csv"), title, f"{text}.") for name, title, text in found
        ]

    @property
    def tables(self) -> list[str]:
        stems = [csv.removesuffix("csv") for csv, _, _ in self.captioned_tables]
        return [stem + suffix for stem in stems for suffix in FORMATS]

    @cached_property
    def batches(self) -> dict[str, list[layout.View]]:
        batches: dict[str, list[layout.View]] = {}
        for view in layout.figures(self.study):
            batches.setdefault(view.batch, []).append(view)
        return batches

    def figure(self, name: str, suffix: str) -> str:
        return self.path("figures", f"{name}.{suffix}")

    @property
    def figures(self) -> list[str]:
        names = [view.name for views in self.batches.values() for view in views] + ["overview"]
        names += ["figure_S1"] * bool(self.study.paper_numbers)
        return [self.figure(name, suffix) for name in names for suffix in ("png", "pdf")]

    @property
    def case_tables(self) -> list[str]:
        return [
            self.path("tables", f"table_S2.{suffix}") for suffix in FORMATS if self.study.case_study
        ]

    @property
    def case_figures(self) -> list[str]:
        names = ("figure_1", "figure_2") if self.study.case_study else ()
        return [self.figure(name, suffix) for name in names for suffix in ("png", "pdf")]

    @property
    def case_files(self) -> list[str]:
        own = [self.path("case_study", name) for name in ("report.html", "metrics.csv")]
        return own * bool(self.study.case_study) + self.case_tables + self.case_figures

    def trigger(self, stage: str) -> Callable[[Any], str]:
        """A hash of the code and settings that decide a stage's output, besides its input files."""
        return lambda wildcards: digest([code_hash(*_CODE[stage]), self._settings(stage)])

    def _settings(self, stage: str) -> Any:
        study = self.study
        if stage == "merge":
            fingerprints = [chunk.fingerprint for chunk in self.chunks]
            return [fingerprints, study.replicates, study.comparison.to_json()]
        if stage == "case_study":
            return study.case_study and [study.case_study, file_hash(study.case_study["file"])]
        if stage == "illustrate":
            return None
        return [asdict(study.comparison), study.config["separated"], study.config["precision"]]

    def command(self, stage: str, *arguments: str) -> Callable[[Any, Any], str]:
        """Snakemake ignores changes to a parameter that takes `output`. Only the trigger counts."""
        return lambda wildcards, output: self._command(stage, self.study.config, *arguments)

    def chunk_command(self, wildcards: Any, output: Any) -> str:
        return self._command("chunk", self.chunk(wildcards).to_json(), output[0])

    def _command(self, stage: str, spec: Any, *arguments: str) -> str:
        script = BUNDLE / "workflow" / "scripts" / "job.py"
        parts = [self._python, script, PACKAGE.parent, stage, json.dumps(spec), *arguments]
        return shlex.join(map(str, parts))

    def check(self) -> None:
        """What needs heavy imports or reads users' files. Cluster jobs need not repeat it."""
        from imblab.comparison.preflight import check_methods
        from imblab.files.writing import check_writable

        study = self.study
        check_writable(study.outdir)
        check_methods(study.comparison)
        for scenario in study.scenarios:
            if scenario.custom:
                from imblab.data.mechanisms import draw
                from imblab.data.stream import Stream

                draw(scenario, scenario.n, Stream(1))
        if isinstance(study.seed_source, str):
            for chunk in self.chunks:
                _ = chunk.seeds
        if isinstance(study.config["case_study"], dict):
            from imblab.cohort.case_study import case_cohort

            case_cohort(study.case_study or {})

    def defective_chunks(self) -> dict[str, str]:
        from imblab.simulation.storage import defect

        pairs = zip(self.chunk_files, self.chunks, strict=True)
        found = {
            file: defect(Path(file), chunk.fingerprint)
            for file, chunk in pairs
            if Path(file).exists()
        }
        return {file: reason for file, reason in found.items() if reason}
