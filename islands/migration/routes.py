"""A topology's edges, checked against the islands and looked up by epoch."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from islands.migration.policy import make_policy, needs_feedback
from islands.migration.protocols import ChoosesTargets, MayBeStatic, TopologyPolicy
from islands.migration.topologies import TOPOLOGIES, check_edge_count
from moea.errors import InputError
from moea.reading import load_object

_TOPOLOGY_STREAM = 2

Edge = tuple[int, int, float]


class Graph:
    """Directed edges, each with the chance that it is used."""

    def __init__(self, edges: list[Edge], islands: int) -> None:
        self.out: list[dict[int, float]] = [{} for _ in range(islands)]
        self.into: list[list[int]] = [[] for _ in range(islands)]
        for source, target, chance in edges:
            self.out[source][target] = chance
            self.into[target].append(source)


class Routes:
    """A topology's graph for each epoch. It depends on the seed alone, so all processes agree.

    A user's topology is asked for epochs 1, 2, ... in order, also after a restart, and so
    rebuilds any state of its own.
    """

    def __init__(self, given: Any, islands: int, seed: int) -> None:
        self._islands = islands
        self._seed = seed
        if isinstance(given, str) and ":" in given:
            given = load_object(given)
        if is_graph(given):
            self._topology: TopologyPolicy = lambda *_: given
            self._static = True
        else:
            arguments = ("islands", "epoch", "rng")
            self._topology = make_policy("migration.topology", given, TOPOLOGIES, arguments)
            self._static = isinstance(self._topology, MayBeStatic) and self._topology.static
        self.needs_feedback = needs_feedback(self._topology)
        self.chooser = self._topology if isinstance(self._topology, ChoosesTargets) else None
        self._graphs = {1: self._build(1)}
        self._built = 1
        self._needed_from = 1
        self.isolated = self._static and not any(self._graphs[1].out)

    def at(self, epoch: int) -> Graph:
        if self._static:
            return self._graphs[1]
        while self._built < epoch:
            self._built += 1
            graph = self._build(self._built)
            if self._built >= self._needed_from:
                self._graphs[self._built] = graph
        return self._graphs[epoch]

    def forget_before(self, epoch: int) -> None:
        if not self._static:
            self._needed_from = epoch
            self._graphs = {kept: graph for kept, graph in self._graphs.items() if kept >= epoch}

    def _build(self, epoch: int) -> Graph:
        seed = np.random.SeedSequence(self._seed, spawn_key=(0, _TOPOLOGY_STREAM, epoch))
        found = self._topology(self._islands, epoch, np.random.default_rng(seed))
        return Graph(checked_edges(found, self._islands), self._islands)


def is_graph(given: Any) -> bool:
    """Whether this is a list of edges or a networkx graph, and not a way to make one."""
    return isinstance(given, list | tuple | np.ndarray) or hasattr(given, "is_directed")


def checked_edges(graph: Any, islands: int) -> list[Edge]:
    """Sorted (source, target, chance). Only an undirected graph's edges run both ways."""
    numbers = f"the islands are numbered 0 to {islands - 1}"
    if hasattr(graph, "is_directed"):
        if set(graph.nodes) != set(range(islands)):
            some = ", ".join(map(repr, list(graph.nodes)[:5]))
            raise InputError(
                f"migration.topology has {len(graph)} nodes ({some}), but {numbers}; "
                "give it exactly those nodes."
            )
        graph = graph.to_directed().edges(data="weight", default=1.0)
    elif isinstance(graph, str | Mapping) or not hasattr(graph, "__iter__"):
        raise InputError(f"migration.topology gave {graph!r}; expected edges or a networkx graph.")
    chances: dict[tuple[int, int], float] = {}
    for edge in graph:
        where = f"migration.topology has the edge {edge!r}"
        if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) not in (2, 3):
            raise InputError(f"{where}; write [source, target] or [source, target, probability].")
        source, target, chance = (*edge, 1.0)[:3]
        if not all(
            isinstance(end, Integral) and 0 <= int(end) < islands for end in (source, target)
        ):
            raise InputError(f"{where}, but {numbers}.")
        if source == target or (source, target) in chances:
            raise InputError(f"{where}, which is a loop or a repeat; remove it.")
        if not isinstance(chance, Real) or not 0 <= float(chance) <= 1:
            raise InputError(f"{where}; its weight is a probability, from 0 to 1.")
        chances[int(source), int(target)] = float(chance)
        check_edge_count(len(chances))
    return [(source, target, chance) for (source, target), chance in sorted(chances.items())]
