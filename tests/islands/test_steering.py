import numpy as np
import pytest

import islands
import moea
from islands.cli import options
from islands.store.summary import facts_of
from moea.errors import InputError


def sphere(x):
    """The front is the unit circle's quarter, with cost in thousands and life negated."""
    radius, angle = 1 + ((x[1:] - 0.5) ** 2).sum(), x[0] * np.pi / 2
    return [1000 * radius * np.cos(angle), 10 - radius * np.sin(angle)]


def design(point):
    """Steel is worse in both objectives, and so is off the front."""
    x, extra = point["x"], 0.5 * (point["alloy"] == "steel") + point["y"] ** 2
    return {"a": x + extra, "b": 1 - x + extra, "mass": 10 * x}


SPHERE = moea.Problem(sphere, n_var=4, xl=0, xu=1, objectives=["cost", "life"], maximize=["life"])
DESIGN = moea.Problem(
    design,
    variables={"x": moea.Real(0, 1), "y": moea.Real(0, 1), "alloy": moea.Choice(["tin", "steel"])},
    objectives=["a", "b"],
)
QUICK = {"generations": 40, "population": 20, "islands": 2, "seed": 1}


def on_circle(solution):
    return np.array([solution["cost"] / 1000, 10 - solution["life"]])


@pytest.mark.parametrize(
    ("preferences", "expected"),
    [
        # Equal shares of the way from the aim to the worst values, or to the best if it is beaten.
        ({"aim": {"cost": 200, "life": 9.4}}, (0.6, 0.8)),
        ({"aim": {"cost": 660, "life": 9.12}}, (0.6, 0.8)),
        ({"aim": {"cost": 600}}, (0.6, 0.8)),
        ({"weights": {"cost": 4, "life": 3}}, (0.6, 0.8)),
        ({"limits": {"life": (9.4, None)}}, (0.8, 0.6)),
    ],
)
def test_search_ends_where_the_preferences_point(preferences, expected):
    algorithm = moea.algorithm("auto", population=20)
    result = moea.minimize(SPHERE, algorithm, generations=60, seed=1, **preferences)
    chosen, solutions = result.choose(), result.solutions()
    assert on_circle(chosen) == pytest.approx(expected, abs=0.02)
    assert solutions[0] == chosen == result.solutions(best=3)[0]
    apart = np.linalg.norm([on_circle(x) - on_circle(chosen) for x in solutions], axis=1)
    assert len(solutions) >= 20
    if "limits" in preferences:
        assert min(x["life"] for x in solutions) >= 9.4 and apart.max() > 0.5
    else:
        assert 0.1 < apart.max() < 0.2


def test_many_objectives_come_nearer_than_a_choice_afterwards():
    problem, point = moea.problem("dtlz2", n_obj=8), np.linspace(0.5, 1.5, 8)
    point /= np.linalg.norm(point)
    plain, steered = (
        moea.minimize(problem, evaluations=5100, seed=1, aim=aim).choose(aim=0.9 * point)
        for aim in (None, 0.9 * point)
    )
    off = [np.linalg.norm(list(x.objectives.values()) - point) for x in (plain, steered)]
    assert off[1] < min(0.06, off[0] / 3)


def test_the_model_follows_the_aim():
    result = moea.minimize(SPHERE, evaluations=50, seed=1, aim={"cost": 200, "life": 9.4})
    assert on_circle(result.choose()) == pytest.approx((0.6, 0.8), abs=0.04)


def test_limits_reach_solutions_that_the_front_dominates(tmp_path):
    limits = {"alloy": {"steel"}, "Mass": (-np.inf, 3)}
    islands.run(DESIGN, limits=limits, out=tmp_path / "a", **QUICK)
    run = islands.open(tmp_path / "a")
    assert {x["alloy"] for x in run.solutions()} == {"steel"}
    assert len(run.front()) > 20 and max(run.front()["mass"].to_pylist()) <= 3
    assert run.choose().objectives == pytest.approx({"a": 0.8, "b": 1.2}, abs=0.02)
    assert run.choose(limits={})["alloy"] == "tin"


@pytest.mark.parametrize(
    "layout",
    [
        {"generations": 20, "population": 20, "islands": 2},
        {"generations": 8, "population": 200, "groups": 2},
        {"generations": 40, "population": 20, "parallel": 8, "simulate": 8},
    ],
)
def test_resume_turns_to_new_preferences_and_replay_follows(tmp_path, layout):
    def near(run, point):
        F = np.column_stack([run.front()[name] for name in ("f1", "f2")])
        assert list(run.choose().objectives.values()) == pytest.approx(point, abs=0.03)
        assert len(F) >= 20 and np.linalg.norm(F - point, axis=1).max() < 0.25

    problem, out = moea.problem("dtlz2", n_obj=2, n_var=4), tmp_path / "a"
    first = islands.run(problem, aim=[0.2, 0.6], seed=1, out=out, **layout)
    near(first, (0.6, 0.8))
    with pytest.raises(InputError, match="has used its budget"):
        islands.resume(out, aim=[0.6, 0.2])
    assert first.summary["spec"]["aim"] == [0.2, 0.6]
    near(islands.resume(out, aim=[0.6, 0.2], generations=2 * layout["generations"]), (0.8, 0.6))
    assert islands.replay(out, out=tmp_path / "b").summary["replay"]["difference"] is None


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"algorithm": "nsga2", "aim": {"a": 1}}, "cannot be steered"),
        ({"algorithm": "adcea", "groups": 2, "aim": {"a": 1}}, "cannot be steered"),
        ({"aim": {"c": 1}}, "not an objective"),
        ({"weights": [1, -1]}, "none may be negative"),
        ({"limits": "mas<=3"}, "Did you mean mass"),
        ({"limits": {"x": (1, 0)}}, "lower one first"),
    ],
)
def test_wrong_preferences_are_refused_before_anything_is_written(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        islands.run(DESIGN, generations=2, out=tmp_path / "a", **given)
    assert not (tmp_path / "a").exists()


def test_flags_give_only_what_they_name():
    assert options.preferences(None, ["none"], ["a=1"]) == {"limits": [], "aim": {"a": 1}}


def test_a_used_up_space_gives_the_exact_front_within_the_limits(tmp_path):
    variables = {"a": moea.Integer(0, 5), "b": moea.Integer(0, 3)}
    problem = moea.Problem(
        lambda x: [x["a"] + x["b"], 10 - x["a"] + x["b"]], variables=variables, n_obj=2
    )
    run = islands.run(problem, limits="b>=2", generations=5, seed=1, out=tmp_path / "a")
    assert {(a, 2) for a in range(6)} == {(x["a"], x["b"]) for x in run.solutions()}


def test_the_summary_says_when_the_limits_are_missed(tmp_path):
    run = islands.run("zdt1", limits="f1<=-1", generations=2, seed=1, out=tmp_path / "a")
    assert facts_of(run)["Steered"] == "limits f1<=-1; no solution meets the limits"
