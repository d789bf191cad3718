"""What reports and figures hold, for every kind of run."""

import html
import json
import re
import subprocess
import sys
import time
from pathlib import Path

import moocore
import numpy as np
import pytest

import islands
import moea
from islands import report
from islands.report.axes import axis_of


@pytest.fixture
def text(tmp_path):
    """The words of a run's page."""

    def read(done):
        page = report.write_report(done, tmp_path / "page.html", overwrite=True).read_text("utf-8")
        body = re.sub(r"<script.*?</script>", "", page.partition("</main>")[0], flags=re.S)
        return html.unescape(body)

    return read


def edit_manifest(done, change):
    path = Path(done.location, "run.json")
    manifest = json.loads(path.read_text())
    change(manifest)
    path.write_text(json.dumps(manifest))


def test_the_command_writes_one_file_and_keeps_an_existing_one(run, command, tmp_path):
    done = run()
    assert command("report", done.location)[:2] == (0, "Wrote report.html.\n")
    (tmp_path / "report.html").write_text("mine")
    code, _, error = command("report", done.location)
    assert (code, (tmp_path / "report.html").read_text()) == (2, "mine")
    assert "--overwrite" in error
    assert command("report", done.location, "--overwrite")[0] == 0
    assert "Finished after 20 generations" in (tmp_path / "report.html").read_text("utf-8")
    assert command("report", tmp_path / "nowhere", "--out", "x.html")[0] == 2


def test_convergence_is_igd_plus_against_the_evaluations_of_the_run(run):
    done = run()
    *own, overall = report.convergence_figure(done).data
    reference = moea.problem("zdt1").pareto_front(1000)
    for trace, island in (overall, None), (own[3], 3):
        tables = (done.populations(g, island, ["f1", "f2"]) for g in range(1, 21))
        if island is None:
            tables = [*list(tables)[:-1], done.front().select(["f1", "f2"])]
        expected = [moocore.igd_plus(x.to_pandas().to_numpy(), reference) for x in tables]
        np.testing.assert_allclose(trace.y, expected)
        assert list(trace.x) == [64 * g for g in range(1, 21)]


def test_arrows_are_the_logged_edges_and_widen_with_accepted_migrants(run):
    done = run(migration={"topology": [[0, 1], [1, 2], [3, 0]], "interval": 2})
    accepted = done.migrations().to_pandas().groupby(["source", "target"]).accepted.sum()
    arrows = report.topology_figure(done).data[:-1]
    assert [x.hovertemplate.split(" accepted")[0] for x in arrows] == [
        f"{source} to {target}: {count}" for (source, target), count in accepted.items()
    ]
    assert np.corrcoef([x.line.width for x in arrows], accepted)[0, 1] == pytest.approx(1)


def test_time_bars_add_up_to_each_islands_seconds(run):
    done = run()
    seconds = done.metrics().to_pandas().groupby("island").seconds.sum()
    np.testing.assert_allclose(np.sum([x.x for x in report.time_figure(done).data], 0), seconds)


def test_busy_workers_add_up_to_the_functions_time_and_the_front_follows_it(run, text):
    def function(x):
        time.sleep(0.001 * (1 + 3 * x[0]))
        return x[0], 1 - x[0] + x[1]

    problem = moea.Problem(function, n_obj=2, xl=[0, 0], xu=[1, 1])
    done = run(problem, "nsga2", islands=1, generations=5, settings={"evaluation.window": 8})
    timings = done.timings().to_pandas().dropna().set_index("id")
    busy, quality = report.workers_figure(done).data
    assert np.diff(busy.x) @ busy.y[:-1] == pytest.approx((timings.ended - timings.started).sum())
    members = done.populations(columns=["generation", "id"]).to_pandas().join(timings, on="id")
    np.testing.assert_allclose(quality.x, members.groupby("generation").ended.max().cummax())
    np.testing.assert_allclose(quality.y, report.convergence_figure(done).data[-1].y)
    assert "Busy workers" in text(done) and "imulated" not in text(done)


def test_simulated_times_are_marked_and_all_workers_are_busy_at_first(run, text):
    simulate = {"workers": 8, "seconds": 1000}
    settings = {"simulate": simulate, "evaluation.window": 8, "evaluation.costly": True}
    done = run("zdt1", "nsga2", islands=1, generations=6, backend=None, settings=settings)
    drawn = report.workers_figure(done)
    assert drawn.layout.xaxis.title.text == "Simulated hours"
    assert (drawn.data[0].y[0], drawn.data[0].x[-1]) == pytest.approx((8, 12 / 3.6), rel=0.01)
    assert report.time_figure(done).layout.xaxis.title.text == "Simulated seconds"
    assert "Simulated time on 8 workers" in text(done)


def test_a_run_without_timings_has_no_chart_of_workers(run, text):
    done = run()
    assert "Busy workers" not in text(done)
    with pytest.raises(moea.InputError, match="no timings"):
        report.workers_figure(done)


