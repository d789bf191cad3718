from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

import islands
import moea
from islands import Migration
from islands.migration import REPLACEMENTS, SELECTIONS
from moea.algorithms import ALGORITHMS

VARIABLES = [f"x{i}" for i in range(1, 31)]


def edges_by_generation(done):
    rows = done.migrations().to_pandas()
    return {g: set(zip(x.source, x.target, strict=True)) for g, x in rows.groupby("generation")}


def directed(graph):
    return set(nx.convert_node_labels_to_integers(graph, ordering="sorted").to_directed().edges)


@pytest.mark.parametrize(
    ("topology", "graph"),
    [
        ("ring", nx.cycle_graph(8)),
        ("one-way-ring", nx.cycle_graph(8, nx.DiGraph)),
        ("torus", nx.grid_2d_graph(2, 4, periodic=True)),
        ("hypercube", nx.hypercube_graph(3)),
        ("star", nx.star_graph(7)),
        ("complete", nx.complete_graph(8)),
        ({"name": "small-world", "probability": 0}, nx.circulant_graph(8, [1, 2])),
        (nx.ladder_graph(4), nx.ladder_graph(4)),
        ([(0, 1), (1, 2), (7, 3)], None),
    ],
)
def test_logged_edges_are_the_graphs_on_the_scheduled_generations(run, topology, graph):
    done = run(islands=8, generations=14, migration=Migration(topology=topology, interval=4))
    expected = set(topology) if graph is None else directed(graph)
    assert edges_by_generation(done) == {4: expected, 8: expected, 12: expected}


@pytest.mark.parametrize(
    ("topology", "holds"),
    [
        ("random-regular", lambda graph: {degree for _, degree in graph.degree} == {3}),
        ("small-world", lambda graph: nx.is_connected(graph) and graph.size() == 16),
        ("scale-free", lambda graph: nx.is_connected(graph) and graph.size() == 12),
    ],
)
def test_a_random_graph_is_drawn_once(run, topology, holds):
    first, second = edges_by_generation(run(islands=8, migration={"topology": topology})).values()
    assert first == second == directed(nx.Graph(first))
    assert holds(nx.Graph(first))


def test_rewired_is_another_ring_each_epoch(run):
    rings = edges_by_generation(run(islands=8, migration={"topology": "rewired", "interval": 5}))
    assert len(set(map(frozenset, rings.values()))) == 4
    assert all(nx.is_isomorphic(nx.Graph(edges), nx.cycle_graph(8)) for edges in rings.values())


def test_isolated_islands_keep_to_themselves(run):
    done = run(migration={"topology": "none"})
    assert len(done.migrations()) == 0
    assert done.populations()["origin"].equals(done.populations()["island"])


def test_weights_are_probabilities(run):
    edges = [(0, 1, 1.0), (1, 2, 0.3), (2, 3, 0.0)]
    done = run(generations=200, migration=Migration(topology=edges, interval=1, count=1))
    sent = done.migrations().to_pandas().source.value_counts().to_dict()
    assert sent.keys() == {0, 1} and sent[0] == 200 and 40 < sent[1] < 80


def test_a_graph_of_other_nodes_is_refused(run):
    with pytest.raises(islands.InputError, match=r"5 nodes .* numbered 0 to 3"):
        run(migration={"topology": nx.cycle_graph(5)})


def test_lag_delivers_what_was_sent_epochs_before(run):
    rows = run(migration=Migration(interval=4, lag=2)).migrations().to_pandas()
    assert set(zip(rows.sent, rows.generation, strict=True)) == {(4, 12), (8, 16), (12, 20)}


def sendings(done):
    return sorted(set(done.migrations().to_pandas().query("source == 0").generation))


def test_schedules(run):
    def schedule(given, problem="zdt1", generations=40):
        migration = Migration(schedule=given, interval=2)
        return sendings(run(problem, generations=generations, migration=migration))

    flat = moea.Problem(lambda x: (1.0, 1.0), n_obj=2, xl=[0], xu=[1])
    calls = iter(range(0, -(10**6), -1))
    falling = moea.Problem(lambda x: [next(calls)] * 2, n_obj=2, xl=[0], xu=[1])
    assert schedule({"name": "fixed", "every": 5}) == [10, 20, 30, 40]
    assert 15 < len(schedule({"name": "probabilistic", "probability": 0.3}, generations=200)) < 45
    assert schedule({"name": "stagnation", "epochs": 6}, flat) == [14, 26, 38]
    assert schedule("stagnation", falling) == []
    assert schedule("adaptive", flat) == list(range(2, 41, 2))
    assert schedule("adaptive", falling, 50) == [2, 4, 8, 16, 32, 48]


@pytest.mark.parametrize("select", SELECTIONS)
def test_no_solution_is_twice_in_a_batch(run, select):
    done = run(algorithm="moead", migration=Migration(select=select, interval=5, count=8))
    rows = done.migrations().to_pandas()
    assert len(rows) and not rows.duplicated(["generation", "source", "target", "id"]).any()


def test_elites_are_non_dominated_on_the_sender(run):
    migration = Migration(topology=[(0, 1)], fraction=0.2)
    done = run(moea.problem("dtlz2", n_obj=3), "nsga2", generations=10, migration=migration)
    sender = done.populations(generation=10, island=0).to_pandas()
    front = sender.id[find_non_dominated(sender[["f1", "f2", "f3"]].to_numpy())]
    assert len(done.migrations()) == 3 and set(done.migrations()["id"].to_pylist()) <= set(front)


