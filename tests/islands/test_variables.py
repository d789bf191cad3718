"""Every type of variable, repair and the user's own operators, in recorded runs."""

import json
from itertools import permutations

import numpy as np
import pyarrow as pa
import pytest

import islands
import moea
from islands.analysis import diversity
from islands.report import write_report
from islands.store.export import export

WEIGHTS = np.array([[3.0, 1, 4, 2, 9, 6, 5], [2, 7, 1, 8, 0, 3, 4]])
OPERATORS = """
import numpy as np

W = [[1, 0], [2, 1], [1, 1], [1, 2], [0, 1], [1, 5]]

def cross(a, b, rng):
    return a | {"order": a["order"][b["order"]]}

def turn(x, rng):
    return x | {"order": np.roll(x["order"], rng.integers(1, 5))}

def switch_on(x):
    return x | {"on": True}

def model(x):
    return x["order"][0] + x["n"] / 9, x["order"][1] - x["n"] / 9
"""
SPEC = """
seed = 1
[problem]
name = "own.py:model"
repair = "own.py:switch_on"
n_obj = 2
[problem.variables]
order = { type = "permutation", size = 7 }
n = { type = "integer", lower = 0, upper = 100, step = 5 }
on = { type = "binary" }
[[islands]]
algorithm = "nsga3"
count = 2
crossover = "own.py:cross"
mutation = "own.py:turn"
directions = "own.py:W"
[migration]
interval = 2
"""


def placed(x):
    return WEIGHTS[:, x["order"]] @ np.arange(len(x["order"]))


def swap(x, rng):
    places = rng.choice(len(x["order"]), 2, replace=False)
    x["order"][places] = x["order"][places[::-1]]
    return x


def ordering(size, **others):
    return moea.Problem(placed, 2, variables={"order": moea.Permutation(size), **others})


def run_of(problem, out, algorithm="nsga2", **options):
    usual = {"islands": 2, "seed": 1, "backend": "inline", "migration": {"interval": 2}}
    sized = {"population": 8} if isinstance(algorithm, str) else {}
    return islands.run(problem, algorithm, out=out, **usual | sized | options)


def test_a_permutation_is_a_list_in_tables_exports_reports_and_warm_starts(tmp_path):
    problem = ordering(7, n=moea.Integer(1, 999, log=True), mode=moea.Choice(["a", "b"]))
    run = run_of(problem, tmp_path / "run", generations=6)
    front = run.front()
    assert pa.types.is_list(front["order"].type)
    assert [placed(row).tolist() for row in front.to_pylist()] == [
        [row["f1"], row["f2"]] for row in front.to_pylist()
    ]
    assert placed(run.choose())[0] == run.choose()["f1"]
    assert write_report(run, tmp_path / "report.html").stat().st_size
    assert min(diversity(run)["within"].to_pylist()) > 0
    for name in "front.json", "front.csv", "front.parquet":
        export(front, tmp_path / name)
    assert json.loads((tmp_path / "front.json").read_text()) == front.to_pylist()
    starts = [tmp_path / "front.csv", tmp_path / "front.parquet", run, front.to_pandas()]
    for number, initial in enumerate(starts):
        warm = run_of(problem, tmp_path / str(number), generations=1, initial=initial)
        first = warm.populations(generation=1)["order"].to_pylist()
        assert all(order in first for order in front["order"].to_pylist())


def test_a_warm_start_that_is_no_permutation_is_refused_by_its_line(tmp_path):
    (tmp_path / "start.csv").write_text("order,n\n2 0 1,1\n2 2 1,1\n")
    with pytest.raises(moea.InputError, match=r"line 3.*\[2, 2, 1\] is not a permutation"):
        run_of(ordering(3), tmp_path / "run", generations=1, initial=tmp_path / "start.csv")


