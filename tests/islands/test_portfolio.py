import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import islands
import moea
from islands import Migration
from islands.portfolio.credit import Claim, Ledger, dealt
from moea.core.population import FAILED_VIOLATION


class Idler:
    """Evaluates its first solutions again and again, so it never advances."""

    population = 16

    def start(self, state, first):
        state.population = first

    def ask(self, state, limit):
        return moea.Batch(state.population.X[:limit], state.population.id[:limit])

    def tell(self, state, offspring):
        pass

    accept = tell


def spent(done):
    """Evaluations by generation (rows) and island (columns)."""
    totals = done.metrics().to_pandas().pivot(index="generation", columns="island")["evaluations"]
    return np.diff(totals.to_numpy(), axis=0, prepend=0)


def blocks(done):
    return [(x["algorithm"], x["count"], x["population"]) for x in done.summary["spec"]["islands"]]


@pytest.mark.parametrize(("count", "counts"), [(1, [1]), (2, [1, 1]), (6, [2, 2, 1, 1])])
def test_islands_are_dealt_among_unlike_members(run, count, counts):
    found = blocks(run(algorithm="portfolio", islands=count, generations=12))
    assert [block[1:] for block in found] == [(each, 16) for each in counts]
    assert len({block[0] for block in found}) == len(counts)


def test_a_block_without_a_count_has_four_islands(run):
    spec = islands.Spec(islands=[{"algorithm": "Portfolio"}])
    assert spent(run(spec=spec, islands=None, generations=2)).shape == (2, 4)


@pytest.mark.parametrize(
    "migration", [{}, {"lag": 2}, {"topology": "none"}, {"topology": "rewired", "mode": "lag"}]
)
def test_shares_move_and_the_budget_is_spent_exactly(run, migration):
    migration = Migration(interval=3, **migration)
    rows = spent(run(algorithm="portfolio", evaluations=64 * 20 + 37, migration=migration))
    assert rows.sum(axis=1).tolist() == [64] * 20 + [37]
    first_news = 3 * (1 + migration.delay)
    assert (rows[:first_news] == 16).all() and (rows[first_news] != 16).any()


@pytest.mark.parametrize("problem", ["zdt1", "c1-dtlz1"])
def test_an_island_that_never_advances_sinks_to_the_floor(run, problem):
    own = [{"algorithm": Idler}, {"algorithm": "nsga2", "population": 16}]
    spec = islands.Spec(islands=own, portfolio={"floor": 0.25, "memory": 0})
    rows = spent(run(problem, spec=spec, islands=None, population=None, generations=25))
    assert rows[-1].tolist() == [4, 28]


def test_with_a_floor_of_one_it_is_the_plain_archipelago(run, same_rows):
    migration = Migration(topology="one-way-ring", select="most-different", interval=4, lag=1)
    plain = run(migration=migration)
    same_rows(plain, run(migration=migration, settings={"portfolio.floor": 1}))


def test_it_repeats_through_a_resume(run, same_rows):
    options = {"algorithm": "portfolio", "migration": Migration(interval=3, lag=1)}
    options["settings"] = {"portfolio.memory": 0.4}
    whole = run("c2-dtlz2", **options)
    for stop in (2, 11):
        part = run("c2-dtlz2", generations=stop, **options)
        same_rows(whole, islands.resume(part.location, generations=20))


def test_shares_do_not_depend_on_the_objectives_units(run):
    def shares(scale):
        def objectives(x):
            return x[0], scale * (1 - x[0] + x[1] + x[2])

        problem = moea.Problem(objectives, n_obj=2, xl=[0] * 3, xu=[1] * 3)
        return spent(run(problem, migration={"interval": 3}, settings={"portfolio.memory": 0.5}))

    rows = shares(1)
    assert (rows != 16).any() and (rows == shares(2**20)).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"migration.mode": "async"}, r'async .* "sync" or "lag"'),
        ({"islands.beta": 2}, r"not beta\. .*\[portfolio\]"),
        ({"islands.population": 1}, r"population is 1"),
        ({"portfolio.floor": 0}, r"portfolio\.floor is 0"),
    ],
)
def test_what_cannot_work_is_refused(run, settings, message):
    with pytest.raises(islands.InputError, match=message):
        run(algorithm="portfolio", settings=settings)


def credit_for(*claims, violation=0.0):
    weights = np.array([[1.0, 0.0], [0.5, 0.5], [0.0, 1.0]])
    front = np.array([[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]])
    claims = [Claim(spent, cv, np.reshape(F, (-1, 2))) for spent, cv, F in claims]
    ledger = Ledger(np.array([0.9, 0.1]), violation, front)
    return ledger.after(claims, weights, memory=0).credit.tolist()


def test_only_an_advance_of_the_joint_front_earns_credit():
    assert credit_for((10, 0, [0.4, 0.4]), (10, 0, [0.3, 0.3])) == [0, 1]
    assert credit_for((10, 0, [0.5, 0.5]), (10, 0, [0.6, 0.6])) == [0.5, 0.5]
    assert credit_for((10, FAILED_VIOLATION, []), (10, 0, [0.4, 0.4])) == [0, 1]


def test_credit_is_for_each_evaluation():
    assert credit_for((10, 0, [-0.5, 1]), (30, 0, [1, -0.5])) == pytest.approx([0.75, 0.25])


def test_a_smaller_violation_outweighs_any_objectives():
    assert credit_for((10, 0.1, [0, 0]), (10, 0, [0.4, 0.4])) == [0, 1]
    assert credit_for((10, 2, [0, 0]), (10, 1, [9, 9]), violation=3) == [0, 1]


@given(
    st.lists(st.tuples(st.integers(1, 10**6), st.floats(1e-9, 1)), min_size=2, max_size=20),
    st.floats(1e-6, 1),
)
def test_dealing_keeps_the_total_and_the_floor(rows, floor):
    planned, credit = map(np.array, zip(*rows, strict=True))
    sizes = np.array(dealt(planned, credit, floor))
    assert sizes.sum() == planned.sum()
    assert (sizes >= np.maximum(1, floor * planned - 0.5)).all()


def test_equal_credit_leaves_unlike_populations_as_planned():
    assert dealt(np.array([10, 50, 200]), np.full(3, 1 / 3), 0.3) == [10, 50, 200]
