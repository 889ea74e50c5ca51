"""What a run will take: CPU time, and disk space for kept predictions."""

from collections import defaultdict

from imblab.errors import InputError
from imblab.running.job_log import read_record
from imblab.store.chunks import Chunk, make_chunk
from imblab.store.inventory import Inventory
from imblab.store.sizing import ChunkSizing
from imblab.study.config import Study
from imblab.study.stopping import ReplicateCount

_FIRST_USE = 1.0
"""The seconds of a job that go to loading compiled code, and not to its replicates."""


def gigabytes_of_predictions(study: Study) -> float:
    """Returns the most that kept predictions can take: eight bytes for each test row and training row
    of each learner's fit.
    """
    comparison = study.comparison
    undecided = {scenario.scenario for scenario in study.undecided}
    rows = sum(
        (study.config["max_replicates"] if s.scenario in undecided else study.replicates_of(s))
        * (s.test_n + s.n)
        * sum(model.flexible for model in study.models_in(s))
        for s in study.scenarios
    )
    return 8e-9 * len(comparison.corrections) * rows * study.config["keep_predictions"]


def refuse_too_many_predictions(study: Study) -> None:
    size = gigabytes_of_predictions(study)
    limit = study.config["max_predictions_gb"]
    if size > limit:
        raise InputError(
            f"config: the kept predictions would take up to {_in_words(size)}, and the limit is "
            f'{limit:g} GB. Raise "max_predictions_gb", or lower "test_n" or the replicates.'
        )


def about_predictions(study: Study) -> list[str]:
    size = gigabytes_of_predictions(study)
    return [f"The kept predictions will take up to {_in_words(size)} on disk."] if size else []


def _in_words(gigabytes: float) -> str:
    return f"{gigabytes:,.1f} GB" if gigabytes >= 1 else f"{1000 * gigabytes:.3g} MB"


def about_cpu_time(study: Study, stored: Inventory) -> str:
    pace = _Pace(study, stored)
    due = sum(map(pace.seconds, stored.missing))
    basis = "from the replicates that have run" if pace.is_measured else "by a rough estimate"
    later = 0.0
    most = 0.0
    groups = ChunkSizing(study).groups(together=True)
    for scenario in study.undecided:
        count = study.counts.get(scenario.scenario, ReplicateCount())
        cap = study.config["max_replicates"]
        running = (g for g in groups if study.comparison.model(g[0]).runs_in(scenario.scenario))
        each = sum(pace.seconds(make_chunk(study, scenario, models, 1, 1)) for models in running)
        later += each * ((count.expected or count.replicates) - count.replicates)
        most += each * (cap - count.replicates)
    text = f"Expected CPU time of the replicates: {_duration(due + later)}, {basis}."
    if study.undecided:
        first = (
            ""
            if study.counts
            else f" That is for the first {ReplicateCount().replicates} replicates of each scenario."
        )
        text += f"{first} With max_replicates in all, it would be {_duration(due + most)}."
    return text


def _duration(seconds: float) -> str:
    if seconds >= 5400:
        return f"{seconds / 3600:,.1f} hours"
    return f"{seconds:.0f} seconds" if seconds < 90 else f"{seconds / 60:.0f} minutes"


class _Pace:
    """The measured time over the estimated: for each scenario's models, or else for those in any scenario."""

    def __init__(self, study: Study, stored: Inventory) -> None:
        self._sums: dict[tuple[object, ...], list[float]] = defaultdict(lambda: [0.0, 0.0])
        for part in stored.parts:
            log = study.outdir / "logs" / part.path.relative_to(study.outdir).with_suffix(".log")
            record = read_record(log)
            if "fitted_replicates" in record:
                seconds = record["fitting_seconds"]
                chunk = make_chunk(
                    study,
                    part.scenario,
                    part.models,
                    1,
                    record["fitted_replicates"],
                    part.corrections,
                )
                for key in self._keys(chunk):
                    self._sums[key][0] += max(seconds - _FIRST_USE, seconds / 4)
                    self._sums[key][1] += chunk.seconds
        self.is_measured = bool(self._sums)

    @staticmethod
    def _keys(chunk: Chunk) -> list[tuple[object, ...]]:
        models = [model.name for model in chunk.comparison.models]
        return [(chunk.scenario.scenario, *models), tuple(models)]

    def seconds(self, chunk: Chunk) -> float:
        keys = [] if chunk.only_scores else self._keys(chunk)
        measured, estimated = next((self._sums[key] for key in keys if key in self._sums), (1, 1))
        return chunk.seconds * measured / estimated
