"""Distances between a set and a reference front. Smaller is better."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from moea.arrays import Floats
from moea.errors import InputError
from moea.indicators.points import as_points
from moea.kernels.jit import kernel

_BLOCK = 128


def gd(F: ArrayLike, front: ArrayLike, *, form: Literal["mean", "root"] = "mean") -> float:
    """Generational distance: the mean distance from each point of `F` to the front.

    Args:
        F: Minimised objective vectors, one to a row.
        front: The reference front, likewise.
        form: "mean", or "root" for Van Veldhuizen's sqrt(sum of d^2) / |F|, which the ISEA paper
            reports.

    Returns:
        The distance. Smaller is better.

    Raises:
        InputError: A set is empty or not finite, their widths differ, or `form` is unknown.
    """
    if form not in ("mean", "root"):
        raise InputError(f"form is {form!r}; it should be 'mean' or 'root'.")
    squares = _least_squares(*_checked(F, front), -np.inf)
    return float(
        np.sqrt(squares).mean() if form == "mean" else np.sqrt(squares.sum()) / len(squares)
    )


def igd(F: ArrayLike, front: ArrayLike) -> float:
    """Inverted generational distance: the mean distance from each point of the front to `F`.

    Args:
        F: Minimised objective vectors, one to a row.
        front: The reference front, likewise.

    Returns:
        The distance. Smaller is better.

    Raises:
        InputError: A set is empty or not finite, or their widths differ.
    """
    F, front = _checked(F, front)
    return float(np.sqrt(_least_squares(front, F, -np.inf)).mean())


def igd_plus(F: ArrayLike, front: ArrayLike) -> float:
    """IGD+, which counts only the objectives in which `F` is worse (Ishibuchi and others, 2015).

    Args:
        F: Minimised objective vectors, one to a row.
        front: The reference front, likewise.

    Returns:
        The distance. Smaller is better.

    Raises:
        InputError: A set is empty or not finite, or their widths differ.
    """
    F, front = _checked(F, front)
    return float(np.sqrt(_least_squares(front, F, 0.0)).mean())


def _checked(F: ArrayLike, front: ArrayLike) -> tuple[Floats, Floats]:
    reference = as_points("front", front)
    return as_points("F", F, reference.shape[1]), reference


@kernel
def _least_squares(origins: Floats, targets: Floats, floor: float) -> Floats:
    """For each origin, the least sum of max(target - origin, floor)^2 over the targets.

    A block of origins is held transposed, so that the inner loops are vector instructions.
    """
    count, n_obj = origins.shape
    least = np.empty(count)
    block, total, best = np.zeros((n_obj, _BLOCK)), np.empty(_BLOCK), np.empty(_BLOCK)
    for first in range(0, count, _BLOCK):
        size = min(_BLOCK, count - first)
        for k in range(size):
            best[k] = np.inf
            for m in range(n_obj):
                block[m, k] = origins[first + k, m]
        for t in range(len(targets)):
            for k in range(_BLOCK):
                total[k] = 0.0
            for m in range(n_obj):
                value = targets[t, m]
                for k in range(_BLOCK):
                    gap = value - block[m, k]
                    gap = gap if gap > floor else floor
                    total[k] += gap * gap
            for k in range(size):
                best[k] = total[k] if total[k] < best[k] else best[k]
        for k in range(size):
            least[first + k] = best[k]
    return least
