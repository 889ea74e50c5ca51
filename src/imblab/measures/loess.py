"""The calibration curve: R's `loess` of degree 2 and span 0.75, on the direct surface.

It works on tallied risks, so that a million rows cost what a few thousand do.
"""

from typing import NamedTuple

import numpy as np

from imblab.measures.tally import Tally

SPAN = 0.75
_MOST_VALUES = 4000
_QUANTILE_POINTS = 150
_FEW_VALUES = 12


class Smooth(NamedTuple):
    risk: np.ndarray
    observed: np.ndarray
    standard_error: np.ndarray
    ici: float
    """The integrated calibration index: the mean distance of the risks from the curve."""


def smooth(y: np.ndarray, risk: np.ndarray) -> Smooth:
    tally = Tally.exact(y, risk)
    x, events, counts = tally.values, tally.events, tally.events + tally.others
    points = x
    if len(x) > _QUANTILE_POINTS:
        points = np.quantile(risk, np.linspace(0, 1, _QUANTILE_POINTS), method="nearest")
    if len(x) > _FEW_VALUES:
        even = np.arange(201) / 200
        points = np.concatenate([points, even[(even > x[0]) & (even < x[-1])]])
    points = np.unique(points)
    observed, leverage, variance = _local_fits(points, *_pooled(x, events, counts)).T

    fitted = np.interp(x, points, observed)
    residual = events @ (1 - fitted) ** 2 + tally.others @ fitted**2
    freedom = tally.rows - counts @ np.interp(x, points, 2 * leverage - variance)
    scale = residual / freedom if freedom > 1e-6 else np.nan
    ici = float(counts @ np.abs(fitted - x)) / tally.rows
    return Smooth(points, observed, np.sqrt(scale * variance), ici)


def _pooled(x: np.ndarray, events: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Beyond some thousands of values, pool runs that are short in both rank and risk."""
    if len(x) <= _MOST_VALUES:
        return x, events, counts
    place = np.linspace(0, 1, len(x)) + (x - x[0]) / (x[-1] - x[0])
    starts = np.unique((place * _MOST_VALUES / 2).astype(int), return_index=True)[1]
    sizes = np.add.reduceat(counts, starts)
    return np.add.reduceat(x * counts, starts) / sizes, np.add.reduceat(events, starts), sizes


def _local_fits(
    points: np.ndarray, x: np.ndarray, events: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """At each point: the fit Σ lᵢ·yᵢ, the l of a row that lies there, and Σ lᵢ²."""
    wanted, fits = max(1, int(SPAN * counts.sum() + 1e-5)), []
    for point in points:
        distance = np.abs(x - point)
        order = np.argsort(distance, kind="stable")
        radius = distance[order[np.searchsorted(counts[order].cumsum(), wanted)]]
        # With heavy ties the nearest rows can lie on the rim, where the weight is 0.
        radius = radius if radius > distance.min() else 1.001 * radius + 1e-300
        near = distance < radius
        u = (x[near] - point) / radius
        weight = (1 - np.abs(u * u * u)) ** 3
        basis = np.stack([np.ones(len(u)), u, u * u])[: min(3, len(u))]
        first_row = np.linalg.pinv(basis * (weight * counts[near]) @ basis.T, hermitian=True)[0]
        influence = first_row @ basis * weight
        fits.append((influence @ events[near], first_row[0], influence**2 @ counts[near]))
    return np.array(fits)
