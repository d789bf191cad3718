"""The default search: what it chooses, what it obeys, and that its parts pay."""

import networkx as nx
import numpy as np
import pytest

import islands
import moea
from islands.migration.routes import Routes
from islands.plan import Plan
from islands.resolve import resolve
from islands.spec import build_spec
from islands.upgrade.defaults import as_begun
from islands.upgrade.manifests import DEFAULTS
from moea.search import Search

CONSTRAINED = moea.problem("c2-dtlz2")


def planned(problem=CONSTRAINED, *, defaults=DEFAULTS, settings=None, **options):
    spec = build_spec({}, settings=settings, **options)
    return Plan(resolve(as_begun(spec, defaults, problem), problem), problem)


def on_circle(X):
    F = np.column_stack([((X - 1) ** 2).sum(axis=1), ((X - [1, -1, 1, -1]) ** 2).sum(axis=1)])
    return F, (X * X).sum(axis=1, keepdims=True) - 1


@pytest.mark.parametrize("evaluations", [201, 400, 5000, 10**5, 10**8])
def test_four_islands_with_their_own_roles_fit_any_budget(evaluations):
    plan = planned(settings={"stop.evaluations": evaluations})
    algorithms = plan.arrangement.algorithms
    assert [x.roles for x in algorithms] == [["spread"], ["converge"], ["relax"], ["ignore"]]
    assert plan.budget.evaluations == evaluations and plan.budget.generations >= 4
    assert {x.screening for x in algorithms} == {evaluations <= 5000}


def test_what_is_given_is_obeyed():
    given = {"stop.evaluations": 900, "migration.interval": 7, "record.archive": False}
    plan = planned(islands=3, population=30, settings=given | {"islands.screening": False})
    assert plan.sizes == [30] * 3 and not plan.arrangement.algorithms[0].screening
    assert (plan.spec.migration.interval, plan.spec.migration.fraction) == (7, 1.0)
    assert (plan.spec.record.archive, plan.spec.record.front_size) == (False, None)
    assert planned(settings={"stop.generations": 9}).budget.evaluations == 9 * 400


def test_an_object_is_fitted_like_its_name():
    settings = {"stop.evaluations": 900}
    by_object = planned(algorithms=[moea.algorithm("auto")], settings=settings)
    assert by_object.spec.islands == planned(settings=settings).spec.islands


@pytest.mark.parametrize(
    "options",
    [
        {"defaults": 1},
        {"settings": {"islands.beta": 2.0}},
        {"settings": {"islands.preset": "paper"}},
    ],
)
def test_the_first_releases_default_stays_where_it_is_meant(options):
    plan = planned(**options)
    assert plan.spec.islands[0].algorithm == "adcea" and not plan.spec.record.archive


def test_a_run_records_its_choices_and_resumes_under_them(run, same_rows):
    options = {"population": None, "islands": None, "evaluations": 300}
    whole = run(CONSTRAINED, **options)
    block = whole.summary["spec"]["islands"][0]
    assert (block["algorithm"], block["population"], block["screening"]) == ("auto", 4, True)
    short = run(CONSTRAINED, **options, settings={"stop.generations": 5} | {
        f"islands.{key}": block[key] for key in ("population", "relax_until")
    })  # fmt: skip
    same_rows(whole, islands.resume(short.location, evaluations=300))


def test_the_front_has_a_usable_size_and_beats_the_last_populations(run):
    problem = moea.problem("dtlz2", n_obj=5)
    kept, plain = (
        run(problem, population=None, evaluations=8000, settings=settings)
        for settings in ({}, {"record.archive": False})
    )
    assert len(kept.front()) == 100
    assert kept.summary["indicators"]["igd_plus"] < plain.summary["indicators"]["igd_plus"]


def test_the_model_pays_on_a_small_budget_despite_failures_and_penalties():
    plain = moea.problem("zdt1", n_var=6)

    def rough(X):
        return np.where(
            X[:, 1:2] > 0.9, np.nan, np.where(X[:, 2:3] > 0.9, 1e30, plain.evaluate(X).F)
        )

    def loss(screening):
        problem = moea.Problem(rough, 2, plain.xl, plain.xu, vectorized=True)
        algorithm = moea.algorithm("auto", screening=screening)
        F = moea.minimize(problem, algorithm, evaluations=250, seed=1).F
        return moea.indicators.igd_plus(F, plain.pareto_front(200))

    assert loss(True) < loss(False) / 3


def test_the_shrinking_tolerance_spreads_a_front_along_an_equality():
    problem = moea.Problem(on_circle, 2, -2, 2, n_var=4, n_eq=1, vectorized=True)

    def volume(**options):
        F = moea.minimize(problem, moea.algorithm("auto", **options), evaluations=8000, seed=1).F
        return moea.indicators.hypervolume(F, [5, 5])

    assert volume() > 1.1 * volume(relax_until=0)


