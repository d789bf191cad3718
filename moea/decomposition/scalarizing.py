"""Functions that turn normalised objectives into one number to be minimised along a direction."""

import math
from typing import Literal

import numpy as np

from moea.arrays import Floats
from moea.decomposition.association import unit_rows
from moea.kernels.jit import kernel

Scalarizing = Literal["auto", "ws", "tch", "pbi"]
Layout = Literal["even", "printed"]

WS, TCH, PBI = range(3)
_LEAST_WEIGHT = 1e-6


def function_code(name: Scalarizing, n_obj: int) -> int:
    """The number by which kernels know a function."""
    return {"auto": TCH if n_obj <= 3 else PBI, "ws": WS, "tch": TCH, "pbi": PBI}[name]


def inverted(rows: Floats, least: float = _LEAST_WEIGHT) -> Floats:
    """Reciprocals that sum to 1. Tchebycheff's optimum for a weight lies along its inverse."""
    reciprocal = 1 / np.maximum(rows, least)
    return np.asarray(reciprocal / reciprocal.sum(axis=1, keepdims=True))


def is_inverted(function: int, layout: Layout) -> bool:
    """Whether the optima lie along the inverses of the lattice's rows, not along the rows."""
    return function != PBI and layout == "printed"


def weights_of(lattice: Floats, function: int, layout: Layout, least: float) -> Floats:
    """What `scalarized` takes for each row. Tchebycheff's zero weights are raised to `least`."""
    if function == PBI:
        return unit_rows(lattice)
    if layout == "even":
        return inverted(lattice, least)
    return np.maximum(lattice, least) if function == TCH else lattice


@kernel
def scalarized(
    function: int, F_norm: Floats, row: int, weights: Floats, j: int, theta: float
) -> float:
    """The value of `G[row]` under `weights[j]`, which has length 1 for PBI."""
    value = 0.0
    if function == TCH:
        for k in range(F_norm.shape[1]):
            value = max(value, weights[j, k] * abs(F_norm[row, k]))
        return value
    squares = 0.0
    for k in range(F_norm.shape[1]):
        value += weights[j, k] * F_norm[row, k]
        squares += F_norm[row, k] * F_norm[row, k]
    if function == WS:
        return value
    return abs(value) + theta * math.sqrt(max(squares - value * value, 0.0))
