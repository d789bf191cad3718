"""The package's exceptions, and the wording of their messages."""

import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """An invalid argument, setting or file.

    The message says what was given, what is needed and what to do.
    """


class EvaluationError(RuntimeError):
    """A failure to evaluate any point of the first generation.

    The message holds the user's traceback.
    """


def suggestion(given: str, known: Iterable[str], prefix: str = "") -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    names = {name.lower(): name for name in known}
    if nearest := get_close_matches(given.lower(), names, n=1):
        return f"Did you mean {prefix}{names[nearest[0]]}?"
    return f"Choose from: {', '.join(names.values())}." if names else "There is none to choose."


_on_command_line = False


@contextmanager
def command_line_wording() -> Iterator[None]:
    """Have messages name flags and commands, where they otherwise name Python arguments."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


def worded(*, python: str, shell: str) -> str:
    """The wording for the present caller."""
    return shell if _on_command_line else python


def argument(name: str, value: bool | int | str | None = None) -> str:
    """An argument as the caller writes it: `out` or `--out`, `parallel=8` or `--parallel 8`."""
    flag = f"--{name.replace('_', '-')}" + ("" if isinstance(value, bool | None) else f" {value}")
    return worded(python=f"{name}={value!r}" if value else f"`{name}`", shell=flag)


def setting(key: str, value: object) -> str:
    """How the caller gives a setting this value."""
    return worded(
        python=f'settings={{"{key}": {value!r}}}', shell=f"--set {key}={json.dumps(value)}"
    )


def resume_call(folder: object) -> str:
    """How the caller resumes the run in this folder."""
    where = str(folder)
    return worded(
        python=f"islands.resume({where!r})", shell=f"`islands resume {shlex.quote(where)}`"
    )


@contextmanager
def renaming(names: Mapping[str, str]) -> Iterator[None]:
    """Reword an `InputError` that opens with one of these patterns, to what the caller wrote."""
    try:
        yield
    except InputError as error:
        for pattern, name in names.items():
            if found := re.match(rf"(?:{pattern})(?= is |: )", str(error)):
                error.args = (name + str(error)[found.end() :],)
                break
        raise
