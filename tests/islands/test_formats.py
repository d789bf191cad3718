"""Runs that a release has written. They are never regenerated: every version must take them.

The zipped ones in `formats/1` were written by commit 98f32ba, and those in `formats/2` and the
saved optimisers by 80aba5b, all inline. Each `expected.json` has what that commit read from them.
Those in `formats/3` are from version 0.3.0. The specs are in the runs' own `run.json`.
No run names a file: the user's problems were Python objects, and are given again here.
"""

import json
import math
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest

import islands
import moea
from islands.report import write_report
from islands.store.checkpoints import decode_island, unbundled
from islands.store.layout import FORMAT
from islands.upgrade.checkpoint import upgraded_island
from islands.upgrade.defaults import as_begun
from moea.core.serialization import to_arrays
from moea.core.state import RETIRED_KEYS

KEPT = Path(__file__).parent / "formats"
# Rows of the populations and the sum of their f1; rows of the migrations, metrics and front.
CONTENTS = {
    "1/islands": (232, 86.566187, 20, 120, 28),
    "1/groups": (48, 18.648273, 56, 24, 12),
    "2/islands": (96, 43.410474, 48, 36, 18),
    "2/groups": (256, 69.64508, 129, 24, 17),
    "2/packed": (256, 106.639525, 211, 24, 30),
    "3/islands": (96, 39.07041, 72, 36, 10),
    "3/groups": (256, 124.820089, 230, 24, 64),
    "3/steered": (130, 36.663974, 24, 24, 26),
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
    """A resume evaluates stored points again, so its results must stay as they are."""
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
    )


def replayed(name, folder):
    """A fresh run of the stored spec, to the same generation."""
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
        file = folder / f"island-{island if run.summary['format'] == 1 else 0}.npz"
        data = unbundled(file.read_bytes(), [island])[island]
        for key in to_arrays(upgraded_island(decode_island(data))):
            steps = [step.partition(":")[2] for step in key.split("/") if step]
            if not (steps[:2] == ["search", "state"] and steps[2] in retired):
                keys |= {(island, "/".join(steps[: n + 1])) for n in range(len(steps))}
    return keys


@pytest.mark.parametrize("name", EXPECTED["runs"])
def test_a_kept_run_goes_on_under_its_own_settings(name, tmp_path):
    expected, folder = EXPECTED["runs"][name], unpacked(name, tmp_path)
    stored = islands.open(folder)
    assert checksums(stored) == pytest.approx(expected["stored"])
    reached, settings = stored.summary["generations"], stored.summary["spec"]
    # A last generation that `record.every` would not keep gives way to the new last one.
    earlier = sorted(set(stored.populations()["generation"].to_pylist()) - {reached})
    before = stored.populations(generation=earlier)

    run = resumed(name, folder)
    assert run.status == "finished"
    assert run.summary["generations"] > reached
    assert repr(run.populations(generation=earlier).to_pydict()) == repr(before.to_pydict())
    assert run.summary["stopped_by"] == "stagnation" or holds(run.summary, expected["budget"])
    spec = run.summary["spec"]
    assert holds(spec, {key: x for key, x in settings.items() if key != "stop"})
    assert not spec["evaluation"]["distinct"] and not spec.get("groups", {}).get("grow")
    assert {block["operators"] for block in spec["islands"]} == {"real"}
    if name == "async":
        assert len(run.deliveries())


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


def test_a_kept_study_takes_more_seeds_without_redoing_a_run(tmp_path):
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
    options = as_begun(islands.Spec(islands=[block]), 1).islands[0].options
    values = moea.algorithm(block["algorithm"], **options).option_values()
    assert {name: values[name] for name in then} == then


# Release 80aba5b

SECOND = json.loads((KEPT / "2" / "expected.json").read_text())
SECOND_STUDY = {
    "base": {"islands": [{"count": 2}], "stop": {"evaluations": 80}},
    "problems": [{"name": "zdt1", "n_var": 4}, {"name": "reservoir"}],
    "arms": {"unnamed": {}, "named": {"algorithm": "sda-moea", "population": 8}},
    "snapshots": 2,
}


def tour(x):
    """A resume evaluates stored points again, so its results must stay as they are."""
    order = list(x["order"])
    length = sum(abs(a - b) for a, b in zip(order, order[1:], strict=False)) / x["speed"]  # noqa: RUF007
    late = math.nan if order[0] == 5 else order.index(0) + x["speed"]
    return {"length": length, "late": late, "turns": order[-1] * 0.5, "start": f"at {order[0]}"}


def tour_problem():
    variables = {"order": moea.Permutation(6), "speed": moea.Real(1, 2)}
    return moea.Problem(tour, variables=variables, objectives=["length", "late"])


def command(name):
    """The arguments of `islands.run` that began a run. `window` was interrupted."""
    window = {"evaluation.window": 7, "record.evaluations": True}
    return {"seed": 1, "backend": "inline"} | {
        "auto": {"problem": "c2-dtlz2", "islands": 4, "evaluations": 150},
        "window": {"problem": tour_problem(), "islands": 2, "evaluations": 200, "settings": window},
        "growing": {"problem": "zdt1", "groups": 2, "population": 80, "generations": 3}
        | {"settings": {"problem.n_var": 3, "migration.interval": 2}},
        "tour": {"problem": tour_problem(), "algorithm": "nsga2", "population": 8, "generations": 4}
        | {"initial": [{"order": [0, 1, 2, 3, 4, 5], "speed": 1.5}]},
    }[name]


