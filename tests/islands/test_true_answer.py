"""Whatever the settings, the kills and the extensions, what a run says of itself is true."""

import os
from collections import Counter
from contextlib import suppress
from pathlib import Path

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import islands
import moea

REFERENCE = [1.5, 4.0]
LAYOUTS = [
    {"algorithm": "auto", "islands": 4},
    {"algorithm": "auto", "islands": 1},
    {"algorithm": "nsga2", "islands": 3, "population": 10},
    {"algorithm": "nsga2", "islands": 2, "population": 8, "migration": {"mode": "lag"}},
    {"algorithm": "nsga2", "islands": 2, "population": 8, "migration": {"mode": "async"}},
    {"algorithm": "moead-de", "islands": 2, "population": 12},
    {"algorithm": "portfolio", "islands": 4, "population": 12},
    {"algorithm": "adcea", "groups": 3, "population": 36},
]
RULES = [
    {},
    {"stop.stagnation": 2, "stop.tolerance": 0.2},
    *({"stop.target": x, "stop.indicator": "hypervolume"} for x in (4.6, 5.2, 5.45)),
]


def objectives(x):
    if 0.9 < x[1] < 0.97:
        return np.nan, np.nan
    return x[0], 1 - np.sqrt(x[0]) + 3 * ((x[1:] - 0.3) ** 2).sum()


def paid(x):
    """Notes each call. A second Ctrl-C ends a run with no last checkpoint, as a kill does."""
    with open(os.environ["CALLS"], "ab") as calls:
        if calls.tell() == int(os.environ["KILL_AT"]) * x.nbytes:
            raise KeyboardInterrupt
        calls.write(x.tobytes())
    return objectives(x)


PROBLEM = moea.Problem(paid, n_obj=2, xl=[0] * 4, xu=[1] * 4)


def matrix(table, names):
    return np.column_stack([table[name].to_numpy() for name in names])


def check(run, calls, budget, rule, killed):
    summary, evaluated = run.summary, run.evaluations()
    paid_for = Counter(map(tuple, np.frombuffer(calls.read_bytes()).reshape(-1, 4)))
    recorded = Counter(map(tuple, matrix(evaluated, run.variables)))
    assert summary["evaluations"] == len(evaluated) == len(set(evaluated["id"].to_pylist()))
    assert summary["failures"] == len(run.failures()) == evaluated["f1"].null_count
    if killed or summary["failures"]:  # A kill loses work, and failures call for checks.
        assert not recorded - paid_for
    else:
        assert recorded == paid_for
    memory = summary["spec"]["evaluation"]["memory"]
    assert memory == ("island" if summary["spec"]["migration"]["mode"] == "async" else "run")
    payers = evaluated["origin"].to_pylist() if memory == "island" else [0] * len(evaluated)
    points = map(tuple, matrix(evaluated, run.variables))
    assert len(set(zip(payers, points, strict=True))) == len(evaluated)
    if not killed:
        assert recorded.keys() == paid_for.keys()

    for table in evaluated, run.populations(), run.front(), run.archive():
        true = [objectives(x) for x in matrix(table, run.variables)]
        np.testing.assert_array_equal(matrix(table, run.objectives), true)
    F, E = matrix(run.front(), run.objectives), matrix(evaluated, run.objectives)
    assert not ((F[:, None] >= E).all(axis=2) & (F[:, None] > E).any(axis=2)).any()

    reason = summary["stopped_by"]
    assert summary["evaluations"] <= budget
    if reason == "evaluations":
        assert summary["evaluations"] == budget
    elif reason == "target":
        assert moocore.hypervolume(F, ref=REFERENCE) >= rule["stop.target"]
    else:
        assert reason == "callback" or f"stop.{reason}" in rule


@settings(max_examples=int(os.environ.get("EXAMPLES", 30)))
@given(
    layout=st.sampled_from(LAYOUTS),
    window=st.sampled_from([0, 5, 60]),
    rule=st.sampled_from(RULES),
    budgets=st.lists(st.integers(50, 330), min_size=1, max_size=3),
    kill_at=st.none() | st.integers(10, 400),
    stop_at=st.none() | st.integers(1, 400),
    front_size=st.sampled_from([None, 6]),
)
def test_a_run_is_what_it_says(
    tmp_path_factory, layout, window, rule, budgets, kill_at, stop_at, front_size
):
    folder = tmp_path_factory.mktemp("case")
    out, calls, totals = folder / "run", Path(folder, "calls"), np.cumsum(budgets).tolist()
    fixed = {"evaluation.window": window, "record.evaluations": True, "migration.interval": 2}
    fixed |= {"record.front_size": front_size, "checkpoint.seconds": 0.01}
    rule = rule | {"stop.check": 2, "stop.reference": REFERENCE}
    shown, killed = [], False

    def watch(progress):
        if stop_at and not shown and progress.evaluations >= stop_at:
            shown.append(None)
            raise islands.Stop

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CALLS", str(calls))
        patch.setenv("KILL_AT", str(kill_at or -1))
        for budget in totals:
            options = {"evaluations": budget, "backend": "inline", "progress": watch}
            run = None
            while run is None:
                with suppress(KeyboardInterrupt):
                    if out.exists():
                        run = islands.resume(out, problem=PROBLEM, settings=rule, **options)
                    else:
                        options |= layout | {"seed": 1, "out": out, "settings": fixed | rule}
                        run = islands.run(PROBLEM, **options)
                if run is None:
                    options = {"evaluations": budget, "backend": "inline", "progress": watch}
                    killed = True
                    patch.setenv("KILL_AT", "-1")
            check(run, calls, budget, rule, killed)


def test_the_last_callback_sees_the_front_that_is_delivered(run):
    fronts = []
    done = run("zdt1", evaluations=3000, progress=lambda x: fronts.append(x.front()))
    assert max(map(len, fronts)) == 100
    assert fronts[-1] == done.solutions()


def test_an_extension_is_replayed_with_its_short_generation(run, same_rows, tmp_path):
    done = run(algorithm="nsga2", evaluations=150)
    for total in 160, 300:
        assert islands.resume(done.location, evaluations=total).summary["evaluations"] == total
    with pytest.raises(islands.InputError, match="300 evaluations"):
        islands.resume(done.location, evaluations=299)
    same_rows(done, islands.replay(done.location, out=tmp_path / "again"))
