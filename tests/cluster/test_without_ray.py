import os
import signal
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import cluster
from cluster import attach, cpus, placement, shipping, version_check


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


def test_importing_does_not_import_ray():
    program = "import sys, cluster; cluster.address_in_use(); assert 'ray' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_address_comes_from_argument_or_environment(monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    assert not cluster.address_in_use(None)
    assert cluster.address_in_use("127.0.0.1:1")
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:1")
    assert cluster.address_in_use(None)
    assert not cluster.address_in_use("local")


@pytest.mark.parametrize("address", ["head", "ray://127.0.0.1:1", "127.0.0.1:99999", ":1"])
def test_malformed_address_is_refused(address):
    with pytest.raises(cluster.ClusterError, match="HOST:PORT"), cluster.connect(address):
        pass


def test_unreachable_address_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        refused = pytest.raises(cluster.ClusterError, match=f"answers at {address}")
        with refused, cluster.connect(address):
            pass


def test_port_of_a_web_server_is_refused():
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        refused = pytest.raises(cluster.ClusterError, match="another kind of server")
        with refused, cluster.connect(f"127.0.0.1:{server.server_port}"):
            pass


def test_unpicklable_part_is_named():
    class Model:
        def __init__(self):
            self.parts = {"solver": [1, threading.Lock()]}

    model = Model()
    with pytest.raises(cluster.ClusterError, match=r"the problem.*model\.parts\['solver'\]\[1\]"):
        cluster.dumps(lambda: model, "the problem")


@pytest.mark.skipif(sys.platform != "linux", reason="affinity masks")
def test_usable_cpus_follow_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert cluster.usable_cpus() == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_tightest_quota_of_nested_control_groups_counts(tmp_path):
    write(tmp_path, {"cpu.max": "max 100000", "job/cpu.max": "250000 100000"})
    write(tmp_path, {"job/step/cpu.max": "800000 100000"})
    assert cpus.cgroup_quota(tmp_path, "0::/job/step\n") == 2.5
    assert cpus.cgroup_quota(tmp_path, "0::/\n") == float("inf")
    old = tmp_path / "cpu,cpuacct"
    write(old, {"cpu.cfs_quota_us": "-1", "cpu.cfs_period_us": "100000"})
    write(old / "job", {"cpu.cfs_quota_us": "300000", "cpu.cfs_period_us": "100000"})
    assert cpus.cgroup_quota(tmp_path, "5:memory:/job\n4:cpu,cpuacct:/job\n") == 3


def test_only_code_and_small_data_are_shipped(tmp_path, monkeypatch):
    monkeypatch.setattr(shipping, "MAX_FILE_BYTES", 10)
    kept = {"model.py": "x = 1", "data/table.csv": "1,2"}
    left = [".git/HEAD", ".env", "env/pyvenv.cfg", "runs/a/run.json", "__pycache__/model.pyc"]
    write(tmp_path, kept | dict.fromkeys(left, "") | {"mesh.bin": "0" * 11})
    (tmp_path / "data/loop").symlink_to(tmp_path)
    assert shipping.read_folder(tmp_path).keys() == kept.keys()
    monkeypatch.setattr(shipping, "MAX_FOLDER_BYTES", 7)
    with pytest.raises(cluster.ClusterError, match="too large"):
        shipping.read_folder(tmp_path)


def test_resources_must_be_on_one_node():
    nodes = [{"CPU": 4}, {"CPU": 1, "licence": 1}]
    with pytest.raises(cluster.ClusterError, match="no single node has 2 CPU and 1 licence"):
        placement.check_possible({"CPU": 2, "licence": 1}, nodes)


@pytest.mark.parametrize(
    ("free", "amount", "expected"), [(2, 0.4, 4), (1.6, 0.4, 3), (0.8, 0.4, 1), (2, 0.6, 2)]
)
def test_a_fraction_of_a_gpu_comes_from_one_gpu(free, amount, expected):
    assert placement.fitting({"GPU": amount}, {"GPU": 2}, {"GPU": free}) == expected
    assert placement.fitting({"licence": 0.4}, {"licence": 2}) == 5


@pytest.mark.parametrize("amount", [-1, 1.5, float("nan"), float("inf")])
def test_amounts_that_ray_cannot_reserve_are_refused(amount):
    with pytest.raises(cluster.ClusterError, match="cannot reserve"):
        placement.demand_of(amount, None)


def test_missing_package_is_named_with_its_node():
    theirs = version_check.inspect_function()(["not_installed"])[0]
    with pytest.raises(cluster.ClusterError, match="node n1 cannot import not_installed"):
        version_check.compare({"not_installed": {}}, theirs, "n1")


def test_ctrl_c_waits_until_ray_has_finished_starting():
    steps = []
    with pytest.raises(KeyboardInterrupt), attach._signals_deferred():
        signal.raise_signal(signal.SIGINT)
        steps.append("finished")
    assert steps == ["finished"]
