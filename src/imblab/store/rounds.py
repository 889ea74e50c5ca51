"""`replicates: auto` goes in rounds. Each ends with a file of every scenario's next count."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from imblab.files.writing import write_text
from imblab.sources import digest, file_hash
from imblab.store.chunks import make_chunk
from imblab.store.recipe import recipe_of
from imblab.study.config import Study
from imblab.study.stopping import STOPPING_VERSION, ReplicateCount

PATTERN = "run/counts/{key}/round_{round}.json"


class Rounds:
    """The files lie under a hash of all that decides them, so none is ever out of date."""

    def __init__(self, study: Study, pinned: Mapping[str, str]) -> None:
        self.study = study
        """The study, as far as it is decided."""
        self.number = 1
        """The number of the round that is due."""
        seeds = study.seed_source
        recipes = [
            (
                recipe_of(make_chunk(study, s, [m.name for m in study.models_in(s)], 1, 1), pinned),
                s.replicates,
            )
            for s in study.scenarios
        ]
        settings = [study.config[key] for key in ("precision", "max_replicates", "separated")]
        self.key = digest(
            [recipes, settings, file_hash(seeds) if isinstance(seeds, str) else 0, STOPPING_VERSION]
        )

    def catch_up(self) -> bool:
        """Whether a further round has ended."""
        before = self.number
        while self.study.undecided and (counts := self._read()):
            self.study = replace(self.study, counts=counts)
            self.number = self.number + 1
        return self.number > before

    def _read(self) -> dict[int, ReplicateCount]:
        path = self.study.outdir / PATTERN.format(key=self.key, round=self.number)
        try:
            return {
                int(scenario): _migrated(*count)
                for scenario, count in json.loads(path.read_bytes()).items()
            }
        except FileNotFoundError:
            return {}
        except (ValueError, TypeError, AttributeError):
            path.unlink()
            return {}


def _migrated(
    replicates: int, reason: str, expected: int | None, is_capped: bool | None = None
) -> ReplicateCount:
    """Returns a stored count. Versions up to 1.4 said only in its reason that it was capped."""
    if is_capped is None:
        is_capped = reason.startswith("max_replicates ended it.")
    return ReplicateCount(replicates, reason, expected, is_capped)


def end_round(study: Study, chunks: list[Path], target: Path, pinned: Mapping[str, str]) -> None:
    from imblab.store.merge import scenario_tables, stored_parts
    from imblab.study.stopping import next_count
    from imblab.study.summaries.values import cells_of

    counts = dict(study.counts)
    undecided = {scenario.scenario for scenario in study.undecided}
    parts = [
        part for part in stored_parts(study, chunks, pinned) if part.scenario.scenario in undecided
    ]
    for scenario, table in scenario_tables(study.comparison, parts):
        cells = cells_of(study, table.to_pandas())
        counts[scenario.scenario] = next_count(
            study.config, study.comparison, study.replicates_of(scenario), cells
        )
    write_text(target, json.dumps(counts, indent=1) + "\n")
