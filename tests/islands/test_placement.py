"""Where a function runs: the decision as a table, and the measuring under a clock of our own."""

import time
from dataclasses import replace

import pytest

import moea
from islands import Progress
from islands.placement import profiler
from islands.placement.decision import Available, decide
from islands.placement.profile import Pace, Profile, Workload
from islands.spec import Stop

FUNCTION = Workload("function", False, True, None, sizes=[100] * 4, interval=10)
ALONE = replace(FUNCTION, sizes=[100])
VECTORIZED = replace(FUNCTION, vectorized=True, divisible=False)
BUILTIN = replace(VECTORIZED, kind="builtin")
PROGRAM = replace(FUNCTION, kind="external")

# The workload, the seconds of a point, the evaluations left, the backend, its workers, the place.
AT_THE_START = {
    "inline is obeyed": (PROGRAM, 60, 1e6, "inline", 64, "inline"),
    "ray is obeyed": (BUILTIN, None, 400, "ray", 1, "actors"),
    "a built-in problem starts inline": (BUILTIN, None, 1e9, "auto", 64, "inline"),
    "an untimed function starts inline": (FUNCTION, None, 1e9, "auto", 64, "inline"),
    "two seconds of work do not repay Ray": (FUNCTION, 0.02, 100, "auto", 64, "inline"),
    "a minute of work does": (FUNCTION, 0.02, 3000, "auto", 2, "pool"),
    "one CPU gains nothing": (FUNCTION, 10, 3000, "auto", 1, "inline"),
    "a program is taken to be slow": (PROGRAM, None, 400, "auto", 2, "pool"),
    "a program on one CPU": (PROGRAM, None, 400, "auto", 1, "inline"),
    "one island shares its points": (ALONE, 0.001, 1e5, "auto", 4, "pool"),
    "one island keeps its batches": (replace(VECTORIZED, sizes=[100]), 1, 1e5, "auto", 4, "inline"),
    "10 ms is costly": (FUNCTION, 0.01, 400, "ray", 4, "pool"),
    "9 ms is not": (FUNCTION, 0.009, 400, "ray", 4, "actors"),
    "unless there are more workers than islands": (FUNCTION, 0.009, 400, "ray", 5, "pool"),
    "a batch of 10 ms is not worth sharing": (FUNCTION, 1e-4, 400, "ray", 64, "actors"),
    "a vectorized batch of 0.1 s is costly": (VECTORIZED, 0.001, 400, "ray", 4, "pool"),
    "a quicker one is not cut up": (VECTORIZED, 0.0009, 400, "ray", 64, "actors"),
    "the pool times a function": (FUNCTION, None, 400, "ray", 4, "pool"),
    "declared costly": (replace(BUILTIN, declared_costly=True), None, 400, "ray", 4, "pool"),
    "declared cheap": (replace(PROGRAM, declared_costly=False), 60, 400, "ray", 64, "actors"),
}


@pytest.mark.parametrize("case", AT_THE_START)
def test_the_place_at_the_start(case):
    workload, each, left, backend, workers, expected = AT_THE_START[case]
    assert decide(Profile(workload, each, left), Available(backend, workers)) == expected


def running(place, workload, each, wall, seconds_left, **changes):
    profile = Profile(workload, each, seconds_left / wall, place, Pace(wall, wall), 1000)
    return replace(profile, **changes)


