"""One run of a cell, measured as its paper measured its own."""

from functools import cache

import numpy as np

import moea
from moea.arrays import Floats
from moea.threads import threads
from reproduction.protocols import Cell, setup_of

_CURVE_POINTS, _SURFACE_POINTS, _ISEA_POINTS, _DM_POINTS = 500, 990, 10_000, 100


def measured(cell: Cell, seed: int) -> dict[str, float]:
    problem, options, evaluations = setup_of(cell)
    algorithm = moea.algorithm(**options)
    with threads(1):
        result = moea.minimize(
            moea.problem(**problem), algorithm, evaluations=evaluations, seed=seed
        )
    # SDA-MOEA's output has dominated members, which on MOP7 are most of it.
    F = result.population.F if cell.case.problem == "MOP7" else result.F
    if cell.paper == "isea":
        return _by_isea(cell, F)
    is_curve = cell.case.n_obj == 2 or cell.case.problem == "DTLZ5"
    front = _front(_CURVE_POINTS if is_curve else _SURFACE_POINTS, **problem)
    if cell.paper == "adcea":
        return {"HV": float(moea.indicators.normalized_hypervolume(F, front))}
    return {"IGD": moea.indicators.igd(F, front)}


@cache
def _front(count: int, name: str, **options: object) -> Floats:
    return moea.problem(name, **options).pareto_front(count, approximate=True)


def _by_isea(cell: Cell, F: Floats) -> dict[str, float]:
    (name, n_obj), problem = cell.case, setup_of(cell).problem
    draw = np.random.default_rng(0)
    if name in ("DTLZ6", "DTLZ7"):
        front = _front(_ISEA_POINTS, **problem)
    elif name == "DTLZ1":
        front = 0.5 * draw.dirichlet(np.ones(n_obj), _ISEA_POINTS)
    else:
        front = np.abs(draw.standard_normal((_ISEA_POINTS, n_obj)))
        front /= np.linalg.norm(front, axis=1, keepdims=True)
    if name == "DTLZ7":
        gd, box = moea.indicators.gd(F, front, form="root"), front
    else:
        is_plane = name == "DTLZ1"
        off = (F.sum(axis=1) - 0.5) / n_obj**0.5 if is_plane else np.linalg.norm(F, axis=1) - 1
        gd = float(np.linalg.norm(off)) / len(F)
        box = np.outer([0, 0.5 if is_plane else 1], np.ones(n_obj))
    dm = moea.indicators.dm(F, _front(_DM_POINTS, **problem), box=box)
    return {"GD": gd, "DM": dm, "IGD": moea.indicators.igd(F, front)}
