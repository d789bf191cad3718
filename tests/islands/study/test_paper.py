"""Studies with imported arms, their own scoring, factors and time."""

import logging

import moocore
import numpy as np
import pytest

import islands
import moea
from islands import report
from islands.study.tables import markdown

SMALL = {"algorithm": "nsga2", "islands": 2, "population": 10, "stop": {"evaluations": 200}}
THEIRS = np.array([[0.1, 0.9], [0.5, 0.5], [0.9, 0.2], [1.0, 1.0]])


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "zdt1").mkdir()
    for seed in 1, 2:
        np.savetxt(f"zdt1/{seed}.csv", THEIRS + seed / 10, delimiter=",")

    def run(**changes):
        definition = {"problems": ["zdt1"], "seeds": 2, "base": SMALL} | changes
        return islands.run_study(definition, "out", backend="inline")

    return run


def tables_of(done):
    return markdown(done).replace("\\", "")


def largest_gap(front, reference):
    return moocore.epsilon_additive(front, reference)


def test_imported_fronts_are_scored_as_told_and_labelled(study, caplog):
    front = np.array([[0, 4], [1, 1], [2, 0]])
    arms = {"ours": {"record.archive": True}, "rival": {"fronts": "{problem}/{seed}.csv"}}
    with caplog.at_level(logging.WARNING):
        done = study(
            problems=[{"name": "zdt1", "front": front}],
            arms=arms,
            scaled=False,
            indicators=["igd", "hypervolume", largest_gap, "diversity"],
        )
    row, theirs = done.results().to_pylist()[-1], THEIRS[:3] + 0.2
    assert (row["front_size"], row["diversity"]) == (3, None)
    assert row["igd"] == pytest.approx(moocore.igd(theirs, front))
    assert row["hypervolume"] == pytest.approx(moocore.hypervolume(theirs, ref=[2.2, 4.4]))
    assert row["largest_gap"] == pytest.approx(largest_gap(theirs, front))
    text = tables_of(done)
    assert "rival (imported)" in text and "not measured" in text
    assert "3 points of the front that was given, and objectives are raw" in text
    assert "Only ours is known" in text and "Only ours is known" in caplog.text
    report.write_report(done.location, "page.html")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seeds": 3}, "1 of its 3 fronts are missing: .*3.csv"),
        ({"problems": [{"name": "dtlz2", "label": "zdt1"}]}, "1.csv has 2 columns"),
        ({"arms": {"x": {"fronts": "zdt1/1.csv"}}}, "several runs one file"),
        ({"arms": {"x": {"fronts": "{sed}"}}}, "Did you mean seed"),
        ({"arms": {"x": {"fronts": "a", "islands": 2}}}, "only fronts"),
        ({"indicators": ["igdd"]}, "Did you mean igd"),
        ({"indicators": [len]}, "should take"),
        ({"base": {"stop": {"target": 0.1}}}, "may never reach"),
    ],
)
def test_bad_input_is_named_before_any_run(study, tmp_path, changes, message):
    with pytest.raises(islands.InputError, match=message):
        study(**{"arms": {"ours": {}, "rival": {"fronts": "{problem}/{seed}.csv"}}} | changes)
    assert not (tmp_path / "out").exists()


def test_infeasible_runs_are_counted(study):
    text = tables_of(study(problems=["c1-dtlz1"], reference_points=50))
    assert "| infeasible [0/2] |" in text and "inf " not in text and "50 points" in text


def test_diversity_and_takeover_follow_the_runs_history(study):
    base = SMALL | {"migration.interval": 1, "stop": {"generations": 60}}
    done = study(base=base, seeds=1, indicators=["diversity", "takeover"], keep_runs=True)
    run, (row,) = done.run("zdt1", "base", 1), done.results().to_pylist()
    X = run.populations(generation=-1).select(run.variables).to_pandas().to_numpy()
    assert row["diversity"] == pytest.approx(np.sqrt(((X - X.mean(axis=0)) ** 2).sum() / len(X)))
    parents = dict(
        zip(*run.evaluations(columns=["id", "parent"]).to_pydict().values(), strict=True)
    )

    def founder(number):
        return number if parents[number] is None else founder(parents[number])

    founders = (
        run.populations()
        .to_pandas()
        .groupby("generation")
        .id.agg(lambda ids: len(set(map(founder, ids))))
    )
    assert row["takeover"] == founders[founders == 1].index[0] > 2


def test_speed_up_follows_from_the_simulated_times(study):
    # Every evaluation takes a second, and a generation of 20 fills 1, 2 or 4 workers exactly.
    grid = {"migration.topology": ["ring", "none", "star"], "simulate.workers": [1, 2, 4]}
    base = SMALL | {"islands": 4, "population": 5, "simulate.workers": 1}
    done = study(base=base | {"evaluation.costly": False}, seeds=1, grid=grid, indicators=["igd"])
    ring = done.speedups().to_pylist()[:3]
    assert [row["seconds"] for row in ring] == pytest.approx([200, 100, 50], rel=0.02)
    assert [row["efficiency"] for row in ring] == pytest.approx([1, 1, 1], rel=0.02)
    assert "| topology | workers=1 | workers=2 | workers=4 |" in tables_of(done)
    ranks = done.effects("time")["mean_rank"].to_pylist()
    assert ranks[3:] == [3, 2, 1]
    curve = done.curves().to_pylist()[:5]
    assert [x["evaluations"] for x in curve] == pytest.approx([x["seconds"] for x in curve], abs=2)
    assert len(report.speedup_figure(done, "zdt1").data) == 4
    assert report.bands_figure(done, "igd", "zdt1", by="seconds").data
    report.write_report(done.location, "page.html")


@pytest.mark.parametrize("own", [True, False])
def test_time_to_the_target_counts_the_runs_that_reach_it(study, own):
    stop = {"seconds": 300.0} | ({} if own else {"target": 1.5, "check": 1})
    levels = {"slow": {"simulate.seconds": 30.0}, "fast": {"simulate.seconds": 1.0}}
    base = SMALL | {"stop": stop, "simulate.workers": 2, "evaluation.costly": False}
    target = {"target": 1.5} if own else {}
    done = study(base=base, factors={"speed": levels}, snapshots=20, **target)
    slow, fast = done.summary("time_to_target").to_pylist()
    assert (slow["reached"], fast["reached"]) == (0, 1) and 10 < fast["median"] <= 300
    for row in done.results().to_pylist()[2:]:
        assert row["evaluations_to_target"] == pytest.approx(2 * row["time_to_target"], rel=0.05)
    assert "not reached [0/2]" in tables_of(done) and "simulated seconds" in tables_of(done)


def test_a_study_can_stop_at_a_real_time(study):
    done = study(base=SMALL | {"stop": {"seconds": 0.05}}, seeds=1)
    seconds = done.curves()["seconds"].to_pylist()
    assert done.clock == "real" and seconds == sorted(seconds) and seconds[-1] >= 0.05


def test_a_stand_in_is_named(study):
    problem = moea.problem("dtlz5", n_obj=4, front="approximate")
    assert "usual stand-in" in study(problems=[problem], seeds=1).method("igd_plus")
