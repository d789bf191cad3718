"""What a run of the reservoir scores, shows and resumes under."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import islands
import moea
from islands import report
from islands.store.front import front_rows
from islands.store.tables import numbers

OBJECTIVES = ["peak_level", "peak_release"]
INFLOW = [1, 5, 9, 4, 1]


@pytest.fixture
def tank_run(run, tmp_path):
    """Straight walls of 3600 m2, so that 1 m3/s for an hour is 1 m. Its files are then removed."""
    files = {"inflow": tmp_path / "inflow.csv", "curve": tmp_path / "curve.csv"}
    files["inflow"].write_text("\n".join(map(str, ["inflow", *INFLOW])))
    files["curve"].write_text("level,storage\n0,0\n20,72000\n")
    limits = {"start_level": 10, "min_level": 9, "max_level": 16, "max_release": 10}
    problem = moea.problem("reservoir", **files, **limits)
    done = run(problem, "nsga2", islands=1)
    for path in files.values():
        path.unlink()
    return islands.open(done.location), problem.pareto_front(1000)


def test_distances_are_in_units_of_the_true_fronts_range(tank_run):
    done, true_front = tank_run
    F, width = numbers(done.front(), OBJECTIVES), np.ptp(true_front, axis=0)
    scores = done.summary["indicators"]
    assert scores["igd"] == pytest.approx(cdist(true_front / width, F / width).min(axis=1).mean())

    def igd_plus(table):
        behind = np.maximum(numbers(table, OBJECTIVES) - true_front[:, None], 0) / width
        return np.linalg.norm(behind, axis=2).min(axis=1).mean()

    assert scores["igd_plus"] == pytest.approx(igd_plus(done.front()))
    line = report.convergence_figure(done).data[-1].y
    before = front_rows(done.populations(generation=19), done.summary)
    assert line[-2:] == pytest.approx([igd_plus(before), igd_plus(done.front())])


def test_the_plot_shows_the_water_balance_of_the_chosen_schedule(tank_run, tmp_path):
    done, weights = tank_run[0], {"peak_level": 3}
    inflow, *_, release, level = report.schedule_figure(done, weights=weights).data
    releases = [done.choose(weights)[f"release_{t}"] for t in range(1, 6)]
    np.testing.assert_allclose([inflow.y[:5], release.y[:5]], [INFLOW, releases])
    np.testing.assert_allclose(level.y, 10 + np.cumsum([0, *np.subtract(INFLOW, releases)]))
    page = report.write_report(done, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Inflow, release and level" in page and "No true front is known" not in page


@pytest.mark.parametrize(
    "damage", [{"levels": [0]}, {"inflow": [1]}, {"period": "x"}, {"start": []}]
)
def test_a_damaged_flood_is_not_drawn(tank_run, damage):
    path = Path(tank_run[0].location) / "run.json"
    manifest = json.loads(path.read_text())
    manifest["problem"]["data"] |= damage
    path.write_text(json.dumps(manifest))
    with pytest.raises(islands.InputError, match="holds no flood"):
        report.schedule_figure(islands.open(path.parent))


@pytest.mark.parametrize("problem", [None, moea.problem("reservoir")], ids=["stored", "given"])
def test_a_run_of_the_first_release_keeps_its_schedules_and_units(tmp_path, problem):
    shutil.unpack_archive(Path(__file__).parent / "formats/1/reservoir.zip", tmp_path)
    for generations in 10, 30:
        done = islands.resume(tmp_path, generations=generations, backend="inline", problem=problem)
    X = numbers(done.front(), [f"release_{t}" for t in range(1, 146)])
    assert abs(np.diff(X)).max() > 2000
    F = numbers(done.front(), OBJECTIVES)
    distances = cdist(moea.problem("reservoir").pareto_front(1000), F).min(axis=1)
    assert done.summary["indicators"]["igd"] == pytest.approx(distances.mean())


def test_the_command_of_a_run_of_the_first_release_can_be_repeated(run, tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "formats/1/reservoir.zip", tmp_path)
    job = {"islands": 1, "population": 4, "out": tmp_path, "resume": True}
    for generations in 5, 7:
        done = run("reservoir", "nsga2", generations=generations, **job)
    assert done.summary["spec"]["problem"]["schedules"] == "shares"


def test_a_new_run_resumes_with_smooth_schedules(run, same_rows):
    short = run("reservoir", "nsga2", islands=1, generations=10)
    extended = islands.resume(short.location, generations=20, backend="inline")
    same_rows(run("reservoir", "nsga2", islands=1), extended)
