"""Fit models to many training sets of one size, and score them in the population."""

from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.dataset import TrainingSet
from imblab.core.data.stream import Stream, derived_seed
from imblab.core.measures.testset import EXPECTED_MEASURES, ExpectedTestSet
from imblab.core.models import MODELS
from imblab.core.parallel import Workers
from imblab.core.train_and_test import compare
from imblab.planning.population import Population

PLAIN = Comparison.uncorrected(MODELS["slr"])
_BLOCKS = 16


class Simulations:
    """Simulates training sets of any size from a population, and scores the models fitted to them."""

    def __init__(
        self, population: Population, seed: int, workers: Workers, step: Callable[[int], None]
    ) -> None:
        """`step` hears of each size that is tried."""
        self._population = population
        self._seed = seed
        self._workers = workers
        self._step = step
        workers.start(_BLOCKS)
        self.failures: dict[Pipeline, str] = {}
        """The last reason for which each pipeline failed."""

    def scores(
        self, comparison: Comparison, n: int, replicates: int, *, only_slope: bool = False
    ) -> np.ndarray:
        """Returns the scores as [replicate, pipeline, metric], with NaN for what failed."""
        population = self._population
        seed = self._seed
        pipelines = list(comparison.pipelines())
        blocks = np.array_split(np.arange(replicates), _BLOCKS)

        def run(block: int) -> tuple[np.ndarray, dict[Pipeline, str]]:
            test = ExpectedTestSet(population.test_x, population.test_risk, only_slope=only_slope)
            found = np.full((len(blocks[block]), len(pipelines), len(EXPECTED_MEASURES)), np.nan)
            failures = {}
            for scores, number in zip(found, blocks[block], strict=True):
                stream = Stream(derived_seed(seed, n, number))
                train = TrainingSet(
                    population.draw(n, stream), population.features, stream.seed, stream
                )
                if not train.data.smaller_class_size:
                    continue
                for result in compare(comparison, train, test, lambda _: [0.5]):
                    if result.failure:
                        failures[result.pipeline] = str(result.failure)
                    else:
                        values = [
                            result.scores[0.5].get(metric, np.nan) for metric in EXPECTED_MEASURES
                        ]
                        scores[pipelines.index(result.pipeline)] = values
            return found, failures

        self._step(n)
        parts = list(self._workers.map(run, range(_BLOCKS)))
        self.failures |= {
            pipeline: why for _, failures in parts for pipeline, why in failures.items()
        }
        return np.concatenate([found for found, _ in parts])

    def slopes(self, n: int, replicates: int) -> np.ndarray:
        """Returns each replicate's calibration slope, for the uncorrected standard logistic regression.

        A training set that gives no model counts as the worst, with 0.
        """
        return np.nan_to_num(self.scores(PLAIN, n, replicates, only_slope=True)[:, 0, 0])


def clearly_lower(ours: np.ndarray, theirs: np.ndarray, pipelines: int) -> bool:
    """Whether our values are lower than theirs by a paired t test over the same training sets, at 5%
    for all pairs of so many pipelines.
    """
    paired = (theirs - ours)[np.isfinite(theirs - ours)]
    if len(paired) < 2:
        return False
    margin = stdtrit(len(paired) - 1, 1 - 0.05 / (pipelines * (pipelines - 1)))
    return bool(paired.mean() > margin * paired.std(ddof=1) / len(paired) ** 0.5)
