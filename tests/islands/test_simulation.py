import json
import math
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import islands
import moea
from islands import InputError

IN_ACTORS = {"evaluation.costly": False}
AS_FINISHED = {"evaluation.window": 12, "evaluation.order": "finished"}
UNEVEN = {"workers": 4, "seconds": "log-uniform", "stragglers": 1, "latency": 0.01, "driver": 0.01}


@pytest.fixture
def simulate(run):
    def start(cluster, problem="zdt1", algorithm="nsga2", **options):
        budget = {} if "evaluations" in options else {"generations": 5}
        return run(problem, algorithm, simulate=cluster, **{"population": 10} | budget | options)

    return start


def durations(run):
    timings = run.timings()
    return timings["ended"].to_numpy() - timings["started"].to_numpy()


def same_in_all(one, other):
    assert one.summary["seconds"] == other.summary["seconds"]
    for table in "populations", "migrations", "timings", "front":
        assert getattr(one, table)().equals(getattr(other, table)()), table
    assert one.metrics().to_pandas().equals(other.metrics().to_pandas())


@pytest.mark.parametrize(
    ("cluster", "generation"),
    [
        ({"workers": 1}, 20),
        ({"workers": 4}, 6),
        ({"workers": 1000}, 2),
        ({"workers": 10, "latency": 0.25}, 2.5),
        ({"workers": 10, "driver": 0.125}, 3.25),
        ({"workers": 10, "stragglers": 1, "slowdown": 3}, 6),
    ],
)
def test_a_generation_in_the_pool_takes_what_one_works_out_by_hand(simulate, cluster, generation):
    assert simulate(cluster | {"seconds": 2}, islands=1).summary["seconds"] == 5 * generation


@pytest.mark.parametrize(("mode", "waits"), [("sync", True), ("lag", True), ("async", False)])
def test_only_async_islands_do_not_wait_for_a_straggler(simulate, mode, waits):
    cluster = {"workers": 4, "seconds": 100, "stragglers": 1}
    migration = {"mode": mode, "interval": 1}
    done = simulate(cluster, evaluations=200, migration=migration, settings=IN_ACTORS)
    metrics = done.metrics().to_pandas().groupby("island")
    waited, timings = metrics.wait_seconds.sum(), done.timings()
    assert waited[0] == 0
    assert (waited[1] > 20_000) if waits else not waited.any()
    assert timings["worker"].equals(timings["island"])
    slow = timings["worker"].to_numpy() == 0
    np.testing.assert_allclose(durations(done), np.where(slow, 1000, 100))
    assert done.summary["evaluations"] == 200
    if waits:
        assert done.summary["seconds"] == pytest.approx(50 * 1000, abs=1)
    else:  # The others take over all but its first generation.
        assert done.summary["seconds"] == pytest.approx(10 * 1000, abs=1)


@pytest.mark.parametrize(("latency", "epochs"), [(0.004, 1), (0.025, 3)])
def test_an_async_message_is_used_in_the_first_epoch_after_it_arrives(simulate, latency, epochs):
    cluster = {"workers": 4, "seconds": 0.001, "latency": latency}
    done = simulate(cluster, generations=8, migration={"mode": "async", "interval": 1})
    log = done.deliveries().to_pandas().query("epoch <= 6")
    assert set(log.epoch - log.sent_epoch) == {epochs}


@pytest.mark.parametrize("costly", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {"islands": 6, "migration": {"interval": 1, "topology": "rewired"}},
        {"migration": {"interval": 1, "mode": "lag"}},
        {"problem": "dtlz2", "algorithm": "adcea", "groups": 4, "population": 40},
    ],
)
def test_rows_that_do_not_depend_on_timing_are_a_real_runs(
    simulate, run, same_rows, options, costly
):
    options = {"problem": "zdt1", "algorithm": "nsga2", "population": 10} | options
    options |= {"generations": 12, "settings": {"evaluation.costly": costly}}
    same_rows(simulate(UNEVEN, **options), run(**options))


@pytest.mark.parametrize("settings", [AS_FINISHED, IN_ACTORS])
def test_the_seed_decides_everything_even_with_a_time_limit_and_a_resume(simulate, settings):
    migration, settings = {"mode": "async", "interval": 1}, settings | {"stop.seconds": 40.0}
    job = {"generations": 1000, "migration": migration, "settings": settings}
    one, two, other = (simulate(UNEVEN, **job, seed=seed) for seed in (1, 1, 2))
    same_in_all(one, two)
    assert one.summary["stopped_by"] == "seconds"
    before = one.summary["seconds"]
    assert 40 <= before != other.summary["seconds"]

    more = {"stop.seconds": before + 40, "stop.generations": 1000}
    one, two = (islands.resume(x.location, settings=more) for x in (one, two))
    same_in_all(one, two)
    assert one.timings()["ended"].to_numpy().max() >= before + 39


@pytest.mark.parametrize("costly", [True, False])
def test_an_interrupted_simulation_resumes_to_the_same_rows(simulate, same_rows, tmp_path, costly):
    def interrupt(progress):
        if progress.seconds > 30:
            signal.raise_signal(signal.SIGINT)

    job = {"migration": {"interval": 1}, "settings": {"evaluation.costly": costly}}
    with pytest.raises(KeyboardInterrupt):
        simulate(UNEVEN, **job, out=tmp_path / "run", progress=interrupt)
    assert islands.open(tmp_path / "run").summary["generations"] < 5
    same_rows(islands.resume(tmp_path / "run"), simulate(UNEVEN, **job))


