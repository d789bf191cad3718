"""What a run records of the user's code and data, and how a resume tells that they are the same."""

import logging
from collections.abc import Callable
from contextlib import chdir, closing
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from islands.evaluation.function import function_of
from islands.spec import Spec
from islands.spec.references import code_slots
from islands.spec.sources import as_values
from moea.errors import InputError
from moea.problems import Problem
from moea.problems.fingerprint import parts_of
from moea.problems.fingerprint.identity import (
    CODE,
    VALUE,
    VERSION,
    Parts,
    Seen,
    difference,
    noted,
)
from moea.reading import load_object

log = logging.getLogger("islands")

Identities = dict[str, Parts]
"""Those of the problem, and of the user's own algorithms, operators and policies, by setting."""
Record = dict[str, Seen]

PROBLEM = "problem"
CHECKED_POINTS = 5
_CHEAP_SECONDS = 0.1
_MOST_NAMED = 3


def identities_of(spec: Spec, problem: Problem) -> Identities:
    roots: dict[str, list[Any]] = {}
    for role, given in _users_settings(spec):
        roots.setdefault(role, []).append(load_object(given) if isinstance(given, str) else given)
    return {PROBLEM: problem.identity()} | {x: parts_of({x: all_}) for x, all_ in roots.items()}


def recorded(record: Record | None, now: Identities) -> Record:
    """The record with the caches and counts as they are `now`. None begins a new one."""
    return {owner: noted((record or {}).get(owner), parts) for owner, parts in now.items()}


def keeps_values(record: Record) -> bool:
    """Whether there is anything in the record that a call could change."""
    return any(name.startswith((VALUE, CODE)) for seen in record.values() for name in seen)


def changes(
    record: Record | None, now: Identities, spec: Spec, same_results: Callable[[], bool | None]
) -> list[str]:
    """The parts that have changed, in words. `same_results` is asked only to settle a doubt.

    An earlier release has left no `record`, so that only the results can tell.
    """
    if record is None:
        if (same := same_results()) is None:
            log.warning(
                "This began in an earlier release, whose digest of the problem cannot be checked. "
                "Its code and data are taken to be the same."
            )
        return ["its results for stored points"] * (same is False)
    found, files = [], {role: x for role, x in _users_settings(spec) if isinstance(x, str)}
    for owner, parts in now.items():
        changed, doubtful = difference(record.get(owner, {}), parts)
        if doubtful and not changed:
            same = same_results() if owner == PROBLEM else None
            changed = [] if same or (same is None and VERSION in parts) else doubtful
        where = f" ({Path(files[owner]).name})" if owner in files else ""
        found += [name + where for name in changed]
    return found


def listed(parts: list[str]) -> str:
    more = len(parts) - _MOST_NAMED
    return ", ".join(parts[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def gives_same_results(
    problem: Problem, spec: Spec, seconds_each: float, stored: Callable[[], pa.Table]
) -> bool | None:
    """Evaluate a few `stored` solutions again. None if that is costly, or would prove nothing."""
    if problem.noisy or spec.evaluation.costly or spec.resources.custom:
        return None
    if seconds_each > _CHEAP_SECONDS:
        return None
    try:
        rows = stored().sort_by([("born", "descending")]).slice(0, CHECKED_POINTS).to_pydict()
        X, ids = problem.space.from_columns(rows, "the front"), np.array(rows["id"])
    except InputError:  # Nothing is saved yet.
        return None
    then = np.array([rows[x] for x in (*problem.objective_names, *problem.constraint_names)], float)

    def agree(a: Any, b: Any) -> bool:  # Another CPU may round otherwise.
        return bool(np.allclose(a, b, rtol=1e-9, atol=1e-12, equal_nan=True))

    with chdir(Path.cwd()), closing(function_of(problem, spec)) as function:

        def results() -> Any:
            each = (function.evaluate(X[[k]], ids[[k]]).evaluation for k in range(len(X)))
            return np.vstack([np.hstack(evaluation[:2]) for evaluation in each]).T

        if agree(first := results(), then):
            return True
        return False if agree(first, results()) and not np.isnan(first).all() else None


def _users_settings(spec: Spec) -> list[tuple[str, Any]]:
    """Each setting outside the problem that is the user's code: its key, and its value."""
    slots = code_slots(as_values(spec) | {"problem": None})
    given = [("policy" if key == "name" else key, table[key]) for table, key in slots]
    return [
        (role, x)
        for role, x in given
        if (":" in x if isinstance(x, str) else not isinstance(x, list | dict | None))
    ]
