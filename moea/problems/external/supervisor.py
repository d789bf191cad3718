"""A script that runs one program, and ends all that it started when it ends.

    python -PS supervisor.py SECONDS PROGRAM ARGUMENT...

It prints why the program failed, or nothing. Its standard input is a pipe from the caller, which
closes however the caller dies, so that the program is never left an orphan.
"""

import contextlib
import ctypes
import os
import signal
import sys
import threading

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def supervise(seconds: float, command: list[str]) -> str:
    """Run `command` for at most `seconds` (0 is no limit), and return why it failed, or ""."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)  # Descendants that detach become ours, not init's.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If ignored, it would take the exit status.
    child = os.fork()
    if not child:
        _become(command)
    causes: list[str] = []

    def stop(cause: str) -> None:
        causes.append(cause)
        with contextlib.suppress(OSError):
            os.kill(child, signal.SIGKILL)

    def watch_caller() -> None:
        os.read(0, 1)
        stop("was abandoned")

    signal.signal(signal.SIGTERM, lambda *_: stop("was terminated"))
    signal.signal(signal.SIGALRM, lambda *_: stop(f"timed out after {seconds:g} s"))
    # The thread inherits the mask, so the signals come to the main one and interrupt its wait.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM, signal.SIGALRM})
    threading.Thread(target=watch_caller, daemon=True).start()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM, signal.SIGALRM})
    signal.setitimer(signal.ITIMER_REAL, seconds)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    signal.setitimer(signal.ITIMER_REAL, 0)
    _end_descendants(child)
    if code >= 0:
        return f"exited with status {code}" if code else ""
    return causes[0] if causes else f"was ended by signal {-code} ({signal.strsignal(-code)})"


def _become(command: list[str]) -> None:
    try:
        os.setsid()
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        os.dup2(os.open("input.json", os.O_RDONLY), 0)
        for descriptor, name in (1, "stdout.txt"), (2, "stderr.txt"):
            os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT, 0o666), descriptor)
        os.execvp(command[0], command)
    except OSError as error:
        os.write(2, f"cannot start {command[0]}: {error.strerror}\n".encode())
    finally:
        os._exit(127)


def _end_descendants(group: int) -> None:
    with contextlib.suppress(OSError):
        os.killpg(group, signal.SIGKILL)
    with contextlib.suppress(ChildProcessError):
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                _kill_descendants()
                os.wait()


def _kill_descendants() -> None:
    if "psutil" not in sys.modules:
        import site

        site.main()  # Put off until a package is needed, as it slows every start.
    import psutil

    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            process.kill()


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


if __name__ == "__main__":
    with contextlib.suppress(BrokenPipeError):
        os.write(1, supervise(float(sys.argv[1]), sys.argv[2:]).encode())
