"""Divide a study into chunks, and say what decides each chunk's numbers."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from math import ceil, prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from imblab import plugins
from imblab.sources import NUMERICAL, code_hash, digest
from imblab.study.methods import PAPER_MODELS, Comparison, Method
from imblab.study.scenario import Scenario
from imblab.study.seeds import replicate_seeds

if TYPE_CHECKING:
    from imblab.study.config import Study

PATTERN = "chunks/scenario_{scenario}/{models}/{first}-{last}"
_SIZES = (1000, 500, 200, 100, 50, 20, 10, 5, 2, 1)
_TARGET_SECONDS = 300
# Starting a job takes about a second, so the cheapest scenarios get chunks of twice the size.
_QUICK_SECONDS = 30
_DECIDING_CODE = (*NUMERICAL, "comparison", "simulation/replicate.py", "study/scenario.py")


@dataclass(frozen=True)
class Chunk:
    """Some replicates of one scenario, for all corrections and one group of models."""

    scenario: Scenario
    comparison: Comparison
    first: int
    last: int
    seed_source: int | str

    @property
    def replicates(self) -> range:
        return range(self.first, self.last + 1)

    @property
    def stem(self) -> str:
        return PATTERN.format(
            scenario=f"{self.scenario.scenario:02}",
            models="+".join(sorted(model.name for model in self.comparison.models)),
            first=f"{self.first:06}",
            last=f"{self.last:06}",
        )

    def path(self, outdir: Path) -> Path:
        return outdir / f"{self.stem}.parquet"

    def log(self, outdir: Path) -> Path:
        return outdir / "logs" / f"{self.stem}.log"

    @cached_property
    def seeds(self) -> list[int]:
        return replicate_seeds(self.seed_source, self.scenario, self.replicates)

    @cached_property
    def fingerprint(self) -> str:
        methods = self.comparison.corrections + self.comparison.models
        outside = [(method.use, method.arguments) for method in methods if method.external]
        outside += [(self.scenario.design, {})] if self.scenario.custom else []
        spec = self.to_json()
        del spec["scenario"]["seed_column"]
        if isinstance(self.seed_source, str):
            spec["seed_source"] = self.seeds
        # The merge puts rows in the config's order, so that order decides nothing here.
        spec["comparison"] = {key: sorted(map(digest, v)) for key, v in spec["comparison"].items()}
        code = sorted(plugins.provenance(use, arguments) for use, arguments in outside)
        return digest([spec, code, code_hash(*_DECIDING_CODE, "study/seeds.py", "plugins.py")])

    @property
    def seconds(self) -> float:
        """A rough estimate of the CPU time."""
        scenario, comparison = self.scenario, self.comparison
        fitting = scenario.n * (scenario.p + 2 + scenario.p**2 / 50) * 5e-8
        sorted_test = scenario.test_set != "fixed" or not scenario.continuous
        scoring = scenario.test_n * (1e-8 + 3e-7 * bool(sorted_test or comparison.extra_measures))
        scoring += 0.3 * ("ici" in comparison.extra_measures)
        sampling = 0.03 * any(method.external for method in comparison.corrections)
        learning = sum(self._learner_seconds(m) for m in comparison.models if m.external)
        each = (fitting + scoring + sampling + learning) * len(comparison.corrections)
        return len(self.replicates) * each

    def _learner_seconds(self, model: Method) -> float:
        points = prod(len(values) for values in model.grid.values())
        fits = 1 + 5 * points * (points > 1) + 5 * bool(self.comparison.recalibrations)
        size = max(0.5, 1.5 * self.scenario.n / 1000) * max(1, self.scenario.p / 10)
        return model.seconds * (fits * size + self.scenario.test_n / 30_000)

    def megabytes(self) -> int:
        cells = (12 * self.scenario.n + 5 * self.scenario.test_n) * (self.scenario.p + 4)
        rows = 5 * len(self.comparison.corrections) * len(self.replicates)
        learners = 1500 * any(model.external for model in self.comparison.models)
        return ceil(700 + learners + cells * 8e-6 + rows * 4e-4)

    def minutes(self) -> int:
        """Room for a node five times as slow, and for compiling the kernels."""
        return ceil(10 + 5 * self.seconds / 60)

    def to_json(self) -> dict[str, Any]:
        parts = {"scenario": asdict(self.scenario), "comparison": self.comparison.to_json()}
        return parts | {"first": self.first, "last": self.last, "seed_source": self.seed_source}

    @classmethod
    def from_json(cls, plain: Mapping[str, Any]) -> "Chunk":
        scenario, comparison = (
            Scenario(**plain["scenario"]),
            Comparison.from_json(plain["comparison"]),
        )
        return cls(scenario, comparison, plain["first"], plain["last"], plain["seed_source"])


def make_chunk(
    study: "Study", scenario: Scenario, models: list[str], first: int, last: int
) -> Chunk:
    chosen = tuple(model for model in study.comparison.models if model.name in models)
    return Chunk(scenario, replace(study.comparison, models=chosen), first, last, study.seed_source)


def plan_chunks(study: "Study") -> list[Chunk]:
    """The chunks on disk keep their bounds, and new ones fill the gaps between them."""
    chunks = []
    for scenario in study.scenarios:
        for models in _model_groups(study, scenario):
            one = make_chunk(study, scenario, models, 1, 1)
            fitting = (size for size in _SIZES if size * one.seconds <= _TARGET_SECONDS)
            quick = 2 * _SIZES[0] * one.seconds <= _QUICK_SECONDS
            size = study.config["chunk_size"] or next(fitting, 1) * (1 + quick)
            stored, first = _stored_bounds(one.path(study.outdir).parent), 1
            while first <= study.replicates:
                last = stored.get(first)
                if last is None:
                    last = min(ceil(first / size) * size, study.replicates)
                    last = next((n for n in range(first, last) if n + 1 in stored), last)
                chunks.append(replace(one, first=first, last=last))
                first = last + 1
    return chunks


def _model_groups(study: "Study", scenario: Scenario) -> list[list[str]]:
    """Each model has its own chunks, so that adding one redoes no other.

    The paper's two share most of their work, and so their chunks, unless one has run alone.
    """

    def has_run(models: list[str]) -> bool:
        folder = make_chunk(study, scenario, models, 1, 1).path(study.outdir).parent
        return bool(_stored_bounds(folder))

    names, pair = [model.name for model in study.comparison.models], list(PAPER_MODELS)
    if len(study.paper_models) < 2 or (any(has_run([n]) for n in pair) and not has_run(pair)):
        return [[name] for name in names]
    return [pair, *([name] for name in names if name not in pair)]


def _stored_bounds(folder: Path) -> dict[int, int]:
    matches = (re.fullmatch(r"(\d{6})-(\d{6})", path.stem) for path in folder.glob("*.parquet"))
    bounds = sorted((int(match[1]), int(match[2])) for match in matches if match)
    return {first: last for first, last in bounds if first <= last}
