"""Elementary functions of `Lanes`, to a relative 1e-12 in doubles and 2e-7 in floats."""

from math import factorial, sqrt
from math import log as scalar_log
from typing import Any

import numpy as np

from imblab.core.kernels.jit import inlined, kernel
from imblab.core.kernels.lanes import (
    absolute,
    binary_exponent,
    by_precision,
    if_above,
    lanes_above,
    load,
    low_bits_as_exponent,
    square_root,
    store,
)

_LN2 = scalar_log(2)
_SQRT2 = sqrt(2)
# Adding 1.5·2⁵² rounds to a whole number and leaves it in the lowest bits. 1023 is the bias.
_ROUNDER = 1.5 * 2.0**52 + 1023
_SINGLE_ROUNDER = 1.5 * 2.0**23 + 127
_EXP_SERIES = tuple(1 / factorial(k) for k in range(10, -1, -1))
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))
_SINGLE_EXP_SERIES = _EXP_SERIES[-7:]
_SINGLE_ATANH_SERIES = _ATANH_SERIES[-5:]
# The numerator and denominator of each range's rational function for Φ⁻¹, highest power first.
# fmt: off
_CENTRE = (
    (
        2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
        13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665,
    ),
    (
        5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
        5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0,
    ),
)
_TAIL = (
    (
        0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
        3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835,
    ),
    (
        1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
        0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0,
    ),
)
_FAR_TAIL = (
    (
        2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
        0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103,
    ),
    (
        2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 0.0007868691311456133,
        0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0,
    ),
)
# fmt: on


@inlined
def polynomial(x: Any, coefficients: tuple[float, ...]) -> Any:
    """Horner's rule, highest power first."""
    value = x * coefficients[0] + coefficients[1]
    for coefficient in coefficients[2:]:
        value = value * x + coefficient
    return value


@inlined
def decay(x: Any) -> Any:
    """exp(−|x|) = 2ᵏ·exp(r) with |r| ≤ ln(2)/2. It levels off before its square could underflow.

    Another rounding here would change the λ of near ties, which stored results would no longer match.
    """
    size = absolute(x)
    limit = by_precision(x, 300.0, 35.0)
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
    """Returns ln(1 + exp(x))."""
    return if_above(x, 0.0, x, 0.0) + log(1.0 + decay(x))


@inlined
def _rational(x: Any, parts: tuple[tuple[float, ...], tuple[float, ...]]) -> Any:
    return polynomial(x, parts[0]) / polynomial(x, parts[1])


@kernel
def normal_quantiles(probabilities: np.ndarray) -> None:
    """Replace each probability p by Φ⁻¹(p), by Wichura's algorithm AS 241, which R's `qnorm` uses."""
    for t in range(len(probabilities)):
        p = load(probabilities, t)
        q = p - 0.5
        r = square_root(0.0 - log(if_above(q, 0.0, 1.0 - p, p)))
        tail = _rational(r - 1.6, _TAIL)
        if lanes_above(r, 5.0):
            tail = if_above(r, 5.0, _rational(r - 5.0, _FAR_TAIL), tail)
        centre = q * _rational(0.180625 - q * q, _CENTRE)
        tail = if_above(q, 0.0, tail, 0.0 - tail)
        store(probabilities, t, if_above(absolute(q), 0.425, tail, centre))
