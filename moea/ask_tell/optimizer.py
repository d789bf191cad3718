"""Ask and tell: one algorithm on points that are evaluated in a lab or by another scheduler."""

import json
import os
import zipfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from moea.algorithms import DEFAULT, registered_name
from moea.algorithms import algorithm as named_algorithm
from moea.algorithms.families.options import AlgorithmOptions
from moea.arrays import Floats, Ints
from moea.ask_tell.results import is_one_point, read_results
from moea.core.algorithm import Algorithm
from moea.core.encoding import REAL
from moea.core.extras import SKIPPED
from moea.core.layout import Task, fitted
from moea.core.limits import MAX_POPULATION, counted, whole_number
from moea.core.population import FAILED_VIOLATION, NO_PARENT, ORIGIN_SHIFT, Population
from moea.core.serialization import from_arrays, to_arrays
from moea.errors import InputError
from moea.optimize import Result, as_algorithm, result_of
from moea.problems import Evaluation, as_problem
from moea.problems.evaluation import joined, rows_at
from moea.problems.initial import points_of
from moea.randomness import fresh_seed
from moea.ranking.front import front_of
from moea.search import Proposal, Search

_FORMAT = 1
_GENERATIONS = 100
"""The length that a schedule assumes when no number of evaluations is planned."""
_EVALUATIONS = 500
"""The budget that `auto` then assumes, as points that are evaluated elsewhere are costly."""
_ROUNDING = 1e-3
"""How far a told value may be from the asked one, as a share of the variable's range."""