def test_a_program_gets_a_permutation_as_a_list(tmp_path):
    code = "import json; print(json.load(open('input.json'))['variables']['p'][:2])"
    variables = {"p": {"type": "permutation", "size": 3}}
    options = {"command": ["{python}", "-c", code], "variables": variables, "n_obj": 2}
    assert moea.problems.load_problem(None, options).evaluate([[2, 0, 1]]).F.tolist() == [[2, 0]]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"population": 150},
        {"settings": {"evaluation.window": 12}},
        {"settings": {"problem.repair": lambda x: x}},
        {"migration": {"interval": 2, "mode": "async"}},
        {"algorithm": "portfolio", "islands": 3},
        {"algorithm": "nsga3", "islands": None, "groups": 2, "migration": None},
    ],
    ids=["islands", "small", "window", "repair", "async", "portfolio", "groups"],
)
def test_a_used_up_space_ends_the_run_with_its_exact_front(options, tmp_path):
    settings = {"record.evaluations": True} | options.get("settings", {})
    run = run_of(ordering(5), tmp_path / "run", generations=500, **options | {"settings": settings})
    assert run.summary["stopped_by"] == "exhausted" and run.summary["generations"] <= 30
    rows = run.evaluations().to_pylist()
    assert len({(row["origin"], *row["order"]) for row in rows}) == len(rows)
    F = {order: placed({"order": list(order)}) for order in permutations(range(5))}
    best = [x for x in F if not any((f <= F[x]).all() and (f < F[x]).any() for f in F.values())]
    assert sorted(map(tuple, run.front()["order"].to_pylist())) == best


def test_a_space_is_used_up_alike_across_a_resume_and_stays_so(tmp_path):
    whole = run_of(ordering(5), tmp_path / "whole", generations=99)
    run_of(ordering(5), tmp_path / "parts", generations=9)
    for generations in 99, 200:
        parts = islands.resume(tmp_path / "parts", generations=generations, problem=ordering(5))
        assert parts.summary["stopped_by"] == "exhausted"
        assert parts.populations().equals(whole.populations())
        assert parts.front().equals(whole.front())
    again = islands.replay(whole.location, out=tmp_path / "again", problem=ordering(5))
    assert again.front().equals(whole.front())


def test_a_run_can_let_points_repeat(tmp_path):
    run = run_of(ordering(3), tmp_path, generations=5, settings={"evaluation.distinct": False})
    assert run.summary["evaluations"] == 80


def test_operators_from_a_file_give_the_same_rows_on_ray_and_across_a_resume(tmp_path):
    (tmp_path / "own.py").write_text(OPERATORS)
    (spec := tmp_path / "spec.toml").write_text(SPEC)
    whole = islands.run(spec=spec, out=tmp_path / "whole", generations=8, backend="inline")
    islands.run(spec=spec, out=tmp_path / "parts", generations=3, backend="inline")
    parts = islands.resume(tmp_path / "parts", generations=8, workers=2)
    assert parts.populations().equals(whole.populations())
    assert set(whole.populations()["on"].to_pylist()) == {True}


@pytest.mark.parametrize("way", ["algorithm", "settings"])
def test_an_operator_that_was_an_object_is_given_again(way, tmp_path):
    problem, algorithm = ordering(7), moea.algorithm("nsga2", population=8, mutation=swap)
    whole = run_of(problem, tmp_path / "whole", algorithm, generations=8)
    run_of(problem, tmp_path / "parts", algorithm, generations=3)
    with pytest.raises(moea.InputError, match=r"islands\.0\.mutation was the Python object swap"):
        islands.resume(tmp_path / "parts", generations=8, problem=problem)
    again = {way: algorithm if way == "algorithm" else {"islands.mutation": swap}}
    parts = islands.resume(tmp_path / "parts", generations=8, problem=problem, **again)
    assert parts.populations().equals(whole.populations())


def test_records_hold_the_true_violation_under_the_epsilon_rule(tmp_path):
    problem = moea.Problem(lambda x: (x, [1 - x.sum()]), 2, 0, 1, n_var=2, n_con=1)
    run = run_of(problem, tmp_path, generations=30, settings={"islands.constraints": "epsilon"})
    x1, x2, cv = (run.populations()[name].to_numpy() for name in ("x1", "x2", "cv"))
    assert np.allclose(cv, np.maximum(1 - x1 - x2, 0))
    assert run.populations(generation=6)["cv"].to_numpy().any()
    assert not run.populations(generation=30)["cv"].to_numpy().any()


def test_groups_divide_the_users_directions(tmp_path):
    angles = np.linspace(0.5, 0.7, 16)
    W = np.column_stack([np.cos(angles), np.sin(angles)])
    algorithm = moea.algorithm("moead", directions=W, normalize=False, scalarizing="pbi")
    problem = moea.problem("dtlz2", n_obj=2, n_var=3)
    run = run_of(
        problem, tmp_path, algorithm, islands=None, groups=2, generations=99, migration=None
    )
    last = run.populations(generation=-1)
    found = np.arctan2(last["f2"].to_numpy(), last["f1"].to_numpy())
    assert np.median(found) == pytest.approx(0.6, abs=0.1) and np.ptp(found) < 0.4
