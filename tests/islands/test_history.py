import json
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pymoo.problems import get_problem
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

import islands
import moea


def matrix(table, letter, count):
    return np.column_stack([table[f"{letter}{i + 1}"] for i in range(count)])


def test_duckdb_reads_every_generation_of_every_island(run):
    done = run(moea.problem("dtlz2", n_obj=15), "adcea", population=30)
    rows = duckdb.sql(f"from '{done.location}/populations/**/*.parquet'").df()
    sizes = rows.groupby(["island", "generation"]).size()
    assert sizes.to_dict() == {(i, g): 30 for i in range(4) for g in range(1, 21)}
    assert (rows.origin != rows.island).any()
    expected = get_problem("dtlz2", n_var=24, n_obj=15).evaluate(matrix(rows, "x", 24))
    np.testing.assert_allclose(matrix(rows, "f", 15), expected, atol=1e-12)


def test_pandas_reads_the_tables(run):
    done = run()
    assert len(pd.read_parquet(f"{done.location}/populations")) == 4 * 20 * 16
    assert len(pd.read_parquet(f"{done.location}/metrics")) == 4 * 20
    assert len(pd.read_parquet(f"{done.location}/migrations")) == 2 * 8 * 3


def test_history_is_written_in_large_files(run):
    done = run(islands=1, generations=700, population=100)
    files = list(Path(done.location).glob("populations/*/*.parquet"))
    assert 1 < len(files) < 5
    assert max(pq.read_metadata(file).row_group(0).num_rows for file in files) > 20_000


def test_front_is_the_non_dominated_part_of_the_last_generations(run):
    done = run(algorithm="nsga2", settings={"record.every": 0})
    F = matrix(done.populations(generation=20), "f", 2)
    expected = {tuple(row) for row in F[find_non_dominated(F)]}
    assert sorted(map(tuple, matrix(done.front(), "f", 2))) == sorted(expected)
    assert done.summary["front_size"] == len(expected)


def test_same_seed_repeats_and_another_differs(run, same_rows):
    same_rows(run(), run())
    assert not run().populations().equals(run(seed=2).populations())


def test_a_drawn_seed_is_recorded(run, same_rows):
    first = run(seed=None)
    same_rows(first, run(seed=first.summary["seed"]))


def test_no_two_islands_start_alike(run):
    X = matrix(run().populations(generation=1), "x", 30)
    assert len(np.unique(X, axis=0)) == 4 * 16


@pytest.mark.parametrize("name", ["nsga2", "auto"])
def test_one_island_is_minimize(run, name):
    result = moea.minimize("zdt1", moea.algorithm(name, population=16), generations=20, seed=1)
    np.testing.assert_array_equal(matrix(run("zdt1", name, islands=1).front(), "f", 2), result.F)


def test_a_parent_lived_on_the_island_of_birth(run):
    rows = run(settings={"islands.cones": False}).populations().to_pandas()
    lived = set(zip(rows.island, rows.generation, rows.id, strict=True))
    children = rows[rows.born > 1]
    parents = zip(children.origin, children.born - 1, children.parent.astype(int), strict=True)
    assert set(parents) <= lived
    assert rows[rows.born == 1].parent.isna().all()


@pytest.mark.parametrize(("every", "kept"), [(0, [20]), (7, [1, 7, 14, 20]), (10, [1, 10, 20])])
def test_record_every_keeps_the_last_generation_too(run, every, kept):
    done = run(settings={"record.every": every})
    assert done.populations(island=2)["generation"].unique().to_pylist() == kept
    assert done.populations(generation=-1).equals(run().populations(generation=20))


@pytest.mark.parametrize("evaluations", [64, 65, 1000])
def test_the_budget_of_evaluations_is_spent_exactly(run, evaluations):
    calls = []
    problem = moea.Problem(lambda x: calls.append(1) or x, n_obj=2, xl=[0, 0], xu=[1, 1])
    assert run(problem, evaluations=evaluations).summary["evaluations"] == evaluations
    assert len(calls) == evaluations


def test_every_evaluation_and_the_archive_keep_what_survival_drops(run):
    done = run(settings={"record.evaluations": True, "record.archive": True})
    evaluated = done.evaluations()
    assert len(evaluated["id"].unique()) == len(evaluated) == 4 * 20 * 16
    F = matrix(evaluated, "f", 2)
    expected = {tuple(row) for row in F[find_non_dominated(F)]}
    assert set(map(tuple, matrix(done.front(), "f", 2))) == expected


def test_an_archive_keeps_to_its_size(run):
    problem = moea.problem("dtlz2", n_obj=5)
    done = run(problem, islands=1, settings={"record.archive": True, "record.archive_size": 30})
    assert 30 <= len(done.front()) <= 30 + 16


def test_metrics_hold_the_indicators_of_the_recorded_front(run):
    from pymoo.indicators.igd_plus import IGDPlus

    done = run()
    row = done.metrics().to_pandas().set_index(["island", "generation"]).loc[3, 20]
    F = matrix(done.populations(generation=20, island=3), "f", 2)
    F = F[find_non_dominated(F)]
    assert (row.front_size, row.evaluations) == (len(F), 320)
    assert row.igd_plus == pytest.approx(IGDPlus(moea.problem("zdt1").pareto_front(1000))(F))


def test_a_run_holds_no_pickle(run):
    files = [path for path in Path(run().location).rglob("*") if path.is_file()]
    assert {path.suffix for path in files} == {".json", ".parquet", ".npz", ".front", ".lock"}
    for path in (path for path in files if path.suffix == ".npz"):
        with np.load(path, allow_pickle=False) as arrays:
            assert all(array.dtype != object for array in arrays.values())


def test_a_newer_format_is_refused_by_name(run):
    manifest = Path(run().location, "run.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))
    for action in (islands.open, islands.resume):
        with pytest.raises(islands.InputError, match="format version 99"):
            action(manifest.parent)


def test_asking_for_what_is_not_there_says_what_is(run):
    done = run()
    with pytest.raises(islands.InputError, match="has reached 20"):
        done.populations(generation=21)
    with pytest.raises(islands.InputError, match="has 0 to 3"):
        done.populations(island=4)
    assert "finished; zdt1, 2 objectives; 4 x auto; 20 generations" in repr(done)
