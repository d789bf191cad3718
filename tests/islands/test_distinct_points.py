"""A run pays for no point twice, and what it remembers and records follows from its settings."""

import time
from itertools import product

import numpy as np
import pytest

import islands
import moea
from islands.plan import Plan
from islands.resolve import resolve
from islands.spec import build_spec
from islands.upgrade.defaults import as_begun

LAYOUTS = {
    "auto": {"algorithm": "auto", "islands": 4},
    "window": {"algorithm": "nsga2", "islands": 3, "population": 8, "window": 30},
    "lag": {"algorithm": "moead", "islands": 3, "population": 8, "migration": {"mode": "lag"}},
    "portfolio": {"algorithm": "portfolio", "islands": 4, "population": 12, "window": 5},
    "groups": {"algorithm": "nsga3", "groups": 3, "population": 36},
}


def beam(width, height):
    return width * height, 1 / (width * height**3)


def real_beam(calls):
    def objectives(x):
        calls.append(tuple(x))
        return beam(*x)

    return moea.Problem(objectives, n_obj=2, xl=[1, 1], xu=[5, 10])


def grid(calls, widths, heights, broken=()):
    def objectives(x):
        calls.append(point := (x["w"], x["h"]))
        return (np.nan, np.nan) if point in broken else beam(*point)

    variables = {"w": moea.Integer(1, widths), "h": moea.Integer(1, heights)}
    return moea.Problem(objectives, n_obj=2, variables=variables)


def run_of(problem, out, window=0, settings=(), **options):
    settings = {"evaluation.window": window, "migration.interval": 2, **dict(settings)}
    options = {"seed": 1, "backend": "inline", "out": out, "settings": settings} | options
    return islands.run(problem, **options)


def front_points(run):
    return sorted((row["w"], row["h"]) for row in run.front().to_pylist())


def exact_front(points):
    F = {x: np.array(beam(*x)) for x in points}
    return [x for x in F if not any((f <= F[x]).all() and (f < F[x]).any() for f in F.values())]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_islands_do_not_repeat_each_other(layout, tmp_path):
    for make in real_beam, lambda calls: grid(calls, 20, 40):
        calls = []
        run = run_of(make(calls), tmp_path / make.__name__, evaluations=400, **LAYOUTS[layout])
        assert len(calls) == len(set(calls)) == run.summary["evaluations"] == 400


def test_a_replaced_real_point_differs_by_more_than_rounding():
    calls = []
    moea.minimize(real_beam(calls), evaluations=600, seed=1)
    assert len(np.unique(np.round(calls, 10), axis=0)) == 600


def test_an_optimizer_does_not_propose_a_real_point_twice():
    optimizer, asked = moea.Optimizer(real_beam([]), seed=1, evaluations=400), []
    for _ in range(40):
        X = optimizer.ask(10)
        optimizer.tell(X, [beam(*x) for x in X])
        asked += map(tuple, X)
    assert len(set(asked)) == 400


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(1, 2), (3, 5), (9, 11)])
def test_the_run_as_a_whole_uses_up_a_space(layout, shape, tmp_path):
    calls, points = [], list(product(*(range(1, n + 1) for n in shape)))
    run = run_of(grid(calls, *shape), tmp_path / "run", evaluations=400, **LAYOUTS[layout])
    assert sorted(calls) == points and run.summary["evaluations"] == len(points)
    assert run.summary["stopped_by"] == "exhausted"
    assert front_points(run) == exact_front(points)


def test_an_island_may_be_left_only_a_point_that_fails(tmp_path):
    options, calls = {"algorithm": "nsga2", "islands": 3, "population": 8, "generations": 5}, []
    run_of(grid(calls, 3, 3), tmp_path / "sound", **options)
    run = run_of(grid([], 3, 3, broken=calls[-1:]), tmp_path / "broken", **options)
    assert run.summary["failures"] == 1 and run.summary["stopped_by"] == "exhausted"
    assert front_points(run) == exact_front(sorted(calls[:-1]))


def test_no_island_draws_a_point_whose_result_another_was_given(tmp_path):
    known = [(w, h) for w in range(1, 5) for h in range(1, 4)]
    rows = [dict(zip(("w", "h", "f1", "f2"), (*x, *beam(*x)), strict=True)) for x in known]
    options, calls = {"algorithm": "nsga2", "islands": 3, "population": 8, "generations": 5}, []
    reuse = {"evaluation.reuse_initial": True}
    run_of(grid(calls, 4, 7), tmp_path / "run", settings=reuse, initial=rows, **options)
    assert sorted(calls) == list(product(range(1, 5), range(4, 8)))


