import dataclasses
import json

import moocore
import pytest

import islands
from islands import display

LONG = {"generations": 10**6, "settings": {"record.every": 100}}


@pytest.mark.parametrize("where", [{}, pytest.param({"workers": 2}, marks=pytest.mark.slow)])
def test_a_callback_sees_the_front_and_stops_the_run(run, where):
    fronts = []

    def watch(progress):
        fronts.append(progress.front())
        if fronts[-1] and progress.generation > 20:
            raise islands.Stop

    unrecorded = LONG | {"settings": {"record.every": 0}}  # A recorded row could better the front.
    done = run(algorithm="nsga2", progress=watch, **unrecorded, **where)
    assert (done.status, done.summary["stopped_by"]) == ("finished", "callback")
    assert not fronts[0]
    assert moocore.is_nondominated([[x["f1"], x["f2"]] for x in fronts[-1]], keep_weakly=True).all()
    assert fronts[-1].choose().objectives == done.choose().objectives


def test_a_run_stopped_at_once_has_a_front_and_resumes_to_the_rows_of_a_whole_run(run, same_rows):
    def stop(progress):
        raise islands.Stop

    stopped = run(progress=stop)
    assert stopped.summary["generations"] == 1 and len(stopped.front())
    assert "stopped by its callback" in stopped._repr_html_()
    same_rows(islands.resume(stopped.location), run())


def test_progress_stays_plain_data_and_goes_with_a_bar(run, capsys):
    seen = []
    run(progress=[True, seen.append])
    assert "generation 20/20" in capsys.readouterr().err
    assert json.loads(json.dumps(dataclasses.asdict(seen[-1])))["evaluations"] == 1280
    with pytest.raises(islands.InputError, match="inside the progress callback"):
        seen[-1].front()
    with pytest.raises(islands.InputError, match="give True for a progress bar"):
        run(progress="bar")


def test_advice_names_arguments_in_python_and_flags_on_the_command_line(run, command):
    done = run(out="a")
    with pytest.raises(islands.InputError, match=r"resume=True, or go on with islands\.resume\("):
        run(out="a")
    with pytest.raises(islands.InputError, match=r'settings={"record\.evaluations": True}'):
        done.evaluations()
    error = command("run", "--problem", "zdt1", "--generations", 2, "--out", "a")[2]
    assert "another --out, add --resume, or go on with `islands resume " in error


def test_the_time_left_leaves_out_compiling(monkeypatch):
    format_line = display._ProgressLine()

    def line_at(seconds, evaluations, compiled):
        monkeypatch.setattr(display, "monotonic", lambda: seconds)
        counts = 0, None, evaluations, 6200, 0, 0, None, seconds, None
        return format_line(islands.Progress(*counts, compile_seconds=compiled))

    line_at(0, 0, 0)
    assert "left" not in line_at(30, 100, 29)
    assert line_at(31, 200, 29).endswith("0:01:00 left")
