from collections import Counter

import moocore
import numpy as np
import pytest

import islands
from islands import Migration

TOLD = {}


def listening(population, context, answer=False):
    TOLD[context.island, context.epoch] = context.outcomes, context.gain, population
    return answer


listening.needs_feedback = True
LISTENING = {"name": listening, "answer": True}
ADAPTIVE = {"topology": "adaptive", "interval": 2}


@pytest.mark.parametrize(("topology", "lag"), [("one-way-ring", 0), ("rewired", 2)])
def test_a_policy_is_told_what_became_of_its_migrants(run, same_rows, topology, lag):
    settings = {"topology": topology, "interval": 2, "lag": lag, "count": 5}
    done = run(islands=5, generations=24, migration=Migration(schedule=LISTENING, **settings))
    log, expected = done.migrations().to_pandas(), {}
    reported = log[(log.source == 0) & (log.sent <= 2 * (12 - 2 - 2 * lag))]
    for (sent, target), batch in reported.groupby(["sent", "target"]):
        taken = set(batch.id[batch.accepted])
        _, gain, later = TOLD[target, sent // 2 + lag + 1]
        parents = dict(zip(later.id, later.parent, strict=True))
        counts = len(taken), len(taken & parents.keys()), sum(x in taken for x in parents.values())
        expected[target] = (*expected.get(target, ()), (sent // 2, len(batch), *counts, gain))
    assert TOLD[0, 12][0] == expected
    assert np.vstack(list(expected.values())).any(axis=0).all()
    same_rows(done, run(islands=5, generations=24, migration=Migration(**settings)))


def test_the_gain_is_the_advance_of_the_islands_front(run):
    run(migration=Migration(schedule=LISTENING))
    old, new = (moocore.filter_dominated(TOLD[1, epoch][2].F) for epoch in (1, 2))
    old, new = (F / np.ptp(np.vstack([old, new]), axis=0) for F in (old, new))
    advance = moocore.igd_plus(old, ref=new) - moocore.igd_plus(new, ref=old)
    assert (TOLD[1, 1][1], TOLD[1, 2][1]) == (0, pytest.approx(advance))


def test_feedback_is_measured_only_on_request(run):
    with pytest.raises(islands.InputError, match="needs_feedback = True"):
        run(migration={"schedule": lambda population, context: context.gain < 0.01})


def test_the_adaptive_topology_learns_to_avoid_an_island_that_takes_nobody(run):
    closed = {"replace": lambda population, migrants, context: [-1] * len(migrants)}
    blocks = [{"count": 1, "migration": closed}, {"count": 3}]
    migration = {"topology": {"name": "adaptive", "degree": 1}, "interval": 1}
    spec = islands.Spec(islands=blocks, migration=migration)
    log = run(spec=spec, islands=None, generations=100).migrations().to_pandas()
    batches = log[["sent", "source", "target"]].drop_duplicates()
    assert len(batches) == 4 * 100
    # Even odds would send it 100 of these 300 batches, and exploration alone 20.
    assert 5 < Counter(batches.target)[0] < 50


@pytest.mark.parametrize(
    ("portfolio", "more"), [(None, {"lag": 2, "select": "most-different"}), ({}, {"lag": 1})]
)
def test_the_adaptive_topology_resumes_to_the_same_rows(run, same_rows, portfolio, more):
    settings = {
        "algorithm": "nsga2",
        "spec": islands.Spec(portfolio=portfolio, migration=ADAPTIVE | more),
    }
    whole = run(generations=30, **settings)
    same_rows(whole, islands.resume(run(generations=15, **settings).location, generations=30))


@pytest.mark.slow
def test_the_adaptive_topology_gives_the_same_rows_on_ray(run, same_rows):
    settings = {"generations": 30, "migration": ADAPTIVE | {"lag": 1}}
    same_rows(run(**settings), run(backend="ray", workers=2, **settings))


def test_an_async_run_with_feedback_replays(run, same_rows, tmp_path):
    first = run(generations=40, migration=ADAPTIVE | {"mode": "async"})
    same_rows(first, islands.replay(first.location, out=tmp_path / "again", backend="inline"))


def test_a_topology_chooses_only_among_its_edges(run):
    class Stray:
        def __call__(self, islands, epoch, rng):
            return [(0, 1)]

        def choose(self, targets, context):
            return [2]

    with pytest.raises(islands.InputError, match=r"chose \[2\]; expected some of \[1\]"):
        run(migration={"topology": Stray})