def simulated(workers):
    return {"backend": None, "simulate": {"workers": workers, "seconds": "log-uniform"}}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(3, 5), (12, 20)])
def test_taking_turns_leaves_no_trace_of_the_timing(layout, shape, tmp_path, same_rows):
    options = LAYOUTS[layout] | {"evaluations": 200}
    alone = run_of(grid([], *shape), tmp_path / "alone", **options)
    same_rows(alone, run_of(grid([], *shape), tmp_path / "many", **options, **simulated(23)))


def test_results_told_as_they_finish_are_distinct_and_replayed(tmp_path, same_rows):
    calls, finished = [], {"evaluation.order": "finished"}
    options = LAYOUTS["window"] | simulated(23) | {"evaluations": 200, "settings": finished}
    run = run_of(problem := grid(calls, 12, 20), tmp_path / "run", **options)
    assert len(calls) == len(set(calls)) == 200
    calls.clear()
    same_rows(run, islands.replay(run.location, out=tmp_path / "again", problem=problem))


def stop_early(progress):
    if progress.evaluations > 40:
        raise islands.Stop


def uneven(x):
    time.sleep(0.002 * ((x["w"] + x["h"]) % 3))
    return beam(x["w"], x["h"])


@pytest.mark.slow
def test_shared_points_give_the_same_rows_on_workers_and_across_a_resume(tmp_path, same_rows):
    variables = {"w": moea.Integer(1, 20), "h": moea.Integer(1, 20)}
    problem = moea.Problem(uneven, n_obj=2, variables=variables)
    options = {"algorithm": "nsga2", "islands": 3, "population": 8, "window": 5}
    whole = run_of(problem, tmp_path / "whole", generations=8, **options)
    early = {"progress": stop_early, "settings": {"checkpoint.seconds": 0.02}}
    assert (
        run_of(problem, tmp_path / "parts", generations=8, **options, **early).summary[
            "evaluations"
        ]
        < 192
    )
    parts = islands.resume(tmp_path / "parts", generations=8, problem=problem, workers=2)
    same_rows(whole, parts)
    assert whole.evaluations().equals(parts.evaluations())


PLAIN, NOISY = real_beam([]), moea.Problem(print, 2, [0, 0], [1, 1], noisy=True)

# The problem, the settings, then `evaluation.memory` and `record.evaluations`.
DEFAULTS = [
    (PLAIN, {"stop.evaluations": 100_000}, "run", True),
    (PLAIN, {"stop.evaluations": 100_000, "resources.workers": 64}, "run", True),
    (PLAIN, {"stop.evaluations": 100_001}, "island", True),
    (PLAIN, {"stop.generations": 2500}, "island", True),
    (PLAIN, {"stop.generations": 2501}, "island", False),
    (PLAIN, {"stop.seconds": 60}, "island", True),
    (PLAIN, {"stop.seconds": 60, "evaluation.costly": False}, "island", False),
    (PLAIN, {"stop.evaluations": 10**7, "evaluation.costly": True}, "run", True),
    (PLAIN, {"evaluation.costly": False}, "island", True),
    (PLAIN, {"migration.mode": "async", "record.evaluations": False}, "island", False),
    (NOISY, {}, "discrete", True),
    (moea.problem("zdt1"), {}, "discrete", False),
]


def spec_of(settings):
    return build_spec({}, algorithms=["nsga2"], islands=4, population=100, settings=settings)


@pytest.mark.parametrize(("problem", "settings", "memory", "recorded"), DEFAULTS)
def test_the_defaults_follow_the_settings_and_the_budget(problem, settings, memory, recorded):
    spec = resolve(spec_of(settings), problem)
    assert (spec.evaluation.memory, spec.record.evaluations) == (memory, recorded)
    assert Plan(spec, problem).workload.one_host == (memory == "run")


def test_a_run_of_the_second_release_remembers_no_real_points():
    plan = Plan(resolve(as_begun(spec_of({}), 2, PLAIN), PLAIN), PLAIN)
    assert not (plan.distinct or plan.shares_points or plan.spec.record.evaluations)


def test_a_repeated_command_with_a_larger_budget_keeps_the_memory(tmp_path):
    options = {"algorithm": "nsga2", "islands": 2, "population": 8, "resume": True}
    run_of(grid([], 9, 9), tmp_path / "run", evaluations=32, **options)
    run = run_of(grid([], 9, 9), tmp_path / "run", evaluations=200_000, **options)
    assert run.summary["evaluations"] == 81


def test_islands_that_never_wait_cannot_take_turns():
    spec = spec_of({"evaluation.memory": "run", "migration.mode": "async"})
    with pytest.raises(islands.InputError, match="take turns"):
        Plan(resolve(spec, PLAIN), PLAIN)
