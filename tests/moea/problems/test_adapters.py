from multiprocessing.pool import ThreadPool

import cloudpickle
import numpy as np
import pygmo
import pytest
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.problems import get_problem

import moea
from moea.problems import as_problem


def optimised(given, generations=100):
    problem = as_problem(given)
    before = problem.fingerprint()
    problem = cloudpickle.loads(cloudpickle.dumps(problem))
    result = moea.minimize(problem, "nsga2", generations=generations, seed=1)
    assert result.feasible and not result.failures and not problem.has_front
    assert problem.fingerprint() == before
    return problem, result


@pytest.mark.parametrize("name", ["welded_beam", "carside", "mw1"])
def test_pymoo_confirms_the_front_of_its_problem(name):
    theirs = get_problem(name)
    _, result = optimised(theirs, 300)
    F, G = theirs.evaluate(result.X, return_values_of=["F", "G"])
    np.testing.assert_allclose(result.F, F, rtol=1e-12)
    assert (G <= 0).all()


@pytest.mark.parametrize("constrained", [False, True])
def test_pygmo_confirms_the_front_of_its_problem(constrained):
    theirs = pygmo.problem(pygmo.cec2009(1, constrained))
    _, result = optimised(pygmo.cec2009(1, constrained), 20)
    for x, f in zip(result.X, result.F, strict=True):
        assert (theirs.fitness(x)[:2] == f).all() and theirs.feasibility_x(x)


class Mixed(ElementwiseProblem):
    def __init__(self):
        kinds = {
            "on": variable.Binary(),
            "mode": variable.Choice(options=["a", "bb"]),
            "count": variable.Integer(bounds=(0, 3)),
            "size": variable.Real(bounds=(0, 1)),
        }
        super().__init__(vars=kinds, n_obj=2, n_ieq_constr=1, n_eq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x["size"] + len(x["mode"]), 1 - x["size"] - x["on"]]
        out["G"] = x["size"] - 0.5
        out["H"] = len(range(x["count"])) - 2


def test_pymoo_mixed_variables_keep_their_types():
    problem, result = optimised(Mixed(), 10)
    columns = problem.space.columns(result.X)
    assert [set(columns[name]) for name in ("mode", "count")] == [{"a"}, {2}]
    # A flipped bit is dominated by any smaller size, so only the smallest size may have one.
    assert columns["on"].dtype == bool and columns["on"][columns["size"].argsort()[1:]].all()
    assert columns["size"].max() <= 0.5


class Bits(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=4, n_obj=2, xl=0, xu=1, vtype=bool)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x.sum(), (~x).sum()]


def test_pymoo_vtype_is_respected():
    _, result = optimised(Bits(), 2)
    assert set(map(tuple, result.F)) == {(k, 4 - k) for k in range(5)}


class Stairs:
    def fitness(self, x):
        return [x[0], x[1], x[1] - 2, 0.5 - x[0]]

    def get_bounds(self):
        return [0, 0], [1, 5]

    def get_nobj(self):
        return 2

    def get_nix(self):
        return 1

    get_nec = get_nic = get_nix


def test_pygmo_equalities_and_integers_keep_their_meaning():
    problem, result = optimised(Stairs(), 20)
    assert problem.name == "Stairs"
    assert result.X[0] == pytest.approx([0.5, 2], abs=0.01)


def test_different_problems_have_different_fingerprints():
    given = [pygmo.cec2009(1), pygmo.cec2009(2), get_problem("zdt1"), get_problem("zdt2")]
    assert len({as_problem(problem).fingerprint() for problem in given}) == 4


@pytest.mark.parametrize("given", [len, Mixed, 3, pygmo.nsga2()])
def test_anything_else_is_refused(given):
    with pytest.raises(moea.InputError, match=r"not a problem|does not take"):
        as_problem(given)