def test_differences_win_the_larger_share_where_variables_are_linked():
    def share(problem):
        search = moea.Search(problem, moea.algorithm("auto", population=40), seed=1, horizon=60)
        search.start()
        for _ in range(60):
            search.step()
        children = search.state.record[0]
        return children[2:4].sum() / children.sum()

    def valley(X):
        across = 1e4 * (np.diff(X) ** 2).sum(axis=1, keepdims=True)
        return across + (X.mean(axis=1, keepdims=True) - [-1, 1]) ** 2

    linked = moea.Problem(valley, 2, -3, 3, n_var=8, vectorized=True)
    assert share(linked) > 0.45 > share(moea.problem("dtlz3"))


@pytest.mark.parametrize("role", ["spread", "converge"])
def test_a_large_population_is_selected_in_blocks(role):
    algorithm = moea.algorithm("auto", population=1500, roles=role)
    population = moea.minimize("dtlz2", algorithm, generations=25, seed=1).population
    assert len(set(population.id)) == 1500
    assert np.median(np.linalg.norm(population.F, axis=1)) < 1.15


def test_a_warm_start_is_given_room_and_the_call_can_be_repeated(run):
    points = np.random.default_rng(1).random((90, CONSTRAINED.n_var))
    options = {"population": None, "evaluations": 400, "initial": points}
    options["settings"] = {"record.evaluations": True}
    done = run(CONSTRAINED, **options)
    assert set(points[:, 0]) <= set(done.evaluations()["x1"].to_pylist())
    assert run(CONSTRAINED, **options, out=done.location, resume=True).front().equals(done.front())


@pytest.mark.parametrize("count", [8, 13, 64, 1000])
def test_many_islands_all_hear_of_each_other_within_a_few_epochs(count):
    plan = planned(islands=count, settings={"stop.evaluations": 250 * count})
    edges = Routes(plan.spec.migration.topology, count, 0).at(1).out
    graph = nx.DiGraph({source: list(targets) for source, targets in enumerate(edges)})
    assert nx.eccentricity(graph, 3) <= np.ceil(np.log2(count)) == graph.out_degree(3)
    assert plan.spec.migration.interval == 1
    assert all(x.keep > x.population for x in plan.arrangement.algorithms)


def test_many_islands_keep_their_migration_around_what_is_given():
    given = {"stop.evaluations": 20_000, "migration.mode": "lag", "migration.fraction": 0.5}
    migration = planned(islands=64, settings=given).spec.migration
    assert (migration.topology, migration.select) == ("exponential", "unsent")
    assert (migration.mode, migration.fraction, migration.count) == ("lag", 0.5, None)


def test_many_islands_of_the_second_release_stay_on_their_ring():
    plan = planned(islands=64, defaults=2, settings={"stop.evaluations": 20_000})
    migration = plan.spec.migration
    assert (migration.topology, migration.interval, migration.fraction) == ("ring", 5, 1.0)
    assert plan.sizes == [7] * 64 and plan.arrangement.algorithms[0].keep == 0


def test_many_islands_send_only_news_and_resume_to_the_same_rows(tmp_path, same_rows):
    def stop_early(progress):
        if progress.generation >= 3:
            raise islands.Stop

    options = {"islands": 9, "evaluations": 900, "seed": 1, "backend": "inline"}
    options["settings"] = {"islands.screening": False, "checkpoint.seconds": 1e-3}
    whole = islands.run("zdt1", out=tmp_path / "a", **options)
    assert whole.summary["evaluations"] == 900
    block = whole.summary["spec"]["islands"][0]
    assert len(whole.populations(generation=10)) == 9 * block["keep"] > 9 * block["population"]
    sent = whole.migrations().select(["source", "target", "id"])
    assert len(sent.group_by(sent.column_names).aggregate([])) > 0.95 * len(sent)
    cut = islands.run("zdt1", out=tmp_path / "b", progress=stop_early, **options)
    assert cut.summary["evaluations"] < 900
    same_rows(whole, islands.resume(tmp_path / "b"))


def test_many_islands_pass_on_their_relaxed_populations():
    search = Search(
        CONSTRAINED,
        moea.algorithm("auto", population=8, keep=8, roles="ignore"),
        seed=1,
        horizon=99,
    )
    search.start()
    for _ in range(12):
        search.step()
    assert search.offered.cv.max() > search.population.cv.max()


def test_a_tiny_budget_takes_one_island_unless_more_are_meant():
    tiny = {"stop.evaluations": 200}
    assert planned(settings=tiny).islands == 1
    assert planned(settings=tiny, islands=4).islands == 4
    for more in {"islands.count": 4}, {"migration.interval": 2}, {"islands.population": 5}:
        assert planned(settings=tiny | more).islands == 4
    problem = moea.problem("zdt1")
    begun = as_begun(build_spec({}, settings=tiny), 2, problem)
    assert resolve(begun, problem).islands[0].count == 4


def test_a_tiny_run_is_extended_by_the_same_call_with_a_larger_budget(tmp_path):
    for evaluations in 20, 210:
        job = {"evaluations": evaluations, "out": tmp_path / "run", "resume": True, "seed": 1}
        summary = islands.run(moea.problem("zdt1", n_var=3), **job).summary
        assert (summary["islands"], summary["evaluations"]) == (1, evaluations)