class Optimizer:
    """An optimiser that hands out points, and takes their results in any order.

    Points are random until a population's worth of results has been told. The same seed and the
    same calls give the same points.

    Args:
        problem: Its variables, objectives and constraints are used, and its function is never
            called, so `moea.Problem(None, ...)` will do.
        algorithm: An algorithm or its name; by default `auto`.
        seed: Decides every random choice; drawn if not given.
        evaluations: The number planned, which sizes the default algorithm and any schedule. It is
            no limit.

    Attributes:
        problem: The problem.
        algorithm: The algorithm.
        seed: The seed.

    Raises:
        InputError: An argument is invalid.
    """

    def __init__(
        self,
        problem: object,
        algorithm: Algorithm | str | None = None,
        *,
        seed: int | None = None,
        evaluations: int | None = None,
    ) -> None:
        self.problem = as_problem(problem)
        planned = None if evaluations is None else whole_number("evaluations", evaluations, 1)
        given = as_algorithm(DEFAULT if algorithm is None else algorithm)
        self.algorithm, _ = fitted(given, Task(self.problem, evaluations=planned or _EVALUATIONS))
        self.seed = fresh_seed() if seed is None else whole_number("seed", seed, 0)
        self._planned = planned
        horizon = -(-planned // self.algorithm.population) if planned else _GENERATIONS
        self._search = Search(self.problem, self.algorithm, seed=self.seed, horizon=max(horizon, 2))
        self._random = self._search.ask_first()
        """Random points that have not been handed out."""
        self._pending: list[Proposal] = []
        self._told: list[tuple[Proposal, Evaluation]] = []
        self._outsiders = 0

    @property
    def evaluations(self) -> int:
        """The number of results that have been told, failures included."""
        return sum(len(proposal) for proposal, _ in self._told)

    @property
    def pending(self) -> Floats:
        """The points that were asked for and not yet told, a row for each."""
        return self._values(self._pending)

    def ask(self, count: int = 1) -> Floats:
        """Hand out points to evaluate. Any number can be outstanding.

        Args:
            count: How many.

        Returns:
            A row for each, in the user's units; a choice is its index, and `points` gives dicts.
            There are fewer only when a discrete space has run out of points.

        Raises:
            InputError: `count` is not a whole number of at least 1.
        """
        left, asked = counted("count", count, 1, MAX_POPULATION), []
        while left and len(proposal := self._proposal(left)):
            asked.append(proposal)
            self._pending.append(proposal)
            left -= len(proposal)
        return self._values(asked)

    def points(self, X: Floats) -> list[dict[str, Any]]:
        """Convert points to dicts of the user's own names and types, which `tell` takes too.

        Args:
            X: Points as `ask` returns them.

        Returns:
            A dict for each.
        """
        return self.problem.space.points(self.problem.space.checked(X, "X"))

    def tell(self, X: Any, F: Any, G: Any = None) -> None:
        """Take the results of some or all of the outstanding points.

        Args:
            X: The points, as an array, dicts or a DataFrame, or one point. Real values may have
                been rounded, by up to a thousandth of their range.
            F: For each point its objectives, or anything else that the problem's function could
                return, such as a dict by name. None or NaN is a failed evaluation.
            G: For each point its constraints and then its equalities, unless `F` holds them.

        Raises:
            InputError: A point is not outstanding, or a result is not as declared. Nothing is then
                taken.
        """
        values, evaluation = self._read(X, F, G)
        ids, Z = self._matches(values)
        pending = []
        for proposal in self._pending:
            found = np.isin(proposal.ids, ids)
            if not found.all():
                pending.append(proposal[np.flatnonzero(~found)])
            if found.any():
                told = proposal[np.flatnonzero(found)]
                rows = np.flatnonzero(np.isin(ids, told.ids))
                rows = rows[ids[rows].argsort()]
                self._take(replace(told, X=Z[rows]), rows_at(evaluation, rows))
        self._pending = pending

    def add(self, X: Any, F: Any, G: Any = None) -> None:
        """Take the results of points that were not asked for, such as earlier experiments.

        Args:
            X: The points, as for `tell`.
            F: Their results, as for `tell`.
            G: Their constraints, as for `tell`.

        Raises:
            InputError: A point is out of bounds, or a result is not as declared.
        """
        values, evaluation = self._read(X, F, G)
        if len(values):
            self._take(self._outside(self.problem.space.to_search(values).copy()), evaluation)

    def result(self) -> Result:
        """Find the front of everything that has been told.

        Returns:
            The same as `minimize` does.

        Raises:
            InputError: No evaluation has succeeded yet.
        """
        if all(len(x.errors) == len(x.F) for _, x in self._told):
            raise InputError("there is no result yet; tell the objectives of a point first.")
        everything = self._population(*self._all_told())
        population = self._search.population if self._search.evaluations else everything
        result = result_of(self._search, front_of(everything), population, self.seed)
        return replace(result, evaluations=len(everything), failures=int(everything.failed.sum()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to a file, the outstanding points too. It holds no code.

        Args:
            path: The file, which is replaced in one step if it is a saved optimiser.

        Raises:
            InputError: Another kind of file is at `path`, or it cannot be written.
        """
        path = Path(path)
        if path.exists() and _stored(path) is None:
            raise InputError(f"{path} exists and is not a saved optimiser; choose another name.")
        told = [self._all_told()] if self._told else []
        state = {
            "search": self._search.save(),
            "random": asdict(self._random),
            "pending": [asdict(proposal) for proposal in self._pending],
            "told": [(asdict(x), (y.F, y.G, y.errors, dict(y.extras))) for x, y in told],
            "outsiders": self._outsiders,
        }
        header = {"seed": self.seed, "planned": self._planned, "format": _FORMAT}
        about = header | {"problem": self._described(), "algorithm": self._recipe()}
        arrays: dict[str, Any] = to_arrays({"optimizer": json.dumps(about), "state": state})
        draft = path.with_name(f".{path.name}.{os.getpid()}.part")
        try:
            with draft.open("wb") as file:
                np.savez(file, **arrays)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], problem: object, algorithm: Algorithm | None = None
    ) -> Self:
        """Go on from a file that `save` wrote. Nothing in it is executed.

        Args:
            path: The file.
            problem: The same problem.
            algorithm: The same algorithm, if it or one of its options was a Python object.

        Returns:
            An optimiser that behaves as the saved one would have.

        Raises:
            InputError: The file is missing or damaged, the problem differs, or `algorithm` is
                needed.
        """
        if (stored := _stored(Path(path))) is None:
            fault = (
                "is damaged or not a saved optimiser" if Path(path).exists() else "does not exist"
            )
            raise InputError(f"{path} {fault}; give a file that Optimizer.save wrote.")
        about, state = json.loads(stored["optimizer"]), stored["state"]
        if about["format"] > _FORMAT:
            raise InputError(f"{path} was saved by a later version; upgrade moea-islands.")
        if recipe := about["algorithm"]:
            algorithm = named_algorithm(recipe["name"], **recipe["options"])
        elif algorithm is None:
            raise InputError(f"{path} stores no code; give its algorithm again, as algorithm=.")
        optimizer = cls(problem, algorithm, seed=about["seed"], evaluations=about["planned"])
        if optimizer._described() != about["problem"]:
            raise InputError(
                f"{path} was saved for other variables, objectives or constraints; give that "
                "problem, or start a new optimiser and add the old results to it."
            )
        optimizer._search.restore(state["search"])
        optimizer._random, optimizer._outsiders = Proposal(**state["random"]), state["outsiders"]
        optimizer._pending = [Proposal(**proposal) for proposal in state["pending"]]
        optimizer._told = [(Proposal(**x), Evaluation(*y)) for x, y in state["told"]]
        optimizer._keep_time()
        return optimizer

    def __repr__(self) -> str:
        counts = f"{self.evaluations:,} told, {len(self.pending):,} pending"
        return f"<Optimizer of {self.problem.name}: {counts}; seed {self.seed}>"

    def _proposal(self, limit: int) -> Proposal:
        search = self._search
        if search.evaluations:
            self._keep_time()
            if len(proposal := search.ask(min(limit, self.algorithm.population))):
                return proposal
        elif not len(self._random):
            self._random = self._outside(search.first_points())
        proposal, self._random = self._random[:limit], self._random[limit:]
        return proposal

    def _keep_time(self) -> None:
        state = self._search.state
        state.generation = 1 + self._search.evaluations // self.algorithm.population
        state.horizon = max(state.horizon, state.generation)

    def _outside(self, Z: Floats) -> Proposal:
        """Points that the search has not numbered, with ids as if from another island."""
        first = (1 << ORIGIN_SHIFT) + self._outsiders
        self._outsiders += len(Z)
        return Proposal(Z, np.full(len(Z), NO_PARENT), None, first + np.arange(len(Z)))

    def _take(self, proposal: Proposal, evaluation: Evaluation) -> None:
        self._told.append((proposal, evaluation))
        search, size = self._search, self.algorithm.population
        is_bred = size <= proposal.ids[0] < 1 << ORIGIN_SHIFT
        if is_bred:
            search.tell(proposal, evaluation)
        elif search.evaluations:
            self._accept(proposal, evaluation)
        elif self.evaluations >= size:
            proposal, evaluation = self._all_told()
            if len(evaluation.errors) < len(proposal):
                order = np.lexsort((proposal.ids, np.isnan(evaluation.F[:, 0])))
                search.state.generation = 1
                search.tell(proposal[order[:size]], rows_at(evaluation, order[:size]))
                self._accept(proposal[order[size:]], rows_at(evaluation, order[size:]))

    def _accept(self, proposal: Proposal, evaluation: Evaluation) -> None:
        outsiders = self._population(proposal, evaluation)
        self._search.accept(outsiders[~np.isnan(evaluation.F[:, 0])])

    def _population(self, proposal: Proposal, evaluation: Evaluation) -> Population:
        F, G, errors = evaluation
        failed = np.isin(np.arange(len(F)), list(errors))
        cv = np.where(failed, FAILED_VIOLATION, np.fmax(G, 0.0).sum(axis=1))
        extras = dict(evaluation.extras)
        if (skipped := np.isnan(F[:, 0]) & ~failed).any():
            extras[SKIPPED] = 1.0 * skipped
        F, born = np.nan_to_num(F * self.problem.signs), np.full(len(F), self._search.generation)
        return Population(proposal.X, F, G, cv, proposal.ids, proposal.parent, born, failed, extras)

    def _all_told(self) -> tuple[Proposal, Evaluation]:
        parts = ((x.X, x.parent, x.ids) for x, _ in self._told)
        X, parent, ids = map(np.concatenate, zip(*parts, strict=True))
        return Proposal(X, parent, None, ids), joined([x for _, x in self._told])

    def _values(self, proposals: list[Proposal]) -> Floats:
        rows = [np.empty((0, self.problem.n_var)), *(proposal.X for proposal in proposals)]
        return self.problem.space.to_values(np.concatenate(rows))

    def _read(self, X: Any, F: Any, G: Any) -> tuple[Floats, Evaluation]:
        if is_one_point(X):
            X, F, G = [X], [F], None if G is None else [G]
        is_empty = isinstance(X, list | tuple) and not X
        values = self._values([]) if is_empty else points_of(X, self.problem.space, "X")[0]
        return values, read_results(self.problem, len(values), F, G)

    def _matches(self, values: Floats) -> tuple[Ints, Floats]:
        """The id of the outstanding point that each row is, and its coordinates in the search."""
        space, asked = self.problem.space, self.pending
        ids = np.concatenate([np.empty(0, np.int64), *(x.ids for x in self._pending)])
        equal: dict[bytes, list[int]] = {}
        for place, point in enumerate(asked + 0.0):
            equal.setdefault(point.tobytes(), []).append(place)
        found = np.array([(equal.get(x.tobytes()) or [-1]).pop(0) for x in values + 0.0], np.int64)
        exact, Z = found >= 0, space.to_search(values).copy()
        if exact.any():  # Encoding a decoded point need not give the same coordinates.
            Z[exact] = np.concatenate([x.X for x in self._pending])[found[exact]]
        slack = np.where(space.encoding.kind == REAL, _ROUNDING * (space.xu - space.xl), 0) + 1e-300
        earlier = asked[:0] if exact.all() else self._values([x for x, _ in self._told])
        for row in np.flatnonzero(~exact):
            point, known = values[row], np.concatenate([earlier, asked[found[found >= 0]]])
            if (known == point).all(axis=1).any():
                raise InputError(
                    f"row {row + 1} of X has been told already; give a repeated measurement to add."
                )
            distances = (np.minimum(abs(asked - point), 2 * slack) / slack).max(axis=1)
            distances[found[found >= 0]] = np.inf
            if not (distances <= 1).any():
                raise InputError(
                    f"row {row + 1} of X is none of the {len(asked):,} outstanding points; tell it "
                    "as it was asked, or give a point of your own to add."
                )
            found[row] = distances.argmin()
        return ids[found], Z

    def _described(self) -> dict[str, Any]:
        problem = self.problem
        names = [*problem.objective_names, *problem.constraint_names]
        return {"variables": problem.space.describe(), "outputs": names, "signs": [*problem.signs]}

    def _recipe(self) -> dict[str, Any] | None:
        """A built-in algorithm's name and options, if they are plain data."""
        name = registered_name(self.algorithm)
        if not (name and isinstance(self.algorithm, AlgorithmOptions)):
            return None
        try:
            return {"name": name, "options": json.loads(json.dumps(self.algorithm.option_values()))}
        except TypeError:
            return None


def _stored(path: Path) -> dict[str, Any] | None:
    """The content of a saved optimiser, or None if the file is anything else."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            stored = from_arrays(arrays)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    return stored if stored.keys() == {"optimizer", "state"} else None
