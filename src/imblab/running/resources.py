"""The time and memory that a chunk's job asks a cluster for."""

from math import ceil

from imblab.store.chunks import Chunk
from imblab.store.sizing import SLOWEST_NODE, START_MINUTES

_BASE_MB = 700
_LEARNER_MB = 1500
_COPIES_OF_TRAINING = 12
_COPIES_OF_TEST = 5
_MB_A_CELL = 8e-6
_MB_A_RESULT = 2e-3


def minutes(chunk: Chunk) -> int:
    return ceil(START_MINUTES + SLOWEST_NODE * chunk.seconds / 60)


def megabytes(chunk: Chunk) -> int:
    scenario = chunk.scenario
    comparison = chunk.comparison
    rows = _COPIES_OF_TRAINING * scenario.n + _COPIES_OF_TEST * scenario.test_n
    results = len(comparison.corrections) * len(chunk.replicates)
    learners = _LEARNER_MB if any(model.flexible for model in comparison.models) else 0
    return ceil(
        _BASE_MB + learners + rows * (scenario.terms + 4) * _MB_A_CELL + results * _MB_A_RESULT
    )
