"""`islands="auto"`, and the notice of a budget that is too small for the islands."""

import pytest

import islands
import moea
from islands.island_count import fitting_islands
from islands.spec import build_spec


@pytest.mark.parametrize(
    ("workers", "evaluations", "expected"),
    [
        (1, None, 4),
        (3, None, 6),
        (1000, None, 1000),
        (24, 10**6, 24),
        (1000, 10**5, 16),
        (9, 500, 4),
    ],
)
def test_islands_follow_the_workers_as_far_as_each_gets_60_generations(
    workers, evaluations, expected
):
    given = {"stop.evaluations": evaluations}
    spec = build_spec({"islands": "auto"}, algorithms=["nsga2"], population=100, settings=given)
    assert fitting_islands(spec, moea.problem("zdt1"), workers) == expected


def test_a_repeated_command_keeps_the_islands_that_it_began_with(command, tmp_path, monkeypatch):
    line = (
        "run --problem zdt1 --algorithm nsga2,rvea --population 8 --islands auto --out r --resume"
    )
    monkeypatch.setattr("islands.lifecycle.start.workers_found", lambda spec: 7)
    assert command(*line.split(), "--backend", "inline", "--generations", 2)[0] == 0
    monkeypatch.setattr("islands.lifecycle.start.workers_found", lambda spec: 12)
    assert command(*line.split(), "--backend", "inline", "--generations", 4)[0] == 0
    summary = islands.open(tmp_path / "r").summary
    assert [block["count"] for block in summary["spec"]["islands"]] == [4, 3]
    assert summary["evaluations"] == 7 * 8 * 4 and "auto_islands" not in summary["spec"]


def test_simulated_workers_count(run):
    done = run(algorithm="nsga2", islands="auto", generations=2, backend="auto", simulate=5)
    assert done.summary["islands"] == 5


def test_too_many_islands_for_the_budget_get_a_notice(run, caplog):
    run(algorithm="nsga2", islands=8, population=4, evaluations=1920)
    assert "fewer islands" not in caplog.text
    run(algorithm="nsga2", islands=8, population=4, evaluations=1500)
    assert "fewer islands" in caplog.text and "islands=6" in caplog.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"islands": "many"}, "whole number, or auto"),
        ({"islands": "auto", "migration": {"topology": [[0, 1]]}}, "fix their number"),
    ],
)
def test_a_count_that_cannot_be_chosen_is_refused(run, options, words):
    with pytest.raises(moea.InputError, match=words):
        run(**options)
