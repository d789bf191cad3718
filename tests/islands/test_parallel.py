"""`parallel` lays a run out for many evaluations at a time. The clusters here are simulated."""

import numpy as np
import pytest

import islands
import moea

UNEVEN = {"name": "log-uniform", "low": 0.05, "high": 5}


@pytest.fixture
def spread(tmp_path):
    def start(name, algorithm=None, workers=32, problem="dtlz2", **options):
        cluster = {"workers": workers, "seconds": UNEVEN}
        options = {"evaluations": 6000, "parallel": 32, "seed": 1} | options
        return islands.run(problem, algorithm, simulate=cluster, out=tmp_path / name, **options)

    return start


def busy_share(run, workers):
    timings = run.timings().to_pandas()
    return (timings.ended - timings.started).sum() / (workers * timings.ended.max())


@pytest.mark.parametrize(
    ("algorithm", "shape"), [(None, {}), ("moead", {}), ("nsga2", {"islands": 2, "population": 20})]
)
def test_workers_stay_busy_and_a_replay_gives_the_same_rows(spread, tmp_path, algorithm, shape):
    done = spread("run", algorithm, **shape, evaluations=5100)
    timings = done.timings()
    assert done.summary["evaluations"] == len(timings) == 5100
    assert done.summary["islands"] == shape.get("islands", 1)
    assert busy_share(done, 32) > (0.8 if shape else 0.95)
    assert (np.diff(timings["told"].to_numpy()) < 0).mean() > 0.3
    assert (
        islands.replay(done.location, out=tmp_path / "again").summary["replay"]["difference"]
        is None
    )


def test_results_in_the_asked_order_do_not_depend_on_the_workers(spread, same_rows):
    options = {"algorithm": "nsga2", "evaluations": 900, "settings": {"evaluation.order": "asked"}}
    same_rows(spread("many", **options), spread("few", workers=3, **options))


def test_auto_is_settled_once(spread):
    options = {"algorithm": "nsga2", "parallel": "auto", "resume": True}
    assert spread("run", evaluations=400, **options).summary["spec"]["parallel"] == 32
    assert spread("small", evaluations=100, **options).summary["spec"]["parallel"] == 25
    assert spread("run", evaluations=555, **options).summary["evaluations"] == 555


def test_a_run_that_cannot_use_its_workers_names_the_argument(spread, caplog):
    problem = moea.Problem(lambda x: x, 2, xl=[0, 0], xu=[1, 1])
    spread("plain", "nsga2", 256, problem, parallel=None, evaluations=400)
    assert "parallel=256 would use them all" in caplog.text
    caplog.clear()
    spread("suited", "nsga2", 256, problem, parallel=256, evaluations=1100)
    assert not caplog.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(({"parallel": x}, "parallel is .* whole number") for x in (0, 2.5, True, "many")),
        ({"parallel": 10**6}, "limit is 65,536"),
        ({"parallel": 7000}, "whole budget is 6,000"),
        ({"settings": {"evaluation.costly": False}}, "needs the pool"),
    ],
)
def test_nonsense_is_refused_before_any_work(spread, tmp_path, options, words):
    with pytest.raises(islands.InputError, match=words):
        spread("run", **options)
    assert not (tmp_path / "run").exists()


def test_auto_islands_of_a_cheap_function_each_get_a_worker(tmp_path):
    problem = moea.Problem(lambda x: x, 2, xl=[0, 0], xu=[1, 1])
    options = {"islands": "auto", "simulate": {"workers": 6, "seconds": 1e-4}, "resume": True}
    for _ in range(2):
        done = islands.run(problem, "nsga2", population=4, generations=2, out=tmp_path, **options)
    assert set(done.timings()["worker"].to_pylist()) == set(range(6))
    assert done.timings()["worker"].equals(done.timings()["island"])
