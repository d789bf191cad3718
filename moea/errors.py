"""The errors that a user is meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message says what was given, what is needed and what to do."""


class EvaluationError(RuntimeError):
    """No point of a first generation could be evaluated. The message holds the user's traceback."""


def suggestion(given: str, known: Iterable[str], prefix: str = "") -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    names = {name.lower(): name for name in known}
    if nearest := get_close_matches(given.lower(), names, n=1):
        return f"Did you mean {prefix}{names[nearest[0]]}?"
    return f"Choose from: {', '.join(names.values())}." if names else "There is none to choose."
