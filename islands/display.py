"""Shows progress: a bar in a notebook or on a terminal, and plain lines on any other stderr."""

import codecs
import logging
import os
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from html import escape
from importlib import import_module
from time import monotonic
from typing import Any

from islands.progress import Progress, Watch
from moea.decision.display import ipython_shell
from moea.errors import InputError

_PLAIN_SECONDS = 5.0
_NOTEBOOK_SECONDS = 0.25
_RATE_SECONDS = 10.0
_RATE_MARKS = 30
_COMPILING_SHARE = 0.1
"""The pace is measured afresh once compiling has taken this share of its time."""


@contextmanager
def watching(progress: Any) -> Iterator[Watch | None]:
    """The one callback that a `progress` argument stands for."""
    given = list(progress) if isinstance(progress, list | tuple) else [progress]
    if not all(x is None or isinstance(x, bool) or callable(x) for x in given):
        raise InputError(
            f"progress is {progress!r}; give True for a progress bar, a function that takes a "
            "Progress, or a list of both."
        )
    with ExitStack() as stack:
        watches = [_bar(stack)] if any(x is True for x in given) else []
        watches += filter(callable, given)

        def watch(progress: Progress) -> None:
            for each in watches:
                each(progress)

        yield watch if watches else None


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(f"{prefix}{record.getMessage()}", file=sys.stderr, flush=True)


@contextmanager
def notices() -> Iterator[None]:
    """Print what the logger `islands` says on stderr."""
    log, handler = logging.getLogger("islands"), _Notices()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _bar(stack: ExitStack) -> Watch:
    if hasattr(ipython_shell(), "kernel"):
        return _in_notebook(stack)
    stack.enter_context(notices())
    return _on_terminal(stack) if sys.stderr.isatty() else _plain()