def test_a_maximised_objective_keeps_its_sign_and_converges_to_the_own_front(run, text):
    def function(x):
        return x[0], x[0] - x[1] + 5

    done = run(moea.Problem(function, n_obj=2, xl=[0, 0], xu=[1, 1], maximize=["f2"]))
    figure = report.front_figure(done)
    assert figure.layout.yaxis.title.text == "f2 (max)"
    assert sorted(y for x in figure.data for y in x.y) == sorted(done.front()["f2"].to_pylist())
    overall = report.convergence_figure(done).data[-1].y
    assert overall[0] > overall[-2] > overall[-1] == 0
    assert "No true front is known" in text(done)


def test_a_maximised_objective_is_better_downwards_in_every_chart(run):
    def function(x):
        return x[0], x[0] - x[1], x[1] + x[2], 1 - x[2]

    flat = run(moea.Problem(lambda x: function(x)[:2], 2, [0] * 3, [1] * 3, maximize=["f2"]))
    generations = report.generations_figure(flat)
    first = generations.frames[0].layout
    assert np.diff(first.xaxis.range) > 0 > np.diff(first.yaxis.range)
    for figure in report.front_figure(flat), generations:
        assert (figure.layout.xaxis.autorange, figure.layout.yaxis.autorange) == (True, "reversed")
    done = run(moea.Problem(function, 4, [0] * 3, [1] * 3, maximize=["f2"]))
    f2, chosen = done.front()["f2"].to_numpy(), done.choose(weights={"f2": 50})["f2"]
    line = report.front_figure(done, weights={"f2": 50}).data[-1]
    assert line.name == "chosen"
    place = report.front_figure(done).layout.xaxis.ticktext.index("f2 (max)")
    assert line.y[place] == pytest.approx((f2.max() - chosen) / np.ptp(f2), abs=1e-6)


def test_figures_take_the_options_of_the_page(run, command):
    done = run()
    front, options = done.solutions(), {"limits": {"f1": (0.01, None)}}
    figure = report.front_figure(done, scatter=["x1", "x2"], color="f2", **options)
    outside, *shades = figure.data
    assert sorted(outside.x) == sorted(x["x1"] for x in front if x["f1"] < 0.01)
    f2 = {x["x1"]: x["f2"] for x in front}
    for shade in (shade for shade in shades if " to " in shade.name):
        low, high = map(float, shade.name.split(" to "))
        assert all(low <= f2[x] < high for x in shade.x)
    assert len(shades) > 2
    assert figure.layout.annotations[0].x == done.choose(**options)["x1"]
    assert report.front_figure(done, axes=["f1", "X7"]).layout.xaxis.ticktext == ("f1", "x7")
    code, _, error = command("report", done.location, "--color", "f22")
    assert code == 2 and "Did you mean f2?" in error and not Path("report.html").exists()


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([0.03, 0.97], ["0.2", "0.4", "0.6", "0.8"]),
        ([1, 2, 3], ["1", "2", "3"]),
        ([1000.001, 1000.0035], ["1000.001", "1000.0015", "1000.002", "1000.0025", "1000.003"]),
        ([8, 9, 10, 12_000], ["10", "100", "1,000", "10,000"]),
        ([-1e-9, 1.1e-9], ["-1e-9", "-5e-10", "0", "5e-10", "1e-9"]),
        ([7.5, 7.5, None], ["7.5"]),
    ],
)
def test_ticks_are_round_and_distinct(values, labels):
    assert [text for _, text in axis_of("a", values, {}, False).ticks()][:5] == labels


def test_hypervolume_needs_no_true_front_and_says_whether_it_still_rises(run, text):
    def function(x):
        return 1000 * x[0], -((1 - x[0]) ** 2) - x[1:].sum()

    problem = moea.Problem(function, 2, 0, 1, n_var=4, maximize=["f2"])
    done = run(problem, "nsga2", generations=40)
    front = done.front().to_pandas()[["f1", "f2"]].to_numpy() * [1, -1]
    best, width = front.min(axis=0), 1.1 * np.ptp(front, axis=0)
    F = done.populations(20, columns=["f1", "f2"]).to_pandas().to_numpy() * [1, -1]
    expected = moocore.hypervolume(((F - best) / width).clip(min=0), ref=[1, 1])
    assert report.hypervolume_figure(done).data[0].y[19] == pytest.approx(expected, rel=0.01)
    assert "Levelled off" in text(done)
    assert "Still rising" in text(run(generations=8))


@pytest.mark.parametrize("point", [None, [2.0, 9.0]])
def test_the_hypervolume_is_that_of_the_summary_throughout(run, point):
    done = run("dtlz2" if point is None else "zdt1", "nsga2", settings={"stop.reference": point})
    line = report.hypervolume_figure(done).data[0].y
    for y, table in (line[-1], done.front()), (line[9], done.populations(10)):
        F = table.select(done.objectives).to_pandas().to_numpy()
        expected = moocore.hypervolume(F if point else F / 1.1, ref=point or [1] * F.shape[1])
        assert y == pytest.approx(expected)
    assert line[-1] == done.summary["indicators"]["hypervolume"]


