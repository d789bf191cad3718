"""A Ray node that lives exactly as long as the process that started it wants it.

A keeper process, in a session of its own, starts Ray's daemons. Signals to the owner's process
group therefore miss them, and when the owner lets go or dies the keeper kills them all and removes
their folder.
"""

import ctypes
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from cluster.attach import NO_REPORTS, authentication
from cluster.daemons import PUBLIC_START, start_daemons
from cluster.errors import ClusterError

LOOPBACK = "127.0.0.1"
_START_SECONDS = 120
_LONGEST_TEMP_PATH = 22  # Ray's socket paths grow from it and must fit in 103 bytes
_PR_SET_CHILD_SUBREAPER = 36


class Node:
    """Starts a node in the background: a head, or a member of the cluster at `join`.

    Its folder is made in `parent`, `launcher` is a command that the keeper is run through, and
    `options` are Ray's `RayParams`.
    """

    def __init__(
        self,
        token: str,
        *,
        join: str | None = None,
        ip: str = LOOPBACK,
        parent: Path | None = None,
        launcher: Sequence[str] = (),
        env: dict[str, str] | None = None,
        **options: Any,
    ) -> None:
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMP_PATH
        self.folder = Path(
            tempfile.mkdtemp(prefix="ray", dir=parent or (None if short else "/tmp"))
        )
        self.id = self._address = ""
        options |= {"gcs_address": join, "node_ip_address": ip, "temp_dir": str(self.folder)}
        environment = os.environ | NO_REPORTS | authentication(token)
        environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = str(int(ip != LOOPBACK))
        for inherited in ("RAY_ADDRESS", "RAY_REDIS_ADDRESS"):
            environment.pop(inherited, None)
        roots = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[1])]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, roots))
        program = "from cluster.node import keep; keep()"
        with open(self.folder / "keeper.log", "wb") as log:
            self.keeper = subprocess.Popen(
                [*launcher, sys.executable, "-P", "-c", program, json.dumps(options)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment | (env or {}),
                start_new_session=True,
            )

    def address(self) -> str:
        """Wait until the node is up; return the address of its cluster."""
        if not self._address:
            assert self.keeper.stdout
            report = {"error": f"no answer in {_START_SECONDS} s"}
            if select.select([self.keeper.stdout], [], [], _START_SECONDS)[0]:
                line = self.keeper.stdout.readline()
                report = json.loads(line) if line else {"error": self._log_tail()}
            if "error" in report:
                raise ClusterError(f"Ray did not start: {report['error']}")
            self._address, self.id = report["address"], report["id"]
        return self._address

    def stop(self) -> None:
        """Kill the node's processes and remove its folder."""
        if self.keeper.returncode is None:
            self.keeper.terminate()
            self.keeper.communicate()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _log_tail(self) -> str:
        with suppress(OSError):
            return (self.folder / "keeper.log").read_text(errors="replace")[-1000:].strip()
        return "its keeper process was killed"


def keep() -> None:
    """Run the keeper process: start the daemons, wait for the owner to let go, and kill them."""
    options = json.loads(sys.argv[1])
    owner = os.getppid()
    if sys.platform == "linux":  # adopt orphans, so that none escapes
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    reports = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def end(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _kill_descendants()
        shutil.rmtree(options["temp_dir"], ignore_errors=True)
        os._exit(0)

    import psutil  # noqa: F401 (`end` may interrupt any later import)

    def start_again() -> None:
        _kill_descendants()
        # What the failed attempt has patched in Ray goes with this program.
        os.dup2(lifeline, 0)
        os.dup2(reports.fileno(), 1)
        os.execve(sys.executable, sys.orig_argv, os.environ | {PUBLIC_START: "1"})

    signal.signal(signal.SIGTERM, end)
    try:
        address, node_id = start_daemons(options, start_again)
        signal.signal(signal.SIGTERM, end)  # `ray.init` installs its own
        print(json.dumps({"address": address, "id": node_id}), file=reports)
        # A fork of the owner would hold the pipe open, so watch the parent too.
        while not select.select([lifeline], [], [], 0.5)[0] and os.getppid() == owner:
            pass
    except Exception as error:
        print(json.dumps({"error": f"{type(error).__name__}: {error}"}), file=reports)
    finally:
        end()


def _kill_descendants() -> None:
    import psutil

    while descendants := psutil.Process().children(recursive=True):
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()
        with suppress(ChildProcessError):
            os.wait()
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
