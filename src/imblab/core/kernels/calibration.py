"""Logistic regression of the outcome on one linear predictor: calibration intercept and slope.

Each kernel takes the predictor's values and how many rows have each, both as lanes.
"""

import numpy as np

from imblab.core.kernels.elementary import risk_and_variance
from imblab.core.kernels.jit import kernel, subroutine
from imblab.core.kernels.lanes import as_lanes, load, total, zeros

_NEWTON_STEPS = 200


def mean_risk_shift(logit: np.ndarray, events: float, weight: np.ndarray | None = None) -> float:
    """What to add to the logits for their risks to sum to `events`."""
    counts = np.ones(len(logit)) if weight is None else weight
    return solve_intercept(as_lanes(logit), as_lanes(counts), float(events))


@subroutine
def _moments(values: np.ndarray, counts: np.ndarray, a: float, b: float) -> tuple[float, ...]:
    """Returns Σ p, Σ p·v, Σ w, Σ w·v and Σ w·v², with p = expit(a + b·v) and w = p·(1 − p)."""
    p = pv = w = wv = wvv = zeros(values)
    for t in range(len(values)):
        value = load(values, t)
        count = load(counts, t)
        risk, variance = risk_and_variance(a + b * value)
        p = p + count * risk
        pv = pv + count * risk * value
        variance *= count
        w = w + variance
        wv = wv + variance * value
        wvv = wvv + variance * value * value
    return total(p), total(pv), total(w), total(wv), total(wvv)


@kernel
def solve_intercept(values: np.ndarray, counts: np.ndarray, events: float) -> float:
    """The a with Σ expit(a + v) = events: Newton's method on the log odds, inside a bracket."""
    rows = 0.0
    mean = 0.0
    bound = 0.0
    for t in range(len(values)):
        rows += total(load(counts, t))
        mean += total(load(counts, t) * load(values, t))
        bound += total(load(values, t) * load(values, t))
    target = np.log(events / (rows - events))
    low = target - np.sqrt(bound) - 1
    high = target + np.sqrt(bound) + 1
    a = target - mean / rows
    for attempt in range(2 * _NEWTON_STEPS):
        expected, _, variance, _, _ = _moments(values, counts, a, 1.0)
        low, high = (a, high) if expected < events else (low, a)
        gap = target - np.log(expected / (rows - expected))
        step = gap * expected * (rows - expected) / (rows * variance)
        if abs(step) < 1e-5:
            return a + step
        # Among huge logits all risks are 0 or 1, and Newton's steps only creep. Bisection then takes over.
        trusted = attempt < _NEWTON_STEPS and low < a + step < high
        a = a + step if trusted else (low + high) / 2
    return a


@kernel
def solve_line(
    values: np.ndarray, counts: np.ndarray, rows: float, events: float, event_sum: float
) -> tuple[float, float]:
    """The maximum-likelihood a and b of logit P(y) = a + b·v, given Σ y and Σ y·v."""
    a = np.log(events / (rows - events))
    b = 0.0
    step_a = step_b = gain = 0.0
    for _ in range(200):
        p, pv, w, wv, wvv = _moments(values, counts, a, b)
        slope_a = events - p
        slope_b = event_sum - pv
        if slope_a * step_a + slope_b * step_b < -0.5 * gain:
            # The last step went far past the top of its line: take half of it back.
            step_a = step_a / 2
            step_b = step_b / 2
            gain = gain / 2
            a = a - step_a
            b = b - step_b
            continue
        step_b = (slope_b - slope_a * wv / w) / (wvv - wv * wv / w)
        step_a = (slope_a - wv * step_b) / w
        a = a + step_a
        b = b + step_b
        gain = slope_a * step_a + slope_b * step_b
        if gain < 1e-11 * w:
            return a, b
    return np.nan, np.nan


@kernel
def squared_error(values: np.ndarray, events: np.ndarray, counts: np.ndarray, a: float) -> float:
    """Σ (y − expit(a + v))²."""
    error = zeros(values)
    for t in range(len(values)):
        risk, _ = risk_and_variance(a + load(values, t))
        error += load(counts, t) * risk * risk + load(events, t) * (1.0 - 2.0 * risk)
    return total(error)
