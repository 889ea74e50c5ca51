"""The coefficients that give a scenario its event fraction and AUROC.

The linear predictor is a mixture of normals: over the binary predictors, and over the first one where
that has a square or a product. So both targets are one-dimensional integrals, taken here by the
midpoint rule.
"""

from collections import defaultdict

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri

from imblab.core.data.scenario import Scenario
from imblab.errors import InputError

_STEEPEST = 40.0
_MOST_MIXTURE_PARTS = 4096
_FIRST_POINTS = 2001
_OTHER_POINTS = 141
_GRID_POINTS = 20_000
# Rounding keeps a fingerprint the same on machines whose last bits differ.
_DIGITS = 9


def logistic_coefficients(scenario: Scenario, auroc: float) -> tuple[float, float]:
    """Intercept and beta, to 1e-6 in both targets, or to 1e-4 with a square or a product."""
    z, mass = _distribution(scenario)
    sd = np.sqrt(mass @ (z - mass @ z) ** 2)

    def intercept(beta: float) -> float:
        return _intercept(beta * z, mass, scenario.event_fraction)

    def reached(beta: float) -> float:
        events = mass * expit(intercept(beta) + beta * z)
        others = mass - events
        return events @ (others.cumsum() - others / 2) / events.sum() / others.sum()

    highest = reached(_STEEPEST / sd)
    if auroc > highest:
        raise InputError(
            f"an AUROC of {auroc} cannot be reached. The most that this design gives is "
            f"{np.floor(highest * 1e4) / 1e4}."
        )
    beta = brentq(lambda b: reached(b) - auroc, 0, _STEEPEST / sd) if auroc > 0.5 + 1e-9 else 0.0
    return round(intercept(beta), _DIGITS), round(beta, _DIGITS)


def intercept_of_test_rows(scenario: Scenario) -> float:
    z, mass = _distribution(scenario, scenario.test_shift)
    return round(_intercept(scenario.beta * z, mass, scenario.test_event_fraction or 0), _DIGITS)


def _intercept(logit: np.ndarray, mass: np.ndarray, event_fraction: float) -> float:
    bound = np.abs(logit).max() + 40
    return brentq(lambda a: mass @ expit(a + logit) - event_fraction, -bound, bound)


def mean_shift(scenario: Scenario, auroc: float) -> float:
    """The best linear score has AUROC Φ(√(μᵀΣ⁻¹μ / (1 + event variance)))."""
    effects = scenario.relative_effects
    distance = effects @ np.linalg.solve(scenario.covariance, effects)
    return round(float(ndtri(auroc) * np.sqrt((1 + scenario.event_variance) / distance)), _DIGITS)


def _distribution(scenario: Scenario, shift: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Ascending values of what beta multiplies, and the probability of each.

    `shift` is the mean of the normal predictors.
    """
    effects = scenario.relative_effects
    parts = {0.0: 1.0}
    for column in scenario.binary_columns:
        previous = parts
        parts = defaultdict(float)
        for value, share in previous.items():
            parts[value] += share * (1 - scenario.binary_prevalence)
            parts[round(value + effects[column], 12)] += share * scenario.binary_prevalence
        effects[column] = 0
        if len(parts) > _MOST_MIXTURE_PARTS:
            raise InputError(
                "more than 12 binary predictors with unlike effects cannot be solved for an "
                "AUROC. Give intercept and beta."
            )
    centres = np.array(sorted(parts))
    shares = np.array([parts[centre] for centre in centres])
    if scenario.quadratic or scenario.interaction:
        return _summed(_curved_part(scenario, effects, shift), (centres, shares))
    sd = np.sqrt(effects @ scenario.covariance @ effects)
    centres = centres + shift * effects.sum()
    if sd == 0:
        return centres, shares
    points = int(min(400_000, 1000 * (18 + (centres[-1] - centres[0]) / sd)))
    z = np.linspace(centres[0] - 9 * sd, centres[-1] + 9 * sd, points)
    mass = np.zeros(points)
    for centre, share in zip(centres, shares, strict=True):
        mass += share * np.exp(-0.5 * ((z - centre) / sd) ** 2)
    return z, mass / mass.sum()


def _curved_part(
    scenario: Scenario, effects: np.ndarray, shift: float
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the distribution of the part of the logit that the normal predictors give.

    Given the first, the rest is normal.
    """
    first = np.linspace(-7, 7, _FIRST_POINTS)
    rest = np.linspace(-7, 7, _OTHER_POINTS)
    covariance = scenario.covariance
    slopes = np.tile(effects, (len(first), 1))
    slopes[:, 1:2] += scenario.interaction * (shift + first[:, None])
    means = shift + np.outer(first, covariance[0])
    mean = (slopes * means).sum(axis=1) + scenario.quadratic * (shift + first) ** 2
    left = covariance - np.outer(covariance[0], covariance[0])
    sd = np.sqrt(((slopes @ left) * slopes).sum(axis=1).clip(0))
    mass = np.outer(np.exp(-(first**2) / 2), np.exp(-(rest**2) / 2)).ravel()
    return (mean[:, None] + np.outer(sd, rest)).ravel(), mass / mass.sum()


def _summed(*parts: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Returns the distribution of the sum of independent parts, on an even grid.

    A value's mass is shared by the two points beside it.
    """
    step = sum(np.ptp(values) for values, _ in parts) / _GRID_POINTS
    total = np.ones(1)
    for values, mass in parts:
        place, share = np.divmod((values - values.min()) / step, 1)
        place = place.astype(int)
        total = np.convolve(
            total, np.bincount(np.r_[place, place + 1], np.r_[mass * (1 - share), mass * share])
        )
    return sum(values.min() for values, _ in parts) + step * np.arange(len(total)), total
