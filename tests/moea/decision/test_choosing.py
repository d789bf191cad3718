import pickle

import moocore
import numpy as np
import pytest

import moea
from moea.decision.compromise import preference_order
from moea.decision.solutions import Roles
from moea.decision.subset import trimmed_front

UNITS = np.array([1e-3, 1.0, 50.0, -1e4, 1e6])


def solutions(F, signs=None, **columns):
    F = np.array(F, float)
    names = [f"f{m + 1}" for m in range(F.shape[1])]
    roles = Roles(list(columns), dict(zip(names, signs or [1] * len(names), strict=True)))
    return moea.Solutions(dict(zip(names, F.T.tolist(), strict=True)) | columns, roles)


def in_units(sphere):
    """Points of DTLZ2's front in five different units, with the fourth objective maximised."""
    return solutions(sphere * UNITS, np.sign(UNITS).tolist())


def unitless(solution):
    return np.array(list(solution.objectives.values())) / UNITS


@pytest.fixture(scope="module")
def sphere():
    points = abs(np.random.default_rng(1).normal(size=(600, 5)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.fixture
def pumps():
    F = [[10, 5], [12, 14], [15, 20], [22, 24], [40, 25]]
    return solutions(F, [1, -1], stages=[2, 4, None, 4, 2], alloy=list("aabbc"))


def test_the_compromise_is_the_middle_of_the_front_in_any_units(sphere):
    distances = np.linalg.norm(sphere - 5**-0.5, axis=1)
    chosen = np.linalg.norm(unitless(in_units(sphere).choose()) - 5**-0.5)
    assert chosen <= np.quantile(distances, 0.01)


def test_on_a_sparse_lattice_the_compromise_is_not_on_an_edge():
    lattice = moea.problem("dtlz2", n_obj=5).pareto_front(210)
    assert unitless(in_units(lattice).choose()).min() > 0.3


@pytest.mark.parametrize("objective", range(5))
def test_more_weight_improves_an_objective(sphere, objective):
    front = in_units(sphere)
    values = [unitless(front.choose({f"f{objective + 1}": w}))[objective] for w in (0.3, 1, 3, 30)]
    assert all(np.diff(values) < 0)


def test_an_outlier_that_gains_next_to_nothing_does_not_move_the_compromise():
    line = np.column_stack([np.linspace(0, 1, 21), np.linspace(1, 0, 21)])
    assert solutions([*line, [1e6, -1e-6]]).choose()["f1"] == 0.5


@pytest.mark.parametrize("n_obj", [2, 3, 5, 10])
def test_a_solution_never_passes_another_by_getting_worse(n_obj):
    rng = np.random.default_rng(n_obj)
    for _ in range(150):
        size = rng.choice([2, 4, 8, 30])
        F = rng.dirichlet(np.ones(n_obj), size) ** rng.choice([0.5, 1, 2])
        F = F.round(rng.choice([1, 9]))  # With ties, and without.
        weights = rng.choice([None, 1]) and np.append(1, rng.choice([0, 0.01, 1, 5], n_obj - 1))
        unset = rng.random(n_obj) < rng.choice([0, 0.5, 1])
        aim, m = np.where(unset, np.nan, rng.uniform(-0.5, 1.2, n_obj)), rng.integers(n_obj)
        row, ahead = rng.choice([F[:, m].argmin(), F[:, m].argmax(), 0]), set()
        for step in 0, 1e-3, 0.03, 0.1, 0.3, 1, 10, 1e3, 1e300:
            F[row, m] += step
            order = preference_order(F, weights, aim).tolist()
            assert ahead <= (ahead := set(order[: order.index(row)]))


def test_rows_are_ranked_by_the_ranges_of_another_front():
    rows = np.array([[0.5, 0.5], [0.7, 0.3], [0.9, 0.1]])
    assert preference_order(rows)[0] == 1
    assert preference_order(rows, front=np.eye(2))[0] == 0


def test_an_aim_on_the_front_is_hit_and_one_behind_it_is_beaten(sphere):
    front = in_units(sphere)
    assert front.choose(aim=front[7].objectives) is front[7]
    assert (unitless(front.choose(aim=(sphere[7] + 0.05) * UNITS)) <= sphere[7] + 0.05).all()


def test_an_aim_for_one_objective_leaves_the_rest_as_good_as_can_be(pumps):
    assert pumps.choose(aim={"f1": 23})["f1"] == 22
    assert pumps.choose(aim={"f2": 13})["f2"] == 14
    assert pumps.choose(aim={"f2": 99})["f2"] == 25


@pytest.mark.parametrize(
    ("limits", "f1"),
    [
        (None, 15),
        ({"f1": (None, 99)}, 15),
        ({"f2": (24, None)}, 22),
        ({"F1": [10, 10]}, 10),
        ({"stages": 2, "f2": (6, None)}, 40),
        ({"stages": (3, None), "alloy": ["a", "c"]}, 12),
        ({"stages": None}, 15),
        ("f2>24", 40),
        (["stages = 4", "alloy!=A"], 22),
        (["stages==None"], 15),
    ],
)
def test_limits_apply_to_any_column(pumps, limits, f1):
    assert pumps.choose(limits=limits)["f1"] == f1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"limits": {"f2": (30, None), "f1": (0, 50)}}, r"meets f2 >= 30 \(the nearest has 25\)\."),
        ({"limits": ["f1<=14.5", "f2>=19"]}, "nearest has f1 = 15, f2 = 20, which misses f1 <= 14"),
        ({"limits": "alloy=d"}, "it has only a, b, c"),
        ({"limits": {"f1": 20}}, "For a range, give"),
        ({"limits": {"f1": (20, 10)}}, "lower one first"),
        ({"limits": "alloy<3"}, "holds no numbers"),
        ({"limits": "f1<=1,5"}, "should be a number"),
        ({"limits": "f1"}, "in quotes"),
        ({"limits": {"stage": 2}}, "Did you mean stages"),
        ({"weights": {"stages": 2}}, "not an objective"),
        ({"weights": {"f2": -1}}, "none may be negative"),
        ({"weights": [0, 0]}, "above 0"),
        ({"aim": [1, 2, 3]}, "one aim for each of f1, f2"),
        ({"aim": {"f1": float("nan")}}, "finite number"),
    ],
)
def test_what_cannot_be_chosen_is_explained(pumps, options, words):
    with pytest.raises(moea.InputError, match=words):
        pumps.choose(**options)


