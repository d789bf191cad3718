"""Crossover and mutation of real variables. Results stay within bounds; equal bounds stay fixed."""

import math
from dataclasses import dataclass

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.randomness import WORDS, Rng, below, next_bits, uniform


@dataclass(frozen=True, kw_only=True)
class SBX:
    """Simulated binary crossover of two parents; see `sbx` for the options."""

    index: float
    rate: float = 1.0
    bounded: bool = False
    both: bool = False

    def __call__(
        self, rng: Rng, X: Floats, parents: tuple[Ints, ...], lower: Floats, upper: Floats
    ) -> Floats:
        a, b = parents
        return sbx(rng, X, a, b, lower, upper, self.index, self.rate, self.bounded, self.both)


@dataclass(frozen=True, kw_only=True)
class Differential:
    """The first parent moved by the difference of two others; see `differential`."""

    weight: float
    rate: float
    redraw: bool = False
    full_share: float = 0.0

    def __call__(
        self, rng: Rng, X: Floats, parents: tuple[Ints, ...], lower: Floats, upper: Floats
    ) -> Floats:
        base, plus, minus = parents
        options = self.weight, self.rate, self.redraw, self.full_share
        return differential(rng, X, base, base, plus, minus, lower, upper, *options)


@dataclass(frozen=True, kw_only=True)
class PolynomialMutation:
    """Polynomial mutation, by default of one variable in a child on average; see `mutate`."""

    index: float
    rate: float | None = None
    bounded: bool = False

    def __call__(self, rng: Rng, X: Floats, lower: Floats, upper: Floats) -> Floats:
        rate = 1 / X.shape[1] if self.rate is None else self.rate
        return mutate(rng, X, lower, upper, self.index, rate, self.bounded)


@kernel
def sbx(
    rngs: Rng,
    X: Floats,
    first: Ints,
    second: Ints,
    lower: Floats,
    upper: Floats,
    index: float,
    rate: float,
    bounded: bool,
    both: bool,
) -> Floats:
    """Simulated binary crossover (Deb and Agrawal, 1995) of the rows `first` and `second`.

    A pair is crossed with probability `rate`, then each variable and each swap with 0.5. The
    children of `first` come first; with `both`, those of `second` follow, island by island. The
    `bounded` form narrows the spread to fit the bounds, and the other is clipped.
    """
    islands = len(rngs) // WORDS
    pairs, children = len(first) // islands, np.empty((2 * len(first), X.shape[1]))
    apart = pairs if both else len(first)  # The rows between the two children of a pair.
    root = 1.0 / (index + 1.0)
    # With this much room, what a bound cuts from the distribution is lost in rounding.
    ample = 2.0 ** (53.0 * root)
    crossed, coins = np.empty(X.shape[1], np.uint64), np.int64(0)
    for island in range(islands):
        rng = rngs[island * WORDS : (island + 1) * WORDS]
        for k in range(island * pairs, (island + 1) * pairs):
            # Unsigned, which spares numba's checks for negative indices.
            one = np.uint64(k + island * pairs * both)
            other = one + np.uint64(apart)
            own, mate = np.uint64(first[k]), np.uint64(second[k])
            for v in range(X.shape[1]):
                children[one, v], children[other, v] = X[own, v], X[mate, v]
            if uniform(rng) >= rate:
                continue
            count = 0
            for v in range(
                X.shape[1]
            ):  # Listed first, as a branch on each coin would be mispredicted.
                coins = coins >> 1 if v & 63 else np.int64(next_bits(rng))
                crossed[np.uint64(count)] = v
                count += int(coins & 1)
            for n in range(count):
                at = crossed[n]
                a, b = children[one, at], children[other, at]
                if a == b:
                    continue
                bits = np.int64(next_bits(rng) >> np.uint64(9))
                u = (bits >> 2) * 2.0**-53
                middle, half = 0.5 * (a + b), 0.5 * abs(a - b)
                room_down, room_up = (middle - lower[at]) / half, (upper[at] - middle) / half
                if bounded and min(room_down, room_up) < ample:
                    down = _spread(u * (2.0 - _power(1.0 / room_down, index + 1.0)), root)
                    up = _spread(u * (2.0 - _power(1.0 / room_up, index + 1.0)), root)
                else:
                    down = up = _spread(2.0 * u, root)
                swap = np.uint64(apart * (bits >> 1 & 1))
                children[one + swap, at] = max(middle - down * half, lower[at])
                children[other - swap, at] = min(middle + up * half, upper[at])
    return children if both else children[: len(first)]


