"""Our runs, measured as each paper measured its own."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import moea
from islands.store.tables import numbers
from islands.study import Study, open_study
from moea.arrays import Floats
from reproduction.figures import Case, Figure, figures_of
from reproduction.protocols import PROTOCOLS, folder_of, is_scored_whole, problem_table

_CURVE_POINTS, _SURFACE_POINTS, _ISEA_POINTS = 500, 990, 10_000


class Result(NamedTuple):
    figure: Figure
    ours: Floats
    """A value for each run; none for a baseline that we do not carry."""

    @property
    def median(self) -> float:
        return float(np.median(self.ours))


def results_of(out: Path, paper: str) -> list[Result]:
    results = []
    for figure in figures_of(paper):
        carried = figure.algorithm in PROTOCOLS[paper].algorithms
        fronts = _outputs(open_study(folder_of(out, paper, figure)), figure) if carried else ()
        results.append(Result(figure, np.array([measure(paper, figure, F) for F in fronts])))
    return results


def measure(paper: str, figure: Figure, F: Floats) -> float:
    reference = reference_set(paper, figure.case)
    if figure.indicator == "HV":
        return float(moea.indicators.normalized_hypervolume(F, reference))
    if figure.indicator == "IGD":
        return moea.indicators.igd(F, reference)
    if figure.case.problem == "DTLZ7":
        return moea.indicators.gd(F, reference, form="root")
    if figure.case.problem == "DTLZ1":
        distances = (F.sum(axis=1) - 0.5) / np.sqrt(F.shape[1])
    else:
        distances = np.linalg.norm(F, axis=1) - 1
    return float(np.linalg.norm(distances)) / len(F)


@cache
def reference_set(paper: str, case: Case) -> Floats:
    if paper == "isea" and case.problem not in ("DTLZ6", "DTLZ7"):
        rng, shape = np.random.default_rng(0), (_ISEA_POINTS, case.n_obj)
        if case.problem == "DTLZ1":
            return 0.5 * rng.dirichlet(np.ones(case.n_obj), _ISEA_POINTS)
        points = np.abs(rng.standard_normal(shape))
        return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))
    is_curve = case.n_obj == 2 or case.problem == "DTLZ5"
    count = _ISEA_POINTS if paper == "isea" else _CURVE_POINTS if is_curve else _SURFACE_POINTS
    return moea.problem(**problem_table(paper, case, "")).pareto_front(count, approximate=True)


def _outputs(study: Study, figure: Figure) -> Iterator[Floats]:
    case, names = figure.case, [f"f{m + 1}" for m in range(figure.case.n_obj)]
    for seed in study.seeds:
        if is_scored_whole(case):
            yield numbers(study.run(str(case), figure.algorithm, seed).populations(-1), names)
            continue
        if figure.generation is None:
            yield numbers(study.front(str(case), figure.algorithm, seed), names)
            continue
        snapshots = study.snapshots(str(case), figure.algorithm, seed)
        assert snapshots is not None
        spent = numbers(snapshots, ["spent"])[:, 0]
        # The first snapshot is of the initial population, so it gives the size of a generation.
        yield numbers(snapshots, names)[spent == figure.generation * spent.min()]
