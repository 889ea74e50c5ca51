"""Integrals in one dimension, by the Gauss–Lobatto rule on each of some panels."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import Legendre
from numpy.polynomial.polynomial import polyint, polyvander

from imblab.core.kernels.jit import kernel

_POINTS = 11
_TOLERANCE = 1e-10
"""The error that `adaptive_integral` allows on each panel."""

_HIGHEST = Legendre.basis(_POINTS - 1)
_NODES = np.r_[-1, _HIGHEST.deriv().roots(), 1]
_WEIGHTS = 2 / (_POINTS * (_POINTS - 1) * _HIGHEST(_NODES) ** 2)
_SHARES_ABOVE = -polyint(np.linalg.inv(polyvander(_NODES, _POINTS - 1)), lbnd=1) / _WEIGHTS
"""For each node, a polynomial in t: the share of its mass in the integral from t to the panel's end."""

Integrand = Callable[[np.ndarray], np.ndarray]


def nodes_and_weights(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the nodes and weights of the panels from `low` to `high`, each panel's along the last axis."""
    half = (high - low)[..., None] / 2
    return low[..., None] + half * (1 + _NODES), half * _WEIGHTS


def panel_integrals(integrand: Integrand, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    nodes, weights = nodes_and_weights(low, high)
    return (integrand(nodes) * weights).sum(axis=-1)


@kernel
def count_above(points: np.ndarray, edges: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Returns the whole numbers of events and of non-events above each point, as [outcome, point].

    `masses` has their numbers at the nodes, as [outcome, panel, node]. Within a panel they are interpolated.
    """
    later = np.zeros((2, len(edges)))
    for panel in range(len(edges) - 2, -1, -1):
        for k in range(2):
            later[k, panel] = later[k, panel + 1] + masses[k, panel].sum()
    found = np.zeros((2, len(points)))
    for i in range(len(points)):
        end = 0
        while end < len(edges) and edges[end] < points[i]:
            end += 1
        if end == len(edges):
            continue
        found[0, i] = later[0, end]
        found[1, i] = later[1, end]
        if edges[end] == points[i] or end == 0:
            continue
        t = 1 - 2 * (edges[end] - points[i]) / (edges[end] - edges[end - 1])
        for node in range(_POINTS):
            share = 0.0
            for power in range(_POINTS, -1, -1):
                share = share * t + _SHARES_ABOVE[power, node]
            found[0, i] += share * masses[0, end - 1, node]
            found[1, i] += share * masses[1, end - 1, node]
    for k in range(2):
        for i in range(len(points)):
            found[k, i] = min(max(np.rint(found[k, i]), 0.0), later[k, 0])
    return found


def adaptive_integral(integrand: Integrand, edges: np.ndarray) -> float:
    """Returns the integral of a function with kinks, by halving each panel until its halves agree with it.

    Lobatto's nodes include a panel's ends, so no kink can hide there.
    """
    low = edges[:-1]
    high = edges[1:]
    rough = panel_integrals(integrand, low, high)
    total = 0.0
    while len(low):
        middle = (low + high) / 2
        low, high = np.stack([low, middle]), np.stack([middle, high])
        halves = panel_integrals(integrand, low, high)
        unsettled = np.abs(halves.sum(axis=0) - rough) > _TOLERANCE
        total += halves[:, ~unsettled].sum()
        low, high, rough = (part[:, unsettled].ravel() for part in (low, high, halves))
    return total
