"""Elementary functions of `Lanes`, to a relative 1e-12 in doubles and 2e-7 in floats."""

from math import factorial, sqrt
from math import log as scalar_log
from typing import Any

from imblab.core.kernels.jit import inlined
from imblab.core.kernels.lanes import (
    absolute,
    binary_exponent,
    by_precision,
    if_above,
    low_bits_as_exponent,
)

_LN2 = scalar_log(2)
_SQRT2 = sqrt(2)
# Adding 1.5·2⁵² rounds to a whole number and leaves it in the lowest bits. 1023 is the bias.
_ROUNDER = 1.5 * 2.0**52 + 1023
_SINGLE_ROUNDER = 1.5 * 2.0**23 + 127
_EXP_SERIES = tuple(1 / factorial(k) for k in range(10, -1, -1))
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))
_SINGLE_EXP_SERIES, _SINGLE_ATANH_SERIES = _EXP_SERIES[-7:], _ATANH_SERIES[-5:]


@inlined
def polynomial(x: Any, coefficients: tuple[float, ...]) -> Any:
    """Horner's rule, highest power first."""
    value = x * coefficients[0] + coefficients[1]
    for coefficient in coefficients[2:]:
        value = value * x + coefficient
    return value


@inlined
def decay(x: Any) -> Any:
    """exp(−|x|) = 2ᵏ·exp(r) with |r| ≤ ln(2)/2. It levels off before its square could underflow."""
    size, limit = absolute(x), by_precision(x, 300.0, 35.0)
    size = if_above(size, limit, limit, size)
    rounder = by_precision(x, _ROUNDER, _SINGLE_ROUNDER)
    rounded = size * (-1 / _LN2) + rounder
    remainder = (rounder - rounded) * _LN2 - size
    series = by_precision(x, _EXP_SERIES, _SINGLE_EXP_SERIES)
    return polynomial(remainder, series) * low_bits_as_exponent(rounded)


@inlined
def log(x: Any) -> Any:
    """ln(x) = k·ln(2) + 2·atanh((m − 1)/(m + 1)), where x = 2ᵏ·m and m is near 1."""
    k = binary_exponent(x * _SQRT2)
    m = x * low_bits_as_exponent(by_precision(x, _ROUNDER, _SINGLE_ROUNDER) - k)
    s = (m - 1.0) / (m + 1.0)
    return k * _LN2 + s * polynomial(s * s, by_precision(x, _ATANH_SERIES, _SINGLE_ATANH_SERIES))


@inlined
def risk_and_variance(logit: Any) -> tuple[Any, Any]:
    """p = expit(logit) and p·(1 − p), without overflow or cancellation."""
    small = decay(logit)
    larger = 1.0 / (1.0 + small)
    smaller = small * larger
    return if_above(logit, 0.0, larger, smaller), larger * smaller


@inlined
def softplus(x: Any) -> Any:
    """ln(1 + exp(x))."""
    return if_above(x, 0.0, x, 0.0) + log(1.0 + decay(x))
