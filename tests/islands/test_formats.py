"""Runs that a release has written. They are never regenerated: every version must take them.

The zipped ones were written by commit 98f32ba, inline. `formats/1/expected.json` has what that
commit read from each, and what it got on resuming it. The specs are in the runs' own `run.json`.
No run names a file: the user's problems were Python objects, and are given again here.
"""

import json
import math
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_name

import islands
import moea
from islands.report import write_report
from islands.spec.released import with_released_defaults
from islands.store.checkpoints import arrays_in, unbundled
from islands.store.layout import FORMAT
from moea.core.state import RETIRED_KEYS

KEPT = Path(__file__).parent / "formats"
# Rows of the populations and the sum of their f1; rows of the migrations, metrics and front.
CONTENTS = {
    "1/islands": (232, 86.566187, 20, 120, 28),
    "1/groups": (48, 18.648273, 56, 24, 12),
    "2/islands": (96, 43.410474, 48, 36, 18),
    "2/groups": (256, 69.64508, 129, 24, 17),
    "2/packed": (256, 106.639525, 211, 24, 30),
}
EXPECTED = json.loads((KEPT / "1" / "expected.json").read_text())
STUDY = {
    "base": {"islands": [{"count": 2, "population": 8}], "stop": {"generations": 4}},
    "problems": [{"name": "zdt1", "n_var": 4}, {"name": "dtlz2", "n_obj": 3, "n_var": 4}],
    "arms": {"unnamed": {}, "named": {"algorithm": "moead-de"}},
    "snapshots": 2,
}


def test_a_run_of_every_format_is_kept():
    assert {int(name.partition("/")[0]) for name in CONTENTS} == set(range(1, FORMAT + 1))


@pytest.mark.parametrize("name", CONTENTS)
def test_a_kept_run_opens_whole_and_resumes(name, tmp_path):
    run = islands.open(shutil.copytree(KEPT / name, tmp_path / "run"))
    before = run.populations()
    counts = [len(table) for table in (run.migrations(), run.metrics(), run.front())]
    found = len(before), sum(before["f1"].to_pylist()), *counts
    assert found == pytest.approx(CONTENTS[name])
    assert write_report(run, tmp_path / "report.html").stat().st_size

    run = islands.resume(run.location, generations=24, backend="inline")
    assert (run.status, run.summary["generations"]) == ("finished", 24)
    assert run.populations(generation=[1, 4, 8, 12]).equals(before)
    assert len(run.populations(generation=24))


def design(x):
    """The run holds a fingerprint of this code, so it must stay as it is."""
    k = {"p": 1.0, "q": 1.5, "r": 0.7}[x["kind"]] + 0.2 * x["on"]
    gain = math.nan if x["n"] == 3 else x["a"] * k - x["b"]
    return {"cost": k * x["a"] + x["n"] + x["b"], "gain": gain, "slack": 0.4 - x["a"] * k}


def users_problem(name):
    """The Python object that the run was given as its problem, if it was given one."""
    if name == "pymoo":
        return pytest.importorskip("pymoo.problems").get_problem("bnh")
    if name != "mixed":
        return None
    variables = {
        "a": moea.Real(0, 1),
        "b": moea.Real(0.01, 10, log=True),
        "n": moea.Integer(1, 4),
        "kind": moea.Choice(["p", "q", "r"]),
        "on": moea.Binary(),
    }
    outputs = {"objectives": ["cost", "gain"], "maximize": ["gain"], "constraints": ["slack"]}
    return moea.Problem(design, variables=variables, **outputs)


def fingerprint_holds(name):
    """A fingerprint covers bytecode and a pymoo problem's attributes, which vary by version."""
    if name == "mixed":
        return list(sys.version_info[:2]) == EXPECTED["python"]
    return name != "pymoo" or version("pymoo") == EXPECTED["pymoo"]


def unpacked(name, tmp_path):
    if name in ("islands", "groups"):
        return shutil.copytree(KEPT / "1" / name, tmp_path / name)
    shutil.unpack_archive(KEPT / "1" / f"{name}.zip", tmp_path / name)
    return tmp_path / name


def resumed(name, folder):
    return islands.resume(
        folder,
        **EXPECTED["runs"][name]["budget"],
        backend="inline",
        problem=users_problem(name),
        changed_problem=not fingerprint_holds(name),
    )


def replayed(name, folder):
    """A fresh run of the stored spec, to the same generation."""
    if not fingerprint_holds(name):
        pytest.skip("a replay needs the versions of Python and pymoo that wrote the run")
    out = folder.with_name("replay")
    return islands.replay(folder, out=out, backend="inline", problem=users_problem(name))


