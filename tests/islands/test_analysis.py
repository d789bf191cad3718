"""The analysis against the same figures in SQL, straight from the Parquet files."""

import duckdb
import numpy as np
import pytest

import islands
import moea
from islands import analysis
from islands.store import layout

EDGES = """
WITH stays AS (
    SELECT *, lead(generation, 1, 1e9) OVER (PARTITION BY target, id ORDER BY generation) AS ended
    FROM migrations WHERE accepted
), fates AS (
    SELECT sent, source, target, generation,
        (SELECT max(p.generation) FROM populations p WHERE p.island = s.target AND p.id = s.id
            AND p.generation >= s.generation AND p.generation < s.ended) AS seen,
        (SELECT count(DISTINCT p.id) FROM populations p WHERE p.island = s.target
            AND p.origin = s.target AND p.parent = s.id
            AND p.born > s.generation AND p.born <= s.ended) AS surviving,
        (SELECT count(*) FROM evaluations e WHERE e.island = s.target AND e.parent = s.id
            AND e.born > s.generation AND e.born <= s.ended) AS children
    FROM stays s
), totals AS (
    SELECT sent, source, target, count(*) AS accepted,
        avg(coalesce(seen - generation, 0)) AS survival, count(*) FILTER (seen = 40) AS alive,
        sum(surviving) AS surviving, sum(children) AS children
    FROM fates GROUP BY ALL
)
SELECT sent // 3, source, target, offered, coalesce(accepted, 0), survival, coalesce(alive, 0),
    coalesce(surviving, 0), coalesce(children, 0)
FROM (SELECT sent, source, target, count(*) AS offered FROM migrations GROUP BY ALL)
LEFT JOIN totals USING (sent, source, target) ORDER BY 1, 2, 3
"""


def query(run, sql):
    with duckdb.connect() as database:
        for table in "populations", "migrations", "evaluations":
            if table in sql:
                files = f"{run.location}/{table}/**/*.parquet"
                database.read_parquet(files, hive_partitioning=True).create_view(table)
        database.read_parquet(f"{run.location}/front.parquet").create_view("front")
        return np.array(database.sql(sql).fetchall(), float)


def matrix(table):
    return np.array([list(row.values()) for row in table.to_pylist()], float)


@pytest.fixture(autouse=True)
def many_small_files(monkeypatch):
    monkeypatch.setattr(layout, "FILE_BYTES", 30_000)


@pytest.mark.parametrize(
    ("every", "policy"),
    [(1, {}), (1, {"replace": "random", "count": 8}), (7, {"lag": 1, "move": True}), (0, {})],
)
def test_edges_match_sql(run, every, policy):
    done = run(
        generations=40,
        migration={"interval": 3, **policy},
        settings={"record.evaluations": True, "record.every": every},
    )
    expected = query(done, EDGES)
    assert expected[:, 4:].any(axis=0).all()
    np.testing.assert_allclose(matrix(analysis.edges(done)), expected)


def test_all_offspring_are_unknown_without_the_record_of_evaluations(run):
    table = analysis.edges(run())
    assert table["offspring"].null_count == len(table) == 16
    assert sum(table["surviving_offspring"].to_pylist()) > 0


def test_an_island_on_its_own_has_no_edges(run):
    assert len(analysis.edges(run(islands=1))) == 0


def test_front_shares_match_sql(run):
    done = run()
    expected = query(
        done,
        """SELECT i, born, born / size, held, held / size FROM (SELECT i,
            (SELECT count(*) FROM front) AS size,
            (SELECT count(*) FROM front WHERE origin = i) AS born,
            (SELECT count(DISTINCT id) FROM populations WHERE island = i AND generation = 20
                AND id IN (SELECT id FROM front)) AS held
        FROM range(4) t(i)) ORDER BY i""",
    )
    np.testing.assert_allclose(matrix(analysis.front_shares(done)), expected)


def sometimes_fails(x):
    if x["n"] == 3:
        raise ValueError("three")
    return x["a"] + x["on"], x["n"] / x["a"] + len(x["kind"])


@pytest.mark.parametrize(
    ("space", "terms", "where"),
    [
        (
            "variables",
            ["log10(a) / 2", "(n - 1) / 4", '"on"::int']
            + [f"(kind = '{kind}')::int / sqrt(2)" for kind in ("p", "qq", "rrr")],
            "true",
        ),
        ("objectives", ["f1", "f2"], "f1 IS NOT NULL"),
    ],
)
def test_diversity_matches_sql(run, space, terms, where):
    variables = {
        "a": moea.Real(1, 100, log=True),
        "n": moea.Integer(1, 5),
        "on": moea.Binary(),
        "kind": moea.Choice(["p", "qq", "rrr"]),
    }
    done = run(moea.Problem(sometimes_fails, n_obj=2, variables=variables))
    within = " + ".join(f"var_pop({x})" for x in terms)
    between = " + ".join(
        f"(avg({x}) - sum(sum({x})) OVER w / sum(count(*)) OVER w) ** 2" for x in terms
    )
    expected = query(
        done,
        f"""SELECT generation, island, count(*), sqrt({within}), sqrt({between}) FROM populations
        WHERE {where} GROUP BY 1, 2 WINDOW w AS (PARTITION BY generation) ORDER BY 1, 2""",
    )
    assert done.summary["failures"]
    np.testing.assert_allclose(matrix(analysis.diversity(done, space=space)), expected, atol=1e-9)


def test_an_unknown_space_is_refused(run):
    with pytest.raises(islands.InputError, match="'variables' or 'objectives'"):
        analysis.diversity(run(), space="genes")
