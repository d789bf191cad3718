import logging
from itertools import product

import numpy as np
import pytest

import islands
import moea

REUSE = {"evaluation.reuse_initial": True}
SMALL = {"algorithm": "nsga2", "islands": 2, "population": 8}


def model(scale=1.0, calls=None, variables=None, **options):
    def f(x):
        if calls is not None:
            calls.append(tuple(x.values()))
        a, b = x["a"], x.get("b", 0)
        return {"f": scale * (1 + a), "g": scale * (10 - a + b), "stress": a - 5, "job": f"0{a}"}

    variables = variables or {"a": (0, 9), "b": (0, 9)}
    return moea.Problem(f, variables=variables, objectives=["f", "g"], **options)


@pytest.fixture
def start(tmp_path):
    def start(problem, name="run", **options):
        return islands.run(problem, out=tmp_path / name, seed=1, backend="inline", **options)

    return start


def resume(run, problem, **options):
    return islands.resume(run.location, problem=problem, backend="inline", **options)


def stop_early(progress):
    if progress.evaluations > 60:
        raise islands.Stop


GRID = {"a": moea.Integer(0, 9), "b": moea.Integer(0, 9)}
LAYOUTS = {
    "default": {},
    "lag": SMALL | {"settings": {"migration.interval": 1, "migration.lag": 2}},
    "window": SMALL | {"settings": {"evaluation.window": 12, "migration.interval": 1}},
    "parallel": {"parallel": 16},
    "groups": {"algorithm": "rvea", "groups": 2, "population": 24},
    "auto-groups": {"algorithm": "auto", "groups": 2, "population": 24},
    "grid": SMALL,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_result_of_the_old_model_outlives_a_change(start, layout):
    variables, options = GRID if layout == "grid" else None, LAYOUTS[layout]
    # The old model flatters every design, so any of its results would win.
    settings = options.get("settings", {}) | {"checkpoint.seconds": 0.001}
    options = options | {"settings": settings, "progress": stop_early}
    run = start(model(0.1, variables=variables), evaluations=400, **options)
    before, spent = run.evaluations().to_pylist(), run.summary["evaluations"]
    sent = len(run.migrations())

    calls, fixed = [], model(variables=variables)
    more = {"evaluations": spent + 200, "settings": {"checkpoint.seconds": 60}}
    run = resume(run, model(1.0, calls, variables), changed_problem=True, **more)
    [change] = run.summary["changes"]
    assert "the value of scale" in change["parts"] and change["evaluations"] == spent
    assert len(set(calls)) == len(calls) == run.summary["evaluations"] - spent
    assert len(calls) == (100 if layout == "grid" else 200)
    shown = [*run.archive().to_pylist(), *run.results().to_pylist(), run.choose(aim={"f": 0})]
    for row in shown:
        assert fixed.evaluate([[row["a"], row["b"]]]).F.tolist() == [[row["f"], row["g"]]]
    serials = np.array(run.migrations()["id"].to_pylist()) % 2**40
    assert np.count_nonzero(serials < change["first_serial"]) == sent
    after = {row["id"]: (row["a"], row["f"]) for row in run.evaluations().to_pylist()}
    assert all(after[row["id"]] == (row["a"], row["f"]) for row in before)
    assert min(before, key=lambda row: row["f"])["a"] in {a for a, _ in calls}


def test_a_change_needs_a_budget_for_the_survivors(start):
    run = start(model(), evaluations=64, **SMALL)
    with pytest.raises(islands.InputError, match="80 evaluations at the least"):
        resume(run, model(2.0), changed_problem=True)
    assert "changes" not in run.summary and run.status == "finished"


def test_a_refusal_names_the_part_and_a_version_stands_in_for_the_code(start, tmp_path):
    (deck := tmp_path / "deck.txt").write_text("1")
    run = start(model(version="1", files=[deck]), evaluations=32, **SMALL)
    for part, changed in {
        "the version": model(version="2", files=[deck]),
        "the value of scale": model(2.0, version="1", files=[deck]),  # The results give it away.
    }.items():
        with pytest.raises(islands.InputError, match=f"began: {part}"):
            resume(run, changed, evaluations=64)
    calls, costly = ["harmless"], {"evaluation.costly": True}
    resume(run, model(1.0, calls, version="1", files=[deck]), evaluations=64, settings=costly)
    assert len(calls) == 1 + 32
    deck.write_text("2")
    with pytest.raises(islands.InputError, match=r"the file deck\.txt"):
        resume(run, model(version="1", files=[deck]), evaluations=96)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_known_results_all_count_and_cost_nothing(start, layout):
    variables, calls = GRID if layout == "grid" else None, []
    X = np.array([*product(range(10), range(0, 10, 2))], float)
    F = model().evaluate(X).F
    table = {"a": X[:, 0], "b": X[:, 1], "f": F[:, 0], "g": F[:, 1]}
    options = LAYOUTS[layout] | {"settings": LAYOUTS[layout].get("settings", {}) | REUSE}
    run = start(model(1.0, calls, variables), initial=table, evaluations=48, **options)
    assert len(set(calls) - set(map(tuple, X))) == len(calls) == run.summary["evaluations"] == 48
    assert {(a, 0) for a in range(10)} <= {(x["a"], x["b"]) for x in run.solutions()}
    assert len(run.evaluations(generation=0)) == 50 and len(run.results()) == 98


def test_a_narrowed_and_constrained_problem_goes_on_and_says_how(start, caplog):
    first = start(model(), "first", evaluations=64, **SMALL)
    rows, calls = first.evaluations().to_pylist(), []
    changed = model(1.0, calls, {"a": (2, 9), "b": (0, 9)}, constraints=["stress"])
    job = SMALL | {"initial": first, "settings": REUSE, "evaluations": 32}
    with caplog.at_level(logging.INFO, "islands"):
        run = start(changed, **job)
    inside = {(row["a"], row["b"]) for row in rows if row["a"] >= 2}
    assert f"Of 64 rows in {first.location}, {len(inside)} are reused" in caplog.text
    assert len(calls) == 32 and not inside & set(calls) and any(a == 2 for a, _ in calls)
    for row in run.results().to_pylist():
        assert (row["f"], row["stress"], row["job"]) == (1 + row["a"], row["a"] - 5, f"0{row['a']}")
    assert start(changed, **job | {"evaluations": 48}, resume=True).summary["evaluations"] == 48


def test_an_optimizer_goes_on_from_a_run_and_asks_again_for_what_no_longer_holds(start, tmp_path):
    first = start(model(), evaluations=64, **SMALL)
    same = moea.Optimizer(model(), seed=1)
    same.add(first)
    assert same.evaluations == 64
    assert {*first.front()["f"].to_pylist()} <= {*same.result().F[:, 0]}

    fewer = moea.Optimizer(model(variables={"a": (0, 9)}), seed=1)
    fewer.add(first)
    fewer.save(tmp_path / "saved.npz")
    fewer = moea.Optimizer.load(tmp_path / "saved.npz", fewer.problem)
    assert fewer.evaluations == 0
    assert {*fewer.ask(4)[:, 0]} <= {*first.evaluations()["a"].to_pylist()}
