"""The error that comes from a study's one fixed test set, which more replicates do not lessen.

Each of the first replicates keeps, for each measure, the parts that some blocks of test rows have in its
error. What those parts have in common between replicates is the test set's doing.
"""

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Recalibrated
from imblab.core.measures.scoring import Catalogue
from imblab.core.measures.testset import PartOfTestSet

NOISE_REPLICATES = 10
_BLOCKS, _ROWS, _RARER_ROWS = 128, 4000, 300
"""An influence is taken on the first test rows: so many, or enough to hold so many of the rarer outcome."""
_BATCHES, _FEWEST_BATCHES, _RARER_IN_A_BATCH = 16, 4, 10
"""A measure without one is computed on each of some batches of those rows."""


class TestNoise:
    """The part of each measure's Monte Carlo error that comes from a test set which all replicates share."""

    __test__ = False  # pytest would take it for a class of tests.

    def __init__(self, data: Dataset, measures: Catalogue) -> None:
        rows = min(data.rows, max(_ROWS, _RARER_ROWS * data.rows // data.smaller_class_size))
        self._part = PartOfTestSet(data, np.arange(rows))
        self._scale = np.sqrt(rows / data.rows)
        self._block = np.arange(rows) % _BLOCKS
        self._measures = {
            n: one for n, one in measures.items() if one.needs not in ("refits", "replicates")
        }
        count = min(_BATCHES, self._part.data.smaller_class_size // _RARER_IN_A_BATCH)
        batches = [PartOfTestSet(data, np.arange(first, rows, count)) for first in range(count)]
        enough = count >= _FEWEST_BATCHES and all(
            batch.data.smaller_class_size for batch in batches
        )
        self._batches = batches if enough else []

    def parts(self, model: Recalibrated, threshold: float) -> dict[str, np.ndarray]:
        """Returns each block of test rows' part in the error, by measure.

        The sum of their squares is its variance over test sets, for this model.
        """
        scored = self._part.scored(model, threshold)
        found = {}
        for name, measure in self._measures.items():
            if not (measure.needs_threshold or threshold == 0.5):
                continue
            if measure.influence:
                found[name] = np.bincount(self._block, measure.influence(scored), _BLOCKS)
            elif count := len(self._batches):
                values = np.array(
                    [measure.value(b.scored(model, threshold)) for b in self._batches]
                )
                found[name] = (values - values.mean()) / np.sqrt(count * (count - 1))
        return {name: self._scale * parts for name, parts in found.items()}


def shared_error(parts: np.ndarray) -> float:
    """Returns the standard error that the replicates share, from its parts as [replicate, block].

    Two replicates' parts multiply to the variance that they share.

    The median over pairs leaves out what is one replicate's own, and is not swayed by a diverged fit.
    """
    parts = parts[np.isfinite(parts).all(axis=1)]
    if not len(parts):
        return np.nan
    pairs = np.triu_indices(len(parts), min(1, len(parts) - 1))
    return float(np.sqrt(max(0, np.median((parts @ parts.T)[pairs]))))
