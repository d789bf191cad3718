"""One real Ray of two worker nodes serves all of these tests."""

import os
import threading
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pygmo
import pytest
from pymoo.problems import get_problem

import cluster
import islands
import moea
from cluster.testing import LoopbackNodes
from islands import Migration
from islands.migration import REPLACEMENTS, SCHEDULES, SELECTIONS

EXAMPLES = Path(__file__).parents[2] / "examples"
FIVE = "adcea,isea,sda-moea,moead-mg,moea-osd"


@pytest.fixture(scope="module")
def nodes():
    with LoopbackNodes(cpus=[0, 1, 1]) as started, cluster.connect(started.address):
        yield started


@pytest.fixture
def agrees(nodes, run, same_rows):
    """Run on Ray and inline, and check that the rows are the same."""

    def check(*arguments, workers=2, **options):
        on_ray = run(*arguments, workers=workers, **options)
        assert (on_ray.summary["backend"], on_ray.summary["workers"]) == ("ray", workers)
        same_rows(run(*arguments, **options), on_ray)
        return on_ray

    return check


@pytest.mark.parametrize("workers", [pytest.param(1, marks=pytest.mark.slow), 2])
def test_32_islands_of_five_algorithms(agrees, workers):
    agrees(moea.problem("dtlz2", n_obj=15), FIVE, islands=32, workers=workers)


def test_subspace_groups(agrees):
    agrees(moea.problem("dtlz2", n_obj=15), "adcea", groups=16, population=400)


def test_a_portfolio_and_a_rule_that_watches_the_front(agrees):
    rule = {"stop.target": 0.3}
    assert agrees("zdt1", "portfolio", generations=900, settings=rule).summary["generations"] < 900


@pytest.mark.parametrize(
    ("topology", "lag"),
    [("rewired", 0), (nx.complete_graph(len(SELECTIONS) * len(REPLACEMENTS)), 2)],
    ids=["sync", "lag"],
)
def test_every_policy(agrees, topology, lag):
    blocks = [
        {"migration": {"select": select, "replace": replace, "schedule": schedule, "move": i == 0}}
        for i, select in enumerate(SELECTIONS)
        for replace, schedule in zip(
            REPLACEMENTS, np.roll(list(SCHEDULES), i).tolist(), strict=True
        )
    ]
    migration = Migration(topology=topology, lag=lag, interval=2, count=2)
    agrees(spec=islands.Spec(islands=blocks), islands=None, migration=migration, generations=30)


def test_a_custom_policy_from_a_spec(agrees):
    assert len(agrees(None, spec=EXAMPLES / "custom-policy.toml").migrations())


def test_a_file_with_siblings_and_a_factory_that_cannot_be_pickled(agrees, tmp_path):
    (folder := tmp_path / "code").mkdir()
    (folder / "physics_of_wings.py").write_text("def drag(x, k):\n    return 1 - x[0] + k * x[1]")
    for library in "random", "cluster":  # These must not replace what our own processes import.
        (folder / f"{library}.py").write_text("raise ImportError")
    (folder / "wing.py").write_text(
        "import threading, moea\n"
        "def make(k):\n"
        "    lock = threading.Lock()\n"
        "    def f(x):\n"
        "        from physics_of_wings import drag\n"
        "        with lock:\n"
        "            return x[0], drag(x, k)\n"
        "    return moea.Problem(f, n_obj=2, xl=[0, 0], xu=[1, 1])"
    )
    agrees(f"{folder}/wing.py:make", settings={"problem.k": 3, "evaluation.memory": "island"})


def test_an_object_that_cannot_be_sent_points_to_a_factory(nodes, run):
    licence = threading.Lock()
    problem = moea.Problem(lambda x: licence and x, n_obj=2, xl=[0, 0], xu=[1, 1])
    with pytest.raises(islands.InputError, match=r"licence, a lock.*give a factory"):
        run(problem, workers=2)


def test_a_package_that_a_worker_lacks_is_named(nodes, run, tmp_path):
    driver = os.getpid()
    (model := tmp_path / "needy.py").write_text(
        f"import os, moea\nif os.getpid() != {driver}:\n    import absent_solver\n"
        "p = moea.Problem(lambda x: x, n_obj=2, xl=[0, 0], xu=[1, 1])"
    )
    with pytest.raises(islands.InputError, match=r"on node node\d.*absent_solver"):
        run(f"{model}:p", workers=2, out=tmp_path / "never")
    assert not (tmp_path / "never").exists()


