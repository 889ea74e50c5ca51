"""Observed over expected events across centres, from the likelihood of the counts themselves.

The model is the Poisson–lognormal one of Debray and others (2019): Oᵢ ~ Poisson(Eᵢ·exp θᵢ), with
θᵢ ~ N(μ, τ²). A centre without events counts like any other, and no weight depends on a count.
μ has a flat prior and τ a half-normal one, and both are integrated over on a grid.
"""

from typing import Any

import numpy as np
from scipy.special import chdtrc, logsumexp, wrightomega

from imblab.validation.meta_analysis import PooledEstimate, log_prior_of_tau, mixture_quantile

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_MU_STEPS = np.linspace(-6, 6, 25)
"""The grid of μ, in standard errors of μ, for a given τ."""
_TAU_POINTS = 32
_NEGLIGIBLE = 10
"""The fall that is negligible, in the log of the posterior density of τ."""


def pooled_log_ratio(observed: np.ndarray, expected: np.ndarray) -> PooledEstimate:
    """Returns posterior medians, with equal-tailed 95% intervals for μ and for a new centre's θ."""
    if len(observed) < 2 or not observed.any():
        return PooledEstimate(*[np.nan] * 6)
    edges = _tau_edges(observed, expected)
    tau = (edges[1:] + edges[:-1]) / 2
    centre, se, _ = _best_mu(observed, expected, tau)
    mu = centre[:, None] + se[:, None] * _MU_STEPS
    density = _log_likelihood(observed, expected, mu[..., None], tau[:, None, None])
    density += (np.log(se) + log_prior_of_tau(tau))[:, None]
    mass = np.exp(density - logsumexp(density))
    # Given τ, the posterior of μ is close to normal.
    share = mass.sum(axis=1).clip(1e-300)
    mean = (mass * mu).sum(axis=1) / share
    variance = ((mass * (mu - mean[:, None]) ** 2).sum(axis=1) / share).clip(1e-12)
    estimate, lower, upper = (
        mixture_quantile(share, mean, variance, q) for q in (0.5, 0.025, 0.975)
    )
    low = high = np.nan
    if len(observed) > 2:
        low, high = (mixture_quantile(share, mean, variance + tau**2, q) for q in (0.025, 0.975))
    median_tau = float(np.interp(0.5, np.r_[0, share.cumsum()], edges))
    return PooledEstimate(estimate, lower, upper, low, high, median_tau)


def pearson_residuals(observed: np.ndarray, expected: np.ndarray, left_out: bool) -> np.ndarray:
    """Returns each centre's distance from a common ratio, in standard deviations.

    Where a centre was `left_out` of the model that gives its expected count, that count is first moved
    towards the observed one by the centre's share of all events, as a model of all centres would.
    """
    share = left_out * expected / expected.sum()
    expected = (1 - share) * expected + share * observed
    expected = expected * observed.sum() / expected.sum()
    return (observed - expected) / np.sqrt(expected)


def homogeneity_p_value(observed: np.ndarray, expected: np.ndarray, left_out: bool) -> float:
    """Returns that of Pearson's χ² test of one common ratio.

    Small expected counts add to the statistic's variance (Haldane, 1937), so its χ² is scaled to match.
    """
    if len(observed) < 2 or not observed.any():
        return np.nan
    df = len(observed) - 1
    common = expected * observed.sum() / expected.sum()
    scale = 1 + np.mean(1 / common) / 2
    statistic = np.square(pearson_residuals(observed, expected, left_out)).sum()
    return float(chdtrc(df / scale, statistic / scale))


def _tau_edges(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Even steps over the range in which Laplace's approximation finds the posterior of τ."""
    tau = np.geomspace(0.002, 10, 60)
    _, se, height = _best_mu(observed, expected, tau)
    height += np.log(se) + log_prior_of_tau(tau)
    likely = np.flatnonzero(height > height.max() - _NEGLIGIBLE)
    padded = np.r_[0, tau, tau[-1]]
    return np.linspace(padded[likely[0]], padded[likely[-1] + 2], _TAU_POINTS + 1)


def _best_mu(observed: np.ndarray, expected: np.ndarray, tau: np.ndarray) -> tuple[np.ndarray, ...]:
    """Returns for each τ: the μ of highest likelihood, its standard error and the log of that likelihood."""
    tau = tau[:, None]
    mu = np.full(tau.shape, np.log(observed.sum() / expected.sum()))
    for _ in range(50):
        theta = _mode(observed, expected, mu, tau)
        fitted = expected * np.exp(theta)
        information = (fitted / (1 + tau**2 * fitted)).sum(axis=1, keepdims=True)
        step = (observed - fitted).sum(axis=1, keepdims=True) / information
        mu = mu + step.clip(-2, 2)
        if np.abs(step).max() < 1e-4:
            break
    laplace = _log_integrand(observed, expected, theta, mu, tau) - np.log1p(tau**2 * fitted) / 2
    return mu[:, 0], information[:, 0] ** -0.5, laplace.sum(axis=1)


def _mode(
    observed: np.ndarray, expected: np.ndarray, mu: np.ndarray, tau: np.ndarray
) -> np.ndarray:
    """Returns each centre's likeliest θ, which solves O − E·exp θ = (θ − μ)/τ², by Wright's omega
    function.
    """
    highest = mu + observed * tau**2
    return highest - wrightomega(highest + np.log(expected * tau**2))


def _log_integrand(observed: Any, expected: Any, theta: Any, mu: Any, tau: Any) -> np.ndarray:
    return observed * theta - expected * np.exp(theta) - ((theta - mu) / tau) ** 2 / 2


def _log_likelihood(
    observed: np.ndarray, expected: np.ndarray, mu: np.ndarray, tau: np.ndarray
) -> np.ndarray:
    """Summed over the centres, with each θ integrated out by adaptive Gauss–Hermite quadrature."""
    mode = _mode(observed, expected, mu, tau)
    sd = tau / np.sqrt(1 + tau**2 * expected * np.exp(mode))
    peak = _log_integrand(observed, expected, mode, mu, tau)
    area = sum(
        weight
        * np.exp(_log_integrand(observed, expected, mode + sd * node, mu, tau) - peak + node**2 / 2)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True)
    )
    return (peak + np.log(area * sd / tau)).sum(axis=-1)
