"""Random-effects meta-analysis, as metafor's `rma` with `method = "REML", test = "adhoc"`."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, ndtr, softmax, stdtrit

TAU_PRIOR_SCALE = 0.5
"""The scale of the half-normal prior of the standard deviation between centres (Röver and others, 2021)."""


class PooledEstimate(NamedTuple):
    """A random-effects estimate over centres, with its interval and the prediction interval for a new
    centre.
    """

    estimate: float
    lower: float
    upper: float
    prediction_lower: float
    prediction_upper: float
    tau: float


def pooled(values: np.ndarray, variances: np.ndarray) -> PooledEstimate:
    """Returns the pooled value by REML, with its Hartung–Knapp interval and a prediction interval.

    The Hartung–Knapp variance is never less than the usual one (Knapp and Hartung, 2003). The prediction
    interval of Higgins and others (2009) has k − 2 degrees of freedom, so it needs three values. It is too
    narrow where τ comes out near 0, so it is widened to hold the posterior predictive interval.
    """
    count = len(values)
    if count < 2:
        return PooledEstimate(*[np.nan] * 6)
    between = _between(values, variances)
    weight = 1 / (variances + between)
    mean = weight @ values / weight.sum()
    variance = max(1, weight @ (values - mean) ** 2 / (count - 1)) / weight.sum()
    half_width = stdtrit(count - 1, 0.975) * np.sqrt(variance)
    low = high = np.nan
    if count > 2:
        wider = stdtrit(count - 2, 0.975) * np.sqrt(between + variance)
        low, high = _posterior_predictive(values, variances)
        low = min(low, mean - wider)
        high = max(high, mean + wider)
    return PooledEstimate(mean, mean - half_width, mean + half_width, low, high, np.sqrt(between))


def _posterior_predictive(values: np.ndarray, variances: np.ndarray) -> list[float]:
    """Returns the 95% interval for a new centre, with a flat prior for the mean and τ integrated out."""
    tau = np.linspace(0.001, 5 * TAU_PRIOR_SCALE + values.std(), 1500)
    weight = 1 / (variances + tau[:, None] ** 2)
    total = weight.sum(axis=1)
    mean = weight @ values / total
    deviance = (weight * (values - mean[:, None]) ** 2 - np.log(weight)).sum(axis=1) + np.log(total)
    share = softmax(log_prior_of_tau(tau) - deviance / 2)
    return [mixture_quantile(share, mean, 1 / total + tau**2, level) for level in (0.025, 0.975)]


def _between(values: np.ndarray, variances: np.ndarray) -> float:
    """The variance that maximises the restricted likelihood, which can have several peaks."""

    def parts(between: float) -> tuple[np.ndarray, np.ndarray]:
        weight = 1 / (variances + between)
        return weight, values - weight @ values / weight.sum()

    def slope(between: float) -> float:
        weight, residuals = parts(between)
        return weight**2 @ residuals**2 - weight.sum() + weight @ weight / weight.sum()

    def height(between: float) -> float:
        weight, residuals = parts(between)
        return np.log(weight).sum() - np.log(weight.sum()) - weight @ residuals**2

    grid = np.r_[0, np.geomspace(1e-6, 4, 60)] * (np.ptp(values) ** 2 + variances.min())
    rising = np.array([slope(point) > 0 for point in grid])
    peaks = [
        brentq(slope, *grid[i : i + 2], xtol=1e-14)
        for i in np.flatnonzero(rising[:-1] & ~rising[1:])
    ]
    return max([0.0, *peaks], key=height)


def cochran_q_p_value(values: np.ndarray, variances: np.ndarray, left_out: bool = False) -> float:
    """The p-value of Cochran's Q, if all values estimate one thing.

    Where each value is `left_out`, it is a distance from the mean of the others. That is 1 / (1 − h) times
    its distance from the mean of all, where h is its share of the weight.
    """
    if len(values) < 2:
        return np.nan
    share = 1 / variances / np.sum(1 / variances)
    if left_out:
        values = (values - (share * (1 - share)) @ values / (share @ (1 - share))) * (1 - share)
    mean = share @ values
    return float(chdtrc(len(values) - 1, ((values - mean) ** 2 / variances).sum()))


def mixture_quantile(
    share: np.ndarray, mean: np.ndarray, variance: np.ndarray, level: float
) -> float:
    """Returns a quantile of a mixture of normal distributions."""
    sd = np.sqrt(variance)
    ends = (mean - 9 * sd).min(), (mean + 9 * sd).max()
    return brentq(lambda value: share @ ndtr((value - mean) / sd) - level, *ends)


def log_prior_of_tau(tau: np.ndarray) -> np.ndarray:
    return -((tau / TAU_PRIOR_SCALE) ** 2) / 2
