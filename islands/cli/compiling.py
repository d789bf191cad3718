"""The command that fills the kernels' cache."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import islands

_SMALL = {"islands": 2, "generations": 12}


def compile_kernels() -> None:
    """Compile the kernels now, so that runs start at once.

    Run it once when you build an image or a shared installation; it takes some minutes. The cache
    is then used even if it is read-only, on machines with this type of CPU.
    """
    from moea.kernels.cache import KernelCache
    from moea.kernels.jit import cache_folder, compilations
    from moea.randomness import next_bits

    if cache_folder(next_bits) is None:
        raise islands.InputError(
            "no folder for the kernels can be written; set NUMBA_CACHE_DIR to one that can."
        )
    jobs = list(_jobs())
    for number, job in enumerate(jobs, 1):
        print(f"{number}/{len(jobs)} trial runs", file=sys.stderr, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            islands.run(**job, seed=1, backend="inline", out=Path(folder, "run")).choose()
        if KernelCache.unsaved:
            raise islands.RunFailed(f"the kernels cannot be kept: {KernelCache.unsaved}")
    _evaluate_built_in_problems()
    print(f"Compiled {compilations()} kernels that were not in the cache.")


def _evaluate_built_in_problems() -> None:
    import numpy as np

    import moea
    from moea.problems import PROBLEMS

    for problem in map(moea.problem, PROBLEMS):
        problem.evaluate(np.array([problem.xl, problem.xu]))


def _jobs() -> Iterator[dict[str, Any]]:
    """Short runs that reach the kernels of every algorithm and type of variable."""
    import moea
    from moea.algorithms import ALGORITHMS

    def mixed(x: dict[str, Any]) -> dict[str, float]:
        first = x["real"] + x["whole"] + x["tour"][0]
        return {"a": first, "b": x["order"][0] - first + x["choice"], "limit": x["real"] - 0.5}

    variables = {
        "real": moea.Real(0, 1),
        "whole": moea.Integer(0, 9),
        "choice": moea.Choice([1, 2, 3]),
        "tour": moea.Permutation(8, kind="tour"),
        "order": moea.Permutation(8, kind="order"),
    }
    typed = moea.Problem(mixed, objectives=["a", "b"], constraints=["limit"], variables=variables)
    plain = moea.Problem(lambda x: (x[0], 1 - x[0] + x[1]), n_obj=2, xl=[0, 0], xu=[1, 1])
    built_in = [moea.problem("dtlz2", n_obj=n_obj) for n_obj in (2, 3, 10)]
    for problem in (*built_in, plain, typed):
        yield {"problem": problem}
        yield {"problem": problem, "evaluations": 400, "parallel": 8}
        yield {"problem": problem, "islands": 8, "generations": 12}
        yield {"problem": problem, "groups": 2, "population": 400, "generations": 12}
        for name in ALGORITHMS:
            yield {"problem": problem, "algorithm": name, **_SMALL}
