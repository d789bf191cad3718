"""Gives each type of variable its own crossover and mutation, around those of real numbers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.encoding import MANY_REALS, Encoding
from moea.operators.discrete import centre_integers, mutate_discrete, uniform_crossover
from moea.operators.fine_steps import mutate_finely
from moea.operators.permutation import cross_permutations, mutate_permutations
from moea.operators.real import SBX, PolynomialMutation
from moea.randomness import Rng

DEFAULT_INDEX = 20.0

_HIGHEST_RATE = 0.5
"""At 1 / variables, a lone variable would mutate in every child and never settle."""
_FINE_RATE = 0.05
"""The share of the reals beyond those that take a small step as well."""
_PERMUTATION_RATE = 0.4
"""One move changes a permutation much, so most children are left as crossover made them."""


def cross_by_type(
    rng: Rng,
    encoding: Encoding,
    crossover: Callable[..., Floats],
    X: Floats,
    parents: tuple[Ints, ...],
    mates: Ints,
    count: int,
) -> Floats:
    """`count` children. Numbers take `crossover`; the rest comes from a first parent and a mate."""
    first, rate = parents[0], crossover.rate if isinstance(crossover, SBX) else 1.0
    if len(encoding.reals) or len(encoding.integers):
        children = crossover(rng, X, parents, encoding.lower, encoding.upper)[:count]
    else:
        children = X.take(np.concatenate((first, mates))[:count], 0)
    if len(encoding.integers):
        centre_integers(rng, children, encoding.integers, *encoding.grid[1:])
    if len(encoding.categories):
        uniform_crossover(rng, children, X, first, mates, encoding.categories, rate)
    if len(encoding.permutations):
        while not cross_permutations(rng, children, X, first, mates, encoding.permutations, rate):
            X = encoding.ranked(X)
    return children


def mutate_by_type(
    rng: Rng, encoding: Encoding, mutation: Callable[..., Floats], X: Floats, members: Floats
) -> Floats:
    """Mutate new children of `members`. Reals of a usual range take `mutation`."""
    index, given = DEFAULT_INDEX, None
    rate = min(_HIGHEST_RATE, 1 / max(encoding.free_variables, 1))
    if isinstance(mutation, PolynomialMutation):
        index, given = mutation.index, mutation.rate
        rate = rate if given is None else given
        mutation = replace(mutation, rate=rate)
    lower, upper, reals, wide = encoding.lower, encoding.upper, encoding.reals, encoding.wide
    if len(reals) > len(wide):
        least, most = lower.copy(), lower.copy()  # Equal bounds hide the other columns from it.
        most[reals] = upper[reals]
        most[wide] = lower[wide]
        if isinstance(mutation, PolynomialMutation):
            X = mutation(rng, X, least, most)
        else:
            X = np.where(least < most, mutation(rng, X.copy(), lower, upper), X)
    if len(wide):
        mutate_finely(rng, X, members, wide, lower, upper, index, rate, 1.0)
    if len(reals) > MANY_REALS and given is None:
        share = _FINE_RATE * (1 - MANY_REALS / len(reals))
        mutate_finely(rng, X, members, reals, lower, upper, index, share, 0.0)
    if len(encoding.discrete):
        mutate_discrete(rng, X, encoding.discrete, *encoding.grid, index, rate)
    if len(encoding.permutations):
        usual = min(_PERMUTATION_RATE, 1 / len(encoding.permutations))
        mutate_permutations(rng, X, encoding.permutations, usual if given is None else given)
    return X
