"""Within the limits a run fits what it announces; beyond them it is refused at once."""

import re
from pathlib import Path

import numpy as np
import pytest

import islands
import moea
from cluster import cpus


@pytest.mark.parametrize(
    "topology", ["complete", {"name": "random-regular", "degree": 4000}], ids=str
)
def test_too_many_edges_are_refused_before_they_are_built(run, topology):
    with pytest.raises(islands.InputError, match="edges or more; the limit is 4,194,304"):
        run(islands=8192, migration={"topology": topology})


@pytest.mark.parametrize(
    "text",
    [
        "x=" + "[" * 2000 + "]" * 2000,
        "x=" + "[" * 100 + "]" * 100,
        "x=" + "{a=" * 2000 + "1" + "}" * 2000,
        ".".join("a" * 100) + "=1",
        "[" + ".".join("a" * 200_000) + "]",
    ],
    ids=len,
)
def test_deep_toml_is_one_message(command, text):
    Path("deep.toml").write_text(text)
    for arguments in (["run", "deep.toml"], ["study", "deep.toml", "--out", "s"]):
        code, _, err = command(*arguments)
        assert code == 2 and "more than 32 deep" in err


@pytest.mark.parametrize(
    "job",
    [
        {"islands": 1, "population": 8, "generations": 3, "settings": {"problem.n_var": 1000}},
        {"islands": 8, "generations": 30, "settings": {"problem.n_var": 2, "record.every": 0}},
        {"islands": 8, "migration": {"topology": "complete", "interval": 1, "fraction": 1.0}},
    ],
)
def test_the_history_is_no_larger_than_announced(run, caplog, job):
    caplog.set_level("INFO", "islands")
    folder = Path(run(**job).location)
    number, unit = re.search(r"up to ([\d.]+) (\w+)", caplog.text).groups()
    size = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
    assert size <= float(number) * {"kB": 1e3, "MB": 1e6}[unit] <= 10 * size


@pytest.mark.parametrize(
    ("membership", "controller", "name"),
    [
        ("0::/slurm/job/step", "", "memory.max"),
        ("4:memory:/slurm/job/step\n3:cpu:/", "memory", "memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_cgroup_above_ours_is_found(tmp_path, membership, controller, name):
    (step := tmp_path / controller / "slurm/job/step").mkdir(parents=True)
    (step / name).write_text("max\n")
    (step.parent / name).write_text("1000\n")
    assert cpus.cgroup_limits(tmp_path, membership) == [1000]


def test_a_run_beyond_the_jobs_memory_is_refused(run, monkeypatch):
    monkeypatch.setattr(cpus, "cgroup_limits", lambda *_: [1000])
    with pytest.raises(islands.InputError, match="this job has 1 kB"):
        run()


@pytest.mark.parametrize("budget", ["generations", "evaluations"])
def test_an_absurd_budget_is_refused_before_anything_is_written(run, tmp_path, budget):
    with pytest.raises(islands.InputError, match=f"{budget} is 1,000,.*the limit is"):
        run(**{budget: 10**30})
    assert not list(tmp_path.iterdir())


def test_the_announced_history_counts_extra_outputs(run, caplog):
    def f(x):
        return {"a": x[0], "b": 1 - x[0] + x[1], "curve": np.sin(np.arange(100) * x[0])}

    problem = moea.Problem(f, objectives=["a", "b"], xl=[0, 0], xu=[1, 1])
    test_the_history_is_no_larger_than_announced(run, caplog, {"problem": problem})


@pytest.mark.parametrize("vectorized", [False, True])
def test_extra_outputs_neither_pass_the_limit_nor_overwrite_each_other(vectorized):
    def f(x):
        one = np.ones(len(x)) if vectorized else 1
        nested = {str(i): {str(j): one for j in range(11)} for i in range(10)}
        listed = np.multiply.outer(one, [2, 3])
        return {"a": one, "b": one, "nested": nested, "s": listed, "s_1": 9 * one}

    problem = moea.Problem(f, objectives=["a", "b"], xl=[0], xu=[1], vectorized=vectorized)
    extras = problem.evaluate(np.zeros((2, 1))).extras
    assert {name: x[0] for name, x in extras.items()} == {"extra_s_1": 2, "s_1": 9, "s_2": 3}
