"""`resume=True`, and replays that check themselves."""

import random
from pathlib import Path

import pytest

import cluster
import islands
import moea

JOB = ["run", "--problem", "zdt1", "--population", 8, "--islands", 2, "--backend", "inline"]


def interrupt(progress):
    if progress.generation >= 3:
        raise KeyboardInterrupt


def test_a_larger_budget_keeps_the_sizes_that_auto_chose(tmp_path):
    job = {"out": tmp_path / "a", "resume": True, "backend": "inline"}
    sizes = islands.run("zdt1", evaluations=400, **job).summary["spec"]["islands"]
    for evaluations in 3000, 3000, 4000:
        summary = islands.run("zdt1", evaluations=evaluations, **job).summary
        assert (summary["evaluations"], summary["spec"]["islands"]) == (evaluations, sizes)


def test_the_same_call_starts_resumes_leaves_alone_and_extends(run, same_rows, tmp_path):
    job = {"out": tmp_path / "a", "resume": True, "seed": None, "islands": 2}
    with pytest.raises(KeyboardInterrupt):
        run(**job, settings={"checkpoint.seconds": 1e-9}, progress=interrupt)
    done = run(**job)
    summary = done.summary
    same_rows(run(seed=summary["seed"], islands=2), done)
    assert run(**job).summary == summary and summary["cpu_types"] == [cluster.cpu_type()]
    same_rows(run(seed=summary["seed"], islands=2, generations=30), run(**job, generations=30))
    assert run(**job).summary["generations"] == 30


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed is 1, and here it is 2"),
        ({"islands": 3}, "islands.count is 4"),
        ({"population": 20}, "islands.population is 16"),
        ({"algorithm": "moead"}, "islands.algorithm"),
        ({"problem": "zdt2"}, "problem.name"),
        ({"settings": {"migration.interval": 3}}, "migration.interval"),
        ({"initial": [[0.5] * 30]}, "initial points"),
    ],
)
def test_another_run_is_refused_and_left_as_it_was(run, change, named):
    done = run(generations=3)
    before = done.summary
    with pytest.raises(islands.InputError, match=f"holds another run: .*{named}"):
        run(**change, out=done.location, resume=True)
    assert done.summary == before


def test_python_objects_and_a_warm_start_are_taken_again(run, same_rows, tmp_path):
    def job(shift=1):
        problem = moea.Problem(lambda x: (x[0], shift - x[0]), n_obj=2, xl=[0, 0], xu=[1, 1])
        migration = islands.Migration(topology=lambda islands, epoch, rng: [(0, 1)], interval=2)
        return {"problem": problem, "migration": migration, "initial": [[0.5, 0.5]], "islands": 2}

    again = {"out": tmp_path / "a", "resume": True}
    run(**job(), **again, generations=3)
    same_rows(run(**job(), generations=6), run(**job(), **again, generations=6))
    with pytest.raises(islands.InputError, match="code or data"):
        run(**job(2), **again, generations=9)


def test_the_flag_needs_a_folder_and_mends_a_lost_front(command):
    assert "--resume needs --out" in command(*JOB, "--resume")[2]
    again = [*JOB, "--generations", 3, "--resume", "--out", "a"]
    assert command(*again)[0] == 0
    front = islands.open("a").front()
    Path("a/front.parquet").write_bytes(b"")
    assert command(*again)[0] == 0 and islands.open("a").front().equals(front)


@pytest.mark.parametrize(
    ("algorithm", "budget", "first", "then"),
    [("rvea", "generations", 5, 12), ("nsga2", "evaluations", 100, 300)],
)
def test_a_replay_follows_each_budget_that_the_run_had(
    run, same_rows, tmp_path, algorithm, budget, first, then
):
    done = run("zdt1", algorithm, islands=2, **{budget: first})
    islands.resume(done.location, **{budget: then})
    replayed = islands.replay(done.location, out=tmp_path / "again")
    same_rows(done, replayed)
    assert replayed.summary["replay"] == {"of": done.location, "difference": None}


def test_a_replay_says_where_its_rows_differ(run, tmp_path, caplog):
    problem = moea.Problem(lambda x: (x[0], random.random()), n_obj=2, xl=[0], xu=[1])
    done = run(problem, generations=3)
    replayed = islands.replay(done.location, out=tmp_path / "again", problem=problem)
    assert "generation 1 of island 0" in replayed.summary["replay"]["difference"]
    assert "is not the same" in caplog.text