@pytest.mark.parametrize(
    "name",
    ["cec2009 constrained"]
    + [
        pytest.param(x, marks=pytest.mark.slow)
        for x in ("welded_beam", "carside", "mw1", "cec2009")
    ],
)
def test_other_libraries_problems_run_unchanged(nodes, run, name):
    if name.startswith("cec2009"):
        given = pygmo.cec2009(1, name != "cec2009")
        evaluate = pygmo.problem(given).fitness
    else:
        given = get_problem(name)
        evaluate = lambda x: np.concatenate(given.evaluate(x, return_values_of=["F", "G"]))  # noqa: E731
    in_actors = {"workers": 2, "settings": {"evaluation.memory": "island"}}
    done = run(given, "nsga2", islands=2, population=60, generations=150, **in_actors)
    front = done.front().to_pandas()
    stored = front[done.objectives + done.summary["problem"]["constraints"]].to_numpy()
    again = np.array([evaluate(x) for x in front[done.variables].to_numpy()])
    np.testing.assert_allclose(stored, again, rtol=1e-12, atol=1e-9)
    assert len(front) > 1 and (stored[:, len(done.objectives) :] <= 0).all()


def test_one_island_shares_slow_evaluations_with_a_spare_worker(agrees, tmp_path):
    def slow(x):
        time.sleep(0.01)
        (tmp_path / f"pid-{os.getpid()}").touch()
        return (x[0], 1 - x[0] + x[1]) if x[1] < 0.8 else None

    done = agrees(moea.Problem(slow, n_obj=2, xl=[0, 0], xu=[1, 1]), islands=1, generations=4)
    assert len(list(tmp_path.glob("pid-*"))) == 3 and done.summary["failures"]


def test_async_does_not_wait_for_a_slow_island_and_replays(nodes, run, same_rows, tmp_path):
    finished = tmp_path / "finished"

    def dawdle(population, context):
        time.sleep(0.2 if context.island == 0 else 0.02)
        if context.epoch == 15:
            with finished.open("a") as log:
                log.write(f"{context.island} ")
        return True

    migration = Migration(mode="async", interval=2, schedule=dawdle)
    first = run(algorithm="nsga2", workers=2, generations=30, migration=migration)
    assert finished.read_text().split()[-1] == "0"
    late = first.migrations().to_pandas().query("target == 0 and sent == 30")
    assert set(late.source) == {1, 3} and (late.generation < 30).all()
    fast = first.metrics().to_pandas().query("island in (2, 3) and generation > 2")
    assert fast.wait_seconds.sum() < 0.5 * fast.seconds.sum()  # Only for the driver's commands.
    same_rows(first, islands.replay(first.location, out=tmp_path / "again", migration=migration))


@pytest.mark.slow
def test_an_island_that_keeps_dying_ends_the_run_resumably(nodes, run, same_rows, tmp_path):
    (poison := tmp_path / "poison").touch()

    def crash(population, context):
        if (context.island, context.epoch) == (3, 2) and poison.exists():
            os._exit(1)
        return True

    migration, once = Migration(schedule=crash), {"checkpoint.restarts": 1}
    with pytest.raises(islands.RunFailed, match="islands 2 to 3 died 2 times"):
        run(
            algorithm="nsga2", workers=2, migration=migration, settings=once, out=tmp_path / "dying"
        )
    poison.unlink()
    resumed = islands.resume(tmp_path / "dying", migration=migration, backend="inline")
    same_rows(run(algorithm="nsga2"), resumed)


def test_islands_spread_over_nodes_and_survive_the_removal_of_one(nodes, run, same_rows, tmp_path):
    def note_node(population, context):
        import ray

        (tmp_path / f"node-{ray.get_runtime_context().get_node_id()}").touch()
        time.sleep(0.01)
        return True

    def remove_a_node(progress):
        if progress.generation >= 200 and len(nodes.names) == 3:
            assert len(list(tmp_path.glob("node-*"))) == 2
            nodes.remove(nodes.names[-1])

    done = run(
        algorithm="nsga2",
        address=nodes.address,
        generations=1000,
        migration=Migration(schedule=note_node),
        settings={"checkpoint.seconds": 0.2},
        progress=remove_a_node,
    )
    nodes.add()
    assert len(done.summary["restarts"]) == 1
    same_rows(run(algorithm="nsga2", generations=1000), done)
