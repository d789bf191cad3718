"""Runs and studies on a real Ray whose nodes come and go. Its head has no CPUs."""

import logging
import os
import signal
import time

import numpy as np
import pytest

import islands
import moea
from cluster.testing import LoopbackNodes
from islands import Migration
from islands.engine.losses import Losses
from islands.spec.model import Checkpoint

KINDS = pytest.mark.parametrize("costly", [False, True], ids=["in actors", "in a pool"])


class Scene:
    """A cluster, and a function that notes where it runs and is slow until `hurry`."""

    def __init__(self, nodes, folder):
        self.nodes, self.folder, self.names = nodes, folder, {}
        self.on_wait = []
        """The nodes to add, one each time that the run says it is waiting."""
        (slow := folder / "slow").touch()

        def function(X):
            (folder / f"on-{os.environ.get('NODE', 'head')}").write_text(str(os.getppid()))
            time.sleep(0.1 * slow.exists())
            return np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1]])

        self.problem = moea.Problem(function, n_obj=2, xl=[0, 0], xu=[1, 1], vectorized=True)

    def add(self, label, cpus=1):
        self.names[label] = self.nodes.add(cpus, env={"NODE": label})

    def kill(self, label):
        self.nodes.kill(self.names[label])

    def used(self, label):
        return (self.folder / f"on-{label}").exists()

    def hurry(self):
        (self.folder / "slow").unlink(missing_ok=True)

    def options(self, costly, script, **settings):
        """Those of a run that advances the generator `script` whenever it reports progress."""
        settings |= {"evaluation.costly": costly, "resources.probe": False}
        return {
            "address": self.nodes.address,
            "generations": 300,
            "settings": settings,
            "progress": lambda progress: next(script, None),
        }

    def filter(self, record):
        if record.getMessage().startswith("Waiting up to") and self.on_wait:
            self.add(self.on_wait.pop(0))
        return True


@pytest.fixture
def scene(tmp_path, monkeypatch):
    monkeypatch.setattr("cluster.provisioner._QUIET_SECONDS", 0.0)
    monkeypatch.setattr("islands.backends.ray_actors._GROWTH_SECONDS", 0.0)
    with LoopbackNodes(cpus=[0]) as nodes:
        scene = Scene(nodes, tmp_path)
        logging.getLogger("islands").addFilter(scene)
        yield scene
        logging.getLogger("islands").removeFilter(scene)


def until(condition):
    while not condition():
        yield


@pytest.mark.parametrize(
    "costly", [pytest.param(False, marks=pytest.mark.slow), True], ids=["in actors", "in a pool"]
)
def test_run_starts_empty_grows_and_outlives_all_its_nodes(scene, run, same_rows, costly):
    def script():
        yield from until(lambda: scene.used("first"))
        scene.add("second")
        yield from until(lambda: scene.used("second"))
        scene.kill("first")
        scene.kill("second")
        scene.hurry()

    scene.on_wait = ["first", "third"]
    done = run(scene.problem, **scene.options(costly, script()))
    assert scene.used("third") and not scene.used("head")
    same_rows(run(scene.problem, generations=300, settings={"evaluation.costly": costly}), done)


@pytest.mark.slow
@KINDS
def test_run_with_no_nodes_left_stops_and_can_be_resumed(scene, run, same_rows, tmp_path, costly):
    def script():
        yield from until(lambda: scene.used("only"))
        scene.kill("only")
        scene.hurry()

    scene.add("only")
    options = scene.options(costly, script(), **{"resources.wait": 1, "checkpoint.seconds": 999})
    with pytest.raises(islands.RunFailed, match="no room for a worker"):
        run(scene.problem, out=tmp_path / "left", **options)
    resumed = islands.resume(tmp_path / "left", problem=scene.problem, backend="inline")
    same_rows(run(scene.problem, generations=300, settings={"evaluation.costly": costly}), resumed)


@pytest.mark.slow
@KINDS
def test_run_moves_off_a_draining_node_before_it_goes(scene, run, same_rows, costly):
    def script():
        import ray

        yield from until(lambda: scene.used("spot") and scene.used("stable"))
        scene.nodes.drain(scene.names["spot"])
        # A draining node leaves by itself only once nothing runs on it.
        yield from until(lambda: sum(node["Alive"] for node in ray.nodes()) == 2)
        left.append(True)
        scene.hurry()

    left = []
    scene.add("spot")
    scene.add("stable")
    done = run(scene.problem, **scene.options(costly, script()))
    assert left and not any(restart["islands"] for restart in done.summary["restarts"])
    same_rows(run(scene.problem, generations=300, settings={"evaluation.costly": costly}), done)


