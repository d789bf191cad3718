import os
import subprocess
import sys

import pytest

import cluster

WAIT_FOR_THE_OTHER = """
import moea, psutil
from islands.backends.precompile import compiling_ahead

with compiling_ahead(2, [moea.algorithm("auto")], trims=True):
    (other,) = psutil.Process().children()
    assert other.wait(200) == 0
with compiling_ahead(2, [moea.algorithm("auto")], trims=True):
    assert not psutil.Process().children()
"""


@pytest.mark.skipif(cluster.usable_cpus() < 2, reason="It takes a second core.")
@pytest.mark.slow
def test_another_process_fills_an_empty_cache_once(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", WAIT_FOR_THE_OTHER], env=environment, check=True)
    assert list(tmp_path.rglob("column_buffer._append*.nbc"))
