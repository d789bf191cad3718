"""Forms of DTLZ whose fronts an even set of reference directions does not fit.

Inverted DTLZ1 and DTLZ2 (Jain and Deb, 2014), convex DTLZ2 (Deb and Jain, 2014), minus-DTLZ1 and
minus-DTLZ2 (Ishibuchi, Setoguchi, Masuda and Nojima, 2017), and a degenerate front of our own.
"""

from functools import partial

import numpy as np

from moea.arrays import Floats
from moea.core.limits import MAX_OBJECTIVES, MAX_VARIABLES, counted
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.dtlz import _dtlz1, _spherical
from moea.problems.suites.fronts import convex, simplex, sphere

_LARGEST_RIPPLE = 220.2602641454
"""The most that one variable adds to DTLZ1's g, at 0.5 ± 0.4502281."""


def build(name: str, *, n_obj: int = 3, n_var: int | None = None) -> Builtin:
    form, _, base = name.partition("-")
    n_obj, flat = counted("n_obj", n_obj, 2, MAX_OBJECTIVES), base == "dtlz1"
    positions = 1 if form == "degenerate" else n_obj - 1
    usual = positions + (5 if flat else 10)
    n_var = counted("n_var", usual if n_var is None else n_var, positions + 1, MAX_VARIABLES)
    front = partial(_front, form, flat, n_obj, n_var - positions)
    box = {"n_obj": n_obj, "n_var": n_var, "xl": 0, "xu": 1}
    return Builtin(name, _objectives, (form, flat, n_obj), front=front, unknown="", **box)


def _objectives(X: Floats, form: str, flat: bool, n_obj: int) -> Floats:
    if form == "degenerate":
        return _reshaped(_spherical(X, 2, 2), form, flat, n_obj)
    return _reshaped(_dtlz1(X, n_obj) if flat else _spherical(X, n_obj, 2), form, flat, n_obj)


def _front(form: str, flat: bool, n_obj: int, distances: int, count: int) -> Floats:
    if form == "convex":
        return convex(n_obj, count)
    F = 0.5 * simplex(n_obj, count) if flat else sphere(2 if form == "degenerate" else n_obj, count)
    if form == "minus":
        F = F * (1 + distances * (_LARGEST_RIPPLE if flat else 0.25))
    return _reshaped(F, form, flat, n_obj)


def _reshaped(F: Floats, form: str, flat: bool, n_obj: int) -> Floats:
    if form == "minus":
        return -F
    if form == "inverted":
        size = F.sum(axis=1) if flat else np.sqrt(np.einsum("ij,ij->i", F, F))
        return np.asarray(size[:, None] - F)
    if form == "convex":
        F = F * F
        F[:, :-1] *= F[:, :-1]
        return F
    # Mixes of two objectives that include both keep their order of dominance, so the front stays
    # a curve. That of DTLZ5 does not, beyond three objectives.
    share = np.linspace(0, 1, n_obj)
    return np.asarray(F[:, :1] * (1 - share) + F[:, 1:] * share)