@pytest.mark.parametrize("settings", [AS_FINISHED, IN_ACTORS])
def test_a_simulated_run_replays(simulate, tmp_path, settings):
    done = simulate(UNEVEN, migration={"mode": "async", "interval": 1}, settings=settings)
    done = islands.resume(done.location, generations=8)
    again = islands.replay(done.location, out=tmp_path / "again")
    assert again.summary["replay"]["difference"] is None


@pytest.mark.parametrize(
    ("seconds", "expected"),
    [
        ({"name": "log-uniform", "low": 0.1, "high": 10}, stats.loguniform(0.1, 10)),
        (
            {"name": "lognormal", "mean": 3, "sigma": 0.5},
            stats.lognorm(0.5, 0, 3 / math.exp(0.125)),
        ),
    ],
)
def test_times_follow_their_distribution(simulate, seconds, expected):
    done = simulate({"workers": 50, "seconds": seconds}, population=100)
    assert stats.kstest(durations(done), expected.cdf).pvalue > 0.01


def test_a_function_of_the_point_gives_the_times_and_is_given_again_to_resume(simulate):
    variables = {"a": moea.Real(0, 1), "b": moea.Real(0, 1)}
    problem = moea.Problem(lambda x: (x["a"], 1 - x["a"] + x["b"]), n_obj=2, variables=variables)

    def seconds(x):
        return 1 + x["a"]

    done = simulate({"workers": 3, "seconds": seconds}, problem)
    with pytest.raises(InputError, match=r"simulate\.seconds was the Python object"):
        islands.resume(done.location, generations=6, problem=problem)
    again = {"simulate.seconds": seconds}
    done = islands.resume(done.location, generations=6, problem=problem, settings=again)
    np.testing.assert_allclose(durations(done), 1 + done.evaluations()["a"].to_numpy())


@pytest.mark.parametrize("settings", [{}, IN_ACTORS])
def test_an_outage_ends_in_simulated_time(simulate, settings):
    calls = []

    def breaks(x):
        calls.append(x)
        return x[0], 1 / (len(calls) < 60) - x[0]

    with pytest.raises(islands.RunFailed, match="every evaluation fails"):
        simulate(4, moea.Problem(breaks, n_obj=2, xl=[0, 0], xu=[1, 1]), settings=settings)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "simulate.workers is missing"),
        (0, "simulate.workers is 0"),
        (True, "simulate.workers is True"),
        (10**6, "65536"),
        ({"workers": 2, "latncy": 1}, "Did you mean simulate.latency"),
        ({"workers": 2, "latency": -1}, "simulate.latency is -1"),
        ({"workers": 2, "stragglers": 3}, "up to the 2 workers"),
        ({"workers": 2, "stragglers": 1.5}, "whole number"),
        ({"workers": 2, "seconds": 0}, "from 1e-06 to 1e"),
        ({"workers": 2, "seconds": math.nan}, "from 1e-06 to 1e"),
        ({"workers": 2, "seconds": "loguniform"}, "Did you mean log-uniform"),
        ({"workers": 2, "seconds": {"name": "log-uniform", "low": 9}}, "low is 9 and high is 5"),
        ({"workers": 2, "seconds": {"name": "lognormal", "low": 1}}, "low is not a setting"),
        ({"workers": 2, "seconds": lambda x: -1}, "simulate.seconds returned -1"),
        ({"workers": 2, "seconds": lambda: 1}, "simulate.seconds raised TypeError"),
    ],
)
def test_nonsense_is_refused_before_any_work(simulate, tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        simulate(given, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_real_workers_and_too_many_actors_are_refused(simulate):
    with pytest.raises(InputError, match=r"takes its workers from simulate\.workers"):
        simulate(4, workers=2)
    with pytest.raises(InputError, match="the limit is 2,048"):
        simulate(3000, islands=3000, settings=IN_ACTORS)


def test_times_are_marked_as_simulated(command, tmp_path):
    (tmp_path / "times.py").write_text("def of(x):\n    return 60\n")
    job = "--problem", "zdt1", "--algorithm", "nsga2", "--population", 10, "--generations", 3
    times = "--set", "simulate.seconds=times.py:of"
    code, out, err = command("run", *job, "--simulate", 40, *times, "--out", "run")
    assert code == 0
    assert "in 180.0 simulated s, on 40 simulated workers" in out
    assert "(simulated times, at 0:03:00)" in err
    assert json.loads((tmp_path / "run/run.json").read_text())["backend"] == "simulated"
    assert "240.0 simulated s" in command("resume", "run", "--generations", 4)[1]


@pytest.mark.slow
def test_a_simulation_does_not_load_ray(tmp_path):
    code = "import islands, sys; islands.run('zdt1', 'nsga2', generations=3, simulate=8)"
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'ray' not in sys.modules"], cwd=tmp_path, check=True
    )


def test_a_study_runs_async_islands_abreast_and_repeats(tmp_path):
    base = {"algorithm": "nsga2", "islands": 4, "population": 10, "stop": {"generations": 30}}
    arms = {mode: {"migration.mode": mode, "migration.interval": 1} for mode in ("sync", "async")}
    definition = {"problems": ["zdt1"], "seeds": 1, "arms": arms, "base": base, "keep_runs": True}
    one, two = (islands.run_study(definition, tmp_path / x, backend="inline") for x in "ab")
    results = one.results().drop_columns("seconds")
    assert results.equals(two.results().drop_columns("seconds"))
    assert results["simulated_seconds"].to_pylist() == [None, pytest.approx(0.3, rel=0.15)]
    assert one.settings("zdt1", "async")["other"]["simulate.workers"] == 4
    kept = [islands.open(x.parent) for x in (tmp_path / "a").rglob("run.json")]
    (log,) = [x.deliveries().to_pandas() for x in kept if x.deliveries() is not None]
    assert (log.epoch - log.sent_epoch).abs().max() <= 3
