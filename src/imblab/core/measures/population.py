"""The joint distribution of the outcome and a linear model's logit, where the predictors are normal.

The logit is mean + sd · z. Each design gives the densities of z among events and non-events, so every
measure is an integral over z.
"""

from dataclasses import dataclass
from math import log, pi, sqrt
from typing import Protocol

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import chndtr, expit, ndtr, ndtri

from imblab.core.data.prediction import log_odds
from imblab.core.data.scenario import CLASS_CONDITIONAL, Scenario
from imblab.core.kernels.elementary import decay, risk_and_variance
from imblab.core.kernels.jit import kernel, subroutine
from imblab.core.kernels.lanes import WIDTH, load, total, zeros
from imblab.core.measures.quadrature import panel_integrals

_STANDARD_EDGES = np.arange(-9.0, 10)
_GENTLE = 3
"""The most logits that a panel may span near a risk of a half."""
_LOGIT_STEPS = _GENTLE * np.array([-8, -4, -2, -1, 0, 1, 2, 4, 8])
_STEEPEST = 1e9
"""A steeper curve is as good as a step, and narrower panels would be lost to rounding."""
_FARTHEST = 8.0
_GAUSS = np.array(leggauss(WIDTH))
_EQUAL_VARIANCES = 1e-4
"""Variances this near each other count as equal in finding where two risks cross. The error is its square."""


def normal_density(z: np.ndarray) -> np.ndarray:
    return np.exp(-z * z / 2) / sqrt(2 * pi)


def is_steep(slope: float) -> bool:
    """Whether a risk whose logit has this slope in z rises too quickly for panels of width 1."""
    return abs(slope) > _GENTLE


def with_narrow_panels(edges: np.ndarray, centre: float, slope: float) -> np.ndarray:
    """Returns the edges with more around `centre`, where a risk with this slope of its logit rises."""
    added = centre + _LOGIT_STEPS / min(abs(slope), _STEEPEST)
    return np.union1d(edges, added.clip(edges[0], edges[-1]))


class Projection(Protocol):
    """A population as one linear combination of its predictors sees it."""

    @property
    def edges(self) -> np.ndarray:
        """The edges of panels of z that cover the population, and on which its densities are smooth."""

    def densities(self, z: np.ndarray) -> np.ndarray:
        """Returns the joint density of z and an event, and that of z and no event, along a new first axis."""

    def exceeded_by(self, share: float) -> float:
        """Returns the z that this share of the population exceeds."""

    def shortfall(self, z: np.ndarray, logit: np.ndarray) -> np.ndarray:
        """Returns the density of z times the mean of max(0, true risk − expit(logit)) at that z."""


def event_fraction_of(projection: Projection) -> float:
    edges = projection.edges
    return panel_integrals(projection.densities, edges[:-1], edges[1:])[0].sum()


@subroutine
def _mean_above(mean: float, sd: float, start: float, risk: float) -> float:
    """Returns ∫ (expit(mean + sd·w) − risk)·φ(w) dw from `start` on, by Gauss–Legendre panels."""
    panels = 1 + int(sd)
    half = (_FARTHEST - start) / panels / 2
    sums = zeros(_GAUSS)
    for panel in range(panels):
        w = load(_GAUSS, 0) * half + (start + (2 * panel + 1) * half)
        true, _ = risk_and_variance(mean + sd * w)
        sums += (true - risk) * decay(0.5 * w * w) * load(_GAUSS, 1)
    return total(sums) * half / sqrt(2 * pi)


@kernel
def _logistic_densities(z: np.ndarray, centre: float, slope: float, rest: float) -> np.ndarray:
    """Returns φ(z) times the mean risk at z, and times its complement. The smaller is integrated."""
    densities = np.empty((2, len(z)))
    for i in range(len(z)):
        mean = centre + slope * z[i]
        smaller = _mean_above(-abs(mean), rest, -_FARTHEST, 0.0)
        density = np.exp(-z[i] * z[i] / 2) / sqrt(2 * pi)
        densities[int(mean > 0), i] = density * smaller
        densities[int(mean <= 0), i] = density * (1 - smaller)
    return densities


@kernel
def _shortfalls(means: np.ndarray, sd: float, logits: np.ndarray) -> np.ndarray:
    """Returns the mean of max(0, expit(T) − expit(logit)), for each logit and its normal T."""
    found = np.empty(len(means))
    for i in range(len(means)):
        crossing = min(max((logits[i] - means[i]) / max(sd, 1e-12), -_FARTHEST), _FARTHEST)
        found[i] = _mean_above(means[i], sd, crossing, 1 / (1 + np.exp(-logits[i])))
    return found


