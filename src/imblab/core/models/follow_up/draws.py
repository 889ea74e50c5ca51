"""Random numbers inside tree kernels: SplitMix64, in which any key starts a stream of its own."""

import numpy as np

from imblab.core.kernels.jit import inlined


@inlined
def mixed(key: int, count: int) -> int:
    """The `count`th number of the key's stream."""
    z = np.uint64(key) + np.uint64(count + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@inlined
def below(key: int, count: int, size: int) -> int:
    """Returns the random number of this key and count, as an index below `size`."""
    return ((mixed(key, count) >> 32) & 0xFFFFFFFF) * size >> 32


@inlined
def choose(key: int, pool: np.ndarray, wanted: int) -> None:
    """Put `wanted` of the pool's indices at its front, drawn without replacement."""
    for place in range(len(pool)):
        pool[place] = place
    for place in range(wanted):
        other = place + below(key, place, len(pool) - place)
        pool[place], pool[other] = pool[other], pool[place]
