"""What the rules ask: each job's command and resources, and what decides whether it runs again."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from imblab.core import plugins
from imblab.core.measures.catalogue import INSTABILITY
from imblab.files.writing import check_writable
from imblab.running import resources
from imblab.running.forecast import refuse_too_many_predictions
from imblab.running.outputs import Outputs
from imblab.running.study_folder import StudyFolder
from imblab.settings.config import files_of
from imblab.settings.methods import config_of
from imblab.sources import BUNDLE, PACKAGE, digest, file_hash, product_hash, to_json
from imblab.store.chunks import NAME_PARTS, PATTERN, Chunk, make_chunk, named_chunk
from imblab.store.inventory import Inventory, take_inventory
from imblab.store.recipe import recipe_of
from imblab.store.rounds import Rounds
from imblab.study.cohorts import cohort_from
from imblab.study.columns import factors_of_methods
from imblab.study.config import load_study

CHUNK_SCRIPT = BUNDLE / "workflow" / "scripts" / "simulate_chunk.py"


class Jobs:
    """The jobs that a study still needs, by the names and wildcards that the Snakefile uses."""

    def __init__(self, config: Mapping[str, Any], *, in_conda: bool = False) -> None:
        self.study = load_study(config)
        self.outputs = Outputs(self.study)
        self.in_conda = in_conda
        self.await_round: Callable[..., Any] = dict
        """Snakemake's way to wait for the checkpoint that ends a round of `replicates: auto`."""
        self._stored: Inventory | None = None
        self._inputs_of_rounds: dict[int, list[str]] = {}
        self._named: dict[tuple[str, ...], Chunk] = {}

    def check(self) -> None:
        """What needs heavy imports or reads users' files. Cluster jobs need not repeat it."""
        study = self.study
        check_writable(study.outdir)
        StudyFolder(study.outdir).refuse_foreign(self.outputs.replaced, self.outputs.log_pattern)
        study.comparison.check()
        for scenario in study.scenarios:
            if scenario.custom:
                from imblab.core.data.scenario import draw
                from imblab.core.data.stream import Stream

                draw(scenario, scenario.n, Stream(1))
                risks = bool(study.comparison.measures_that_need("true risks"))
                draw(scenario, scenario.n, Stream(1), risks=risks, test=True)
        for name in study.cohort_summaries:
            from imblab.cohort.learners import check_positions, refuse_idle_imputers

            cohort = cohort_from(name, study.cohorts.settings[name])
            check_positions(study.comparison, cohort)
            refuse_idle_imputers(study.comparison, cohort, "a study")
        if study.case_study and isinstance(study.config["case_study"], dict):
            from imblab.auditing.case_study import case_cohort

            case_cohort(study.case_study)
        if study.own_figures:
            from imblab.study.figures.plan import refuse_unreadable

            refuse_unreadable(study)
        refuse_too_many_predictions(study)
        _ = self.stored

    @cached_property
    def pinned(self) -> dict[str, str]:
        """The library versions that go into each chunk's recipe.

        With conda, jobs have the libraries of envs/, and all must agree on what those are.
        """
        if not self.in_conda:
            return {}
        text = (BUNDLE / "envs" / "imblab.yaml").read_text(encoding="utf-8")
        pinned = dict(re.findall(r"([\w-]+?)(?:-cpu)?==([\w.]+)", text))
        methods = config_of(self.study.comparison)
        uses = [
            *plugins.nested_uses(methods),
            *(scenario.design for scenario in self.study.scenarios),
        ]
        modules = {plugins.split(use)[0] for use in uses} - {""}
        return pinned | {
            m: plugins.library_version(m, pinned) for m in modules if not m.endswith(".py")
        }

    @cached_property
    def _rounds(self) -> Rounds | None:
        return Rounds(self.study, self.pinned) if self.study.undecided else None

    @property
    def stored(self) -> Inventory:
        """The inventory of stored chunks, as at the start of the run, or of its latest round."""
        if self._rounds and self._rounds.catch_up():
            self.study = self._rounds.study
            self._stored = None
        self._stored = self._stored or take_inventory(self.study, self.pinned)
        return self._stored

    @property
    def missing_files(self) -> dict[str, Chunk]:
        return {str(chunk.path(self.study.outdir)): chunk for chunk in self.stored.missing}

    def chunk_files(self, wildcards: Any = None) -> list[str]:
        files = sorted([*(str(part.path) for part in self.stored.parts), *self.missing_files])
        if self._rounds and self.study.undecided:
            self._inputs_of_rounds[self._rounds.number] = files
            self.await_round(key=self._rounds.key, round=self._rounds.number)
        return files

    def chunks_of_round(self, wildcards: Any) -> list[str]:
        return self._inputs_of_rounds.get(int(wildcards.round), [])

    def chunk_pattern(self, folder: str, suffix: str) -> str:
        return self.outputs.path(folder, PATTERN + suffix)

    def chunk_wildcards(self, *, planning: bool) -> dict[str, str]:
        """Snakemake would redo a rule's files when its conda environment changes. So with conda the
        rule makes only the missing chunks, and the stored ones are plain input files.
        """
        if not (self.in_conda and planning):
            return NAME_PARTS
        paths = self.study.outdir.glob("chunks/*/*/*.parquet")
        stems = (
            "/".join(path.with_suffix("").parts[-3:]).removeprefix("scenario_") for path in paths
        )
        stored = "|".join(map(re.escape, stems))
        return NAME_PARTS | {"scenario": rf"(?!(?:{stored})\.(?:parquet|log|tsv)$)\d+"}

    def chunk(self, wildcards: Any) -> Chunk:
        key = tuple(wildcards[name] for name in NAME_PARTS)
        if key not in self._named:
            self._named[key] = named_chunk(self.study, wildcards)
        return self._named[key]

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        return resources.megabytes(self.chunk(wildcards)) * 2 ** (attempt - 1)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        wanted = resources.minutes(self.chunk(wildcards)) * 2 ** (attempt - 1)
        return min(wanted, self.study.config["max_runtime"])

    @staticmethod
    def placement() -> dict[str, str]:
        """The Slurm plugin passes its own partition and account, which would beat these variables."""
        names = {"slurm_partition": "SBATCH_PARTITION", "slurm_account": "SBATCH_ACCOUNT"}
        return {
            resource: os.environ[name] for resource, name in names.items() if os.environ.get(name)
        }

    @staticmethod
    def code_and_settings(settings: Callable[[], Any] = list) -> Callable[[Any], str]:
        """A parameter that makes Snakemake redo a rule when the code or these settings change.

        All of the code counts, so that no rule can miss a part that it uses. These rules are quick.
        """
        return lambda wildcards: digest([product_hash(), settings()])

    def recipes(self) -> Any:
        """What decides the merged rows and their order."""
        study = self.study
        comparison = self.study.comparison
        models = [model.name for model in comparison.models]
        whole = (
            make_chunk(study, s, [m.name for m in study.models_in(s)], 1, study.replicates_of(s))
            for s in study.scenarios
        )
        order = (
            [method.name for method in comparison.corrections],
            models,
            comparison.recalibration_names[1:],
        )
        added = study.cohort_names, study.factors, factors_of_methods(comparison)
        tracked = INSTABILITY in comparison.measures and study.config["separated"]
        return [recipe_of(chunk, self.pinned) for chunk in whole], order, added, tracked

    def summary_settings(self) -> Any:
        config = self.study.config
        has_case = bool(self.study.case_study)
        about = (
            config["separated"],
            config["precision"],
            has_case,
            self.study.cohorts.as_json(),
            config["replicates"],
            config["max_replicates"],
            config["reference"],
            config["tables"],
            config["figures"],
        )
        return config_of(self.study.comparison), factors_of_methods(self.study.comparison), about

    @property
    def case_files(self) -> dict[str, str]:
        return files_of(self.study.case_study or {})

    def case_settings(self) -> Any:
        return self.study.case_study, list(map(file_hash, self.case_files.values()))

    def chunk_command(self, wildcards: Any, output: Any) -> str:
        """Returns the command that computes a chunk.

        Snakemake ignores changes to a parameter that takes `output`, so another path redoes nothing.
        """
        job = {
            "chunk": self.chunk(wildcards).to_json(),
            "output": output.chunk,
            "pinned": self.pinned,
        }
        python = "python" if self.in_conda else sys.executable
        words = map(str, (python, CHUNK_SCRIPT, PACKAGE.parent))
        return f"{shlex.join(words)} <<<{shlex.quote(to_json(job))}"

    def study_for_a_script(self, wildcards: Any, output: Any) -> dict[str, Any]:
        """Returns what `study_job` makes the study of: its config, and what this run has found out.

        It takes `output`, so that only `code_and_settings` decides whether a rule runs again.
        """
        return {
            "config": self.study.config,
            "cohorts": self.study.cohorts.as_json(),
            "counts": {scenario: list(count) for scenario, count in self.study.counts.items()},
            "pinned": self.pinned,
        }
