import moocore
import numpy as np
import pytest
from scipy.io import savemat

import islands
import moea
from islands.report import front_figure
from moea.reading.fronts import read_front

F = np.array([[0.0, 1.0], [0.25, 0.5], [1.0, 0.0]])
X = np.array([[0.1, 0.2, 0.3]] * 3)
BOUNDS = np.array([[0.0] * 3, [1.0] * 3])


def lines(rows, separator=" ", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows.tolist())


FILES = {
    "numpy": lines(F),
    "jmetal": lines(F, ","),
    "titled": "Results,\nExported 3 May\n,\n" + lines(F, ","),
    "older jmetal": lines(F, "\t", "\t\r\n"),
    "pandas": ",0,1\n0,0.0,1.0\n1,0.25,0.5\n2,1.0,0.0\n",
    "named": "x1,F2,F1\n" + lines(np.column_stack([X[:, 0], F[:, ::-1]]), ","),
    "platemo": lines(np.hstack([X, F, np.zeros((3, 1))]), ","),
    "framework's front": lines(F) + "#\n",
    "framework's results": "# Problem = P\n# Variables = 3\n# Objectives = 2\n//NFE=100\n"
    + f"{lines(np.hstack([X, F + 1]))}#\n//NFE=200\n{lines(np.hstack([X, F]))}#\n",
    "framework's csv": "Var1, Obj1, Obj2\n" + lines(np.column_stack([X[:, 0], F]), ", "),
}


@pytest.mark.parametrize("kind", [*FILES, "npy", "mat"])
def test_other_tools_files_are_read(kind, tmp_path):
    path = tmp_path / f"front.{kind}"
    if kind in FILES:
        path.write_text(FILES[kind])
    else:
        np.save(path, F) if kind == "npy" else savemat(path, {"objs": F})
    found = read_front(path, ["f1", "f2"], BOUNDS)
    assert (found.F == F).all() and not found.cv.any()
    with pytest.raises(moea.InputError, match="the problem has 7"):
        read_front(path, [f"f{m}" for m in range(1, 8)], BOUNDS)


def test_a_spreadsheets_error_is_not_taken_for_a_comment(tmp_path):
    (tmp_path / "front.csv").write_text("#DIV/0!,1\n" + lines(F, ","))
    with pytest.raises(moea.InputError, match="DIV/0"):
        read_front(tmp_path / "front.csv", ["f1", "f2"], BOUNDS)


def mirrored(x):
    return x[0], x[0] - x[1]


def test_a_given_front_scores_a_run_ends_it_at_a_target_and_is_drawn(tmp_path):
    front = np.linspace([0, 0], [1, 1], 1500)
    problem = moea.Problem(mirrored, 2, [0, 0], [1, 1], maximize=[1], front=front)
    settings = {"stop.target": 0.02, "stop.check": 2}
    run = islands.run(problem, "nsga2", islands=1, seed=1, settings=settings, out=tmp_path / "r")
    found = np.column_stack([run.front()[name] for name in ("f1", "f2")])
    expected = moocore.igd_plus(found, front, maximise=[False, True])
    assert run.summary["stopped_by"] == "target" and expected <= 0.02
    assert run.summary["indicators"]["igd_plus"] == pytest.approx(expected)
    drawn = front_figure(islands.open(tmp_path / "r")).data[0]
    assert drawn.name == "true front" and list(drawn.x) == list(drawn.y)


def test_a_specs_front_is_relative_to_it_and_serves_a_resume(tmp_path):
    np.savetxt(tmp_path / "true.pf", F + 5)
    (tmp_path / "run.toml").write_text('[problem]\nname = "zdt1"\nfront = "true.pf"\n')
    islands.run(spec=tmp_path / "run.toml", generations=2, out=tmp_path / "r")
    assert islands.resume(tmp_path / "r", generations=3).summary["indicators"]["igd_plus"] == 0


def test_the_usual_curve_can_stand_in_for_the_front(tmp_path):
    problem = moea.problem("dtlz5", n_obj=5, front="approximate")
    run = islands.run(problem, generations=2, out=tmp_path / "r")
    assert run.summary["indicators"]["igd"] > 0
    assert front_figure(run, scatter=["f1", "f5"]).data[0].name == "true front"


@pytest.mark.parametrize(
    ("front", "message"),
    [
        (F.T, r"shape \(2, 3\)"),
        ([[0, np.nan]], "row 1"),
        ("missing.pf", "cannot read"),
        ("approximate", "no Pareto front is known"),
    ],
)
def test_a_bad_front_is_explained(front, message):
    with pytest.raises(moea.InputError, match=message):
        moea.Problem(mirrored, 2, [0, 0], [1, 1], front=front)
