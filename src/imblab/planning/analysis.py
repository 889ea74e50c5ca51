"""A whole plan: the three sizes, and learning curves around them."""

from dataclasses import dataclass
from itertools import compress, pairwise
from math import ceil

import numpy as np
import pandas as pd
from tqdm import tqdm

from imblab.cohort.learners import with_columns
from imblab.core import cost
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.scenario import Scenario
from imblab.core.measures.monte_carlo import QUANTILES
from imblab.core.measures.sample_size import riley_sizes
from imblab.core.measures.testset import EXPECTED_MEASURES
from imblab.core.parallel import Workers
from imblab.planning import sizes
from imblab.planning.population import TEST_ROWS, Population
from imblab.planning.simulations import PLAIN, Simulations
from imblab.planning.sizes import SampleSize

_CURVE_REPLICATES, _FEWEST_CURVE_REPLICATES, _SECONDS_A_SIZE = 80, 20, 20
"""Slow learners and large sizes get fewer replicates."""
_PLAIN_REPLICATES = 500
"""Uncorrected `slr` is cheap, and the sizes are about it, so its curve gets more."""
_NEAR = 1.08
_COLUMNS = ["n", "model", "correction", "recalibrated", "metric", "median", "q25", "q75"]


@dataclass(frozen=True)
class SizeAnalysis:
    """Everything that a plan computed: the sample sizes, and the learning curves behind them."""

    population: Population
    comparison: Comparison
    slope: float
    assurance: float
    seed: int
    for_slope: SampleSize
    assured: SampleSize
    criteria: tuple[int, int, int]
    own_size: int | None
    curves: pd.DataFrame
    """The public columns, and then recalibration and replicates."""
    size_in_hand: int
    """The cohort's, or else the one for the slope."""
    errors: dict[Pipeline, np.ndarray]
    """Each replicate's mean absolute error at that size. All pipelines met the same training sets."""

    @property
    def formula_n(self) -> int:
        return max(self.criteria)

    def events(self, n: int) -> int:
        return ceil(round(n * self.population.event_fraction, 6))

    @property
    def sizes(self) -> pd.DataFrame:
        found = {
            "n": self.for_slope,
            "assured_n": self.assured,
            "formula_n": SampleSize(self.formula_n, np.nan),
        }
        rows = [(name, size.n, self.events(size.n), size.error) for name, size in found.items()]
        return pd.DataFrame(rows, columns=["size", "n", "events", "n_se"])

    @property
    def public_curves(self) -> pd.DataFrame:
        return self.comparison.public(self.curves.drop(columns="replicates"))


def make_plan(
    population: Population,
    comparison: Comparison,
    *,
    slope: float,
    assurance: float,
    seed: int,
    workers: Workers,
    progress: bool,
) -> SizeAnalysis:
    own_size = None
    as_run = comparison
    if population.signal and population.cohort:
        own_size = population.signal.patients
        as_run = with_columns(
            comparison, population.signal.model_terms, population.cohort.for_learners
        )
    bar_format = "Simulating: {desc} ({n_fmt} sizes tried, {elapsed})"
    with tqdm(bar_format=bar_format, disable=not progress, leave=False) as bar:

        def step(n: int) -> None:
            bar.set_description_str(f"{n:,} patients", refresh=False)
            bar.update()

        simulations = Simulations(population, seed, workers, step)
        for_slope = sizes.for_median_slope(simulations, population, slope)
        assured = sizes.for_assurance(simulations, population, assurance)
        criteria = riley_sizes(population.r2, population.terms, population.event_fraction, slope)
        marks = [own_size, max(criteria), for_slope.n, assured.n]
        scores = {
            n: simulations.scores(as_run, n, _affordable(n, population, comparison))
            for n in _curve_sizes(marks, population)
        }
        rows = [
            row
            for n in scores
            for row in _curves_at(n, scores[n], simulations, population, comparison)
        ]
    _refuse_failures(comparison, scores, simulations)
    curves = pd.DataFrame(rows, columns=[*_COLUMNS, "recalibration", "replicates"])
    in_hand = min(scores, key=lambda n: abs(n - (own_size or for_slope.n)))
    errors = dict(
        zip(
            comparison.pipelines(),
            scores[in_hand][:, :, EXPECTED_MEASURES.index("mape")].T,
            strict=True,
        )
    )
    return SizeAnalysis(
        population,
        comparison,
        slope,
        assurance,
        seed,
        for_slope,
        assured,
        criteria,
        own_size,
        curves,
        in_hand,
        errors,
    )


def _refuse_failures(
    comparison: Comparison, scores: dict[int, np.ndarray], simulations: Simulations
) -> None:
    worked = np.any([np.isfinite(at_size).any(axis=(0, 2)) for at_size in scores.values()], axis=0)
    comparison.refuse_failures(list(compress(comparison.pipelines(), worked)), simulations.failures)


def _curve_sizes(marks: list[int | None], population: Population) -> list[int]:
    """The sizes that the answer names, one below them and one above, and enough to bridge any gap."""
    most = sizes.largest_size(population)
    chosen = sorted({min(n, most) for n in marks if n})
    beside = [max(10, chosen[0] // 2), min(most, max(n for n in marks[1:] if n) * 3 // 2)]
    chosen = sorted(chosen + [n for n in beside if all(max(n / m, m / n) > _NEAR for m in chosen)])
    return sorted(chosen + [round((a * b) ** 0.5) for a, b in pairwise(chosen) if b > 3 * a])


def _affordable(n: int, population: Population, comparison: Comparison) -> int:
    alike = Scenario(1, population.event_fraction, n, population.terms, 0, test_n=TEST_ROWS)
    replicates = _SECONDS_A_SIZE // cost.replicate_seconds(alike, comparison)
    return int(np.clip(replicates, _FEWEST_CURVE_REPLICATES, _CURVE_REPLICATES))


def _curves_at(
    n: int,
    found: np.ndarray,
    simulations: Simulations,
    population: Population,
    comparison: Comparison,
) -> list[dict[str, object]]:
    by_pipeline = dict(zip(comparison.pipelines(), found.transpose(1, 2, 0), strict=True))
    for model in (
        model for model in comparison.models if model.use == "slr" and comparison.baseline
    ):
        plain = simulations.scores(PLAIN, n, sizes.replicates_at(n, population, _PLAIN_REPLICATES))
        by_pipeline[Pipeline(model.name, str(comparison.baseline))] = plain[:, 0].T
    rows = []
    for pipeline, scores in by_pipeline.items():
        for metric, values in zip(EXPECTED_MEASURES, scores, strict=True):
            known = values[np.isfinite(values)]
            quartiles = np.quantile(known, [0.5, 0.25, 0.75]) if len(known) else [np.nan] * 3
            row = {"n": n, "metric": metric, "replicates": len(known)} | pipeline.as_columns()
            rows.append(row | dict(zip(QUANTILES, quartiles, strict=True)))
    return rows