def test_most_different_goes_by_the_receiver(run):
    line = moea.Problem(lambda x: (x[0], -x[0]), n_obj=2, xl=[0, 0], xu=[1, 1])
    turn_away = lambda population, migrants, context: [-1] * len(migrants)  # noqa: E731
    migration = Migration(topology=[(0, 1)], select="most-different", replace=turn_away, count=1)
    done = run(line, migration=migration)
    sender = done.populations(generation=20, island=0).to_pandas()
    receiver = done.populations(generation=10, island=1).to_pandas()[["x1", "x2"]].to_numpy()
    apart = np.linalg.norm(sender[["x1", "x2"]].to_numpy()[:, None] - receiver, axis=2).min(axis=1)
    assert done.migrations()["id"][-1].as_py() == sender.id[apart.argmax()]


def test_accepted_means_resident_and_duplicates_are_rejected(run):
    done = run(generations=60, migration=Migration(topology="complete", interval=1, count=8))
    rows, migrants = done.populations().to_pandas(), done.migrations().to_pandas()
    residents = set(zip(rows.generation, rows.island, rows.id, strict=True))
    taken = migrants[migrants.accepted]
    assert set(zip(taken.generation, taken.target, taken.id, strict=True)) <= residents
    assert 0 < len(taken) < len(migrants)
    assert not rows.duplicated(["generation", "island", "id"]).any()


@pytest.mark.parametrize("replace", sorted(set(REPLACEMENTS) - {"compete"}))
def test_a_forced_replacement_takes_the_place_of_the_right_residents(run, replace):
    def last(**settings):
        done = run(generations=10, migration=Migration(count=3, **settings))
        return done.populations(generation=10, island=1).to_pandas().set_index("id")

    before, after = last(topology="none"), last(topology=[(0, 1)], replace=replace)
    gone, came = before.drop(after.index, errors="ignore"), after[after.origin == 0]
    assert len(gone) == len(came) == 3
    if replace == "worst":
        front = before.index[find_non_dominated(before[["f1", "f2"]].to_numpy())]
        assert len(set(gone.index) & set(front)) == max(0, len(front) - 13)
    if replace == "most-similar":
        first = came.sort_index()[VARIABLES].iloc[0]
        assert ((before[VARIABLES] - first) ** 2).sum(axis=1).idxmin() in gone.index


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_takes_forced_migrants_and_lets_movers_go(run, algorithm):
    problem = moea.problem("dtlz2", n_obj=3)
    migration = Migration(topology=[(0, 1)], replace="worst", move=True, count=3)
    done = run(problem, algorithm, islands=2, generations=25, migration=migration)
    first = done.migrations().to_pandas().query("generation == 10")
    assert first.accepted.all()
    rows = done.populations().to_pandas()
    assert not set(first.id) & set(rows.query("island == 0 and generation >= 10").id)


def test_policies_can_differ_by_island(run):
    blocks = [{"count": 1, "migration": {"count": 1}}, {"count": 3}]
    spec = islands.Spec(islands=blocks, migration={"fraction": 0.25})
    rows = run(spec=spec, islands=None).migrations().to_pandas()
    assert rows.groupby("source").size().to_dict() == {0: 4, 1: 16, 2: 16, 3: 16}


POLICIES = """
from collections import Counter, deque

import numpy as np

class TakeTurns:
    def __init__(self, step=1):
        self.start, self.step, self.sort = 0, step, np.argsort
        self.rng, self.seen, self.recent = np.random.default_rng(1), Counter(), deque(maxlen=2)

    def __call__(self, population, count, context):
        self.seen[context.epoch % 2] += 1
        self.recent.append(population.F[0])
        self.start += self.step * self.rng.integers(3) + self.seen[0] + len(self.recent)
        self.start %= 11
        return np.roll(self.sort(population.F[:, 0]), -self.start)[:count]

class Wandering:
    hub = 0
    def __call__(self, islands, epoch, rng):
        self.hub = (self.hub + 1) % islands
        return [(self.hub, i) for i in range(islands) if i != self.hub]

def wrong(population, count, context):
    return [len(population)]
"""


def test_a_users_policies_keep_their_state_through_a_resume(run, same_rows, tmp_path):
    Path(file := tmp_path / "mine.py").write_text(POLICIES)
    select = {"name": f"{file}:TakeTurns", "step": 2}
    migration = Migration(select=select, topology=f"{file}:Wandering", interval=3)
    whole = run(migration=migration)
    same_rows(
        whole, islands.resume(run(generations=10, migration=migration).location, generations=20)
    )
    assert [edges.pop()[0] for edges in edges_by_generation(whole).values()] == [1, 2, 3, 0, 1, 2]
    with pytest.raises(
        islands.InputError, match=r"migration\.select returned .* expected row numbers"
    ):
        run(migration={"select": f"{file}:wrong"})


def test_an_async_run_replays_from_its_log(run, same_rows, tmp_path):
    first = run(generations=60, migration=Migration(mode="async", interval=2))
    assert len(first.migrations())
    again = islands.replay(first.location, out=tmp_path / "again", backend="inline")
    same_rows(first, again)
    assert first.deliveries().equals(again.deliveries())
