"""Solutions as dicts of the user's own names and types."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from moea.arrays import Floats
from moea.core.extras import Extras, is_missing, returned_extras
from moea.core.limits import whole_number
from moea.core.population import Population
from moea.decision.answer import Answer
from moea.decision.choice import ByObjective, Preference
from moea.decision.display import cell_text, html_facts, html_table, own_columns, text_table
from moea.decision.limits import Columns, Limits, column_named, is_number, limited_names
from moea.decision.preferences import Preferences
from moea.decision.steering import Steering, total_misses
from moea.decision.subset import representative_subset
from moea.errors import InputError
from moea.problems import Problem, Space
from moea.ranking.outline import outline_of


class Roles(NamedTuple):
    """Which columns are variables, and which are objectives: -1 if maximised, else 1."""

    variables: Sequence[str]
    signs: Mapping[str, float]


class Solution(dict[str, Any]):
    """One solution: a dict of its objectives, variables, constraints and further outputs.

    A function of named variables takes it as it is, and so does a list given as `initial`.

    Args:
        values: Its values by column name.
        roles: Which columns are variables and objectives.
    """

    def __init__(self, values: Mapping[str, Any], roles: Roles) -> None:
        super().__init__(values)
        self._roles = roles

    @property
    def variables(self) -> dict[str, Any]:
        """Only the variables, as a function of named variables gets them."""
        return {name: self[name] for name in self._roles.variables}

    @property
    def objectives(self) -> dict[str, float]:
        """Only the objectives, in the user's signs."""
        return {name: self[name] for name in self._roles.signs}

    @property
    def x(self) -> Floats:
        """The variables as an array, as a function with `xl` and `xu` gets them.

        Raises:
            InputError: A variable is not a number.
        """
        for name, value in self.variables.items():
            if not (is_number(value) or isinstance(value, bool | np.ndarray)):
                raise InputError(f"{name} is {value!r}, not a number; use variables instead of x.")
        return np.hstack(list(self.variables.values())).astype(float)

    def _repr_html_(self) -> str:
        return html_facts({name: cell_text(self[name]) for name in own_columns(self)})


class Solutions(list[Solution]):
    """A front as a list of `Solution`, which prints and displays as a table.

    Args:
        columns: The solutions' values by column name.
        roles: Which columns are variables and objectives.
    """

    def __init__(self, columns: Columns, roles: Roles) -> None:
        self._names, self._roles = list(columns), roles
        rows = zip(*columns.values(), strict=True)
        super().__init__(Solution(dict(zip(self._names, x, strict=True)), roles) for x in rows)

    def choose(
        self, weights: ByObjective = None, limits: Limits = None, aim: ByObjective = None
    ) -> Solution:
        """Choose one solution: by default the compromise, which is evenly good in all objectives.

        Each objective is measured from its best value, as a share of its range on the front.

        Args:
            weights: How much each objective matters, by name. The others have 1.
            limits: For any column, `(least, most)` with None for an open end, a value, or a set
                of values. Or a list of texts such as `"life>=20"`.
            aim: Values of objectives to aim for, by name, in place of the best ones.

        Returns:
            The solution.

        Raises:
            InputError: An argument is invalid, nothing is feasible, or nothing meets the limits.
                The message then names them and the nearest miss.
        """
        columns = self._columns(self)
        preference = Preference(columns, self._roles.signs, weights, limits, aim)
        row = preference.settled()
        return super().__getitem__(preference.chosen(columns, "this list") if row is None else row)

    def best(self, count: int) -> "Solutions":
        """Select a few solutions that represent all of them.

        Args:
            count: The most to keep.

        Returns:
            The compromise, and then those that leave the lowest IGD+ to the whole front.

        Raises:
            InputError: `count` is not a whole number of at least 1.
        """
        return self._best(count, None)

    def _best(self, count: int, first: int | None) -> "Solutions":
        signs = self._roles.signs
        F = np.array([[row[name] * sign for name, sign in signs.items()] for row in self], float)
        rows = representative_subset(F, whole_number("best", count, 1), first)
        return Solutions(self._columns([self[row] for row in rows]), self._roles)

    def to_pandas(self) -> Any:
        """Convert to a DataFrame. This needs pandas.

        Returns:
            A row for each solution. A column of mixed types keeps its objects.
        """
        pandas = import_module("pandas")

        return pandas.DataFrame(
            {
                name: pandas.Series(values, dtype=object if self._mixed(name, values) else None)
                for name, values in self._columns(self).items()
            }
        )

    def __getitem__(self, rows: Any) -> Any:
        found = super().__getitem__(rows)
        return Solutions(self._columns(found), self._roles) if isinstance(rows, slice) else found

    def __repr__(self) -> str:
        return text_table(self, own_columns(self._names), len(self))

    def _repr_html_(self) -> str:
        return html_table(self, own_columns(self._names), len(self))

    def _columns(self, rows: Iterable[Solution]) -> dict[str, list[Any]]:
        return {name: [row[name] for row in rows] for name in self._names}

    def _mixed(self, name: str, values: list[Any]) -> bool:
        return name in self._roles.variables and len(set(map(type, values))) > 1


