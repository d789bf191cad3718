"""Under async, fast islands take over a slow one's evaluations; and all waiting is recorded."""

import numpy as np
import pytest

import islands

STRAGGLER = {"workers": 4, "seconds": 0.001, "latency": 0.001, "stragglers": 1, "slowdown": 8}


def on_four_workers(run, mode, settings=None, **options):
    settings = {"evaluation.costly": False, "migration.interval": 3} | (settings or {})
    options = {"backend": "auto", "simulate": STRAGGLER, "settings": settings} | options
    return run("zdt1", "nsga2", migration={"mode": mode}, **options)


def by_island(done, column, kind):
    table = done.metrics().group_by("island").aggregate([(column, kind)]).sort_by("island")
    return table[f"{column}_{kind}"].to_numpy()


def test_fast_islands_spend_a_slow_ones_share_through_stops_and_extensions(
    run, tmp_path, same_rows
):
    def stop_midway(progress):
        if progress.evaluations > 1000:
            raise islands.Stop

    cut = on_four_workers(run, "async", evaluations=3001, progress=stop_midway)
    assert cut.summary["evaluations"] < 3001
    spent = by_island(islands.resume(cut.location), "evaluations", "max")
    assert spent.sum() == 3001 and spent.min() < 0.25 * np.median(spent)
    longer = islands.resume(cut.location, evaluations=3507)
    assert by_island(longer, "evaluations", "max").sum() == longer.summary["evaluations"] == 3507
    assert longer.summary["stopped_by"] == "evaluations"
    same_rows(longer, islands.replay(longer.location, out=tmp_path / "again"))


def test_a_shared_budget_may_end_before_a_check(run):
    done = on_four_workers(run, "async", {"stop.stagnation": 500}, evaluations=1111)
    assert (done.summary["evaluations"], done.summary["stopped_by"]) == (1111, "evaluations")


def test_generations_are_each_islands_own(run):
    done = on_four_workers(run, "async", generations=12)
    assert by_island(done, "generation", "max").tolist() == [12] * 4


@pytest.mark.parametrize(
    ("mode", "settings"), [("sync", {}), ("async", {"stop.stagnation": 500, "stop.check": 3})]
)
def test_the_time_of_each_worker_adds_up_to_the_wall_time(run, mode, settings):
    done = on_four_workers(run, mode, settings, generations=60)
    wall, waits = done.summary["seconds"], by_island(done, "wait_seconds", "sum")
    assert by_island(done, "seconds", "sum") == pytest.approx([wall] * 4, rel=0.12)
    assert np.median(waits) > 0.75 * wall > 7 * waits.min()


def test_waiting_for_the_pool_is_recorded(run):
    done = on_four_workers(run, "sync", {"evaluation.costly": True}, generations=10)
    wall, metrics = done.summary["seconds"], done.metrics()
    assert np.sum(metrics["seconds"]) == pytest.approx(wall, rel=0.1)
    assert np.sum(metrics["wait_seconds"]) > 0.5 * wall
