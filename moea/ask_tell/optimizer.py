"""Ask and tell: one algorithm on points that are evaluated in a lab or by another scheduler."""

import json
import os
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np

from moea.algorithms import DEFAULT, registered_name
from moea.algorithms import algorithm as named_algorithm
from moea.algorithms.families.options import AlgorithmOptions
from moea.algorithms.layout import Task, fitted
from moea.arrays import Floats
from moea.ask_tell.matching import Outstanding
from moea.ask_tell.results import read_told
from moea.core.algorithm import Algorithm
from moea.core.limits import MAX_POPULATION, counted, whole_number
from moea.core.population import Population
from moea.core.serialization import from_arrays, to_arrays
from moea.decision.answer import answer
from moea.errors import InputError
from moea.optimize import as_algorithm
from moea.problems import as_problem
from moea.randomness import fresh_seed
from moea.search import Proposal, Search
from moea.search.earlier import sorted_out
from moea.search.result import Result, result_of
from moea.search.upgrade import upgraded_optimizer

_FORMAT = 2
_ABSENT: Any = object()
"""None is the result of a failed evaluation."""
_GENERATIONS = 100
"""The length that a schedule assumes when no number of evaluations is planned."""
_EVALUATIONS = 500
"""The budget that `auto` then assumes, as points that are evaluated elsewhere are costly."""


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
        self._search = Search(
            self.problem,
            self.algorithm,
            seed=self.seed,
            horizon=max(horizon, 2),
            observe=self._keep,
            open_ended=True,
        )
        self._outstanding = Outstanding(self.problem.space)
        self._told: list[Population] = []
        self._count = 0

    @property
    def evaluations(self) -> int:
        """The number of results that have been told, failures included."""
        return self._count

    @property
    def pending(self) -> Floats:
        """The points that were asked for and not yet told, a row for each."""
        return self._values(self._search.in_flight)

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
        while left and len(proposal := self._search.ask(min(left, self.algorithm.population))):
            asked.append(proposal)
            self._outstanding.add(proposal.ids, self._values([proposal]))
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
        values, evaluation = read_told(self.problem, X, F, G)
        ids, exact = self._outstanding.take(values)
        self._outstanding.note_told(values)
        moved = np.where(exact[:, None], np.nan, self.problem.space.to_search(values))
        self._search.tell_by_id(ids, evaluation, moved)

    def add(self, X: Any, F: Any = _ABSENT, G: Any = None) -> None:
        """Take the results of points that were not asked for, such as earlier experiments.

        A table of earlier results may come from another form of the problem. Its best rows that no
        longer fit, and those that lack a result, are made to fit and are the next to be asked for.

        Args:
            X: The points, as for `tell`. Without `F`, a table, a text file or an `islands.Run` that
                holds the variables and the results by name.
            F: Their results, as for `tell`.
            G: Their constraints, as for `tell`.

        Raises:
            InputError: A point is out of bounds, or a result is not as declared.
        """
        if F is _ABSENT:
            places = self.algorithm.population
            (values, evaluation, _), again = sorted_out(X, self.problem, places, MAX_POPULATION)
            self._search.ask_next(self.problem.space.to_search(again))
        else:
            values, evaluation = read_told(self.problem, X, F, G)
        if len(values):
            self._outstanding.note_told(values)
            self._search.add(self.problem.space.to_search(values).copy(), evaluation)

    def result(self) -> Result:
        """Find the front of everything that has been told.

        Returns:
            The same as `minimize` does.

        Raises:
            InputError: No evaluation has succeeded yet.
        """
        if all(told.failed.all() for told in self._all_told()):
            raise InputError("there is no result yet; tell the objectives of a point first.")
        [known] = self._all_told()
        return result_of(self._search, answer(known, None), self.seed, known)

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
        state = {"search": self._search.save(), "told": self._all_told()}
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
        if about["format"] == 1:
            state = upgraded_optimizer(state, optimizer.problem, optimizer.algorithm.population)
        optimizer._search.restore(state["search"])
        optimizer._told, optimizer._count = state["told"], sum(map(len, state["told"]))
        for proposal in optimizer._search.in_flight:
            optimizer._outstanding.add(proposal.ids, optimizer._values([proposal]))
        optimizer._outstanding.note_told(optimizer._values(state["told"]))
        return optimizer

    def __repr__(self) -> str:
        counts = f"{self.evaluations:,} told, {len(self._search.in_flight):,} pending"
        return f"<Optimizer of {self.problem.name}: {counts}; seed {self.seed}>"

    def _keep(self, solutions: Population, errors: dict[int, str]) -> None:
        self._told.append(solutions)
        self._count += len(solutions)

    def _all_told(self) -> list[Population]:
        """Every result so far, as one population; or none."""
        if len(self._told) > 1:
            self._told = [Population.joined(self._told)]
        return self._told

    def _values(self, batches: Iterable[Proposal | Population]) -> Floats:
        rows = [np.empty((0, self.problem.n_var)), *(batch.X for batch in batches)]
        return self.problem.space.to_values(np.concatenate(rows))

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
