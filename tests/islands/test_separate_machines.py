import time

import pytest

import islands
from cluster.testing import IsolatedNodes, Namespaces

pytestmark = pytest.mark.slow

MODEL = """
import time, moea

def f(X):
    from curve import rest
    time.sleep(0.004)
    return [[x[0], rest(x)] for x in X]

problem = moea.Problem(f, n_obj=2, xl=[0, 0], xu=[1, 1], vectorized=True)
"""


def test_nodes_that_share_no_disk_survive_the_loss_of_one(tmp_path, launch, command, same_rows):
    assert Namespaces.available(), "this test needs root and iproute2"
    (tmp_path / "code").mkdir()
    (tmp_path / "code/model.py").write_text(MODEL)
    (tmp_path / "code/curve.py").write_text("def rest(x):\n    return 1 - x[0] + x[1]")
    job = "run --problem code/model.py:problem --population 20 --generations 500 --seed 1"
    job += " --set checkpoint.seconds=0.3 --set evaluation.memory=island"
    with IsolatedNodes(tmp_path) as nodes:
        on_head = nodes.on_head("env", f"--chdir={tmp_path}")
        driver = launch(*job.split(), "--address", nodes.address, "--out", "far", prefix=on_head)
        out = tmp_path / "far"
        while not (out / "run.json").exists() or islands.open(out).summary["generations"] < 100:
            assert driver.poll() is None, driver.stderr.read()
            time.sleep(0.05)
        assert islands.open(out).summary["workers"] == 2
        assert not list(out.glob("staging/marker-*-*")), "a worker wrote to the driver's disk"
        nodes.kill(nodes.names[-1])
        assert driver.wait() == 0, driver.stderr.read()
    assert len(islands.open(out).summary["restarts"]) == 1
    assert command(*job.split(), "--backend", "inline", "--out", "near")[0] == 0
    same_rows(islands.open(tmp_path / "near"), islands.open(out))
