"""Progress and notices on stderr: one live line on a terminal, plain lines anywhere else."""

import logging
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from time import monotonic

from islands.progress import Progress, Watch

_PLAIN_SECONDS = 5.0
_RATE_SECONDS = 10.0
_RATE_MARKS = 30


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(f"{prefix}{record.getMessage()}", file=sys.stderr, flush=True)


@contextmanager
def notices() -> Iterator[None]:
    log, handler = logging.getLogger("islands"), _Notices()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def display() -> Iterator[Watch]:
    with ExitStack() as stack:
        stack.enter_context(notices())
        yield _live(stack) if sys.stderr.isatty() else _plain()


class _ProgressLine:
    """Puts progress into words, at the recent pace."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque()

    def __call__(self, progress: Progress) -> str:
        marks, now = self._marks, monotonic()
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


def _live(stack: ExitStack) -> Watch:
    from rich.console import Console
    from rich.progress import BarColumn, SpinnerColumn, TextColumn
    from rich.progress import Progress as Bar

    columns = SpinnerColumn(), BarColumn(bar_width=10), TextColumn("{task.description}")
    bar = stack.enter_context(
        Bar(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    )
    task, format_line = bar.add_task("starting", total=None), _ProgressLine()

    def watch(progress: Progress) -> None:
        if progress.evaluations:
            done = progress.evaluations
            bar.update(
                task, description=format_line(progress), completed=done, total=progress.budget
            )

    return watch