@pytest.mark.parametrize("elementwise", [True, False])
def test_pymoo_gets_its_own_keys_and_batches_and_keeps_its_extra_outputs(elementwise):
    sizes = []

    class Keyed(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            rows = [X] if elementwise else X
            sizes.append(len(rows))
            F = np.array([[x[0], len(x["m", 1])] for x in rows])
            out["F"], out["twice"] = (F[0], 2 * F[0, 0]) if elementwise else (F, 2 * F[:, 0])

    kinds = {0: variable.Integer(bounds=(0, 9)), ("m", 1): variable.Choice(options=["a", "bb"])}
    found = as_problem(Keyed(vars=kinds, n_obj=2, elementwise=elementwise)).evaluate(
        [[3, 1], [4, 0]]
    )
    assert found.F.tolist() == [[3, 2], [4, 1]] and found.extras["twice"].tolist() == [6, 8]
    assert sizes == ([1, 1] if elementwise else [2])


class Fragile(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x[0], 6 // int(x[0])]


def test_pymoo_runner_gets_whole_batches_and_stays_in_its_process():
    sizes, X = [], [[1], [0], [2]]
    with ThreadPool(2) as pool:

        def runner(f, X):
            sizes.append(len(X))
            return pool.map(f, X)

        problem = as_problem(Fragile(n_var=1, n_obj=2, xl=0, xu=9, elementwise_runner=runner))
        shipped = cloudpickle.loads(cloudpickle.dumps(problem))
        for F, _, errors in problem.evaluate(X), shipped.evaluate(X):
            assert F[[0, 2]].tolist() == [[1, 6], [2, 3]] and "ZeroDivisionError" in errors[1]
    assert sizes == [3] and shipped.fingerprint() == problem.fingerprint()
    with pytest.raises(moea.InputError, match="elementwise_runner of Fragile"):
        problem.evaluate(X)


class Batched(Stairs):
    def fitness(self, x):
        raise AssertionError

    def batch_fitness(self, flat):
        return np.ravel([Stairs.fitness(self, x) for x in flat.reshape(-1, 2)])


def test_pygmo_batch_fitness_is_used():
    X = [[0.25, 1], [1, 2]]
    np.testing.assert_equal(as_problem(Batched()).evaluate(X), as_problem(Stairs()).evaluate(X))


class Tolerant(Stairs):
    def fitness(self, x):
        return [0, 0, x[0] - 0.5, x[1] - 2, x[0] - 0.4]

    def get_nec(self):
        return 2


def test_pygmo_confirms_feasibility_under_each_tolerance():
    theirs = pygmo.problem(Tolerant())
    plain = as_problem(theirs).fingerprint()
    theirs.c_tol = [0.22, 1.5, 0.13]
    X = [[a, b] for a in np.linspace(0, 1, 21) for b in range(6)]
    feasible = (as_problem(theirs).evaluate(X).G <= 0).all(axis=1)
    assert feasible.tolist() == [theirs.feasibility_x(x) for x in X] and feasible.sum() == 15
    assert as_problem(theirs).fingerprint() != plain


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("result", [np.transpose, np.ravel, lambda X: [X[0], X[1]]])
def test_pymoo_may_not_reshape_a_result_into_other_points_values(result, wrap):
    from pymoo.constraints.as_obj import ConstraintsAsObjective
    from pymoo.core.problem import Problem

    class Batched(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = result(X)

    given = Batched(n_var=2, n_obj=2, xl=0, xu=1)
    before = set(vars(given))
    with pytest.raises(moea.InputError, match="one row for each point"):
        moea.as_problem(ConstraintsAsObjective(given) if wrap else given).evaluate(np.eye(5, 2))
    assert set(vars(given)) == before


def test_pymoos_wrappers_give_their_own_values():
    from pymoo.constraints.as_obj import ConstraintsAsObjective
    from pymoo.problems import get_problem

    given, X = ConstraintsAsObjective(get_problem("bnh")), np.array([[0.0, 3], [1, 1], [5, 3]])
    evaluation = moea.as_problem(given).evaluate(X)
    assert evaluation.F.tolist() == given.do(X, ["F", "G", "H"])["F"].tolist()
    assert not evaluation.extras
