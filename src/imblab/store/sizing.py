"""Divide what a study lacks into chunks, within the limits on jobs' number and run time."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil

import numpy as np

from imblab.core.data.scenario import Scenario
from imblab.settings.methods import PAPER_MODELS
from imblab.store.chunks import Chunk, make_chunk
from imblab.study.config import Study

MOST_CHUNK_JOBS = 1900
"""The limit on the jobs that compute chunks.

With the jobs that make tables and figures, a study then stays below 2,000.
"""
_SIZES = (2000, 1000, 500, 200, 100, 50, 20, 10, 5, 2, 1)
_TARGET_SECONDS = 300
_SECONDS_FOR_LARGEST_SIZE = 60
"""Only cheap scenarios get the largest size, so that many cores have work until the end."""
_LONGEST_NAME = 200
SLOWEST_NODE = 5
"""A job asks for the time that a node this many times as slow would need."""

START_MINUTES = 10
"""The minutes that a job gets for loading libraries from a busy file system, and for compiling the
kernels.
"""


class ChunkSizing:
    """Divides the replicates that are still to compute into chunks of a sensible length."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._names = [model.name for model in study.comparison.models]
        limit = study.config["max_runtime"]
        self._longest = 60 * max(limit / 2, limit - START_MINUTES) / SLOWEST_NODE
        groups = self.groups(together=True)
        each = [
            (study.replicates_of(s), self._seconds_each(s, models))
            for s in study.scenarios
            for models in groups
            if any(study.comparison.model(name).runs_in(s.scenario) for name in models)
        ]
        self._target = _TARGET_SECONDS
        while self._target < self._longest and self._jobs(each) > MOST_CHUNK_JOBS:
            self._target *= 2

    def chunks(self, scenario: Scenario, lacking: np.ndarray) -> Iterator[Chunk]:
        """`lacking` tells for each [correction, model, replicate] whether it must be computed."""
        study = self._study
        corrections = self._study.comparison.corrections
        pair = [lacking[:, self._names.index(model.name)] for model in study.paper_models]
        for models in self.groups(together=len(pair) == 2 and np.array_equal(pair[0], pair[1])):
            wanted = lacking[:, self._names.index(models[0])]
            size = self._size(self._seconds_each(scenario, models))
            changes = np.flatnonzero((wanted[:, 1:] != wanted[:, :-1]).any(axis=0)) + 1
            bounds = sorted(
                {*range(0, lacking.shape[2], size), *changes.tolist(), lacking.shape[2]}
            )
            for start, end in pairwise(bounds):
                names = [
                    method.name
                    for method, due in zip(corrections, wanted[:, start], strict=True)
                    if due
                ]
                for some in [names] if len(names) == len(corrections) else _that_fit_a_name(names):
                    yield make_chunk(study, scenario, models, start + 1, end, some)

    def groups(self, *, together: bool) -> list[list[str]]:
        """Returns the models in the groups that share chunks.

        Each model has chunks of its own. The paper's two share most of their work, and so theirs.
        """
        if not together or len(self._study.paper_models) < 2:
            return [[name] for name in self._names]
        return [list(PAPER_MODELS), *([name] for name in self._names if name not in PAPER_MODELS)]

    def _seconds_each(self, scenario: Scenario, models: list[str]) -> float:
        return make_chunk(self._study, scenario, models, 1, 1).seconds

    def _size(self, each: float) -> int:
        sizes = _SIZES if _SIZES[0] * each <= _SECONDS_FOR_LARGEST_SIZE else _SIZES[1:]
        fitting = next((size for size in sizes if size * each <= self._target), 1)
        return max(1, min(self._study.config["chunk_size"] or fitting, int(self._longest / each)))

    def _jobs(self, each: list[tuple[int, float]]) -> int:
        return sum(ceil(count / self._size(seconds)) for count, seconds in each)


def _that_fit_a_name(names: list[str]) -> list[list[str]]:
    if len("+".join(names)) <= _LONGEST_NAME:
        return [names] if names else []
    return _that_fit_a_name(names[: len(names) // 2]) + _that_fit_a_name(names[len(names) // 2 :])
