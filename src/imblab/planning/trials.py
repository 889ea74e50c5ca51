"""Fit models to many training sets of one size, and score them in the population."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from imblab.comparison.compare import compare
from imblab.comparison.design import Comparison
from imblab.corrections import CORRECTIONS
from imblab.data.stream import Stream, derived_seed
from imblab.data.training import Training
from imblab.measures.expected import METRICS, ExpectedTestSet
from imblab.models import MODELS
from imblab.parallel import Workers
from imblab.planning.population import Population

PLAIN = Comparison(
    (replace(CORRECTIONS["none"], name="plain"),), (MODELS["slr"],), as_published=False
)
"""Uncorrected `slr` alone. Under another name, "none" does not make the other corrections' draws."""
_BLOCKS = 16


class Trials:
    def __init__(
        self, population: Population, seed: int, workers: Workers, step: Callable[[int], None]
    ) -> None:
        """`step` hears of each size that is tried."""
        self._population, self._seed, self._workers, self._step = population, seed, workers, step

    def scores(
        self, comparison: Comparison, n: int, replicates: int, *, only_slope: bool = False
    ) -> np.ndarray:
        """[replicate, version, metric], with NaN for what failed."""
        population, versions = self._population, list(comparison.versions())
        test = ExpectedTestSet(population.test_x, population.test_risk, only_slope=only_slope)

        def run(numbers: np.ndarray) -> np.ndarray:
            found = np.full((len(numbers), len(versions), len(METRICS)), np.nan)
            for scores, number in zip(found, numbers, strict=True):
                stream = Stream(derived_seed(self._seed, n, number))
                train = Training(
                    population.draw(n, stream), population.features, stream.seed, stream
                )
                results = (
                    compare(comparison, train, test, lambda _: [0.5])
                    if train.data.smaller_class_size
                    else []
                )
                for result in (result for result in results if result.scores):
                    scores[versions.index(result.version)] = [
                        result.scores[0.5].get(m, np.nan) for m in METRICS
                    ]
            return found

        self._step(n)
        # The first replicate runs here, so that the workers start with the kernels loaded.
        first, blocks = run(np.arange(1)), np.array_split(np.arange(1, replicates), _BLOCKS)
        return np.concatenate(
            [first, *self._workers.map(lambda block: run(blocks[block]), range(_BLOCKS))]
        )

    def slopes(self, n: int, replicates: int) -> np.ndarray:
        """Of uncorrected `slr`. A training set that gives no model counts as the worst, with 0."""
        return np.nan_to_num(self.scores(PLAIN, n, replicates, only_slope=True)[:, 0, 0])
