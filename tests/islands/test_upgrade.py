"""One line in the table of former defaults keeps a stored run or study on its own settings."""

import json
import shutil
from pathlib import Path

import pytest

import islands
import moea
from islands.spec import build_spec
from islands.spec.stored import as_stored
from islands.study.definition import dotted
from islands.upgrade import defaults
from islands.upgrade.defaults import ADDED, Former, added_options, as_begun
from islands.upgrade.manifests import DEFAULTS, upgraded_run
from moea.algorithms import ALGORITHMS, algorithm_class

KEPT = Path(__file__).parent / "formats"
RELEASES = json.loads((Path(__file__).parents[1] / "released_api.json").read_text()).values()
SHAPE_NO_ROWS = ("resources.", "checkpoint.")


def released_options(kind):
    return {name for release in RELEASES for name in release["options"].get(kind, [])}


def test_every_setting_since_the_last_release_has_its_line():
    settings = dotted(as_stored(islands.Spec(groups=2, portfolio={})))
    new = {key for key in settings if not key.startswith(SHAPE_NO_ROWS)} - released_options("spec")
    assert not new - {line.setting for line in ADDED}
    for name in filter(released_options, ALGORITHMS):
        new = algorithm_class(name).model_fields.keys() - released_options(name)
        assert not new - set(added_options(name)), name


def test_todays_defaults_are_left_alone():
    assert all(line.until < DEFAULTS for line in defaults.CHANGED + ADDED)


@pytest.mark.parametrize(("version", "tolerance"), [(1, 0.1), (2, 0.2), (3, 1e-3)])
def test_each_version_gets_its_own_value_unless_one_is_given(version, tolerance, monkeypatch):
    lines = [Former(2, "stop.tolerance", 0.2), Former(1, "stop.tolerance", 0.1)]
    monkeypatch.setattr(defaults, "CHANGED", lines)
    assert as_begun(build_spec({}), version).stop.tolerance == tolerance
    assert as_begun(build_spec({"stop": {"tolerance": 0.5}}), version).stop.tolerance == 0.5


def test_a_changed_default_holds_for_a_repeated_command_and_a_study(tmp_path, monkeypatch):
    """A run that was given these values stands for one that had them by default."""
    then = {"record.every": 2, "islands.normalize": False, "problem.n_var": 3}
    command = {"population": 8, "islands": 1, "seed": 1, "backend": "inline", "resume": True}
    islands.run("zdt1", **command, generations=2, out=tmp_path / "run", settings=then)
    base = {"population": 8, "stop": {"generations": 2}}
    study = {"base": base, "problems": [{"name": "zdt1", "label": "zdt1", "n_var": 3}], "seeds": 1}
    arms = {"a": {"islands.normalize": False, "record.every": 2}}
    islands.run_study(study | {"arms": arms}, tmp_path / "study", backend="inline")

    def again():
        return islands.run("zdt1", **command, generations=4, out=tmp_path / "run")

    def more_seeds():
        changes = {"problems": ["zdt1"], "arms": {"a": {}}, "seeds": 2}
        return islands.run_study(study | changes, tmp_path / "study", backend="inline")

    for refused in (again, more_seeds):
        with pytest.raises(islands.InputError, match=r"changed|another|other settings"):
            refused()
    of = {"islands.normalize": "auto", "problem.n_var": "zdt1"}
    lines = [Former(DEFAULTS, key, value, of.get(key)) for key, value in then.items()]
    monkeypatch.setattr(defaults, "CHANGED", lines)
    assert again().summary["generations"] == 4
    assert len(more_seeds().results()) == 2


def test_a_run_of_the_first_release_goes_on_by_its_own_command(tmp_path):
    folder = tmp_path / "run"
    shutil.unpack_archive(KEPT / "1" / "reservoir.zip", folder)
    spec = json.loads((folder / "run.json").read_text())["spec"]
    for generations in (30, 32):  # The second time it is of today's format.
        command = {"generations": generations, "out": folder, "resume": True}
        run = islands.run(spec=islands.Spec.parse(spec), **command)
        assert (run.summary["generations"], run.summary["defaults"]) == (generations, 1)
    assert run.summary["spec"]["problem"]["schedules"] == "shares"


def test_a_built_problem_is_built_again_only_for_options_that_it_left_open():
    given = moea.problem("reservoir", schedules="plain")
    table = as_begun(build_spec({"problem": {"name": given}}), 1).problem
    assert (table["schedules"], table["scaled_indicators"]) == ("plain", False)
    other = moea.problem("zdt1")
    assert as_begun(build_spec({"problem": {"name": other}}), 1).problem == {"name": other}


def test_a_manifest_without_a_version_tells_its_release():
    first, second = (json.loads((KEPT / x / "groups" / "run.json").read_text()) for x in "12")
    resumed_by_second = first | {"format": 2, "cpu_types": second["cpu_types"]}
    assert [upgraded_run(x)["defaults"] for x in (first, resumed_by_second, second)] == [1, 1, 2]
