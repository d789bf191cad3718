"""The built-in problems by name."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

from moea.errors import InputError, suggestion
from moea.problems.definition import Problem
from moea.problems.factories import built


class Entry(NamedTuple):
    """A built-in problem's entry in the registry.

    Attributes:
        module: The file in `suites` whose `build(name, **options)` makes the problem.
        summary: A few words on the problem, for listings.
    """

    module: str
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
    "inverted-dtlz1": Entry("irregular", "DTLZ1 with its triangle upside down"),
    "inverted-dtlz2": Entry("irregular", "DTLZ2 with its front upside down, and so convex"),
    "minus-dtlz1": Entry("irregular", "DTLZ1 negated: an inverted plane at the largest distance"),
    "minus-dtlz2": Entry("irregular", "DTLZ2 negated: an inverted sphere at the largest distance"),
    "convex-dtlz2": Entry("irregular", "sharply convex front"),
    "degenerate-dtlz2": Entry("irregular", "a curve, with any number of objectives"),
    "wfg1": Entry("wfg", "mixed convex front, flat and biased"),
    "wfg2": Entry("wfg", "convex front in pieces, non-separable"),
    "wfg3": Entry("wfg", "linear, partly degenerate front"),
    "wfg4": Entry("wfg", "concave front, multimodal"),
    "wfg5": Entry("wfg", "concave front, deceptive"),
    "wfg6": Entry("wfg", "concave front, non-separable"),
    "wfg7": Entry("wfg", "concave front, biased positions"),
    "wfg8": Entry("wfg", "concave front, biased distances"),
    "wfg9": Entry("wfg", "concave front, deceptive and non-separable"),
    "mop1": Entry("mop", "convex front that draws points to its ends"),
    "mop2": Entry("mop", "concave front that draws points to its ends"),
    "mop3": Entry("mop", "circular front that draws points to one end"),
    "mop4": Entry("mop", "front in three pieces"),
    "mop5": Entry("mop", "convex front that draws points to its middle"),
    "mop6": Entry("mop", "linear front, 3 objectives"),
    "mop7": Entry("mop", "spherical front, 3 objectives"),
    "lz09-f1": Entry("lz09", "Pareto set of power curves"),
    "lz09-f2": Entry("lz09", "Pareto set of sine waves"),
    "lz09-f3": Entry("lz09", "spiral Pareto set"),
    "lz09-f4": Entry("lz09", "Pareto set of two frequencies"),
    "lz09-f5": Entry("lz09", "rippled spiral Pareto set"),
    "lz09-f6": Entry("lz09", "linked variables, 3 objectives"),
    "lz09-f7": Entry("lz09", "F1 with many local fronts"),
    "lz09-f8": Entry("lz09", "F1 with many local fronts, non-separable"),
    "lz09-f9": Entry("lz09", "F2 with a concave front"),
    "re21": Entry("engineering", "four-bar truss"),
    "re37": Entry("engineering", "rocket injector"),
    "re61": Entry("engineering", "storm drainage plan"),
    "re91": Entry("engineering", "car cab, its random parameters at their means"),
    "reservoir": Entry(
        "reservoir", "flood control; the flood and the valley are synthetic by default"
    ),
}


def problem(name: str, **options: Any) -> Problem:
    """Build a built-in benchmark or engineering problem.

    Args:
        name: A key of `moea.problems.PROBLEMS`, in any letter case.
        **options: The problem's options, such as `n_obj` and `n_var`.

    Returns:
        The problem.

    Raises:
        InputError: The name or an option is unknown, or an option's value is invalid.
    """
    made = built(str(name).lower(), builder(name), options)
    made.recipe = {"name": str(name).lower(), **options}
    return made


def builder(name: str) -> Callable[..., Problem]:
    """The factory of the built-in problem `name`."""
    key = str(name).lower()
    if key not in PROBLEMS:
        raise InputError(f"{name} is not a built-in problem. {suggestion(key, PROBLEMS)}")
    return partial(import_module(f"moea.problems.suites.{PROBLEMS[key].module}").build, key)
