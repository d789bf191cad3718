"""What a migration policy can know and do, and which settings naming one leaves alone."""

import numpy as np
import pytest

import islands
import moea
from islands.resolve import resolve
from islands.spec import Spec
from islands.upgrade.defaults import as_begun
from moea.algorithms import ALGORITHMS


def test_a_selection_that_reads_its_target_chooses_for_each(tmp_path):
    def one_for_each(population, count, context):
        return np.arange(context.target + 1)

    migration = {"topology": "complete", "select": one_for_each, "interval": 2}
    run = islands.run(
        "zdt1", "nsga2", islands=3, generations=3, migration=migration, out=tmp_path / "r"
    )
    sent = np.bincount(run.migrations()["target"].to_numpy())
    assert sent.tolist() == [2, 4, 6]


def restart_first(population, context):
    if context.island == 0 and context.generation == 10:
        context.restart(keep=population[:2])
    return False


def restarted(algorithm, out, generations=14, **settings):
    migration = {"schedule": restart_first, "interval": 10}
    return islands.run(
        *("zdt1", algorithm),
        islands=2,
        population=20,
        generations=generations,
        seed=1,
        migration=migration,
        settings=settings,
        out=out,
    )


@pytest.mark.parametrize("window", [0, 7])
@pytest.mark.parametrize("algorithm", ["nsga2", "moead", "auto"])
def test_a_restarted_island_keeps_only_what_it_is_told_to(algorithm, window, tmp_path):
    run = restarted(algorithm, tmp_path / "r", **{"evaluation.window": window})
    before, after, other = (
        run.populations(generation=generation, island=island).to_pydict()
        for generation, island in [(10, 0), (12, 0), (12, 1)]
    )
    assert run.summary["evaluations"] == 14 * 40
    assert len(set(after["id"]) & set(before["id"])) <= 2
    assert np.median(after["f2"]) > np.median(other["f2"])


def test_a_restart_survives_a_resume(tmp_path):
    whole = restarted("nsga2", tmp_path / "a")
    restarted("nsga2", tmp_path / "b", generations=10)
    migration = islands.Migration(schedule=restart_first, interval=10)
    resumed = islands.resume(tmp_path / "b", generations=14, migration=migration)
    assert resumed.populations().equals(whole.populations())


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_can_start_again(name):
    search = moea.Search(moea.problem("dtlz2"), moea.algorithm(name), seed=1, horizon=6)
    search.start()
    search.step()
    search.restart()
    search.step()
    assert search.population.born.min() == 3
    search.step()


def test_naming_one_migration_setting_leaves_the_others_as_auto_chose():
    def migration(version, **given):
        problem = moea.problem("zdt1")
        values = {"islands": [{"count": 4}], "stop": {"evaluations": 4000}, "migration": given}
        chosen = resolve(as_begun(Spec.parse(values), version, problem), problem).migration
        return chosen.topology, chosen.interval, chosen.count or chosen.fraction

    assert migration(3) == migration(2) == ("ring", 1, 1.0)
    assert migration(3, topology="star") == ("star", 1, 1.0)
    assert migration(3, count=3) == ("ring", 1, 3)
    assert migration(2, topology="star") == ("star", 10, 0.2)
    assert migration(2, count=3) == ("ring", 10, 3)
