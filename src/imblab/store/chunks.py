"""A chunk: some replicates of one scenario, for some corrections and one group of models."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from imblab.core.comparison import Comparison
from imblab.core.cost import replicate_seconds, scoring_seconds
from imblab.core.data.scenario import Scenario
from imblab.settings.methods import comparison_from, config_of
from imblab.study.cohorts import COHORT, CohortScenario
from imblab.study.seeds import replicate_seeds

if TYPE_CHECKING:
    from imblab.study.config import Study

PATTERN = "chunks/scenario_{scenario}/{models}/{first}-{last}"
NAME_PARTS = {
    "scenario": r"\d+",
    "models": r"[^/]+",
    "first": r"\d+",
    "last": r"\d+(?:_\d+)?(?:\.[\w+-]+)?",
}
NAME = re.compile(PATTERN.format(**{k: f"(?P<{k}>{v})" for k, v in NAME_PARTS.items()}))
_PLAIN = ("first", "last", "seed_source", "keeps_predictions")


@dataclass(frozen=True)
class Chunk:
    """One job's share of a study: a range of replicates of one scenario, for some methods."""

    scenario: Scenario
    comparison: Comparison
    first: int
    last: int
    seed_source: int | str
    partial: bool = False
    """Whether it has only some of the study's corrections, which its file's name then lists."""
    copy: int = 1
    """Counts up until the file's name is free, so that no stored chunk is written over."""
    keeps_predictions: bool = False
    only_scores: bool = False
    """Whether the plan found its fits kept. Its job looks for them by itself."""

    @property
    def replicates(self) -> range:
        return range(self.first, self.last + 1)

    @property
    def seconds(self) -> float:
        each = scoring_seconds if self.only_scores else replicate_seconds
        return len(self.replicates) * each(self.scenario, self.comparison)

    @property
    def stem(self) -> str:
        last = f"{self.last:06}" if self.copy == 1 else f"{self.last:06}_{self.copy}"
        if self.partial:
            last += "." + "+".join(method.name for method in self.comparison.corrections)
        return PATTERN.format(
            scenario=f"{self.scenario.scenario:02}",
            models="+".join(sorted(model.name for model in self.comparison.models)),
            first=f"{self.first:06}",
            last=last,
        )

    def path(self, outdir: Path) -> Path:
        return outdir / f"{self.stem}.parquet"

    def log(self, outdir: Path) -> Path:
        return outdir / "logs" / f"{self.stem}.log"

    @cached_property
    def seeds(self) -> list[int]:
        return replicate_seeds(self.seed_source, self.scenario, self.replicates)

    def to_json(self) -> dict[str, Any]:
        parts = {"scenario": asdict(self.scenario), "comparison": config_of(self.comparison)}
        return parts | {key: getattr(self, key) for key in _PLAIN}

    @classmethod
    def from_json(cls, plain: Mapping[str, Any]) -> "Chunk":
        kind = CohortScenario if COHORT in plain["scenario"] else Scenario
        scenario = kind(**plain["scenario"])
        comparison = comparison_from(plain["comparison"])
        return cls(scenario, comparison, **{key: plain[key] for key in _PLAIN})


def make_chunk(
    study: "Study",
    scenario: Scenario,
    models: Sequence[str],
    first: int,
    last: int,
    corrections: Sequence[str] = (),
) -> Chunk:
    """Returns the chunk of these models and replicates. Without `corrections`, it has all of the study's."""
    every = study.comparison
    comparison = replace(
        every,
        models=tuple(model for model in every.models if model.name in models),
        corrections=tuple(c for c in every.corrections if c.name in corrections or not corrections),
    )
    partial = len(comparison.corrections) < len(every.corrections)
    return Chunk(
        scenario,
        comparison,
        first,
        last,
        study.seed_source,
        partial,
        keeps_predictions=study.config["keep_predictions"],
    )


def named_chunk(study: "Study", parts: Mapping[str, str]) -> Chunk:
    """Returns a chunk from the parts of a file's name alone, since a cluster job sees other files than
    the plan did.
    """
    scenario = next(s for s in study.scenarios if s.scenario == int(parts["scenario"]))
    last, _, corrections = parts["last"].partition(".")
    bounds = int(parts["first"]), int(last.partition("_")[0])
    listed = corrections.split("+") if corrections else ()
    return make_chunk(study, scenario, parts["models"].split("+"), *bounds, listed)
