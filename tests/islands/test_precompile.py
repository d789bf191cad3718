import errno
import fcntl
import os

import moea
from islands.backends import precompile


def test_compile_lock_works_where_only_writable_files_can_be_locked(monkeypatch):
    def flock_as_on_nfs(file, operation):
        if fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDWR:
            raise OSError(errno.EBADF, "Bad file descriptor")

    compiled = []
    monkeypatch.setattr(fcntl, "flock", flock_as_on_nfs)
    monkeypatch.setattr(precompile, "_precompile", lambda *arguments: compiled.append(arguments))
    precompile.precompile_once(moea.problem("zdt1"), [], [])
    assert compiled
