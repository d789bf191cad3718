"""Random numbers for kernels: xoshiro256++ (Blackman and Vigna, 2021), four words of state.

The state is a plain array, so it is saved like any other and costs nothing to pass to a kernel.
The states of a stack's islands lie end to end in one array. An operator that is given several
divides its rows evenly among them, and draws for each part from that island's own.
"""

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel

Rng = NDArray[np.uint64]
WORDS = 4
"""The length of one generator's state."""


def new_rng(seed: int, *purpose: int) -> Rng:
    """A generator's state, with an independent stream for each `purpose`, such as an island."""
    words = np.random.SeedSequence(seed, spawn_key=purpose).generate_state(WORDS, np.uint64)
    return np.asarray(words, np.uint64)


def fresh_seed() -> int:
    """A seed from the operating system, short enough to type again."""
    return int(np.random.SeedSequence().generate_state(1)[0])


def numpy_generator(rng: Rng) -> np.random.Generator:
    """Derive a numpy generator from a random stream, for one step of plain Python code.

    Args:
        rng: The stream's state, which is advanced by one draw.

    Returns:
        A new generator, seeded by that draw.
    """
    return np.random.default_rng(int(next_bits(rng)))


@kernel
def next_bits(rng: Rng) -> np.uint64:
    a, b, c, d = rng[0], rng[1], rng[2], rng[3]
    total = a + d
    bits: np.uint64 = ((total << np.uint64(23)) | (total >> np.uint64(41))) + a
    c ^= a
    d ^= b
    rng[0] = a ^ d
    rng[1] = b ^ c
    rng[2] = c ^ (b << np.uint64(17))
    rng[3] = (d << np.uint64(45)) | (d >> np.uint64(19))
    return bits


@kernel
def uniform(rng: Rng) -> float:
    """A uniform random number in [0, 1)."""
    return float(np.int64(next_bits(rng) >> np.uint64(11))) * 2.0**-53


@kernel
def below(rng: Rng, stop: int) -> int:
    """A uniform random integer in [0, stop)."""
    return int(uniform(rng) * stop)


@kernel
def permutation(rng: Rng, size: int) -> Ints:
    order = np.empty(size, np.int64)
    for i in range(size):
        j = below(rng, i + 1)
        order[i] = order[j]
        order[j] = i
    return order


def uniform_points(rng: Rng, count: int, lower: Floats, upper: Floats) -> Floats:
    """`count` points drawn uniformly from a box, one to a row."""
    return lower + (upper - lower) * numpy_generator(rng).random((count, len(lower)))
