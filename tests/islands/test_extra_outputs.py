import duckdb
import pyarrow.parquet as pq
import pytest

import islands
import moea
from islands.report import write_report

SMALL = {"islands": 3, "population": 8, "seed": 1, "migration": islands.Migration(interval=2)}


def noisy_problem():
    """`late` appears only near the front, and `code` turns from a number into text there."""

    def model(x, rng):
        if x[0] > 0.6:
            return {"limit": x[0] - 0.6}
        noise, off = rng.normal(0, 0.001), x[1:].sum()
        near = {"late": x[1], "code": "fine"} if off < 0.5 else {"code": 3}
        return {"mass": x[0] + noise, "sag": 1 - x[0] + off, "limit": 0, "noise": noise, **near}

    names = {"objectives": ["mass", "sag"], "constraints": ["limit"]}
    return moea.Problem(model, **names, n_var=6, xl=0, xu=1)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("extras") / "run"
    return islands.run(noisy_problem(), "nsga2", generations=30, backend="inline", out=out, **SMALL)


def test_extra_outputs_stay_with_their_solutions_on_every_island(whole):
    assert whole.extras == ["code", "late", "noise"] and not whole.summary["failures"]
    rows = whole.populations().to_pylist()
    assert any(row["origin"] != row["island"] and row["late"] for row in rows)
    assert any(row["mass"] is None for row in rows)
    for row in rows + whole.front().to_pylist():
        if row["x1"] > 0.6:
            assert row["mass"] is row["code"] is None and row["cv"] == row["x1"] - 0.6
            continue
        near = sum(row[f"x{i}"] for i in range(2, 7)) < 0.5
        assert row["mass"] == row["x1"] + row["noise"]
        assert (row["late"], row["code"]) == ((row["x2"], "fine") if near else (None, "3"))


def test_an_output_that_appears_late_is_added_to_the_earlier_files(whole, tmp_path):
    problem, out = noisy_problem(), tmp_path / "run"
    early = islands.run(problem, "nsga2", generations=2, backend="inline", out=out, **SMALL)
    assert early.extras == ["code", "noise"]
    run = islands.resume(out, generations=30, problem=problem, backend="inline")
    assert run.populations().equals(whole.populations()) and run.front().equals(whole.front())
    files = list(out.glob("populations/*/*.parquet"))
    assert len(files) > 3 and len({pq.read_schema(file) for file in files}) == 1
    query = f"select count(late) from '{out}/populations/**/*.parquet'"
    assert duckdb.sql(query).fetchall()[0][0] == len(run.populations()["late"].drop_null())

    for file in out.glob(f"checkpoints/{run.summary['commit']:06}/*.npz"):
        file.write_bytes(b"")
    run = islands.resume(out, generations=31, problem=problem, backend="inline")
    assert run.populations(generation=range(1, 31)).equals(whole.populations())


@pytest.mark.slow
@pytest.mark.parametrize("costly", [False, True])
def test_extra_outputs_and_random_numbers_are_the_same_on_ray(whole, tmp_path, costly):
    where = {"backend": "ray", "workers": 2, "settings": {"evaluation.costly": costly}}
    run = islands.run(noisy_problem(), "nsga2", generations=30, out=tmp_path, **SMALL, **where)
    assert run.populations().equals(whole.populations()) and run.front().equals(whole.front())


def test_a_front_of_skipped_points_holds_the_least_infeasible(tmp_path):
    problem = moea.Problem(lambda x: (None, [1 + x[0]]), n_obj=2, n_con=1, xl=[0], xu=[1])
    run = islands.run(problem, generations=3, backend="inline", out=tmp_path / "run", **SMALL)
    [best] = run.front(best=1).to_pylist()
    assert not run.summary["feasible"] and best["f1"] is None
    assert best["cv"] == min(run.populations()["cv"].to_pylist())
    assert write_report(run, tmp_path / "report.html").exists()