def test_an_infeasible_solution_is_chosen_only_on_request():
    front = solutions([[1, 2], [2, 1]], cv=[0.5, 0.5])
    with pytest.raises(moea.InputError, match="no solution is feasible"):
        front.choose()
    assert front.choose({"f2": 2}, limits="cv<=1")["f2"] == 1


def test_the_best_twenty_start_from_the_compromise_and_match_greedy_selection(sphere):
    taken = []
    for _ in range(20):
        scores = [moocore.igd_plus(sphere[[*taken, row]], sphere) for row in range(len(sphere))]
        taken.append(int(np.argmin(scores)))
    front = in_units(sphere)
    best = front.best(20)
    assert best[0] == front.choose()
    assert moocore.igd_plus([unitless(x) for x in best], sphere) <= 1.05 * min(scores)


@pytest.mark.parametrize(("size", "count"), [(1, 3), (4, 4), (30, 29), (5000, 600)])
def test_the_best_are_distinct_rows_even_of_equal_objectives(size, count):
    F = np.arange(size)[:, None] // 3 * [1, -1, 0]
    best = solutions(F, row=list(range(size))).best(count)
    assert len({x["row"] for x in best}) == len(best) == min(size, count)


def test_solutions_print_and_display_as_tables_and_keep_their_types_in_pandas(pumps):
    assert repr(pumps).splitlines()[:2] == ["f1  f2  stages  alloy", "10   5       2      a"]
    assert pumps[1:].to_pandas()["stages"].tolist() == [4, None, 4, 2]
    assert pickle.loads(pickle.dumps(pumps)).choose().variables == {"stages": None, "alloy": "b"}
    odd = solutions([[1, 2]], **{"<b>": ["<script>\x1b"]})
    assert "<b>" not in odd._repr_html_() and "<script>" not in odd[0]._repr_html_()
    assert "\x1b" not in repr(odd)


def test_a_trimmed_front_keeps_its_middle():
    F = abs(np.random.default_rng(0).normal(size=(1500, 6)))
    F = np.vstack([np.ones(6), F]) / np.linalg.norm(np.vstack([np.ones(6), F]), axis=1)[:, None]
    rows = trimmed_front(F, 30)
    assert 0 in rows and len(set(rows)) == 30
