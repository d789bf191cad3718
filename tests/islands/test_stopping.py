import numpy as np
import pytest
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus

import islands
import moea


def objectives(done, generation):
    return done.populations(generation=generation).select(done.objectives).to_pandas().to_numpy()


def test_a_target_ends_the_run_at_the_first_check_that_meets_it(run, same_rows):
    done = run(generations=None, settings={"stop.target": 0.2, "stop.check": 5})
    last, score = done.summary["generations"], IGDPlus(moea.problem("zdt1").pareto_front(1000))
    assert done.summary["stopped_by"] == "target"
    assert score(objectives(done, last)) <= 0.2 < score(objectives(done, last - 5))
    same_rows(done, run(generations=last))
    assert islands.resume(done.location, generations=last + 30).summary["generations"] == last + 30


def test_a_hypervolume_target_takes_the_users_signs(run):
    def f(x):
        return x[0], x[0] - x[1:].sum()

    problem = moea.Problem(f, n_obj=2, xl=[0] * 9, xu=[1] * 9, maximize=[False, True])
    rule = {"stop.indicator": "hypervolume", "stop.reference": [1, -1], "stop.target": 1.3}
    done = run(problem, "nsga2", generations=500, settings=rule)
    last, volume = done.summary["generations"], HV(ref_point=np.array([1, 1]))
    reached = volume(done.front().select(done.objectives).to_pandas().to_numpy() * [1, -1])
    assert reached >= 1.3 > volume(objectives(done, last - 10) * [1, -1])
    assert done.summary["indicators"]["hypervolume"] == pytest.approx(reached)


def test_stagnation_ends_a_run_that_has_converged_and_repeats_over_a_resume(run, same_rows):
    rule = {"stop.stagnation": 30, "stop.tolerance": 0.005}
    done = run(generations=5000, settings=rule)
    assert done.summary["stopped_by"] == "stagnation" and done.summary["generations"] < 1000
    assert done.summary["indicators"]["igd_plus"] < 0.05
    short = run(generations=done.summary["generations"] - 15, settings=rule)
    same_rows(done, islands.resume(short.location, generations=5000))


def test_time_ends_all_islands_on_one_generation(run, same_rows):
    done = run(generations=None, settings={"stop.seconds": 0.3})
    assert done.summary["stopped_by"] == "seconds"
    same_rows(done, run(generations=done.summary["generations"]))