class Labels(NamedTuple):
    """What turns a problem's arrays into named values, without its function."""

    space: Space
    signs: Mapping[str, float]
    constraints: Sequence[str]

    @classmethod
    def of(cls, problem: Problem) -> "Labels":
        signs = dict(zip(problem.objective_names, problem.signs.tolist(), strict=True))
        return cls(problem.space, signs, problem.constraint_names)

    def solutions(self, population: Population | None) -> Solutions:
        return Solutions(self._columns(population), Roles(self.space.names, self.signs))

    def best(self, answer: Answer, count: int | None, *, steered: bool = False) -> Solutions:
        """The front, or `count` solutions: of the archive, if the front has fewer."""
        if count is None:
            return self.solutions(answer.front)
        beyond = whole_number("best", count, 1) > len(answer.front)
        source = answer.archive if beyond else answer.front
        first = int((source.id == answer.front.id[0]).argmax()) if steered else None
        return self.solutions(source)._best(count, first)

    def choose(
        self,
        answer: Answer,
        preferences: Preferences,
        kept: Sequence[Population] = (),
        *,
        steered: bool = False,
    ) -> Solution:
        """Choose from the front; for limits or an aim also from the archive and `kept`."""
        # Joined, all have the same extra outputs.
        pool = Population.joined([answer.front, answer.archive, *kept])
        front = self._columns(pool[: len(answer.front)])
        ends = outline_of(answer.archive.F) if steered else None
        preference = Preference(front, self.signs, *preferences, ends)
        if (row := preference.settled()) is None:
            pool = pool[~pool.failed]
            among = "the evaluations" if kept else "the archive"
            row = preference.chosen(self._columns(pool), among)
        solution: Solution = self.solutions(pool[[row]])[0]
        return solution

    def steering(self, preferences: Preferences) -> Steering | None:
        """What steers a search to these preferences; None if they say nothing.

        A limit may name an extra output, so `check_limits` must see the first results.
        """
        if not (given := preferences.given()):
            return None
        preferences, own = Preferences(**given), [*self.signs, *self.space.names, *self.constraints]
        names = limited_names(preferences.limits, own)
        variables = {name.casefold() for name in self.space.names}
        on_variables = any(name.casefold() in variables for name in names)

        def misses(pool: Population) -> Floats:
            columns = self._columns(pool, variables=on_variables)
            return total_misses(preferences.limits, columns, len(pool))

        steering, point = Steering(preferences, self.signs, misses), self.space.lower[None]
        F, G = np.zeros((1, len(self.signs))), np.zeros((1, len(self.constraints)))
        ids = np.zeros(1, np.int64)
        misses(Population(self.space.encoding.ranked(point), F, G, F[:, 0], ids, ids, ids))
        return steering

    def check_limits(self, limits: Limits, extras: Extras) -> None:
        """Refuse a limit on a column that is neither declared nor among these extra outputs."""
        known = [*self.signs, *self.space.names, *self.constraints, *returned_extras(extras)]
        known += ["cv"] * bool(self.constraints)
        for name in limited_names(limits, known):
            column_named(name, known, "a column that limits can steer by")

    def _columns(
        self, population: Population | None, *, variables: bool = True
    ) -> dict[str, list[Any]]:
        if population is None:
            return {name: [] for name in [*self.signs, *self.space.names]}
        F = population.F * list(self.signs.values())
        F[population.skipped] = np.nan
        columns = dict(zip(self.signs, F.T.tolist(), strict=True))
        if variables:
            points = self.space.points(self.space.to_values(population.X))
            columns |= {name: [point[name] for point in points] for name in self.space.names}
        if self.constraints:
            columns |= dict(zip(self.constraints, population.G.T.tolist(), strict=True))
            columns["cv"] = population.cv.tolist()
        for name, values in returned_extras(population.extras).items():
            columns[name] = np.where(is_missing(values), np.array(None), values).tolist()
        return columns
