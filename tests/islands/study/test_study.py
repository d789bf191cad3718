import json
import os
import signal
import time
from pathlib import Path

import moocore
import numpy as np
import pytest

import islands
import moea
from cluster.testing import LoopbackNodes
from islands.store.folder import Folder
from islands.store.lock import Lock
from islands.study.cells import design_of
from islands.study.definition import read_definition

BASE = {"islands": [{"count": 2, "population": 12}], "stop": {"generations": 10}}
SMALL = {"base": BASE, "problems": ["zdt1"], "seeds": 2, "grid": {"migration.interval": [2, 5]}}

MODEL = """
import os, time
import numpy as np
import moea

def f(X):
    if os.path.exists("slow"):
        time.sleep(0.05)
    return np.column_stack([X[:, 0], 1000 * (X[:, 0] - X[:, 1])])

problem = moea.Problem(f, n_obj=2, xl=[0, 0], xu=[1, 1], vectorized=True, maximize=[1])

class Fragile(type(moea.algorithm("nsga2"))):
    def tell(self, state, offspring):
        if not os.path.exists("mended"):
            raise ValueError("broken | part")
        super().tell(state, offspring)

class Fatal(type(moea.algorithm("nsga2"))):
    def tell(self, state, offspring):
        os._exit(1)
"""
FILE = """
problems = ["model.py:problem"]
seeds = 3
[base]
islands = [{ count = 2, population = 12 }]
stop.generations = 10
[arms]
plain = {}
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)

    def run(out="out", progress=None, **changes):
        return islands.run_study(SMALL | changes, out, backend="inline", progress=progress)

    return run


def objectives(table):
    return np.column_stack([table["f1"], table["f2"]])


def timeless(study):
    return study.results().drop_columns("seconds").to_pylist()


def fronts(out="out"):
    return {path: path.stat().st_mtime_ns for path in Path(out).glob("fronts/*.parquet")}


def test_every_run_takes_the_results_of_a_warm_start(study):
    Path("warm.csv").write_text("x1,x2,f1,f2\n0.5,0.5,-7,-7\n")
    base = {"initial": "warm.csv", "evaluation": {"reuse_initial": True}}
    done = study(base=SMALL["base"] | base, problems=[{"name": "zdt1", "n_var": 2}])
    assert objectives(done.front(done.problems[0], done.arms[0], 1)).tolist() == [[-7, -7]]


def test_a_run_of_a_study_is_the_run_of_its_spec(study, run):
    done = study(arms={"alone": {"islands": 1, "population": 24, "algorithm": "moead"}})
    assert done.arms == ["alone", "interval=2", "interval=5"]
    results = done.results()
    assert results["migration.interval"].to_pylist() == [None, None, 2, 2, 5, 5]
    assert set(results["evaluations"].to_pylist()) == {240}
    same = {"population": 12, "islands": 2, "seed": 2, "migration": {"interval": 5}}
    alone = run(generations=10, **same)
    assert done.front("zdt1", "interval=5", 2).equals(alone.front())

    F, true = objectives(alone.front()), moea.problem("zdt1").pareto_front(1000)
    assert results["igd_plus"][-1].as_py() == pytest.approx(moocore.igd_plus(F, ref=true))
    curve = done.curves().to_pylist()[-6:]
    assert [point["evaluations"] for point in curve] == [24, 48, 96, 144, 192, 240]
    earlier = objectives(alone.populations(generation=4))
    assert curve[2]["igd_plus"] == pytest.approx(moocore.igd_plus(earlier, ref=true))


@pytest.mark.parametrize("size", [None, 2])
def test_without_a_true_front_all_arms_share_the_pooled_one(study, size):
    done = study(problems=[{"name": "model.py:problem", "label": "mine"}], output_size=size)
    rows = done.results().to_pylist()
    sets = [objectives(done.front("mine", x["arm"], x["seed"])) * [1, -1] for x in rows]
    pool = moocore.filter_dominated(np.vstack(sets))
    low, width = pool.min(axis=0), np.ptp(pool, axis=0)
    for row, F in zip(rows, sets, strict=True):
        unit = ((F[F.argmin(axis=0)] if size else F) - low) / width
        assert row["igd_plus"] == pytest.approx(moocore.igd_plus(unit, ref=(pool - low) / width))
        assert row["hypervolume"] == pytest.approx(moocore.hypervolume(unit, ref=1.1) / 1.21)


def test_the_better_arm_wins_whichever_way_an_indicator_points(study):
    arms = {"idle": {"islands.crossover_rate": 0.0, "islands.mutation_rate": 0.0}, "busy": {}}
    done = study(problems=[{"name": "zdt1", "n_var": 3}], grid={}, arms=arms, seeds=5)
    for indicator in done.indicators:
        idle, busy = done.summary(indicator).to_pylist()
        assert (idle["p_holm"], busy["runs"], busy["effect"]) == (None, 5, 1.0)
        assert busy["p_holm"] == pytest.approx(2 / 252)
        assert busy["median"] == np.median(done.results()[indicator][5:])
        assert done.ranks(indicator)["mean_rank"].to_pylist() == [2, 1]
    assert Path("out/tables.md").read_text().count("| 0.0079 | 1.00 | better |") == 2


def test_dm_is_relative_to_a_reference_set_of_the_fronts_size(study):
    problems = [{"name": "zdt1", "n_var": 2, "label": "zdt1"}, "model.py:problem", "c1-dtlz1"]
    arms = {"base": {"algorithm": "nsga2"}}  # Its front needs no cutting to the output size.
    done = study(problems=problems, grid={}, arms=arms, indicators=["dm"], output_size=24, seeds=1)
    F, true = objectives(done.front("zdt1", "base", 1)), moea.problem("zdt1").pareto_front(24)
    assert done.results()["dm"].to_pylist() == pytest.approx([moea.indicators.dm(F, true), 1, 0])
    assert done.maximised == {"dm"}


def test_each_arms_resolved_settings_are_stored_and_shown(study, command):
    arms = {
        "mixed": {"algorithm": "nsga2,moead", "islands.0.crossover_rate": 0.5},
        "split": {"algorithm": "adcea", "groups": 2, "population": 24},
        "own": {"algorithm": "model.py:Fragile", "islands": 1, "population": 24},
        "paper": {"algorithm": "isea", "islands.preset": "paper", "migration.count": 3},
    }
    Path("mended").touch()
    done = study(arms=arms, grid={}, seeds=1, base=BASE | {"stop": {"evaluations": 240}})
    assert done.settings("zdt1", "mixed")["spec"]["islands"][1]["neighbours"] > 0
    code, out, _ = command("show", "out")
    ring = "topology=ring, interval=10"
    assert code == 0
    assert f"| mixed | nsga2(crossover_rate=0.5), moead | 1 + 1 | 12 | 240 | {ring} |" in out
    assert "| split | adcea | 1 in 2 groups | 24 | 240 |" in out
    assert "| own | model.py:Fragile" in out
    assert f"| paper | isea(preset=paper) | 2 | 12 | 240 | {ring}, count=3 |" in out
    assert "finished; 4 of 4 runs" in out
    shown = json.loads(command("show", "out", "--json")[1])
    assert shown["settings"]["zdt1"]["own"]["generations"] == 10


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithm": "moead", "population": 20},
        {"algorithm": "nsga2,moead", "islands": 6, "migration.interval": 3},
        {"algorithm": ["nsga2", "moead"], "islands": {"0": {"crossover_rate": 0.5}}},
        {"algorithm": "model.py:Fragile", "islands": {"crossover_rate": 0.5}},
        {"groups": 2, "population": 40},
        {"islands.population": 20},
    ],
)
def test_the_base_takes_what_an_arm_takes(study, settings):
    def key(**definition):
        return design_of(*read_definition({"problems": ["zdt1"]} | definition)).cells[0].key

    assert key(base=settings) == key(arms={"a": settings}) != key()


def test_an_arm_overrides_the_bases_flags_one_by_one(study):
    base = {"algorithm": "moead", "islands": 2, "population": 20, "stop.evaluations": 400}
    arms = {"a": {"algorithm": "isea"}, "b": {"population": 10}, "c": {"islands": [{"count": 3}]}}
    cells = design_of(*read_definition({"problems": ["zdt1"], "base": base, "arms": arms})).cells
    blocks = [(x.algorithm, x.count, x.population) for cell in cells for x in cell.spec.islands]
    assert blocks == [("isea", 2, 20), ("moead", 2, 10), ("moead", 3, 20)]


def test_a_run_with_nothing_feasible_scores_worst(study):
    done = study(problems=["c1-dtlz1"], grid={})
    assert done.results()["front_size"].to_pylist() == [0, 0]
    assert done.summary("igd_plus")["median"].to_pylist() == [np.inf]
    assert set(done.curves()["hypervolume"].to_pylist()) == {0}


def test_an_extended_study_does_only_the_new_runs(study):
    study()
    before, counts = fronts(), []
    grown = study(seeds=3, indicators=["gd"], progress=lambda *count: counts.append(count))
    assert counts == [(4, 6), (5, 6), (6, 6)]
    assert before.items() < fronts().items()
    assert timeless(grown) == timeless(study("fresh", seeds=3, indicators=["gd"]))


def test_changed_settings_or_code_are_refused_with_nothing_lost(study, launch):
    study()
    before = Path("out/study.json").read_bytes(), fronts()
    with pytest.raises(islands.InputError, match="other settings"):
        study(base=BASE | {"migration": {"count": 1}})
    assert (Path("out/study.json").read_bytes(), fronts()) == before

    Path("study.toml").write_text(FILE)
    islands.run_study("study.toml", "own", backend="inline")
    Path("model.py").write_text(MODEL.replace("1000", "999"))
    again = launch("study", "study.toml", "--out", "own")
    assert "other settings, code" in again.communicate()[1]
    assert again.returncode == 2


def test_a_second_writer_and_a_foreign_folder_are_refused(study):
    lock = Lock(Folder("out"))
    with pytest.raises(islands.InputError, match="another process is writing"):
        study()
    lock.release()
    with pytest.raises(islands.InputError, match="not empty"):
        study(".")
    with pytest.raises(islands.InputError, match="is a file"):
        study("model.py")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 3}, "Did you mean seeds"),
        ({"seeds": [1, 1]}, "twice"),
        ({"seeds": 0}, "number of seeds"),
        ({"seeds": 600_000}, "the limit is"),
        ({"grid": {"migration.intervall": [1]}}, "Did you mean migration.interval"),
        ({"grid": {"migration.interval": 5}}, "should be a list"),
        ({"grid": {"migration.topology": ["ring", "rnig"]}}, "arm 'topology=rnig' on zdt1"),
        ({"grid": {"population": [10, 20]}}, "200 evaluations and 'population=20' 400"),
        ({"grid": {"problem.n_var": [5, 6]}}, "list each form"),
        ({"arms": {"timed": {"stop.seconds": 1.0}}}, "different times"),
        ({"baseline": "interval=3"}, "Did you mean interval="),
        ({"problems": []}, "name the problems"),
        ({"problems": ["zdt1", "zdt1"]}, "give it a label"),
        ({"problems": ["zdt1", "zdt5"]}, "problem 'zdt5'"),
        ({"base": 3}, "table of settings"),
    ],
)
def test_a_bad_study_is_refused_before_any_work(study, changes, message):
    with pytest.raises(islands.InputError, match=message):
        study(**changes)
    assert not Path("out").exists()


def test_a_failed_run_is_reported_and_tried_again(study, command):
    Path("study.toml").write_text(FILE + 'fragile = { algorithm = "model.py:Fragile" }')
    code, out, err = command("study", "study.toml", "--out", "out")
    assert code == 1
    assert "3 of 6 runs failed" in err
    assert r"| fragile | 3 | ValueError: broken \| part |" in out
    assert islands.open_study("out").summary("igd_plus")["runs"].to_pylist() == [3, 0]
    Path("mended").touch()
    assert command("study", "study.toml", "--out", "out")[0] == 0
    assert islands.open_study("out").summary("igd_plus")["runs"].to_pylist() == [3, 3]


def test_labels_stay_text_in_the_tables(study):
    study(grid={}, arms={"<b>|*a_b*\n\\input{x} 5% & $": {}})
    assert r"| \<b\>\|\*a_b\* \\input{x} 5% \& \$ |" in Path("out/tables.md").read_text()
    latex = Path("out/tables.tex").read_text()
    assert r"{*}a\_b{*} \textbackslash{}input\{x\} 5\% \& \$ \\" in latex
    assert r"\input" not in latex


def test_kept_runs_have_their_whole_history(study):
    kept = study(keep_runs=True).run("zdt1", "interval=2", 1)
    assert kept.status == "finished"
    assert set(kept.populations()["generation"].to_pylist()) == set(range(1, 11))
    assert set(kept.migrations()["generation"].to_pylist()) >= {2, 4, 6, 8}


def test_a_killed_study_resumes_to_the_same_results(study, launch, command):
    Path("study.toml").write_text(FILE)
    Path("slow").touch()
    process = launch("study", "study.toml", "--out", "out", "--backend", "inline")
    while not fronts() and process.poll() is None:
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    Path("slow").unlink()
    before = fronts()
    assert 0 < len(before) < 3
    with pytest.raises(islands.InputError, match="not finished"):
        islands.open_study("out").results()
    assert f"not finished; {len(before)} of 3 runs" in command("show", "out")[1]
    resumed, whole = (islands.run_study("study.toml", x) for x in ("out", "whole"))
    assert before.items() < fronts().items()
    assert timeless(resumed) == timeless(whole)


@pytest.mark.slow
def test_ray_gives_the_same_results_and_outlives_a_dying_worker(study):
    Path("study.toml").write_text(FILE.replace("seeds = 3", "seeds = 1"))
    inline = timeless(islands.run_study("study.toml", "inline", backend="inline"))
    with Path("study.toml").open("a") as file:
        file.write('fatal = { algorithm = "model.py:Fatal" }')
    plain, fatal = timeless(islands.run_study("study.toml", "ray", workers=2))
    assert [plain] == inline
    assert "its worker died twice" in fatal["error"]
    assert json.loads(Path("ray/study.json").read_text())["status"] == "failed"


@pytest.mark.slow
def test_a_joined_cluster_gets_the_users_code_and_sends_whole_runs_back(study, tmp_path_factory):
    Path("study.toml").write_text("keep_runs = true" + FILE)
    inline, joined = (tmp_path_factory.mktemp(name) for name in ("inline", "joined"))
    expected = timeless(islands.run_study("study.toml", inline, backend="inline"))
    with LoopbackNodes() as nodes:
        done = islands.run_study("study.toml", joined, address=nodes.address)
    assert timeless(done) == expected
    assert len(done.run("model.py:problem", "plain", 3).populations()) == 240


def test_the_example_has_nine_arms_on_two_problems():
    cells = design_of(*read_definition(Path(__file__).parents[3] / "examples/study.toml")).cells
    assert len({cell.key for cell in cells}) == 18
    assert {cell.evaluations for cell in cells} == {40_000}
