"""The coefficients that give a scenario its event fraction and AUROC.

The linear predictor is normal, or a mixture of normals where some predictors are binary. So both
targets are one-dimensional integrals, taken here by the midpoint rule.
"""

from collections import defaultdict

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri

from imblab.core.data.scenario import Scenario
from imblab.errors import InputError

_STEEPEST = 40.0
_MOST_MIXTURE_PARTS = 4096
# Rounding keeps a fingerprint the same on machines whose last bits differ.
_DIGITS = 9


def logistic_coefficients(scenario: Scenario, auroc: float) -> tuple[float, float]:
    """Intercept and beta, to 1e-6 in both targets."""
    z, mass = _distribution(scenario)
    sd = np.sqrt(mass @ (z - mass @ z) ** 2)

    def intercept(beta: float) -> float:
        reach = beta * np.abs(z).max() + 40
        return brentq(lambda a: mass @ expit(a + beta * z) - scenario.event_fraction, -reach, reach)

    def reached(beta: float) -> float:
        events = mass * expit(intercept(beta) + beta * z)
        others = mass - events
        return events @ (others.cumsum() - others / 2) / events.sum() / others.sum()

    if auroc > (highest := reached(_STEEPEST / sd)):
        raise InputError(
            f"an AUROC of {auroc} cannot be reached. The most that this design gives is "
            f"{np.floor(highest * 1e4) / 1e4}."
        )
    beta = brentq(lambda b: reached(b) - auroc, 0, _STEEPEST / sd) if auroc > 0.5 + 1e-9 else 0.0
    return round(intercept(beta), _DIGITS), round(beta, _DIGITS)


def mean_shift(scenario: Scenario, auroc: float) -> float:
    """The best linear score has AUROC Φ(√(μᵀΣ⁻¹μ / (1 + event variance)))."""
    effects = scenario.relative_effects
    distance = effects @ np.linalg.solve(scenario.covariance, effects)
    return round(float(ndtri(auroc) * np.sqrt((1 + scenario.event_variance) / distance)), _DIGITS)


def _distribution(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Ascending values of Σ effect·x, and the probability of each."""
    effects, parts = scenario.relative_effects, {0.0: 1.0}
    for column in scenario.binary_columns:
        previous, parts = parts, defaultdict(float)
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
    sd = np.sqrt(effects @ scenario.covariance @ effects)
    if sd == 0:
        return centres, shares
    points = int(min(400_000, 1000 * (18 + (centres[-1] - centres[0]) / sd)))
    z = np.linspace(centres[0] - 9 * sd, centres[-1] + 9 * sd, points)
    mass = np.zeros(points)
    for centre, share in zip(centres, shares, strict=True):
        mass += share * np.exp(-0.5 * ((z - centre) / sd) ** 2)
    return z, mass / mass.sum()