def columns_of(table):
    return {name: zlib.crc32(repr(table[name].to_pylist()).encode()) for name in table.column_names}


def tables_of(run):
    names = ["populations", "migrations", "metrics", "failures", "front"]
    names += ["evaluations"] * run.summary["spec"]["record"]["evaluations"]
    return {name: getattr(run, name)() for name in names}


def rows_of(table, columns):
    return set(map(repr, table.select(columns).to_pylist()))


def holds(whole, part):
    """Whether every value in the nested `part` is the same in `whole`."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], x) for key, x in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def second(name, tmp_path):
    shutil.unpack_archive(KEPT / "2" / f"{name}.zip", tmp_path / name)
    return tmp_path / name


@pytest.mark.parametrize("name", SECOND["runs"])
def test_a_run_of_the_second_release_opens_whole(name, tmp_path):
    run, expected = islands.open(second(name, tmp_path)), SECOND["runs"][name]
    assert holds({key: columns_of(x) for key, x in tables_of(run).items()}, expected["tables"])
    assert holds(run.summary, expected["summary"])


@pytest.mark.parametrize("again", [False, True], ids=["resume", "same-command"])
@pytest.mark.parametrize("name", SECOND["runs"])
def test_a_run_of_the_second_release_keeps_its_rows_and_settings(name, again, tmp_path):
    folder, arguments = second(name, tmp_path), command(name)
    problem = arguments["problem"]
    settings = json.loads((folder / "run.json").read_text())["spec"]
    before = tables_of(islands.open(folder))
    unit = "evaluations" if "evaluations" in arguments else "generations"
    budget = {unit: 2 * arguments[unit]}
    if again:
        run = islands.run(**arguments | budget, out=folder, resume=True)
    else:
        given = None if isinstance(problem, str) else problem
        run = islands.resume(folder, **budget, backend="inline", problem=given)

    assert (run.status, run.summary[unit]) == ("finished", budget[unit])
    settings["stop"] |= budget
    assert holds(run.summary["spec"], settings)
    after = tables_of(run)
    for key in before.keys() - {"front"}:
        columns = before[key].column_names
        assert rows_of(before[key], columns) <= rows_of(after[key], columns), key
    assert len(after["populations"]) > len(before["populations"])
    if "evaluations" in after:
        assert len(set(after["evaluations"]["id"].to_pylist())) == budget[unit]
    if not isinstance(problem, str):
        for row in after["front"].to_pylist():
            results = tour(row)
            assert {key: row[key] for key in results} == pytest.approx(results)


def test_a_run_of_a_release_refuses_a_function_that_gives_other_results(tmp_path):
    space = tour_problem().space
    edited = moea.Problem(
        lambda x: tour(x) | {"length": 1.0}, variables=space, objectives=["length", "late"]
    )
    with pytest.raises(islands.InputError, match="its results for stored points"):
        islands.resume(second("tour", tmp_path), generations=8, backend="inline", problem=edited)


def test_a_study_of_the_second_release_takes_more_seeds_without_redoing_a_run(tmp_path):
    folder = second("study", tmp_path)
    assert holds(columns_of(islands.open_study(folder).results()), SECOND["study"])
    fronts = {path: path.read_bytes() for path in (folder / "fronts").iterdir()}

    done = []
    definition = SECOND_STUDY | {"seeds": 2}
    islands.run_study(definition, folder, backend="inline", progress=lambda *x: done.append(x))
    assert (done[0], done[-1]) == ((4, 8), (8, 8))
    assert {path: path.read_bytes() for path in fronts} == fronts
    assert len(list((folder / "fronts").iterdir())) == 8


def saved_problem(name):
    return tour_problem() if name.startswith("tour") else moea.problem("c2-dtlz2", n_var=4)


def tell(optimizer, X, add=False):
    take, problem = optimizer.add if add else optimizer.tell, optimizer.problem
    if problem.kind == "builtin":
        take(X, *problem.evaluate(X)[:2])
    else:
        take(X, [tour(point) for point in optimizer.points(X)])


@pytest.mark.parametrize("name", SECOND["optimizers"])
def test_a_saved_optimizer_keeps_its_results_and_its_pending_points(name, tmp_path):
    """Each has points told out of order, added and pending; an early one has no population yet."""
    expected, problem = SECOND["optimizers"][name], saved_problem(name)
    optimizer = moea.Optimizer.load(KEPT / "2" / f"{name}.npz", problem)
    assert (optimizer.seed, optimizer.evaluations) == (1, expected["evaluations"])
    assert holds(optimizer.algorithm.option_values(), expected["options"])
    assert optimizer.pending.tolist() == expected["pending"]
    result = optimizer.result()
    assert sorted(result.F.tolist()) == expected["front"]
    assert (result.failures, sorted(result.extras)) == (expected["failures"], expected["extras"])

    tell(optimizer, optimizer.pending[::-1])
    for _ in range(3):
        tell(optimizer, optimizer.ask(5))
    optimizer.save(tmp_path / "again.npz")
    optimizer = moea.Optimizer.load(tmp_path / "again.npz", problem)
    told = expected["evaluations"] + len(expected["pending"]) + 15
    assert (optimizer.result().evaluations, len(optimizer.pending)) == (told, 0)