class _ProgressLine:
    """Puts progress into words, at the recent pace, which leaves out compiling."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque()
        self._compile_seconds = 0.0

    def __call__(self, progress: Progress) -> str:
        marks, now = self._marks, progress.seconds if progress.simulated else monotonic()
        compiled = progress.compile_seconds - self._compile_seconds
        self._compile_seconds = progress.compile_seconds
        if marks and not progress.simulated and compiled > _COMPILING_SHARE * (now - marks[0][0]):
            marks.clear()
        if not marks or marks[-1][1] != progress.evaluations:
            marks.append((now, progress.evaluations))
        # Slow evaluations end in bursts, so the pace also takes in many of them.
        while len(marks) > _RATE_MARKS and marks[1][0] < now - _RATE_SECONDS:
            marks.popleft()
        seconds, count = (last - first for first, last in zip(marks[0], marks[-1], strict=True))
        rate = max(count / seconds, 0) if seconds else 0.0
        total = f"/{progress.generations}" if progress.generations else ""
        parts = [f"generation {progress.generation}{total}", f"{progress.evaluations:,} evals"]
        if rate >= 1:
            parts.append(f"{rate:,.0f} evals/s" if rate >= 10 else f"{rate:.2g} evals/s")
        elif rate:
            parts.append(f"one every {1 / rate:,.{int(rate > 0.1)}f} s")
        if progress.igd_plus is not None:
            parts.append(f"IGD+ {progress.igd_plus:.4g}")
        elif progress.front_size:
            parts.append(f"non-dominated {progress.front_size:,}")
        if progress.failures:
            parts.append(f"{progress.failures:,} failed")
        if (left := progress.seconds_left(rate)) is not None:
            parts.append(f"{timedelta(seconds=round(left))} left")
        if progress.simulated:
            parts.append(f"(simulated times, at {timedelta(seconds=round(now))})")
        return "  ".join(parts)


def _plain() -> Watch:
    format_line, printed_at, printed = _ProgressLine(), 0.0, 0

    def watch(progress: Progress) -> None:
        nonlocal printed_at, printed
        line = format_line(progress)
        due = (
            monotonic() - printed_at >= _PLAIN_SECONDS
            or progress.generation == progress.generations
        )
        if due and progress.evaluations != printed:
            printed_at, printed = monotonic(), progress.evaluations
            print(line, file=sys.stderr, flush=True)

    return watch


def _in_notebook(stack: ExitStack) -> Watch:
    """One output that is updated in place, which needs no widget extension."""
    show = import_module("IPython.display").display
    handle = show({"text/plain": "starting"}, raw=True, display_id=True)
    format_line, shown_at = _ProgressLine(), 0.0
    latest = {"text/plain": ""}

    def update() -> None:
        handle.update(dict(latest), raw=True)

    def watch(progress: Progress) -> None:
        nonlocal shown_at
        line = format_line(progress)
        done = f' value="{progress.evaluations}" max="{progress.budget}"' if progress.budget else ""
        latest["text/plain"] = line
        latest["text/html"] = f"<progress{done}></progress> <code>{escape(line)}</code>"
        if monotonic() - shown_at >= _NOTEBOOK_SECONDS:
            shown_at = monotonic()
            update()

    stack.callback(update)
    return watch


def _on_terminal(stack: ExitStack) -> Watch:
    """A live line, above which everything that is printed appears."""
    from rich.console import Console
    from rich.progress import BarColumn, SpinnerColumn, TextColumn
    from rich.progress import Progress as Bar

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    columns = SpinnerColumn(), BarColumn(bar_width=10), TextColumn("{task.description}")
    shares_screen = sys.stdout.isatty() and os.isatty(1)
    sys.stdout.flush()
    bar = Bar(*columns, console=console, transient=True, redirect_stdout=shares_screen)
    stack.enter_context(bar)
    _bars.append(bar)
    stack.callback(_bars.remove, bar)
    relays = shares_screen and hasattr(os, "pread")
    relay = stack.enter_context(_native_output()) if relays else lambda: None
    task, format_line = bar.add_task("starting", total=None), _ProgressLine()

    def watch(progress: Progress) -> None:
        relay()
        if progress.evaluations:
            done = progress.evaluations
            bar.update(
                task, description=format_line(progress), completed=done, total=progress.budget
            )

    return watch


_bars: list[object] = []


def _plain_streams_in_child() -> None:
    """A forked process must not draw the bar, whose lock another thread may have held."""
    if _bars:
        _bars.clear()
        sys.stdout = getattr(sys.stdout, "rich_proxied_file", sys.stdout)
        sys.stderr = getattr(sys.stderr, "rich_proxied_file", sys.stderr)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_plain_streams_in_child)


@contextmanager
def _native_output() -> Iterator[Callable[[], None]]:
    """Collect what compiled code and child processes print. Yields a function that passes it on.

    It goes to a file, as a full pipe would block code that holds the interpreter's lock.
    """
    decode, read = codecs.getincrementaldecoder("utf-8")("replace").decode, 0
    with tempfile.TemporaryFile("a+b") as file:

        def relay() -> None:
            nonlocal read
            while data := os.pread(file.fileno(), 2**20, read):
                read += len(data)
                sys.stdout.write(decode(data))

        terminal = os.dup(1)
        os.dup2(file.fileno(), 1)
        try:
            yield relay
        finally:
            os.dup2(terminal, 1)
            os.close(terminal)
            relay()
            sys.stdout.flush()


def run_counter() -> Callable[[int, int], None]:
    """Prints how many runs have ended, now and then."""
    marks: list[tuple[float, int]] = []

    def count(done: int, total: int) -> None:
        now, line = monotonic(), f"{done:,}/{total:,} runs"
        if marks and done < total:
            if now - marks[-1][0] < _PLAIN_SECONDS:
                return
            since, before = marks[min(1, len(marks) - 1)]  # The first interval holds the start-up.
            left = (total - done) * (now - since) / (done - before)
            line += f"  {timedelta(seconds=round(left))} left" if len(marks) > 1 else ""
        marks.append((now, done))
        print(line, file=sys.stderr, flush=True)

    return count
