"""The Dockerfile's Python steps in a fresh environment. No image is built."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_the_steps_leave_an_installation_that_starts_without_compiling(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "python"], check=True)
    (tmp_path / "source").mkdir()
    environment = {
        x: os.environ[x] for x in os.environ if x not in ("NUMBA_CACHE_DIR", "PYTHONPATH")
    }
    environment["PATH"] = f"{tmp_path}/python/bin:{os.environ['PATH']}"
    there = {"cwd": tmp_path, "env": environment, "shell": True, "check": True}
    for line in (ROOT / "deploy/Dockerfile").read_text().splitlines():
        step, _, rest = line.replace(" /source", " source").partition(" ")
        if step == "COPY" and "source" in rest:
            *names, to = rest.split()
            for name in names:
                if (ROOT / name).is_dir():
                    uncached = shutil.ignore_patterns("__pycache__")
                    shutil.copytree(ROOT / name, tmp_path / to, ignore=uncached)
                else:
                    shutil.copy(ROOT / name, tmp_path / to)
        elif step == "RUN" and "apt-get" not in rest:
            subprocess.run(rest.replace(" source ", " ./source "), **there)
    command = "islands run --problem dtlz2 --objectives 5 --generations 30 --backend inline"
    assert b"Compiling" not in subprocess.run(command, capture_output=True, **there).stderr