UNDER_WAY = {
    "a long run leaves for Ray": (running("inline", BUILTIN, None, 1e-5, 60), "actors"),
    "a short one stays": (running("inline", BUILTIN, None, 1e-5, 4), "inline"),
    "messages would cost more than the work": (
        running("inline", replace(BUILTIN, interval=1), None, 1e-5, 60),
        "inline",
    ),
    "threads use the cores already": (
        running("inline", BUILTIN, None, 1e-5, 60, pace=Pace(1e-5, 4e-5)),
        "inline",
    ),
    "no pace yet": (running("inline", FUNCTION, 1, 1, 600, pace=None), "inline"),
    "one island proves costly": (running("inline", ALONE, 0.1, 0.1, 60), "pool"),
    "a function proves costly": (running("actors", FUNCTION, 0.04, 0.01, 60), "pool"),
    "but only just": (running("actors", FUNCTION, 0.02, 0.005, 60), "actors"),
    "too near the end": (running("actors", FUNCTION, 0.04, 0.01, 15), "actors"),
    "on too few points": (running("actors", FUNCTION, 1, 1, 600, evaluations_here=199), "actors"),
    "a function proves cheap": (running("pool", FUNCTION, 0.003, 0.001, 60), "actors"),
    "but not clearly": (running("pool", FUNCTION, 0.004, 0.001, 60), "pool"),
    "Ray is never left": (running("actors", BUILTIN, None, 1e-5, 0.1), "actors"),
    "an outage": (running("actors", FUNCTION, 1e-6, 1e-5, 1, outage_in_actors=True), "pool"),
    "no way back": (running("pool", FUNCTION, 1e-6, 1e-5, 600, outage_in_actors=True), "pool"),
}


@pytest.mark.parametrize("case", UNDER_WAY)
def test_the_place_of_a_run_under_way_on_four_workers(case):
    profile, expected = UNDER_WAY[case]
    assert decide(profile, Available("auto", 4)) == expected


@pytest.mark.parametrize(
    ("stop", "left"), [({}, 10_000), ({"seconds": 50}, 100), ({"stagnation": 5, "check": 2}, 800)]
)
def test_only_evaluations_before_the_first_possible_stop_are_counted_on(stop, left):
    found = profiler.Profiler(FUNCTION, Stop(**stop), 10_000, 0.5).profile
    assert found.evaluations_left == left


@pytest.mark.parametrize(("stop", "left"), [({}, 9300), ({"stagnation": 5}, 1200)])
def test_the_pace_is_that_of_the_quickest_recent_window(monkeypatch, stop, left):
    measuring = profiler.Profiler(FUNCTION, Stop(**stop), 10_000, None)
    measuring.begin("inline")

    def measure(seconds, evaluations):
        monkeypatch.setattr(profiler, "monotonic", lambda: seconds)
        monkeypatch.setattr(profiler, "process_time", lambda: seconds / 2)
        progress = Progress(1, 25, evaluations, 10_000, 0, 0, None, seconds, None)
        return measuring.measure(progress, 0.002)

    assert not any([measure(0, 0), measure(1, 100), measure(2, 500), measure(2.1, 600)])
    assert measure(3, 700)
    paced = Profile(FUNCTION, 0.002, pytest.approx(left), "inline", Pace(1 / 400, 1 / 800), 700)
    assert measuring.profile == paced
    measuring.begin("pool")
    assert not measure(4, 800) and measuring.profile.pace is None


@pytest.mark.slow
def test_a_run_that_moves_through_every_place_keeps_its_rows(run, same_rows, monkeypatch, caplog):
    def slow(x):
        time.sleep(0.005)
        return x[0], 1 - x[0] + x[1]

    def onward(profile, available):
        route = {None: "inline", "inline": "actors", "actors": "pool", "pool": "pool"}
        return route[profile.place] if profile.pace or not profile.place else profile.place

    problem = moea.Problem(slow, n_obj=2, xl=[0, 0], xu=[1, 1])
    options = {"algorithm": "nsga2", "islands": 2, "population": 12, "generations": 60}
    inline = run(problem, backend="inline", **options)
    monkeypatch.setattr("islands.backends.placer.decide", onward)
    with caplog.at_level("INFO", "islands"):
        same_rows(inline, run(problem, backend="auto", **options))
    assert "Backend: ray from generation" in caplog.text
    assert "Evaluations move to a pool" in caplog.text
