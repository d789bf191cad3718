"""The built-in problems by name."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

from moea.errors import InputError, suggestion
from moea.problems.definition import Problem
from moea.problems.factories import built


class Entry(NamedTuple):
    module: str
    """The file of this package whose `build(name, **options)` makes the problem."""
    summary: str


PROBLEMS = {
    "zdt1": Entry("zdt", "convex front"),
    "zdt2": Entry("zdt", "concave front"),
    "zdt3": Entry("zdt", "front in five pieces"),
    "zdt4": Entry("zdt", "convex front behind many local ones"),
    "zdt6": Entry("zdt", "concave front, unevenly dense"),
    "dtlz1": Entry("dtlz", "linear front behind many local ones"),
    "dtlz2": Entry("dtlz", "spherical front"),
    "dtlz3": Entry("dtlz", "spherical front behind many local ones"),
    "dtlz4": Entry("dtlz", "spherical front, unevenly dense"),
    "dtlz5": Entry("dtlz", "degenerate front"),
    "dtlz6": Entry("dtlz", "degenerate front, hard to approach"),
    "dtlz7": Entry("dtlz", "front in 2^(M-1) pieces"),
    "c1-dtlz1": Entry("dtlz", "DTLZ1, feasible only near the front"),
    "c2-dtlz2": Entry("dtlz", "DTLZ2, feasible only in M + 1 caps"),
}


def problem(name: str, **options: Any) -> Problem:
    """The built-in problem `name`, in any letter case. An unknown option is an error."""
    return built(str(name).lower(), builder(name), options)


def builder(name: str) -> Callable[..., Problem]:
    key = str(name).lower()
    if key not in PROBLEMS:
        raise InputError(f"{name} is not a built-in problem. {suggestion(key, PROBLEMS)}")
    return partial(import_module(f"moea.problems.{PROBLEMS[key].module}").build, key)
