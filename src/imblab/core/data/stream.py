"""Random draws that equal R's (3.6 and later), so that any replicate can be checked in R."""

import hashlib
import zlib

import numpy as np

from imblab.core.kernels.elementary import normal_quantiles
from imblab.core.kernels.jit import inlined, kernel, subroutine
from imblab.core.kernels.lanes import as_lanes

# The state holds the Mersenne Twister's key, then the key's tempered words, then a position.
_WORDS = 624
_POSITION = 2 * _WORDS
LARGEST_SEED = 2**31 - 1


class Stream:
    """What R draws after `set.seed(seed)`."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._state = np.empty(_POSITION + 1, np.uint32)
        _seed(self._state, seed % 2**32)

    def uniforms(self, count: int) -> np.ndarray:
        """Returns uniform numbers, as R's `runif(count)` does."""
        values = np.empty(count)
        _fill_uniform(self._state, values)
        return values

    def normals(self, count: int) -> np.ndarray:
        """Returns standard normal numbers, as R's `rnorm(count)` does."""
        values = as_lanes(_join_pairs(self.uniforms(2 * count)))
        normal_quantiles(values)
        return values.reshape(-1)[:count]

    def bernoulli(self, risk: np.ndarray) -> np.ndarray:
        """`rbinom(length(risk), 1, risk)`, as booleans."""
        return (self.uniforms(len(risk)) >= 1 - np.minimum(risk, 1 - risk)) ^ (risk > 0.5)

    def sample(self, size: int, count: int, *, replace: bool = False) -> np.ndarray:
        """`sample(size, count, replace) - 1`."""
        if count > 0 and (size < 1 or (count > size and not replace)):
            raise ValueError(f"cannot draw {count} from {size}")
        return _sample(self._state, np.arange(size), np.empty(count, np.int64), replace)


def derived_seed(seed: int, *names: object) -> int:
    """A seed for one named purpose, which leaves every other purpose's draws alone."""
    keys = [zlib.crc32(str(name).encode()) for name in names]
    return int(np.random.SeedSequence(seed % 2**32, spawn_key=keys).generate_state(1)[0] >> 1)


@kernel
def _seed(state: np.ndarray, seed: int) -> None:
    for step in range(51 + _WORDS):
        seed = (69069 * seed + 1) & 0xFFFFFFFF
        if step >= 51:
            state[step - 51] = seed
    state[_POSITION] = _WORDS


@inlined
def _twist(word: int, following: int, far: int) -> int:
    joined = (word & 0x80000000) | (following & 0x7FFFFFFF)
    return far ^ (joined >> 1) ^ ((joined & 1) * 0x9908B0DF)


@subroutine
def _refill(state: np.ndarray) -> None:
    """The next 624 words of MT19937. NumPy's generator gives the same, at five times the cost."""
    for i in range(227):
        state[i] = _twist(state[i], state[i + 1], state[i + 397])
    for i in range(396):
        state[i + 227] = _twist(state[i + 227], state[i + 228], state[i])
    state[623] = _twist(state[623], state[0], state[396])
    for i in range(_WORDS):
        word = state[i] ^ (state[i] >> 11)
        word ^= (word << 7) & 0x9D2C5680
        word ^= (word << 15) & 0xEFC60000
        state[_WORDS + i] = word ^ (word >> 18)
    state[_POSITION] = 0


@kernel
def _fill_uniform(state: np.ndarray, values: np.ndarray) -> None:
    done = 0
    while done < len(values):
        if state[_POSITION] == _WORDS:
            _refill(state)
        count = min(len(values) - done, _WORDS - state[_POSITION])
        words = state[_WORDS + state[_POSITION] :]
        target = values[done:]
        for i in range(count):
            target[i] = words[i] * 2.3283064365386963e-10 if words[i] else 1.1641532185403984e-10
        state[_POSITION] += count
        done += count


@kernel
def _join_pairs(uniforms: np.ndarray) -> np.ndarray:
    """R makes one uniform of 59 bits from two, to reach into the normal's tails."""
    for i in range(len(uniforms) // 2):
        uniforms[i] = (np.floor(2.0**27 * uniforms[2 * i]) + uniforms[2 * i + 1]) / 2.0**27
    return uniforms[: len(uniforms) // 2]


@kernel
def _sample(state: np.ndarray, pool: np.ndarray, drawn: np.ndarray, replace: bool) -> np.ndarray:
    """Draw ceil(log2 size) bits, from the top 16 of each word, until they fall below the size."""
    size = len(pool)
    bits = 32
    done = 0
    position = int(state[_POSITION]) + 0
    while done < len(drawn):
        while bits > 0 and size <= 1 << (bits - 1):
            bits -= 1
        index = 0
        for _ in range(bits // 16 + 1):
            if position == _WORDS:
                _refill(state)
                position = 0
            index = (index << 16) | (state[_WORDS + position] >> 16)
            position += 1
        index &= (1 << bits) - 1
        # Rejections cannot be predicted, so a rejected draw is overwritten instead of skipped.
        accepted = index < size
        index = min(index, size - 1)
        drawn[done] = pool[index]
        done += accepted
        if not replace:
            pool[index] = pool[size - 1]
            size -= accepted
    state[_POSITION] = position
    return drawn


def own_seeds(seed: int, scenario: int, replicates: range) -> list[int]:
    """Returns each replicate's seed.

    Each step is one-to-one on 31 bits, so no two replicates share a seed, and R takes them all.

    Replicate 0 stands for the scenario's test set.
    """
    digest = hashlib.sha256(f"{seed} {scenario}".encode()).digest()
    seeds = list(replicates)
    for start in (0, 4, 8):
        key = int.from_bytes(digest[start : start + 4])
        seeds = [((value + key) * 0x2C1B3C6D) & LARGEST_SEED for value in seeds]
        seeds = [value ^ (value >> 15) for value in seeds]
    return seeds
