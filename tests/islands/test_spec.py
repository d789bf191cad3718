import json
from pathlib import Path

import pytest

import islands
import moea
from islands.resolve import resolve
from islands.spec import build_spec
from moea.algorithms import ALGORITHMS

TOML = """seed = 3
[problem]
name = "dtlz2"
n_obj = 3
[[islands]]
algorithm = "adcea"
count = 2
population = 12
[migration]
topology = "star"
interval = 2
[stop]
generations = 4
"""
SMALL = ["run", "--problem", "zdt1", "--generations", "2", "--out", "out"]


def spec_of(folder):
    return json.loads(Path(folder, "run.json").read_text())["spec"]


def test_toml_flags_and_python_give_the_same_spec(command, same_rows):
    Path("run.toml").write_text(TOML)
    assert command("run", "run.toml", "--out", "a")[0] == 0
    flags = "--problem dtlz2 --objectives 3 --algorithm adcea --islands 2 --population 12 --seed 3"
    settings = "--generations 4 --set migration.topology=star --set migration.interval=2"
    assert command("run", *flags.split(), *settings.split(), "--out", "b")[0] == 0
    islands.run(
        moea.problem("dtlz2", n_obj=3),
        moea.algorithm("adcea", population=12),
        islands=2,
        generations=4,
        seed=3,
        migration=islands.Migration(topology="star", interval=2),
        out="c",
    )
    assert spec_of("a") == spec_of("b") == spec_of("c")
    same_rows(islands.open("a"), islands.open("c"))


def test_flags_override_the_file(command):
    Path("run.toml").write_text(TOML)
    command("run", "run.toml", "--algorithm", "nsga2", "--evaluations", "200", "--out", "a")
    spec = spec_of("a")
    assert [(b["algorithm"], b["count"], b["population"]) for b in spec["islands"]] == [
        ("nsga2", 2, 12)
    ]
    assert islands.open("a").summary["evaluations"] == 200


def test_islands_are_dealt_among_algorithms():
    spec = build_spec({}, algorithms=["adcea", "isea"], islands=5)
    assert [(block.algorithm, block.count) for block in spec.islands] == [("adcea", 3), ("isea", 2)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_on_windows_reads_like_a_clean_one(command, encoding):
    Path("clean.toml").write_text(TOML)
    Path("saved.toml").write_bytes(TOML.replace("\n", "\r\n").encode(encoding))
    for name in ("clean", "saved"):
        assert command("run", f"{name}.toml", "--out", name)[0] == 0
    assert spec_of("clean") == spec_of("saved")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--problem dtlz22", "Did you mean dtlz2?"),
        ("--algorithm nsga", "Did you mean nsga"),
        ("--set migration.intervall=5", "Did you mean migration.interval?"),
        ("--set islands.populaton=5", "Did you mean auto.population?"),
        ("--set migration.interval=soon", "migration.interval is 'soon'"),
        ("--set migration.interval=0", "greater than or equal to 1"),
        ("--set migration.topology=rign", "Did you mean ring?"),
        ("--set migration.select=missing.py:pick", "missing.py"),
        ("--set migration.count=2 --set migration.fraction=0.1", "keep one"),
        ("--set migration.mode=async --set migration.lag=1", "takes no lag"),
        ("--set seed", "section.key=value"),
        ("--set migration.topology=hypercube --islands 6", "power of two"),
        ("--set migration.topology=[[0,4]]", "numbered 0 to 3"),
        ("--set migration.topology=[[0,1,2.0]]", "probability"),
        ("--islands 0", "at least 1"),
        ("--islands 100000", "8192"),
        ("--islands 2 --groups 2", "only one"),
        ("--islands 1 --algorithm adcea,isea", "at least one island"),
        ("--evaluations 7 --islands 4", "first generation alone takes 8"),
        ("--problem dtlz2 --objectives 16", "15"),
        ("--population 2000000", "1000000"),
        ("--population 1000000 --islands 8000", "of memory"),
        ("--backend inline --workers 2", "mean Ray"),
        ("--backend rey", "'ray'"),
        ("--initial nothing.csv", "does not exist"),
        ("--problem re37 --set stop.target=0.1", "stop.reference"),
        ("--out ftp://bucket/run", "not supported"),
        ("nothing.toml", "nothing.toml"),
    ],
)
def test_bad_input_is_one_message_and_nothing_is_written(command, flags, message):
    code, out, err = command(*SMALL, *flags.split())
    assert (code, out) == (2, "")
    assert err.startswith("error: ") and err.count("\n") == 1
    assert message in err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ("lambda X: X.T[:2], n_obj=2, xl=[0] * 3, xu=[1] * 3, vectorized=True", "(100, 2)"),
        ("lambda x: x, n_obj=2, xl=[0] * 3, xu=[1] * 3", "expected"),
        ("lambda x: x, n_obj=2, xl=[0, 2], xu=[1, 1]", "x2"),
    ],
)
def test_a_wrong_problem_is_refused_before_ray_starts(command, monkeypatch, definition, message):
    monkeypatch.setattr("cluster.connect", lambda *_: pytest.fail("Ray was started"))
    Path("model.py").write_text(f"import moea\nwing = moea.Problem({definition})\n")
    code, _, err = command(*SMALL, "--problem", "model.py:wing", "--backend", "ray")
    assert code == 2 and message in err and "Traceback" not in err
    assert not Path("out").exists()


def test_a_run_is_never_overwritten(command):
    command(*SMALL)
    before = {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    code, _, err = command(*SMALL)
    assert code == 2 and "already holds a run" in err
    assert before == {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("options", [{}, {"preset": "paper", "population": 20}])
def test_an_algorithm_object_has_the_options_that_its_name_has(name, options):
    named = {f"islands.{key}": value for key, value in options.items()}
    by_name, by_object = (
        resolve(build_spec({}, algorithms=[given], settings=settings), moea.problem("zdt1"))
        for given, settings in [(name, named), (moea.algorithm(name, **options), {})]
    )
    assert by_object.islands[0].options == by_name.islands[0].options
