"""Ray's own autoscaler, which starts its fake nodes in a network and process namespace."""

import json
import os
import subprocess
import sys

import pytest

import islands
from cluster.attach import LOOPBACK_ONLY, NO_REPORTS, authentication
from cluster.testing import Namespaces

pytestmark = pytest.mark.slow

HEAD_ID = "fffffffffffffffffffffffffffffffffffffffffffffffffff00000"
CONFIG = {
    "cluster_name": "fake",
    "max_workers": 2,
    "idle_timeout_minutes": 0.1,
    "provider": {
        # By its own name, the provider needs a file of defaults that Ray's wheel leaves out.
        "type": "external",
        "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
        "gcs_address": "127.0.0.1:6379",
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
        "head_node_id": HEAD_ID,
    },
    "head_node_type": "ray.head.default",
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "worker": {
            "resources": {"CPU": 1, "object_store_memory": 200 * 2**20},
            "node_config": {},
            "min_workers": 0,
            "max_workers": 2,
        },
    },
    "upscaling_speed": 1.0,
    "auth": {},
    "docker": {},
    "file_mounts": {},
    "cluster_synced_files": [],
    "initialization_commands": [],
    "setup_commands": [],
    "head_setup_commands": [],
    "worker_setup_commands": [],
    "head_start_ray_commands": [],
    "worker_start_ray_commands": [],
}

PROGRAM = """
import os, pathlib, sys, time
import ray, islands, moea

slow = pathlib.Path("slow").absolute()

def f(X):
    time.sleep(0.1 * slow.exists())
    return [[x[0], 1 - x[0] + x[1]] for x in X]

def hurry(progress):
    if slow.exists() and islands.open("far").summary["workers"] == 2:
        slow.unlink()

ray.init("127.0.0.1:6379")
problem = moea.Problem(f, n_obj=2, xl=[0, 0], xu=[1, 1], vectorized=True)
job = {"seed": 1, "islands": 4, "population": 16, "generations": 300}
settings = {"evaluation.costly": sys.argv[1] == "True", "resources.wait": 120}
islands.run(problem, out="near", backend="inline", settings=settings, **job)
slow.touch()
islands.run(problem, out="far", settings=settings, progress=hurry, **job)
# The demand ends with the run, though this driver lives on.
while ray.cluster_resources().get("CPU"):
    time.sleep(0.5)
"""


@pytest.mark.parametrize(("version", "costly"), [(1, False), (2, True)])
def test_autoscaler_gives_a_run_its_nodes_and_takes_them_back(tmp_path, same_rows, version, costly):
    assert Namespaces.available(), "this test needs root and iproute2"
    config = CONFIG | {"provider": CONFIG["provider"] | {"launch_multiple": version == 2}}
    (tmp_path / "cluster.json").write_text(json.dumps(config))
    (tmp_path / "main.py").write_text(PROGRAM)
    (tmp_path / "ray_bootstrap_config.yaml").write_text("{}")  # Or Ray asks which cloud this is.
    environment = os.environ | NO_REPORTS | LOOPBACK_ONLY | authentication("0" * 64)
    environment |= {"HOME": str(tmp_path), "RAY_TMPDIR": "/dev/shm", "RAY_FAKE_CLUSTER": "1"}
    environment |= {"AUTOSCALER_UPDATE_INTERVAL_S": "1", "RAY_enable_autoscaler_v2": "0"}
    head = ""
    if version == 2:
        environment["RAY_enable_autoscaler_v2"] = "1"
        head = f"RAY_CLOUD_INSTANCE_ID={HEAD_ID} RAY_OVERRIDE_NODE_ID_FOR_TESTING={HEAD_ID}"
    script = f"""
        ip link set lo up
        mount -t tmpfs tmpfs /dev/shm
        {head} "$0" -m ray.scripts.scripts start --head --num-cpus=0 --include-dashboard=false \\
            --object-store-memory={200 * 2**20} --autoscaling-config=cluster.json
        "$0" main.py {costly}
    """
    # Every process of the namespace ends with its first.
    isolated = ["unshare", "--net", "--pid", "--kill-child", "--mount-proc"]
    subprocess.run(
        [*isolated, "sh", "-ec", script, sys.executable], cwd=tmp_path, env=environment, check=True
    )
    far = islands.open(tmp_path / "far")
    assert far.summary["workers"] == 2
    same_rows(islands.open(tmp_path / "near"), far)
