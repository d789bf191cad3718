"""Comparing the fronts of runs."""

from pathlib import Path

import moocore
import numpy as np
import pytest

import islands
import moea


def test_fronts_are_counted_and_scored_on_one_scale(run, command):
    def problem(names):
        def function(x):
            values = {"cost": 1000 * x[0], "life": x[0] ** 0.5 - x[1:].sum()}
            return [values[name] for name in names]

        return moea.Problem(function, objectives=names, maximize=["life"], xl=[0] * 4, xu=[1] * 4)

    short = run(problem(["cost", "life"]), "nsga2", generations=8)
    long = run(problem(["life", "cost"]), "nsga2", generations=12, seed=2)
    a, b = (x.front().to_pandas()[["cost", "life"]].to_numpy() * [1, -1] for x in (short, long))

    def dominated(F, by):
        return sum(any((x <= f).all() and (x < f).any() for x in by) for f in F)

    found = islands.compare({"short": short, "long": long.location})
    counts = [dominated(b, by=a), dominated(a, by=b)]
    assert found.dominance()["dominated"].to_pylist() == counts and counts[0] < counts[1]
    summary = found.summary().to_pandas()
    assert list(summary.non_dominated) == [len(a) - counts[1], len(b) - counts[0]]
    joint = moocore.filter_dominated(np.vstack([a, b]))
    Z, *fronts = ((x - joint.min(axis=0)) / np.ptp(joint, axis=0) for x in (joint, a, b))
    volumes = [moocore.hypervolume(x / 1.1, ref=[1, 1]) for x in fronts]
    assert list(summary.hypervolume) == pytest.approx(volumes)
    assert list(summary.igd_plus) == pytest.approx([moocore.igd_plus(x, Z) for x in fronts])
    drawn = {x.name: x for x in found.figure().data}
    assert len(drawn["short, dominated"].x) == counts[1]
    assert set(drawn["long"].y) <= set(long.front()["life"].to_pylist())

    code, printed, _ = command("compare", short.location, long.location, "--out", "both.html")
    assert code == 0 and f"{counts[1]} of {len(a)}" in printed
    assert f"<td>{counts[1]} of {len(a)}</td>" in Path("both.html").read_text("utf-8")
    for folders, words in [
        ([short.location], "two or more"),
        ([short.location] * 2, "given twice"),
        ([short.location, run(generations=1).location], "has f1, f2"),
        ([short.location, long.location, "--out", "both.html"], "already exists"),
    ]:
        code, _, error = command("compare", *folders)
        assert code == 2 and words in error


def test_a_feasible_run_dominates_all_of_an_infeasible_one(run):
    def problem(margin):
        return moea.Problem(lambda x: (x, [margin]), n_obj=4, n_con=1, xl=[0] * 4, xu=[1] * 4)

    found = islands.compare([run(problem(x), "nsga2", generations=2) for x in (1, -1)])
    assert found.dominance()["share"].to_pylist() == [0, 1]
    assert found.summary()["hypervolume"].to_pylist()[0] is None
    assert "Nothing is feasible in run0" in repr(found)
    assert [x.name for x in found.figure().data] == ["run0, dominated", "run1"]
