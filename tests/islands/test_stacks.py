"""An island's rows do not depend on which others are stepped with it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import islands
import moea
from islands.engine import host
from islands.migration.elites import elites
from moea.core.stack import Stack
from moea.problems.registry import PROBLEMS
from moea.problems.suites.builtin import Builtin
from moea.ranking.front import repeats
from moea.ranking.stacked import front_sizes, least_within, ranks_within


def fragile(X):
    """Has a constraint, fails in one strip, and has many ties."""
    values = np.column_stack((X[:, 0].round(1), 1 - X[:, 0] + X[:, 1:].sum(axis=1), 0.3 - X[:, 1]))
    values[(X[:, 2] > 0.8) & (X[:, 1] > 0.3)] = np.nan
    return values


FRAGILE = Builtin(
    "fragile", fragile, front=None, unknown="no", n_obj=2, n_con=1, n_var=4, xl=0, xu=1
)
BLOCKS = st.fixed_dictionaries(
    {
        "algorithm": st.just("nsga2") | st.sampled_from(["nsga2", "auto", "adcea"]),
        "count": st.integers(1, 4),
        "population": st.sampled_from([7, 12]),
    },
    optional={"migration": st.sampled_from([{"select": "random"}, {"replace": "worst"}])},
)


@settings(max_examples=20)
@given(
    problem=st.sampled_from([FRAGILE, moea.problem("dtlz2"), moea.problem("c2-dtlz2", n_obj=5)]),
    blocks=st.lists(BLOCKS, min_size=1, max_size=3),
    topology=st.sampled_from(["ring", "complete", "star"]),
    values=st.sampled_from([200, 2**16]),
    record=st.sampled_from([{}, {"every": 4, "evaluations": True}, {"archive": True}]),
)
def test_any_grouping_gives_the_rows_of_islands_that_step_alone(
    tmp_path_factory, same_rows, problem, blocks, topology, values, record
):
    blocks[0] = blocks[0] | {"count": blocks[0]["count"] + 2}
    migration = {"topology": topology, "interval": 3, "count": 3}
    spec = islands.Spec(islands=blocks, migration=migration, record=record, seed=1)
    runs = []
    for together in 0, values:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(host, "_TOGETHER_VALUES", together)
            out = tmp_path_factory.mktemp("run")
            runs.append(islands.run(problem, spec=spec, evaluations=777, out=out, backend="inline"))
    same_rows(*runs)
    assert runs[0].failures().equals(runs[1].failures())
    assert runs[0].metrics()["front_size"].equals(runs[1].metrics()["front_size"])
    if record.get("evaluations"):
        assert runs[0].evaluations().equals(runs[1].evaluations())


def test_differential_variation_steps_a_stack_too(run, same_rows, monkeypatch):
    algorithm = moea.algorithm("nsga2", population=9, variation="de", de_rate=0.5)
    stacked = run("zdt1", algorithm)
    monkeypatch.setattr(host, "_TOGETHER_VALUES", 0)
    same_rows(stacked, run("zdt1", algorithm))


@pytest.mark.parametrize("name", sorted(set(PROBLEMS) - {"reservoir"}))
def test_a_built_in_problem_gives_a_row_the_same_values_in_any_batch(name):
    problem = moea.problem(name)
    X = problem.xl + (problem.xu - problem.xl) * np.random.default_rng(1).random(
        (101, problem.n_var)
    )
    whole, parts = problem.evaluate(X), [problem.evaluate(x) for x in np.split(X, [1, 8, 31])]
    np.testing.assert_array_equal(whole.F, np.concatenate([part.F for part in parts]))
    np.testing.assert_array_equal(whole.G, np.concatenate([part.G for part in parts]))


def plain_ranks(F, cv):
    def beats(a, b):
        if cv[a] != cv[b] or cv[a] > 0:
            return cv[a] < cv[b]
        return (F[a] <= F[b]).all() and (F[a] < F[b]).any()

    rank, left = np.zeros(len(F), int), set(range(len(F)))
    while left := {b for b in left if any(beats(a, b) for a in left)}:
        rank[list(left)] += 1
    return rank


@given(
    sizes=st.lists(st.integers(0, 9), min_size=1, max_size=5) | st.just([6, 6, 6]),
    n_obj=st.integers(2, 4),
    violations=st.sampled_from([[0], [0, 0, 1, 2]]),
    seed=st.integers(0, 99),
)
def test_kernels_over_a_stack_match_plain_loops_over_its_islands(sizes, n_obj, violations, seed):
    rng, parts = np.random.default_rng(seed), []
    for size in sizes:
        F, ids = rng.integers(0, 3, (size, n_obj)).astype(float), rng.permutation(size)
        cv = rng.choice(violations, size).astype(float)
        parts.append(moea.Population(F, F, F[:, :0], cv, ids, ids, ids))
    stack, counts = Stack.of(parts), np.array([rng.integers(size + 1) for size in sizes])
    F, offsets = stack.F, stack.offsets
    rank = ranks_within(F, stack.cv, offsets)
    assert rank.tolist() == [r for x in parts for r in plain_ranks(x.F, x.cv)]
    assert front_sizes(F, offsets).tolist() == [sum(plain_ranks(x.F, 0 * x.cv) == 0) for x in parts]
    rows = [x.F.tolist() for x in parts]
    seen = [row in own[:at] for own in rows for at, row in enumerate(own)]
    assert repeats(F, offsets=offsets).tolist() == seen
    least = stack[least_within(stack.id.astype(float), 2, offsets)]
    assert [x.id.tolist() for x in least.parts()] == [[0, 1][:size] for size in sizes]

    streams = [(seed, island, 1) for island in range(len(sizes))]
    chosen = elites(stack, counts, streams)
    for island, (part, start) in enumerate(zip(parts, offsets, strict=False)):
        own = chosen[stack.island[chosen] == island]
        alone = elites(part, counts[island : island + 1], streams[island : island + 1])
        assert sorted(own - start) == sorted(set(alone))
        assert sorted(rank[own]) == sorted(plain_ranks(part.F, part.cv))[: counts[island]]
