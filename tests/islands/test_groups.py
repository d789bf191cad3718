import numpy as np
import pytest

import islands
import moea
from islands.resolve import resolve
from islands.spec.sources import build_spec
from islands.upgrade.defaults import as_begun
from moea.algorithms import splittable_algorithms

PROBLEM = moea.problem("dtlz2", n_obj=3)
each_algorithm = pytest.mark.parametrize("algorithm", ["auto", *splittable_algorithms()])


@each_algorithm
def test_one_group_is_the_unsplit_algorithm(run, same_rows, algorithm):
    same_rows(run(PROBLEM, algorithm, groups=1), run(PROBLEM, algorithm, islands=1))


@each_algorithm
def test_groups_cover_the_front_together_and_spend_one_budget(run, algorithm):
    done = run(PROBLEM, algorithm, groups=4, population=91, generations=100)
    assert done.summary["evaluations"] == 9100
    assert done.summary["indicators"]["igd"] < 0.09  # 91 even points score 0.054.
    last = done.populations(generation=100).to_pandas()
    spread = last.groupby("island")[["f1", "f2", "f3"]].var().sum(axis=1).mean()
    assert spread < 0.6 * last[["f1", "f2", "f3"]].var().sum()


@pytest.mark.parametrize("algorithm", ["auto", "adcea", "sda-moea", "moead-mg", "moea-osd"])
def test_a_resumed_run_equals_an_unbroken_one(run, same_rows, algorithm):
    job = {"groups": 3, "population": 45, "settings": {"migration.lag": 1}}
    short = run(PROBLEM, algorithm, **job, generations=13)
    longer = islands.resume(short.location, generations=30, backend="inline")
    same_rows(longer, run(PROBLEM, algorithm, **job, generations=30))


@pytest.mark.parametrize("algorithm", ["auto", "adcea", "moead-de"])
def test_a_growing_run_resumes_within_a_stage_and_across_one(run, same_rows, algorithm):
    job = {"groups": 2, "population": 160}
    short = run(PROBLEM, algorithm, **job, generations=7)
    longer = islands.resume(short.location, generations=50, backend="inline")
    same_rows(longer, run(PROBLEM, algorithm, **job, generations=50))


def test_growth_converges_sooner_on_the_same_budget(run):
    job = {"groups": 2, "population": 1000, "generations": 10}
    grown, full = (
        run(PROBLEM, "adcea", **job, settings={"groups.grow": grow}).summary
        for grow in (True, False)
    )
    assert grown["evaluations"] == full["evaluations"] == 10_000
    assert grown["indicators"]["igd_plus"] < 0.7 * full["indicators"]["igd_plus"]


@pytest.mark.parametrize(("population", "count"), [(40, 1), (1000, 2), (2600, 5)])
def test_auto_chooses_the_count_from_the_population(run, population, count):
    done = run(PROBLEM, "adcea", groups="auto", population=population, generations=2)
    assert done.summary["islands"] == done.summary["spec"]["groups"]["count"] == count


def test_strays_are_routed_to_their_owner_and_only_once(run):
    done = run(PROBLEM, "adcea", groups=4, population=60, generations=40)
    routed = done.migrations().to_pandas()
    assert routed.id.is_unique
    assert (routed.source == routed.id // 2**40).all()
    assert (routed.source != routed.target).all()
    assert routed.accepted.any()


def test_effort_flows_between_the_groups_of_sda_moea(run):
    metrics = run(PROBLEM, "sda-moea", groups=4, population=60).metrics().to_pandas()
    totals = metrics.pivot(index="generation", columns="island", values="evaluations")
    spent = np.diff(totals, axis=0)
    assert (spent.sum(axis=1) == 60).all()
    assert spent.min() < 15 < spent.max()


@pytest.mark.parametrize("algorithm", ["auto", "adcea"])
def test_groups_keep_constraints(run, algorithm):
    done = run(
        moea.problem("c2-dtlz2", n_obj=3), algorithm, groups=4, population=60, generations=50
    )
    assert done.summary["feasible"]
    assert done.summary["front_size"] > 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "nsga2"}, "adcea, sda-moea, moead-mg, moea-osd, nsga3, moead, moead-de or"),
        ({"population": 8}, "too small for 4 groups"),
        ({"settings": {"migration.mode": "async"}}, "cannot be async"),
        ({"settings": {"migration.topology": "star"}}, "topology does not apply to groups"),
        ({"algorithm": "adcea", "settings": {"islands.preset": "paper"}}, "set stretch_period = 0"),
    ],
)
def test_what_groups_cannot_do_is_refused(run, options, message):
    with pytest.raises(islands.InputError, match=message):
        run(PROBLEM, groups=4, **options)


def test_large_groups_shortlist_their_arrivals_and_still_converge(run):
    job = {"population": 1200, "generations": 40, "settings": {"record.every": 0}}
    split, whole = (run(PROBLEM, "adcea", groups=n, **job).summary["indicators"] for n in (2, 1))
    assert split["igd"] < 1.15 * whole["igd"]


def test_several_teams_route_offspring_to_their_owners_and_resume(run, same_rows):
    job = {"groups": 17, "population": 102}
    short = run(PROBLEM, "sda-moea", **job, generations=5)
    longer = islands.resume(short.location, generations=10, backend="inline")
    same_rows(longer, run(PROBLEM, "sda-moea", **job, generations=10))
    assert longer.summary["evaluations"] == 1020
    routed = longer.migrations().to_pandas()
    assert routed.id.is_unique
    assert (routed.source != routed.id // 2**40).any()  # Some were passed on.


def test_regions_follow_a_degenerate_front(run):
    problem = moea.problem("degenerate-dtlz2", n_obj=5)
    done = run(problem, groups=8, population=400, generations=40)
    last = done.populations(generation=40).to_pandas()
    assert done.summary["front_size"] > 350
    f5 = last.groupby("island").f5
    # Eight even parts of the curve's range of 1 give 0.5, and groups without regions give 4.
    assert (f5.quantile(0.75) - f5.quantile(0.25)).sum() < 1


def test_a_large_population_alone_gets_groups_unless_an_earlier_release_began_it():
    spec = build_spec({}, population=20_001)
    today, then = (resolve(x, PROBLEM) for x in (spec, as_begun(spec, 2, PROBLEM)))
    assert (today.groups.count, today.groups.grow, today.islands[0].algorithm) == (16, True, "auto")
    assert (then.groups, then.islands[0].count) == (None, 4)
    assert build_spec({}, population=20_001, islands=2).groups is None
    assert build_spec({}, population=500).groups is None


@pytest.mark.parametrize(("population", "grows"), [(20_000, True), (20_001, False)])
def test_groups_of_the_second_release_keep_their_defaults(population, grows):
    spec = build_spec({"groups": "auto"}, population=population)
    then = resolve(as_begun(spec, 2, PROBLEM), PROBLEM)
    assert (then.islands[0].algorithm, then.migration.interval) == ("adcea", 2)
    assert (then.groups.count, then.groups.grow) == (40, grows)


def test_a_large_island_is_told_of_groups(run, caplog):
    run(PROBLEM, islands=1, population=2000, generations=1)
    assert "converges slowly" in caplog.text
