"""Tables and verdicts, on synthetic results whose order is known."""

import json
import re
import shutil
import subprocess

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import islands
from islands.study.latex import latex
from islands.study.tables import MARKS, markdown

ODD_LABELS = [
    "θ-DEA (ε ≤ 0.1), Pénaud's 算法",
    '[x] *a_b* \\input{x} 5% & $ # ~ ^ <b> | -- "q" \x07',
    "models/" + "WIDE_MODULE_NAME" * 4 + ".py:Algorithm",
    "topology=small-world(degree=4, probability=0.1), interval=25, fraction=0.05",
]


@pytest.fixture
def stored(tmp_path):
    """A study of `levels[problem][arm]` plus 0.01 for each seed after the first."""

    def make(levels, seeds=7, arms=None, problems=None, **more):
        count, width = np.shape(levels)
        arms = arms or list("abcdefgh"[:width])
        problems = problems or [f"p{i}" for i in range(count)]
        rows = [
            {"problem": problem, "arm": arm, "seed": seed, "status": "finished"}
            | {"igd": level + seed / 100, "hypervolume": level + seed / 100}
            for problem, own in zip(problems, levels, strict=True)
            for arm, level in zip(arms, own, strict=True)
            for seed in range(seeds)
        ]
        pq.write_table(pa.Table.from_pylist(rows), tmp_path / "results.parquet")
        manifest = {
            "format": 1,
            "status": "finished",
            "name": "Made up",
            "problems": {x: {"reference": "true", "estimated": []} for x in problems},
            "arms": arms,
            "baseline": arms[0],
            "seeds": list(range(seeds)),
            "factors": [],
            "indicators": ["igd", "hypervolume"],
            "maximised": ["hypervolume"],
            "output_size": None,
        }
        (tmp_path / "study.json").write_text(json.dumps(manifest | more))
        return islands.open_study(tmp_path)

    return make


def test_a_table_has_problems_by_arms_with_marks_and_their_totals(stored):
    study = stored([[2, 1, 3], [2, 2.001, 1]])
    better, worse, _ = MARKS
    assert (
        "| Problem | a | b | c |\n|---|---|---|---|\n"
        f"| p0 | 2.030e+0 (3.0e-2) | **1.030e+0** (3.0e-2) + | 3.030e+0 (3.0e-2) {worse} |\n"
        "| p1 | 2.030e+0 (3.0e-2) | 2.031e+0 (3.0e-2) = | **1.030e+0** (3.0e-2) + |\n"
        f"| {better}/{worse}/= | baseline | 1/0/1 | 1/1/0 |\n"
        "| Mean rank | 2.00 | 2.00 | 2.00 |\n"
    ) in markdown(study)
    assert r"p0 & 2.030e+0 (3.0e-2) & 1.030e+0 (3.0e-2) $-$ & \textbf{3.030e+0}" in latex(study)
    assert re.findall(r"label\{(.*)\}", latex(study)) == [
        "tab:made-up-igd",
        "tab:made-up-hypervolume",
    ]


def test_means_come_with_the_samples_standard_deviation(stored):
    # The numbers 0 to 6 have a variance of 14/3.
    assert "| p0 | 2.030e+0 (2.2e-2) |" in markdown(stored([[2]], average="mean"))


@pytest.mark.parametrize(
    ("levels", "seeds", "best"),
    [
        ([[2, 1, 3]] * 2, 7, "b"),
        ([[2, 1, 3]] * 2, 3, None),
        ([[2, 1, 1.001]] * 2, 7, None),
        ([[2, 1], [2, 1], [1, 2]], 7, None),
        ([[1.001, 1]] * 5, 7, None),
        ([[1.001, 1]] * 6, 7, "b"),  # The sign test gives 2 / 2**6.
        ([[1, 1]] * 9, 7, None),
        ([[1]], 7, None),
    ],
)
def test_a_best_arm_is_named_only_where_a_test_supports_it(stored, levels, seeds, best):
    study = stored(levels, seeds)
    assert study.best("igd") == best
    assert ("Best by IGD: b" in markdown(study)) == bool(best)
    assert ("too few runs" in markdown(study)) == (seeds == 3)


def test_the_best_of_one_problem_follows_the_indicators_direction(stored):
    study = stored([[2, 1, 3], [1, 1, 1]])
    assert [study.best(name, "p0") for name in study.indicators] == ["b", "c"]
    assert study.best("igd", "p1") is None


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
@pytest.mark.parametrize(
    ("count", "width"), [(1, 1), (3, 2), (5, 9), pytest.param(70, 24, marks=pytest.mark.slow)]
)
def test_tables_fit_the_pages_of_a_two_column_paper(stored, tmp_path, count, width):
    levels = 10.0 ** np.random.default_rng(1).integers(-12, 12, (count, width))
    arms, problems = ([f"{ODD_LABELS[i % 4]} {i}" for i in range(n)] for n in (width, count))
    block = {"algorithm": ODD_LABELS[2], "options": {}, "count": 4, "population": 100}
    facts = {"islands": [block] * 2, "groups": None, "evaluations": 10**6, "other": {"a": arms[-1]}}
    settings = {problem: dict.fromkeys(arms, facts) for problem in problems}
    study = stored(levels.tolist(), 2, arms, problems, settings=settings)
    (tmp_path / "paper.tex").write_text(
        "\\documentclass[twocolumn]{article}\\usepackage{booktabs}\\begin{document}Text.\n"
        f"{latex(study)}\\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert not re.findall(r".*(?:^!|Overfull|too large|multiply).*", done.stdout, re.MULTILINE)
    assert done.returncode == 0