@pytest.mark.slow
def test_async_run_that_grows_and_shrinks_replays(scene, run, same_rows, tmp_path):
    def script():
        yield from until(lambda: scene.used("first"))
        scene.add("second", cpus=2)
        yield from until(lambda: scene.used("second"))
        yield from range(20)
        scene.kill("first")
        scene.hurry()

    scene.add("first")
    migration = Migration(mode="async", interval=2)
    done = run(scene.problem, migration=migration, **scene.options(False, script()))
    assert done.summary["workers"] == 2
    same_rows(done, islands.replay(done.location, out=tmp_path / "again", problem=scene.problem))


@pytest.mark.slow
def test_losses_that_come_faster_than_checkpoints_do_not_starve_them(
    scene, run, same_rows, tmp_path
):
    def script():
        for _ in range(6):  # More than `checkpoint.restarts`.
            yield from until(lambda: scene.used("only"))
            yield from range(25)  # Time for a new worker to load its kernels and make a slice.
            yield from until(lambda: (tmp_path / "on-only").read_text())
            os.kill(int((tmp_path / "on-only").read_text()), signal.SIGKILL)
            committed.append(islands.open(tmp_path / "harried").summary["evaluations"])
            yield from range(3)
            (tmp_path / "on-only").unlink()
        scene.hurry()

    committed = []
    scene.add("only")
    options = scene.options(False, script(), **{"checkpoint.seconds": 999})
    done = run(scene.problem, out=tmp_path / "harried", **options)
    assert committed[-1] > committed[2] > committed[0] == 0
    same_rows(run(scene.problem, generations=300, settings={"evaluation.costly": False}), done)


def test_run_is_not_left_in_the_working_directory_of_a_ray_job(run, tmp_path, monkeypatch):
    unpacked = tmp_path / "session_1/runtime_resources/working_dir_files/_ray_pkg_0a1b"
    unpacked.mkdir(parents=True)
    monkeypatch.chdir(unpacked)
    with pytest.raises(islands.InputError, match="temporary working directory of a Ray job"):
        run(out="runs/first")
    assert not list(unpacked.iterdir())
    assert run(out=tmp_path / "kept").summary["status"] == "finished"


def test_only_crashes_without_headway_end_a_run():
    losses, host = Losses(Checkpoint(restarts=1), 2), np.array([0, 1])
    for generation in range(5):
        losses.note_loss(host, np.array([generation, 0]), "killed", crashed=True)
        losses.note_loss(host, np.array([generation, 0]), "its node died", crashed=False)
    assert losses.interval == 1
    with pytest.raises(islands.RunFailed, match="islands 0 to 1 died 2 times in a row: killed"):
        losses.note_loss(host, np.array([4, 0]), "killed", crashed=True)
    for _ in range(10):
        losses.note_commit()
    assert losses.interval == Checkpoint().seconds


@pytest.mark.slow
def test_study_waits_for_nodes_and_outlives_them(scene, tmp_path):
    def lose_the_node(done, total):
        if done in (1, 3):
            scene.kill("first" if done == 1 else "second")

    study = {
        "problems": ["zdt1"],
        "seeds": 6,
        "base": {"stop": {"generations": 20}},
        "arms": {"nsga2": {"algorithm": "nsga2"}},
    }
    scene.on_wait = ["first", "second", "third"]
    far = islands.run_study(
        study, tmp_path / "far", address=scene.nodes.address, progress=lose_the_node
    )
    near = islands.run_study(study, tmp_path / "near", backend="inline")
    assert not scene.on_wait
    assert far.results().drop_columns("seconds").equals(near.results().drop_columns("seconds"))


@pytest.mark.slow
def test_node_with_another_cpu_is_named_and_gets_our_directions(scene, run, tmp_path, caplog):
    def note_directions(population, context):
        np.save(tmp_path / "theirs.npy", moea.directions(3, 50))
        return True

    # Without vector instructions, the sums that polish the directions are made in another order.
    other = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    name = scene.nodes.add(env=other)
    problem, migration = moea.problem("dtlz2", n_obj=3), Migration(schedule=note_directions)
    done = run(problem, "nsga2", population=50, migration=migration, address=scene.nodes.address)
    assert f"Node {name} has another type of CPU" in caplog.text
    assert len(done.summary["cpu_types"]) == 2
    assert np.array_equal(np.load(tmp_path / "theirs.npy"), moea.directions(3, 50))