@dataclass(frozen=True)
class _Logistic:
    """Given z, the true logit is normal, with the mean `centre` + `slope` · z and the SD `rest`."""

    centre: float
    slope: float
    rest: float

    @property
    def edges(self) -> np.ndarray:
        blurred = self.slope / max(1, self.rest / 2)
        if not is_steep(blurred):
            return _STANDARD_EDGES
        return with_narrow_panels(_STANDARD_EDGES, -self.centre / self.slope, blurred)

    def densities(self, z: np.ndarray) -> np.ndarray:
        return _logistic_densities(z.ravel(), self.centre, self.slope, self.rest).reshape(
            2, *z.shape
        )

    def exceeded_by(self, share: float) -> float:
        return -ndtri(share)

    def shortfall(self, z: np.ndarray, logit: np.ndarray) -> np.ndarray:
        means = self.centre + self.slope * z.ravel()
        return normal_density(z) * _shortfalls(means, self.rest, logit.ravel()).reshape(z.shape)


@dataclass(frozen=True)
class _ClassConditional:
    """z is standard normal among non-events. Among events it has the mean `shift` and this `variance`."""

    event_fraction: float
    shift: float
    variance: float
    unseen: float
    """The squared Mahalanobis distance between the classes in the directions that z does not see."""
    p: int

    @property
    def edges(self) -> np.ndarray:
        return np.union1d(_STANDARD_EDGES, self.shift + sqrt(self.variance) * _STANDARD_EDGES)

    def densities(self, z: np.ndarray) -> np.ndarray:
        sd = sqrt(self.variance)
        events = self.event_fraction * normal_density((z - self.shift) / sd) / sd
        return np.array([events, (1 - self.event_fraction) * normal_density(z)])

    def exceeded_by(self, share: float) -> float:
        from scipy.optimize import brentq

        def surplus(z: float) -> float:
            events = self.event_fraction * ndtr((self.shift - z) / sqrt(self.variance))
            return events + (1 - self.event_fraction) * ndtr(-z) - share

        return brentq(surplus, *self.edges[[0, -1]], xtol=1e-14)

    def shortfall(self, z: np.ndarray, logit: np.ndarray) -> np.ndarray:
        """Over any group of patients, the true risks add up to the group's events."""
        events, others = self.densities(z) * self._share_underestimated(z, logit)
        return events * expit(-logit) - others * expit(logit)

    def _share_underestimated(self, z: np.ndarray, logit: np.ndarray) -> np.ndarray:
        """Returns the shares of events and of non-events at z whose true logit is above `logit`.

        By Bayes' rule the true logit is quadratic in the predictors. Given z, it is a multiple of a
        noncentral chi-squared variable, or a normal one where the classes' variances are equal.
        """
        v = self.variance
        seen = log_odds(self.event_fraction) + (z**2 - (z - self.shift) ** 2 / v - log(v)) / 2
        gap = logit - seen
        if self.p == 1:
            return np.array([gap < 0] * 2)
        if abs(v - 1) < _EQUAL_VARIANCES:
            sd = max(sqrt(self.unseen), 1e-12)
            return np.array([ndtr((sign * self.unseen / 2 - gap) / sd) for sign in (1, -1)])
        bound = (2 * gap + (self.p - 1) * log(v) + self.unseen / (v - 1)) * v / (v - 1)
        centrality = self.unseen / (v - 1) ** 2
        below = np.array(
            [chndtr(bound.clip(0) / scale, self.p - 1, centrality * scale) for scale in (v, 1)]
        )
        return 1 - below if v > 1 else below


class Population:
    """The population from which a scenario's test rows come. All its predictors are normal."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._covariance = scenario.covariance
        effects = scenario.relative_effects
        if scenario.design == CLASS_CONDITIONAL:
            self._signal = scenario.mean_shift * effects
            self._strength = self._signal @ np.linalg.solve(self._covariance, self._signal)
        else:
            truth = true_coefficients(scenario)
            self._centre = truth[0] + scenario.test_shift * truth[1:].sum()
            self._signal = self._covariance @ truth[1:]
            self._strength = truth[1:] @ self._signal

    @property
    def signal_sd(self) -> float:
        """The SD of the true logit, or else the Mahalanobis distance between the classes."""
        return sqrt(self._strength)

    @property
    def event_fraction(self) -> float:
        projection, _, _ = self.along(np.zeros(self._scenario.p))
        return event_fraction_of(projection)

    def along(self, slopes: np.ndarray) -> tuple[Projection, float, float]:
        """Returns the projection on these slopes, and the mean and sd that turn its z into slopes · x."""
        scenario = self._scenario
        sd = sqrt(slopes @ self._covariance @ slopes)
        # A constant is a function of any z, such as the first predictor.
        seen = float(slopes @ self._signal / sd if sd else self._signal[0])
        unseen = max(0.0, self._strength - seen**2)
        if scenario.design == CLASS_CONDITIONAL:
            parts = scenario.event_fraction, seen, scenario.event_variance, unseen, scenario.p
            return _ClassConditional(*parts), 0.0, sd
        return _Logistic(self._centre, seen, sqrt(unseen)), scenario.test_shift * slopes.sum(), sd


def true_coefficients(scenario: Scenario) -> np.ndarray:
    """Returns the intercept and slopes of a logistic design's true model, in its test population."""
    moved = scenario.test_intercept
    intercept = scenario.intercept if moved is None else moved
    return np.r_[intercept, scenario.beta * scenario.relative_effects]
