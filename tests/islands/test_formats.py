"""Runs that a release has written. They are never regenerated: every version must take them."""

import shutil
from pathlib import Path

import pytest

import islands
from islands.report import write_report
from islands.store.layout import FORMAT

KEPT = Path(__file__).parent / "formats"
# Rows of the populations and the sum of their f1; rows of the migrations, metrics and front.
CONTENTS = {
    "1/islands": (232, 86.566187, 20, 120, 28),
    "1/groups": (48, 18.648273, 56, 24, 12),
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
