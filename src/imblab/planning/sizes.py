"""The smallest size at which uncorrected `slr` meets a target.

A rough search doubles or halves the size until it has passed the target. Many replicates at a size
on either side then give a line in log n, and the size is where that line meets the target.
"""

from collections.abc import Callable
from math import ceil, exp, log
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from imblab.core.measures.monte_carlo import quantiles_with_errors
from imblab.errors import InputError
from imblab.planning.population import Population
from imblab.planning.simulations import Simulations

ACCEPTABLE = (0.85, 1.15)
LARGEST_SIZE = 500_000
_MOST_TRAINING_CELLS = 10_000_000
_FEWEST_ROWS = 20
_FEWEST_EVENTS = 5
_REPLICATES, _FEWEST_REPLICATES, _CELLS_A_SIZE = 1500, 200, 200_000_000
"""Large sizes get fewer replicates, so that one size takes seconds."""
_ROUGH_SHARE = 8
_SIDE = 1.15
_FARTHEST_JUMP = 1.6
_MOST_ROUNDS = 4
_HOPELESS = 1.5
"""A large-sample approximation this far above the largest size needs no simulation."""

Surplus = Callable[[np.ndarray], tuple[float, float]]
"""A function from slopes to how far they lie above the target, and the Monte Carlo error of that."""


class SampleSize(NamedTuple):
    """A number of patients that simulation found, with its uncertainty."""

    n: int
    error: float
    """The Monte Carlo standard error of the size.

    NaN where the smallest size that is tried meets the target.
    """


def largest_size(population: Population) -> int:
    return min(LARGEST_SIZE, _MOST_TRAINING_CELLS // population.terms)


def replicates_at(n: int, population: Population, most: int = _REPLICATES) -> int:
    return int(
        np.clip(_CELLS_A_SIZE // (n * (population.terms + 4)), min(most, _FEWEST_REPLICATES), most)
    )


def for_median_slope(simulations: Simulations, population: Population, slope: float) -> SampleSize:
    def surplus(slopes: np.ndarray) -> tuple[float, float]:
        found = quantiles_with_errors(slopes)
        return found["median"] - slope, found["median_se"]

    # The slope is about χ²/(χ² + terms), and χ² grows in step with n.
    guess = slope / (1 - slope) * max(1, population.terms - 2) / -log(1 - population.r2)
    return _smallest(
        simulations, population, surplus, guess, f"a median calibration slope of {slope:g}"
    )


def for_assurance(simulations: Simulations, population: Population, assurance: float) -> SampleSize:
    def surplus(slopes: np.ndarray) -> tuple[float, float]:
        """Returns how far the share of good slopes exceeds the assurance, and its error. Both are in
        log odds, where the share is nearly linear in log n.
        """
        inside = np.count_nonzero((slopes >= ACCEPTABLE[0]) & (slopes <= ACCEPTABLE[1])) + 0.5
        outside = len(slopes) + 1 - inside
        return log(inside / outside) - log(assurance / (1 - assurance)), (
            1 / inside + 1 / outside
        ) ** 0.5

    # The slope's variance is at least 1/χ², and its bias about terms/χ².
    margin = ACCEPTABLE[1] - 1
    z = NormalDist().inv_cdf((1 + assurance) / 2)
    guess = max((z / margin) ** 2, (population.terms - 2) / margin) / -log(1 - population.r2)
    return _smallest(simulations, population, surplus, guess, f"an assurance of {assurance:g}")


def _smallest(
    simulations: Simulations, population: Population, surplus: Surplus, guess: float, target: str
) -> SampleSize:
    rarer = min(population.event_fraction, 1 - population.event_fraction)
    least = max(_FEWEST_ROWS, ceil(_FEWEST_EVENTS / rarer))
    most = largest_size(population)
    beyond = InputError(
        f"plan: {target} cannot be reached with up to {most:,} rows, the largest size that is tried for "
        f"{population.terms} terms. Use fewer or stronger predictors, or a lower target."
    )
    if guess > _HOPELESS * most or least > most:
        raise beyond
    n = int(np.clip(guess, least, most))
    sides = dict[bool, tuple[float, float]]()
    while len(sides) < 2:
        value = surplus(simulations.slopes(n, replicates_at(n, population) // _ROUGH_SHARE))[0]
        sides[value >= 0] = value, log(n)
        if len(sides) < 2 and n == (least if value >= 0 else most):
            break
        n = max(least, n // 2) if value >= 0 else min(most, 2 * n)
    if True not in sides:
        raise beyond
    centre = float(np.interp(0, *np.transpose(sorted(sides.values()))))
    points: dict[int, tuple[float, float]] = {}
    for _ in range(_MOST_ROUNDS):
        for n in {
            max(least, round(exp(centre) / _SIDE)),
            max(least + 2, round(exp(centre) * _SIDE)),
        } - set(points):
            points[n] = surplus(simulations.slopes(n, replicates_at(n, population)))
        if points.get(least, (-1, 0))[0] >= 0:
            return SampleSize(least, np.nan)
        centre, error = _crossing(points, centre)
        if min(points) <= exp(centre) <= max(points):
            break
    if exp(centre) > most:
        raise beyond
    return SampleSize(max(least, ceil(exp(centre))), exp(centre) * error)


def _crossing(points: dict[int, tuple[float, float]], near: float) -> tuple[float, float]:
    """The log n at which the least-squares line through the surpluses is 0, and its error."""
    sizes = sorted(points)
    x = np.log(sizes)
    surpluses, errors = np.transpose([points[n] for n in sizes])
    weights = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
    rise = max(weights @ surpluses, 1e-9)
    jump = log(_FARTHEST_JUMP)
    root = float(np.clip(x.mean() - surpluses.mean() / rise, near - jump, near + jump))
    return root, min(
        1.0, float(np.linalg.norm((1 / len(x) + (root - x.mean()) * weights) * errors)) / rise
    )
