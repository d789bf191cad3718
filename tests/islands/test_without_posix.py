"""What works on a system without POSIX, tested by hiding the names that Windows lacks."""

import subprocess
import sys

HIDDEN = """
import os, select, signal, subprocess, sys, time
import concurrent.futures.thread, multiprocessing.connection, numba, psutil, pytest, scipy.stats

sys.modules.update(fcntl=None, resource=None)
for module, names in {
    os: "fork register_at_fork sched_getaffinity killpg setpgid sysconf pread",
    signal: "setitimer SIGALRM pthread_sigmask pthread_kill SIGKILL",
    select: "poll",
}.items():
    for name in names.split():
        delattr(module, name)

import islands, moea
from islands.cli import app

def f(x):
    while x[0] == 0.5:
        time.sleep(0.01)
    return x[0], 1 - x[0] + x[1]

problem = moea.Problem(f, n_obj=2, xl=[0, 0], xu=[1, 1], timeout=0.3)
job = {"islands": 1, "population": 8, "generations": 2, "initial": [[0.5, 0.5]]}
assert islands.run(problem, "nsga2", out="run", **job).summary["failures"] == 1
assert islands.resume("run", problem=problem, generations=3).summary["generations"] == 3
for command in "show run", "choose run", "export run --out a.csv", "report run --out a.html":
    assert not app(command.split(), standalone_mode=False)
for needs in {"workers": 2}, {"settings": {"evaluation.isolate": True}}:
    with pytest.raises(islands.InputError, match="POSIX system, such as Linux or WSL"):
        islands.run(problem, "nsga2", out="refused", **job, **needs)
assert not os.path.exists("refused")
"""


def test_inline_runs_and_reading_work_and_the_rest_is_refused(tmp_path):
    subprocess.run([sys.executable, "-c", HIDDEN], cwd=tmp_path, check=True)
    assert (tmp_path / "a.csv").exists() and (tmp_path / "a.html").exists()
