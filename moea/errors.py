"""The package's exceptions, and spelling suggestions for their messages."""

from collections.abc import Iterable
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