def test_conflicts_and_importance_set_the_default_view(run, text):
    def function(x):
        return x[2], x[1] + 0.5 * x[2], 1 - x[2], 2 * x[2], 1 - x[1]

    done = run(moea.Problem(function, 5, 0, 1, n_var=3), "nsga2", generations=5)
    figure = report.front_figure(done)
    place, shares = figure.layout.xaxis.ticktext.index, report.importance_figure(done)
    assert abs(place("f1") - place("f4")) == 1 and figure.layout.legend.title.text == "x3"
    assert report.conflicts_figure(done).data[0].z[place("f1")][place("f3")] == pytest.approx(-1)
    assert shares.data[0].z[place("f5")][shares.layout.xaxis.ticktext.index("x2")] == pytest.approx(
        1
    )
    page = text(done)
    assert "no effect was found for x1." in page and "would do: f" in page


def test_a_run_with_nothing_feasible_says_so(run, text):
    problem = moea.Problem(lambda x: (x, [1 + x[0]]), n_obj=2, n_con=1, xl=[0, 0], xu=[1, 1])
    done = run(problem)
    assert "Nothing is feasible" in text(done)
    assert report.convergence_figure(done).data[-1].y[-1] == done.front()["cv"][0].as_py()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"islands": 1}, "1 island of auto"),
        ({"islands": 200, "generations": 2, "migration": {"interval": 1}}, "sums 4 islands"),
        ({"settings": {"record.every": 0}}, "Only one generation was recorded"),
        ({"generations": 50}, "Sampled: 40 of 50 recorded generations"),
        (
            {"evaluations": 150, "migration": {"mode": "async", "topology": "none"}},
            "No migrants have passed",
        ),
        ({"problem": "dtlz2", "groups": 3, "population": 45}, "3 subspace groups"),
    ],
)
def test_a_page_describes_its_run(run, text, options, words):
    assert words in text(run(**options))


def test_a_run_in_progress_and_then_interrupted(run, text, tmp_path):
    pages, out = [], tmp_path / "going"

    def watch(progress):
        pages.append(text(out))
        if "its last checkpoint" in pages[-1]:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(out=out, generations=10**5, progress=watch, settings={"checkpoint.seconds": 0.05})
    assert "Still running. This page shows its last checkpoint" in pages[-1]
    assert "Interrupted. This page shows its last checkpoint" in text(out)


def test_a_run_that_failed_before_its_first_checkpoint(run, text, tmp_path):
    problem = moea.Problem(lambda x: 1 / 0, n_obj=2, xl=[0], xu=[1])
    with pytest.raises(islands.RunFailed):
        run(problem, out=tmp_path / "failed", settings={"resources.probe": False})
    page = text(tmp_path / "failed")
    assert "Failed, with no checkpoint so far" in page
    assert "ZeroDivisionError" in page
    with pytest.raises(islands.InputError, match="first checkpoint"):
        report.front_figure(islands.open(tmp_path / "failed"))


def test_restarts_are_listed(run, text):
    done, restart = run(), {"seconds": 12.0, "islands": [2, 3], "cause": "the node left"}
    edit_manifest(done, lambda manifest: manifest.update(restarts=[restart]))
    assert "<td>12 s</td><td>2 to 3</td><td>the node left</td>" in text(done)


def test_a_manifest_cannot_make_the_report_run_code(run, text, tmp_path):
    done, script, mark = run(), tmp_path / "own.py", tmp_path / "ran"
    script.write_text(f"open({str(mark)!r}, 'w')")
    for problem in (
        {"name": f"{script}:problem"},
        {"name": "zdt1", "command": [sys.executable, str(script)]},
        {"name": "dtlz2"},
        {"name": "zdt1", "n_var": 10**12},
    ):
        changes = {"problem": problem, "migration": done.summary["spec"]["migration"]}
        changes["migration"]["topology"] = f"{script}:graph"
        edit_manifest(done, lambda manifest, changes=changes: manifest["spec"].update(changes))
        assert "No true front is known" in text(done)
    assert not mark.exists()
    edit_manifest(done, lambda manifest: manifest.update(islands=10**12))
    with pytest.raises(islands.InputError, match="damaged at 'islands'"):
        text(done)


def test_a_damaged_file_is_one_clear_error(run, text):
    done = run()
    Path(done.location, "front.parquet").write_text("half")
    with pytest.raises(islands.InputError, match=r"front\.parquet is damaged"):
        text(done)


@pytest.mark.slow
def test_two_million_rows_fit_in_a_gibibyte_and_fifteen_megabytes(run, tmp_path):
    problem = moea.problem("dtlz2", n_obj=15)
    done = run(problem, "nsga2", islands=16, population=128, generations=1000)
    assert sum(map(len, done.batches(columns=["id"]))) > 2_000_000
    code = (
        "import sys, islands; islands.report.write_report(*sys.argv[1:]);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    out = tmp_path / "report.html"
    kibibytes = subprocess.check_output([sys.executable, "-c", code, done.location, out])
    assert int(kibibytes) < 2**20
    assert out.stat().st_size < 15e6
