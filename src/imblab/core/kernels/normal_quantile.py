"""The standard normal quantile function: Wichura's algorithm AS 241, which R's `qnorm` uses."""

from typing import Any

import numpy as np

from imblab.core.kernels.elementary import log, polynomial
from imblab.core.kernels.jit import inlined, kernel
from imblab.core.kernels.lanes import absolute, if_above, lanes_above, load, square_root, store

# The numerator and denominator of each range's rational function, highest power first.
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
def _rational(x: Any, parts: tuple[tuple[float, ...], tuple[float, ...]]) -> Any:
    return polynomial(x, parts[0]) / polynomial(x, parts[1])


@kernel
def normal_quantiles(probabilities: np.ndarray) -> None:
    """Replace each probability p by Φ⁻¹(p)."""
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
