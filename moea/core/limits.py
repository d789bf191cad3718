"""The stated limits, and the check of a count. Input beyond one is refused at once."""

from numbers import Integral

from moea.errors import InputError

MAX_OBJECTIVES = 15
MAX_VARIABLES = 100_000
MAX_CONSTRAINTS = 100_000
MAX_POPULATION = 1_000_000
UNLIMITED = 10**9
"""The generations of a run that no budget ends."""
MAX_BUDGET = 2**63 - 1
MAX_ISLANDS = 8192
MAX_PARALLEL = 65_536
MAX_EDGES = 2**22
MAX_NESTING = 32
MAX_OUTPUT_TEXT = 1000
MAX_TEXT_BYTES = 256 * 2**20


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; it should be a whole number of at least {least}.")
    return int(value)


def counted(what: str, value: object, least: int, most: int) -> int:
    count = whole_number(what, value, least)
    if count > most:
        raise InputError(f"{what} is {count:,}; the limit is {most:,}.")
    return count
