"""Who sends to whom. A topology takes (islands, epoch, rng) and returns edges or a graph."""

from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from pydantic import Field

from islands.migration.policy import Context
from moea.core.limits import MAX_EDGES
from moea.core.settings import Settings
from moea.errors import InputError

Edges = list[tuple[int, int]]


class Topology(Settings):
    static: ClassVar[bool] = True
    """Asked once; any other topology is asked anew for every epoch."""


class Isolated(Topology):
    """No edges."""

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Edges:
        return []


class OneWayRing(Topology):
    """Each island sends to the next."""

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Edges:
        return _cycle(list(range(islands)))


class Ring(Topology):
    """Each island sends to the next and to the one before."""

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Edges:
        return _both_ways(_cycle(list(range(islands))))


class Rewired(Topology):
    """A ring in a new random order every epoch."""

    static: ClassVar[bool] = False

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Edges:
        return _both_ways(_cycle(rng.permutation(islands).tolist()))


class Torus(Topology):
    """A grid whose edges wrap round, filled row by row."""

    rows: int | None = Field(
        None, ge=1, description="By default the grid is the squarest there is."
    )

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Edges:
        rows = self.rows or max(r for r in range(1, int(islands**0.5) + 1) if islands % r == 0)
        _need(islands % rows == 0, f"a torus of {rows} rows", islands, f"a multiple of {rows}")
        grid = np.arange(islands).reshape(rows, -1)
        return _both_ways([edge for line in [*grid, *grid.T] for edge in _cycle(line.tolist())])


class Hypercube(Topology):
    """Islands whose numbers differ in one bit."""

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Edges:
        _need(islands.bit_count() == 1, "a hypercube", islands, "a power of two")
        return [
            (i, i ^ 1 << bit) for i in range(islands) for bit in range(islands.bit_length() - 1)
        ]


class Exponential(Topology):
    """Each island sends to those 1, 2, 4, ... places on: like a hypercube, for any number."""

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Edges:
        steps = [1 << bit for bit in range((islands - 1).bit_length())]
        return [(i, (i + step) % islands) for i in range(islands) for step in steps]


class Star(Topology):
    """Island 0 with every other."""

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Edges:
        return _both_ways([(0, i) for i in range(1, islands)])


class Complete(Topology):
    """Every island with every other."""

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Edges:
        check_edge_count(islands * (islands - 1))
        return [(i, j) for i in range(islands) for j in range(islands) if i != j]


class RandomRegular(Topology):
    """A random graph in which all islands have the same number of neighbours."""

    degree: int = Field(3, ge=1, description="Neighbours of each island.")

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Any:
        import networkx

        fits = islands > self.degree and islands * self.degree % 2 == 0
        need = f"more than {self.degree}, and an even number if the degree is odd"
        _need(fits, f"a regular graph of degree {self.degree}", islands, need)
        check_edge_count(islands * self.degree)
        return networkx.random_regular_graph(self.degree, islands, seed=_seed(rng))


class SmallWorld(Topology):
    """A ring lattice with some edges moved at random (Watts and Strogatz), kept connected."""

    degree: int = Field(4, ge=2, multiple_of=2, description="Neighbours before any edge is moved.")
    probability: float = Field(0.1, ge=0, le=1, description="The chance that an edge is moved.")

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Any:
        import networkx

        what = f"a small world of degree {self.degree}"
        _need(islands >= self.degree, what, islands, f"at least {self.degree}")
        check_edge_count(islands * self.degree)
        return networkx.connected_watts_strogatz_graph(
            islands, self.degree, self.probability, tries=10_000, seed=_seed(rng)
        )


class ScaleFree(Topology):
    """A graph grown by preferential attachment (Barabasi and Albert)."""

    links: int = Field(2, ge=1, description="Edges that each new island brings.")

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Any:
        import networkx

        what = f"a scale-free graph with {self.links} links"
        _need(islands > self.links, what, islands, f"more than {self.links}")
        check_edge_count(2 * (islands - self.links) * self.links)
        return networkx.barabasi_albert_graph(islands, self.links, seed=_seed(rng))


class Adaptive(Topology):
    """Each island favours the targets on which its migrants survived and had offspring."""

    needs_feedback: ClassVar[bool] = True

    degree: int = Field(2, ge=1, description="Targets of an island in each epoch.")
    reach: int = Field(4, ge=1, description="They are among so many on either side, in a ring.")
    explore: float = Field(0.2, gt=0, le=1, description="The share of the odds that is even.")
    memory: float = Field(0.7, ge=0, le=1, description="An outcome's weight relative to the next.")

    def __call__(self, islands: int, epoch: int, rng: Generator) -> Edges:
        steps = range(1, min(self.reach, islands // 2) + 1)
        check_edge_count(2 * islands * len(steps))
        return _both_ways([(i, (i + step) % islands) for i in range(islands) for step in steps])

    def choose(self, targets: list[int], context: Context) -> list[int]:
        """Probability matching. An edge with no outcome yet counts as the best so far."""
        outcomes, merits = context.outcomes, {}
        for target in targets:
            if batches := outcomes.get(target):
                uptake = [(x.survived + x.offspring) / x.sent for x in reversed(batches)]
                merits[target] = np.average(uptake, weights=self.memory ** np.arange(len(uptake)))
        untried = max(merits.values(), default=0.0) or 1.0
        merit = np.array([merits.get(target, untried) for target in targets])
        even = np.full(len(targets), 1 / len(targets))
        odds = self.explore * even + (1 - self.explore) * (
            merit / merit.sum() if merit.any() else even
        )
        count = min(self.degree, len(targets))
        chosen: list[int] = context.rng.choice(targets, count, replace=False, p=odds).tolist()
        return chosen


TOPOLOGIES: dict[str, type[Settings]] = {
    "none": Isolated,
    "ring": Ring,
    "one-way-ring": OneWayRing,
    "torus": Torus,
    "hypercube": Hypercube,
    "exponential": Exponential,
    "star": Star,
    "complete": Complete,
    "random-regular": RandomRegular,
    "small-world": SmallWorld,
    "scale-free": ScaleFree,
    "rewired": Rewired,
    "adaptive": Adaptive,
}


def _cycle(order: list[int]) -> Edges:
    return [(a, b) for a, b in zip(order, order[1:] + order[:1], strict=True) if a != b]


def _both_ways(edges: Edges) -> Edges:
    return sorted({*edges, *((b, a) for a, b in edges)})


def _seed(rng: Generator) -> int:
    return int(rng.integers(2**32))


def check_edge_count(count: int) -> None:
    """Refuse a graph before it is built: every worker holds all of it."""
    if count > MAX_EDGES:
        raise InputError(
            f"migration.topology has {count:,} edges or more; the limit is {MAX_EDGES:,}. Use "
            "fewer islands, or a sparse topology such as hypercube or random-regular."
        )


def _need(holds: bool, what: str, islands: int, needed: str) -> None:
    if not holds:
        raise InputError(
            f"migration.topology: {what} does not fit {islands} islands; it needs {needed}."
        )
