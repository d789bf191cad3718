"""Orders and Pareto ranks within each island of a stack. `offsets` says where its rows begin.

An island's result is the same whichever others are in its stack, also on ties.
"""

from itertools import pairwise

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.ranking.pareto import FEW_ROWS, few_ranks, non_dominated, ranks
from moea.ranking.pareto_sweep import FEW, ranks_against_all
from moea.threads import by_rows


def orders_within(F: Floats, offsets: Ints) -> Ints:
    """Each island's rising order of each objective, as one flat array; see `own_orders`."""
    if len(offsets) == 2:
        return F.T.argsort().ravel()
    if size := common_size(offsets):
        return F.reshape(-1, size, F.shape[1]).transpose(0, 2, 1).argsort().ravel()
    return np.concatenate([F[a:b].T.argsort().ravel() for a, b in pairwise(offsets.tolist())])


@kernel
def own_orders(orders: Ints, start: int, stop: int, n_obj: int) -> Ints:
    """The orders of the island that has these rows, with a row for each objective."""
    return orders[start * n_obj : stop * n_obj].reshape(n_obj, stop - start)


def least_within(values: Floats, count: int, offsets: Ints) -> Ints:
    """The rows of each island's `count` least values, the least first."""
    if len(offsets) == 2:
        return values.argsort()[:count]
    if size := common_size(offsets):
        return (values.reshape(-1, size).argsort()[:, :count] + offsets[:-1, None]).ravel()
    return np.concatenate(
        [values[a:b].argsort()[:count] + a for a, b in pairwise(offsets.tolist())]
    )


def ranks_within(F: Floats, cv: Floats, offsets: Ints, orders: Ints | None = None) -> Ints:
    """Each row's front on its own island, as `ranks` gives it."""
    count, n_obj = len(offsets) - 1, F.shape[1]
    if can_sweep(F, cv, _largest(offsets)):
        rank = np.empty(len(F), np.int64)
        orders = orders_within(F, offsets) if orders is None else orders
        by_rows(_swept, 0, count, 3 * (len(F) // count) ** 2, F, orders, offsets, rank)
        return rank
    parts = []
    for a, b in pairwise(offsets.tolist()):
        own = None if orders is None else orders[a * n_obj : b * n_obj].reshape(n_obj, -1)
        parts.append(ranks(F[a:b], cv[a:b], own))
    return parts[0] if count == 1 else np.concatenate(parts)


def can_sweep(F: Floats, cv: Floats, largest: int) -> bool:
    """Whether `ranks_against_all` serves islands of which the `largest` has so many rows."""
    return 2 <= F.shape[1] <= 3 and largest <= FEW and not np.count_nonzero(cv)


def front_sizes(F: Floats, offsets: Ints) -> Ints:
    """How many of each island's rows no other of them dominates."""
    if _largest(offsets) > FEW_ROWS:
        return np.array([non_dominated(F[a:b]).sum() for a, b in pairwise(offsets.tolist())])
    sizes = np.zeros(len(offsets) - 1, np.int64)
    cost = F.shape[1] * (len(F) // len(sizes)) ** 2
    by_rows(_count_fronts, 0, len(sizes), cost, np.ascontiguousarray(F, np.float64), offsets, sizes)
    return sizes


def common_size(offsets: Ints) -> int:
    """The number of rows that every island has; 0 if they differ."""
    ends = offsets.tolist()
    return ends[1] if ends[1] and ends == list(range(0, ends[-1] + 1, ends[1])) else 0


def _largest(offsets: Ints) -> int:
    if len(offsets) == 2:
        return int(offsets.item(1))
    return common_size(offsets) or int((offsets[1:] - offsets[:-1]).max())


@kernel
def _swept(first: int, last: int, F: Floats, orders: Ints, offsets: Ints, rank: Ints) -> None:
    for island in range(first, last):
        start, stop = offsets[island], offsets[island + 1]
        own = ranks_against_all(F[start:stop], own_orders(orders, start, stop, F.shape[1]))
        for row in range(len(own)):
            rank[start + row] = own[row]


@kernel
def _count_fronts(first: int, last: int, F: Floats, offsets: Ints, sizes: Ints) -> None:
    for island in range(first, last):
        if offsets[island] < offsets[island + 1]:
            # A literal 1 would have `few_ranks` compiled a second time.
            for rank in few_ranks(F[offsets[island] : offsets[island + 1]], min(last, 1)):
                sizes[island] += rank == 0
