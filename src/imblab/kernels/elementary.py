"""Elementary functions of `Lanes` of doubles."""

from math import factorial, sqrt
from math import log as scalar_log
from typing import Any

from imblab.kernels.jit import inlined
from imblab.kernels.lanes import absolute, binary_exponent, if_above, low_bits_as_exponent

_LN2 = scalar_log(2)
_SQRT2 = sqrt(2)
# Adding 1.5·2⁵² rounds to a whole number and leaves it in the lowest bits. 1023 is the bias.
_ROUNDER = 1.5 * 2.0**52 + 1023
_EXP_SERIES = tuple(1 / factorial(k) for k in range(10, -1, -1))
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))


@inlined
def polynomial(x: Any, coefficients: tuple[float, ...]) -> Any:
    """Horner's rule, highest power first."""
    value = x * coefficients[0] + coefficients[1]
    for coefficient in coefficients[2:]:
        value = value * x + coefficient
    return value


@inlined
def decay(x: Any) -> Any:
    """exp(−|x|) = 2ᵏ·exp(r) with |r| ≤ ln(2)/2, to a relative 1e-12. It levels off at 1e-130."""
    size = absolute(x)
    size = if_above(size, 300.0, 300.0, size)
    rounded = size * (-1 / _LN2) + _ROUNDER
    remainder = (_ROUNDER - rounded) * _LN2 - size
    return polynomial(remainder, _EXP_SERIES) * low_bits_as_exponent(rounded)


@inlined
def log(x: Any) -> Any:
    """ln(x) = k·ln(2) + 2·atanh((m − 1)/(m + 1)), where x = 2ᵏ·m and m is near 1."""
    k = binary_exponent(x * _SQRT2)
    m = x * low_bits_as_exponent(_ROUNDER - k)
    s = (m - 1.0) / (m + 1.0)
    return k * _LN2 + s * polynomial(s * s, _ATANH_SERIES)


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
