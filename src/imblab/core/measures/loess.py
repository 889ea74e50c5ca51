"""The calibration curve: R's `loess` of degree 2 and span 0.75, on the direct surface.

It works on tallied risks, so that a million rows cost what a few thousand do.
"""

from typing import NamedTuple

import numpy as np

from imblab.core.kernels.jit import kernel
from imblab.core.measures.tally import Tally

SPAN = 0.75
_MOST_VALUES = 4000
_QUANTILE_POINTS = 150
_FEW_VALUES = 12
_POOLED_VALUES = 900
_POOLED_POINTS = 80


class Smooth(NamedTuple):
    """A loess calibration curve with its standard errors."""

    risk: np.ndarray
    observed: np.ndarray
    standard_error: np.ndarray
    ici: float
    """The integrated calibration index: the mean distance of the risks from the curve."""


def smooth(y: np.ndarray, risk: np.ndarray) -> Smooth:
    """Returns the loess curve (Cleveland and Devlin, 1988) and its ICI (Austin and Steyerberg, 2019)."""
    tally = Tally.exact(y, risk)
    x = tally.values
    events = tally.events
    counts = tally.events + tally.others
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
    df = tally.rows - counts @ np.interp(x, points, 2 * leverage - variance)
    scale = residual / df if df > 1e-6 else np.nan
    ici = float(counts @ np.abs(fitted - x)) / tally.rows
    return Smooth(points, observed, np.sqrt(scale * variance.clip(0)), ici)


def pooled_ici(risk: np.ndarray, tally: Tally) -> float:
    """Returns the integrated calibration index from the risks of a tally's narrow bins, with fewer
    values and points than `smooth` takes.
    """
    counts = tally.events + tally.others
    ranks = counts.cumsum() / tally.rows
    place = (
        ranks + (risk - risk[0]) / (risk[-1] - risk[0] or 1) + np.linspace(0, 1, len(risk))
    ) / 3
    points = np.unique(
        risk[
            np.searchsorted(place, np.linspace(0, place[-1], _POOLED_POINTS)).clip(0, len(risk) - 1)
        ]
    )
    pooled = _in_runs(place * _POOLED_VALUES, risk, tally.events, counts)
    fitted = np.interp(risk, points, _local_fits(points, *pooled)[:, 0])
    return float(counts @ np.abs(fitted - risk)) / tally.rows


def curve_at(y: np.ndarray, risk: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The curve alone, with NaN at the points that lie outside the risks."""
    tally = Tally.exact(y, risk)
    observed = np.full(len(points), np.nan)
    inside = (points >= tally.values[0]) & (points <= tally.values[-1])
    pooled = _pooled(tally.values, tally.events, tally.events + tally.others)
    observed[inside] = _local_fits(points[inside], *pooled)[:, 0]
    return observed


def _pooled(x: np.ndarray, events: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Beyond some thousands of values, pool runs that are short in both rank and risk."""
    if len(x) <= _MOST_VALUES:
        return x, events, counts
    place = np.linspace(0, 1, len(x)) + (x - x[0]) / (x[-1] - x[0])
    return _in_runs(place * _MOST_VALUES / 2, x, events, counts)


def _in_runs(
    place: np.ndarray, x: np.ndarray, events: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Pool the values whose `place` has the same whole part."""
    starts = np.unique(place.astype(int), return_index=True)[1]
    sizes = np.add.reduceat(counts, starts)
    return np.add.reduceat(x * counts, starts) / sizes, np.add.reduceat(events, starts), sizes


def _local_fits(
    points: np.ndarray, x: np.ndarray, events: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Returns three values for each point: the fit Σ lᵢ·yᵢ, the l of a row that lies there, and Σ lᵢ²."""
    sums = np.zeros((len(points), 3, 5))
    _weighted_powers(points, x, events, counts, max(1, int(SPAN * counts.sum() + 1e-5)), sums)
    powers = np.add.outer(np.arange(3), np.arange(3))
    # Fewer than three values near a point carry only a line or a constant.
    used = np.arange(3) < sums[:, 1, 4, None]
    normal = sums[:, 0][:, powers] * used[:, None] * used[..., None]
    first_row = np.linalg.pinv(normal, hermitian=True)[:, 0]
    variance = np.einsum("pi,pij,pj->p", first_row, sums[:, 2][:, powers], first_row)
    return np.column_stack([(first_row * sums[:, 1, :3]).sum(axis=1), first_row[:, 0], variance])


@kernel
def _weighted_powers(
    points: np.ndarray,
    x: np.ndarray,
    events: np.ndarray,
    counts: np.ndarray,
    wanted: int,
    sums: np.ndarray,
) -> None:
    """Adds up Σ w·uᵏ, Σ w·y·uᵏ and Σ w²·uᵏ for k < 5, with u = (x − point)/radius and tricube weights
    w.

    The radius reaches the `wanted` nearest rows. The last of the second sums, which no fit needs,
    counts the values within it.
    """
    start = 0
    for place in range(len(points)):
        point = points[place]
        while start < len(x) and x[start] < point:
            start += 1
        left = start - 1
        right = start
        rows = 0.0
        radius = 0.0
        nearest = np.inf
        while rows < wanted:
            leftwards = right == len(x) or (left >= 0 and point - x[left] <= x[right] - point)
            i = left if leftwards else right
            left = left - leftwards
            right = right + (not leftwards)
            rows = rows + counts[i]
            radius = abs(x[i] - point)
            nearest = min(nearest, radius)
        # With heavy ties the nearest rows can lie on the rim, where the weight is 0.
        radius = radius if radius > nearest else 1.001 * radius + 1e-300
        near = 0
        for i in range(max(left, 0), min(right + 1, len(x))):
            if abs(x[i] - point) < radius:
                u = (x[i] - point) / radius
                near = near + 1
                term = weight = (1 - abs(u * u * u)) ** 3
                for k in range(5):
                    sums[place, 0, k] += term * counts[i]
                    sums[place, 1, k] += term * events[i]
                    sums[place, 2, k] += term * weight * counts[i]
                    term *= u
        sums[place, 1, 4] = near
