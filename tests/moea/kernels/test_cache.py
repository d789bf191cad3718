"""A fault in the kernels' cache costs a compilation, and nothing else."""

import errno
import runpy
import sys
import types

import pytest
from numba.core import config

from moea.kernels import cache, jit


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Calls a kernel as a new process would, and tells whether it had to be compiled."""
    source = tmp_path / "doubling.py"
    source.write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.setitem(sys.modules, "doubling", types.ModuleType("doubling"))
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(cache.KernelCache, "unsaved", None)

    def call(x=21):
        before = jit.compilations()
        assert jit.kernel(runpy.run_path(str(source), run_name="doubling")["double"])(x) == 2 * x
        return jit.compilations() > before

    return call


@pytest.mark.parametrize(
    ("pattern", "harm"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbc", lambda data: data[:300] + bytes(300) + data[600:]),
    ],
)
def test_a_damaged_file_is_replaced(compiles, tmp_path, pattern, harm):
    assert compiles()
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(harm(file.read_bytes()))
    assert compiles() and not compiles()


def test_a_full_disk_is_one_warning(compiles, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cache._Files, "_open_for_write", full)
    assert compiles() and compiles()
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_a_read_only_cache_is_used_and_the_users_adds_to_it(compiles, tmp_path, monkeypatch):
    assert compiles()
    monkeypatch.setattr(cache, "_is_writable", lambda folder: folder.name != "__pycache__")
    assert not compiles()
    assert compiles(0.5) and not compiles(0.5)
    assert len(list(tmp_path.glob("home/**/*.nbc"))) == 1
    assert len(list(tmp_path.glob("__pycache__/*.nbc"))) == 1