def checksums(run):
    """Counts, and sums that change with any row's identity, parent, place or objectives."""
    found = {key: run.summary[key] for key in ("generations", "evaluations", "failures")}
    found |= {"stopped_by": run.summary["stopped_by"], "metrics": len(run.metrics())}
    found["failures.rows"] = len(run.failures())
    tables = {
        "populations": (run.populations(), ["id", "parent"]),
        "migrations": (run.migrations(), ["id", "target", "accepted"]),
        "front": (run.front(), ["id"]),
    }
    for name, (table, exact) in tables.items():
        found[f"{name}.rows"] = len(table)
        for column in exact:
            values = enumerate(table[column].to_pylist(), 1)
            found[f"{name}.{column}"] = str(sum(row * (value or 0) for row, value in values))
        objectives = np.array([table[column].to_pylist() for column in run.objectives], float)
        found[f"{name}.objectives"] = float(np.nansum(objectives))
    return found


def checkpoint_keys(run):
    """(island, path) of all that the last checkpoint holds, without what has been retired."""
    folder = Path(run.location) / "checkpoints" / f"{run.summary['commit']:06}"
    keys = set()
    for island, algorithm in enumerate(run.summary["algorithms"]):
        retired = RETIRED_KEYS - moea.algorithm(algorithm).declared_state().keys()
        if run.summary["format"] == 1:
            data = (folder / f"island-{island}.npz").read_bytes()
        else:
            data = unbundled((folder / "island-0.npz").read_bytes(), [island])[island]
        for key in arrays_in(data):
            steps = [step.partition(":")[2] for step in key.split("/") if step]
            if not (steps[:2] == ["search", "state"] and steps[2] in retired):
                keys |= {(island, "/".join(steps[: n + 1])) for n in range(len(steps))}
    return keys


@pytest.mark.parametrize("name", EXPECTED["runs"])
def test_a_kept_run_goes_on_as_it_did_in_the_release(name, tmp_path):
    expected, folder = EXPECTED["runs"][name], unpacked(name, tmp_path)
    stored = islands.open(folder)
    assert checksums(stored) == pytest.approx(expected["stored"])
    reached = stored.summary["generations"]
    # A last generation that `record.every` would not keep gives way to the new last one.
    earlier = sorted(set(stored.populations()["generation"].to_pylist()) - {reached})
    before = stored.populations(generation=earlier)

    run = resumed(name, folder)
    assert run.status == "finished"
    assert run.summary["generations"] > reached
    assert repr(run.populations(generation=earlier).to_pydict()) == repr(before.to_pydict())
    if name == "async":  # What arrives when is a matter of timing.
        assert len(run.deliveries())
        return
    same = checksums(run) == pytest.approx(expected["resumed"])
    if not same and get_host_cpu_name() != EXPECTED["cpu"]:
        fresh = replayed(name, unpacked(name, tmp_path / "again"))
        if checksums(fresh) != pytest.approx(expected["stored"]):
            pytest.skip(f"even a fresh run gives other rows here than on {EXPECTED['cpu']}")
    assert checksums(run) == pytest.approx(expected["resumed"])


@pytest.mark.parametrize("name", EXPECTED["runs"])
def test_every_stored_key_is_still_in_use(name, tmp_path):
    """A resume carries an unknown key along unread, but a fresh run would not write it."""
    folder = unpacked(name, tmp_path)
    stored = checkpoint_keys(islands.open(folder))
    assert not stored - checkpoint_keys(replayed(name, folder))


def test_a_kept_warm_start_replays_from_its_stored_rows(tmp_path):
    folder = unpacked("warm-start", tmp_path)
    first = [
        run.populations(generation=1, columns=["x1", "x2"]).to_pydict()
        for run in (islands.open(folder), replayed("warm-start", folder))
    ]
    assert first[0] == first[1]


def test_a_kept_study_takes_more_seeds_without_redoing_a_run(tmp_path, monkeypatch):
    # A study refuses to mix versions on purpose. Nothing else may change its keys.
    monkeypatch.setattr(islands, "__version__", "0.1.0")
    folder = unpacked("study", tmp_path)
    before = islands.open_study(folder).results()
    assert sum(before["igd_plus"].to_pylist()) == pytest.approx(EXPECTED["study"])
    fronts = {path: path.read_bytes() for path in (folder / "fronts").iterdir()}

    done = []
    study = islands.run_study(
        STUDY | {"seeds": 2}, folder, backend="inline", progress=lambda *counts: done.append(counts)
    )
    assert (done[0], done[-1]) == ((4, 8), (8, 8))
    assert {path: path.read_bytes() for path in fronts} == fronts
    assert len(list((folder / "fronts").iterdir())) == len(study.results()) == 8


@pytest.mark.parametrize(
    ("block", "then"),
    [
        ({"algorithm": "moead-de", "preset": "paper"}, {"repair": "clip", "crossover_rate": 1.0}),
        ({"algorithm": "moea-osd", "preset": "paper"}, {"neighbours": 10, "shrink": True}),
        ({"algorithm": "rvea"}, {"front_first": False}),
    ],
)
def test_a_study_of_the_release_keeps_its_presets(block, then):
    options = with_released_defaults(block)
    values = moea.algorithm(options.pop("algorithm"), **options).option_values()
    assert {name: values[name] for name in then} == then
