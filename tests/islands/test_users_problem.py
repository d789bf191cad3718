import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import islands
import moea
from moea.algorithms import ALGORITHMS


def beam(v):
    strength = v["ribs"] * {"steel": 2, "wood": 1}[v["material"]] + v["braced"]
    return {
        "cost": 1e6 * v["depth"] * strength,
        "load": strength * v["depth"] ** 0.5,
        "thin": 0.01 - v["depth"],
    }


BEAM = moea.Problem(
    beam,
    variables={
        "depth": moea.Real(1e-3, 1, log=True),
        "ribs": moea.Integer(1, 6),
        "braced": moea.Binary(),
        "material": moea.Choice(["steel", "wood"]),
        "span": moea.Real(2, 2),
    },
    objectives=["cost", "load"],
    maximize=["load"],
    constraints=["thin"],
)
PLANE = moea.Problem(lambda x: (x[0], 1 - x[0] + x[1]), n_obj=2, xl=[0, 0], xu=[1, 1])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_columns_have_the_users_names_types_and_signs(run, algorithm):
    front = run(BEAM, algorithm, islands=2, generations=12).front()
    types = [front[name].type for name in ("depth", "ribs", "braced", "material")]
    assert types == [pa.float64(), pa.int64(), pa.bool_(), pa.string()]
    for row in front.to_pylist():
        assert beam(row) == {name: row[name] for name in ("cost", "load", "thin")}
        assert (row["cv"], row["span"]) == (0, 2)
    by_cost = front.sort_by("cost")["load"].to_pylist()
    assert len(by_cost) > 3 and by_cost == sorted(by_cost)


def test_failures_are_recorded_and_never_reach_the_front(run):
    def brittle(x):
        if x[2] < 0.1:
            raise ValueError("the mesh broke")
        return (x[0], 1 - x[0] + x[1]) if x[2] < 0.9 else (np.nan, 0)

    done = run(moea.Problem(brittle, n_obj=2, xl=[0] * 3, xu=[1] * 3))
    failures, front = done.failures().to_pandas(), done.front().to_pandas()
    assert done.status == "finished" and done.summary["failures"] == len(failures) > 5
    assert (failures.cause.str.contains("the mesh broke") == (failures.x3 < 0.1)).all()
    assert np.isfinite(front[["f1", "f2"]]).all(axis=None) and front.x3.between(0.1, 0.9).all()
    first = done.populations(generation=1).to_pandas()
    assert (first.f1.isna() == first.id.isin(failures.id)).all()


def test_a_first_generation_that_fails_shows_the_users_traceback(command):
    Path("broken.py").write_text(
        "import moea\ndef f(x):\n    return 1 / 0\np = moea.Problem(f, n_obj=2, xl=[0], xu=[1])"
    )
    code, _, err = command("run", "--problem", "broken.py:p", "--out", "a")
    assert code == 1 and 'broken.py", line 3' in err and "ZeroDivisionError" in err
    assert "moea/" not in err
    assert json.loads(command("show", "a", "--json")[1])["status"] == "failed"


def test_with_nothing_feasible_the_least_infeasible_are_offered(run, command):
    problem = moea.Problem(lambda x: (x, [1 + x[0]]), n_obj=2, n_con=1, xl=[0, 0], xu=[1, 1])
    done = run(problem)
    least = min(done.populations(generation=20)["cv"].to_pylist())
    assert set(done.front()["cv"].to_pylist()) == {least}
    assert "nothing is feasible" in command("show", done.location)[1]


def first_points(done):
    rows = done.populations(generation=1).to_pydict()
    return set(zip(rows["x1"], rows["x2"], strict=True))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x1,x2\n0.25,0.5\n0.75,0.125\n", "utf-8"),
        ("note,X2,X1\r\na,0.5,0.25\r\n\r\nb,0.125,0.75\r\n", "utf-8-sig"),
        ("My designs\nx1;x2\n0,25;0,5\n0,75;0,125\n", "utf-16"),
    ],
)
def test_a_warm_start_leads_the_first_generation(run, tmp_path, text, encoding):
    (file := tmp_path / "start.csv").write_bytes(text.encode(encoding))
    points = first_points(run(PLANE, initial=file))
    assert len(points) == 64 and {(0.25, 0.5), (0.75, 0.125)} <= points


def test_a_warm_start_from_parquet_a_run_or_an_array(run, tmp_path):
    pq.write_table(pa.table({"x2": [0.5], "x1": [0.25]}), tmp_path / "start.parquet")
    assert (0.25, 0.5) in first_points(run(PLANE, initial=tmp_path / "start.parquet"))
    earlier = run(PLANE, "nsga2")
    front = earlier.front().to_pydict()
    later = run(PLANE, initial=earlier.location, seed=2)
    assert set(zip(front["x1"], front["x2"], strict=True)) <= first_points(later)
    many = np.random.default_rng(0).random((100, 2))
    mixed = [moea.algorithm("nsga2", population=size) for size in (5, 20, 11)]
    points = first_points(run(PLANE, mixed, islands=3, initial=many))
    assert len(points) == 36 and points <= set(map(tuple, many))


def test_a_warm_start_out_of_bounds_names_row_and_column(run, tmp_path):
    (file := tmp_path / "start.csv").write_text("x1,x2\n0.1,0.2\n0.3,7\n")
    with pytest.raises(islands.InputError, match=r"row 2 \(line 3\), column x2"):
        run(PLANE, initial=file)


def test_a_replay_has_the_warm_start_without_its_file(run, same_rows, tmp_path):
    (file := tmp_path / "start.csv").write_text("x1,x2\n0.1,0.2\n")
    done = run(PLANE, initial=file)
    file.unlink()
    same_rows(done, islands.replay(done.location, out=tmp_path / "again", problem=PLANE))
