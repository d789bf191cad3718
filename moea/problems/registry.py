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
    "c3-dtlz4": Entry("dtlz", "DTLZ4, its front on the boundary of M constraints"),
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
    "maf1": Entry("maf", "inverted linear front"),
    "maf2": Entry("maf", "part of a sphere, each objective with variables of its own"),
    "maf3": Entry("maf", "convex front behind many local ones"),
    "maf4": Entry("maf", "inverted, badly scaled front behind many local ones"),
    "maf5": Entry("maf", "badly scaled spherical front, unevenly dense"),
    "maf6": Entry("maf", "degenerate front"),
    "maf7": Entry("maf", "DTLZ7: front in 2^(M-1) pieces"),
    "maf8": Entry("polygons", "distances to a polygon's corners"),
    "maf9": Entry("polygons", "distances to a polygon's sides"),
    "maf10": Entry("maf", "WFG1: mixed convex front, flat and biased"),
    "maf11": Entry("maf", "WFG2: convex front in pieces, non-separable"),
    "maf12": Entry("maf", "WFG9: concave front, deceptive and non-separable"),
    "maf13": Entry("maf", "a surface with any number of objectives, linked variables"),
    "lsmop1": Entry("lsmop", "many variables, linear front: sphere"),
    "lsmop2": Entry("lsmop", "many variables, linear front: Griewank and Schwefel"),
    "lsmop3": Entry("lsmop", "many variables, linear front: Rastrigin and Rosenbrock"),
    "lsmop4": Entry("lsmop", "many variables, linear front: Ackley and Griewank"),
    "lsmop5": Entry("lsmop", "many variables, spherical front: sphere"),
    "lsmop6": Entry("lsmop", "many variables, spherical front: Rosenbrock and Schwefel"),
    "lsmop7": Entry("lsmop", "many variables, spherical front: Ackley and Rosenbrock"),
    "lsmop8": Entry("lsmop", "many variables, spherical front: Griewank and sphere"),
    "lsmop9": Entry("lsmop", "many variables, front in pieces: sphere and Ackley"),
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
    "re22": Entry("engineering", "reinforced concrete beam"),
    "re23": Entry("engineering", "pressure vessel"),
    "re24": Entry("engineering", "hatch cover"),
    "re25": Entry("engineering", "coil compression spring"),
    "re31": Entry("engineering", "two-bar truss"),
    "re32": Entry("engineering", "welded beam"),
    "re33": Entry("engineering", "disc brake"),
    "re34": Entry("engineering", "vehicle crashworthiness"),
    "re35": Entry("engineering", "speed reducer"),
    "re36": Entry("engineering", "gear train"),
    "re37": Entry("engineering", "rocket injector"),
    "re41": Entry("engineering", "car side impact"),
    "re42": Entry("engineering", "bulk carrier"),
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