@kernel
def differential(
    rngs: Rng,
    X: Floats,
    target: Ints,
    base: Ints,
    plus: Ints,
    minus: Ints,
    lower: Floats,
    upper: Floats,
    weight: float,
    rate: float,
    redraw: bool,
    full_share: float,
) -> Floats:
    """Differential evolution (Storn and Price, 1997): `base + weight * (plus - minus)`.

    Each variable takes that value with probability `rate`, one of them surely, and else the
    `target`'s. In a `full_share` of the children all take it. A value past a bound is clipped, or
    with `redraw` drawn between `base` and it.
    """
    children, each = np.empty((len(target), X.shape[1])), len(target) * WORDS // len(rngs)
    for island in range(len(rngs) // WORDS):
        rng = rngs[island * WORDS : (island + 1) * WORDS]
        for k in range(island * each, (island + 1) * each):
            sure = below(rng, X.shape[1])
            is_full = rate >= 1.0 or (full_share > 0.0 and uniform(rng) < full_share)
            for v in range(X.shape[1]):
                value = X[target[k], v]
                if is_full or v == sure or uniform(rng) < rate:
                    start = X[base[k], v]
                    value = start + weight * (X[plus[k], v] - X[minus[k], v])
                    if value < lower[v] or value > upper[v]:
                        value = min(max(value, lower[v]), upper[v])
                        if redraw:
                            value += uniform(rng) * (start - value)
                children[k, v] = value
    return children


@kernel
def mutate(
    rngs: Rng, X: Floats, lower: Floats, upper: Floats, index: float, rate: float, bounded: bool
) -> Floats:
    """Polynomial mutation (Deb and Goyal, 1996) of each variable with probability `rate`.

    Changes `X`, a batch of new children, in place and returns it. The `bounded` form narrows the
    step to fit the bounds, and the other is clipped.
    """
    if rate <= 0.0:
        return X
    root = 1.0 / (index + 1.0)
    stride = 1.0 / math.log1p(-rate) if rate < 1.0 else 0.0
    each = X.size * WORDS // len(rngs)
    for island in range(len(rngs) // WORDS):
        rng = rngs[island * WORDS : (island + 1) * WORDS]
        at, end = island * each - 1, (island + 1) * each
        while True:
            # The gaps between mutated variables are geometric, so the others cost nothing.
            gap = math.log(1.0 - uniform(rng)) * stride
            if gap >= end - at - 1:
                break
            at += 1 + int(gap)
            row, v = np.uint64(at) // np.uint64(X.shape[1]), np.uint64(at) % np.uint64(X.shape[1])
            value, width = X[row, v], upper[v] - lower[v]
            if width > 0.0:
                u = 2.0 * uniform(rng)
                falls = u < 1.0
                u = u if falls else 2.0 - u
                if bounded:
                    behind = upper[v] - value if falls else value - lower[v]
                    u += (1.0 - u) * _power(behind / width, index + 1.0)
                step = (1.0 - u**root) * width
                X[row, v] = min(max(value - step if falls else value + step, lower[v]), upper[v])
    return X


@kernel
def _spread(u: float, root: float) -> float:
    """Single precision is ample for a random factor, and its power is cheaper."""
    return float(np.float32(min(u, 2.0 - u)) ** np.float32(math.copysign(root, 1.0 - u)))


@kernel
def _power(base: float, exponent: float) -> float:
    """`base` lies in [0, 1] but for rounding. A whole exponent takes a few squarings."""
    base = min(base, 1.0)
    left = int(exponent)
    if left != exponent:
        return math.pow(base, exponent)
    result = 1.0
    while left:
        if left & 1:
            result *= base
        base *= base
        left >>= 1
    return result
