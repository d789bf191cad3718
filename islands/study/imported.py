"""Arms that are made of another tool's fronts, which are all read before any run starts."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from islands.store.tables import as_table, column, to_parquet
from moea.errors import InputError, suggestion
from moea.problems import Problem
from moea.ranking.pareto import non_dominated

_PLACEHOLDER = re.compile(r"\{(\w*)\}")
_LISTED = 5


@dataclass(frozen=True)
class Imported:
    """One imported arm on one problem.

    Attributes:
        problem: The problem's label.
        arm: The arm's label.
        key: It names the stored fronts, which every repeat of the study writes anew.
        instance: The problem itself.
        pattern: Where the files are, as the study gives it.
        fronts: The front of each seed, as the Parquet that is stored.
    """

    problem: str
    arm: str
    key: str
    instance: Problem
    pattern: str
    fronts: dict[int, bytes]


def import_arm(
    arm: str, pattern: str, problems: dict[str, Problem], seeds: list[int], folder: Path
) -> list[Imported]:
    """The arm on each problem. One error names the files that are missing."""
    paths = {
        (label, seed): folder / Path(_filled(pattern, label, problem, seed, run)).expanduser()
        for label, problem in problems.items()
        for run, seed in enumerate(seeds)
    }
    if len(set(paths.values())) < len(paths):
        raise InputError(
            f"fronts is {pattern!r}, which gives several runs one file; put {{problem}} and "
            "{seed} in it."
        )
    if missing := [str(path) for path in paths.values() if not path.is_file()]:
        more = f" and {len(missing) - _LISTED:,} more" * (len(missing) > _LISTED)
        raise InputError(
            f"{len(missing):,} of its {len(paths):,} fronts are missing: "
            f"{', '.join(missing[:_LISTED])}{more}. Add them, or correct fronts or seeds."
        )
    cells = []
    for label, problem in problems.items():
        key = hashlib.sha256(repr(("imported", arm, label)).encode()).hexdigest()[:16]
        fronts = {seed: _stored(paths[label, seed], problem) for seed in seeds}
        cells.append(Imported(label, arm, key, problem, pattern, fronts))
    return cells


def _filled(pattern: str, label: str, problem: Problem, seed: int, run: int) -> str:
    values = {"problem": label, "name": problem.name, "NAME": problem.name.upper()}
    sizes = {"n_obj": problem.n_obj, "n_var": problem.n_var, "seed": seed, "run": run}
    values |= {key: str(number) for key, number in sizes.items()}
    for key in _PLACEHOLDER.findall(pattern):
        if key not in values:
            raise InputError(f"fronts has {{{key}}}, which is not known. {suggestion(key, values)}")
    return _PLACEHOLDER.sub(lambda found: values[found[1]], pattern)


def _stored(path: Path, problem: Problem) -> bytes:
    """The file's front by the rule of a run's: non-dominated, and the least infeasible."""
    from moea.reading.fronts import read_front

    F, cv = read_front(path, problem.objective_names, np.array([problem.xl, problem.xu]))
    rows = np.flatnonzero(cv == cv.min())
    rows = rows[non_dominated(F[rows] * problem.signs)]
    columns = dict(zip(problem.objective_names, F[rows].T, strict=True)) | {"cv": cv[rows]}
    return bytes(to_parquet(as_table({name: column(x) for name, x in columns.items()})))
