"""What `minimize` and an `Optimizer` give back."""

from dataclasses import dataclass, field

import numpy as np

from moea.arrays import Floats
from moea.core.extras import Extras, returned_extras
from moea.core.population import Population
from moea.decision.answer import Answer
from moea.decision.choice import ByObjective
from moea.decision.display import SHOWN_ROWS, html_facts
from moea.decision.limits import Limits
from moea.decision.preferences import Preferences
from moea.decision.solutions import Labels, Solution, Solutions
from moea.errors import InputError
from moea.search.loop import Search

_Named = tuple[Labels, Answer, list[Population]]
"""The answer with its names, and any other results that were kept."""


@dataclass(frozen=True)
class Result:
    """The non-dominated feasible solutions, in the user's units and signs.

    Attributes:
        X: Their variables; a choice is its index, and a permutation has a column for each place.
        F: Their objectives; NaN where the function skipped them for an infeasible point.
        G: Their constraints, feasible at 0 or below.
        feasible: False if nothing was feasible. These are then the least infeasible solutions.
        evaluations: The number made.
        failures: The number of those that failed.
        generations: The number made, the first included.
        seed: The seed, which reproduces the result.
        population: The whole last generation, as the algorithm sees it.
        extras: The function's other outputs for the solutions, as a column for each name.
        exhausted: Whether every point of the space was evaluated, so that the front is exact.
    """

    X: Floats = field(repr=False)
    F: Floats = field(repr=False)
    G: Floats = field(repr=False)
    feasible: bool
    evaluations: int
    failures: int
    generations: int
    seed: int
    population: Population = field(repr=False)
    extras: Extras = field(default_factory=dict, repr=False)
    exhausted: bool = False
    _answer: _Named | None = field(default=None, repr=False, compare=False)
    _preferences: Preferences = field(default=Preferences(), repr=False, compare=False)

    def solutions(self, best: int | None = None) -> Solutions:
        """List the solutions as dicts of the user's own types, which go back into the function.

        Args:
            best: Give this many: the compromise, and then those that represent the front best.
                More than the front has are taken from the archive behind it.

        Returns:
            A list that prints as a table, and has `to_pandas`.

        Raises:
            InputError: `best` is invalid, or the result was built by hand and has no names.
        """
        labels, found, _ = self._named()
        return labels.best(found, best, steered=any(self._preferences))

    def choose(
        self, weights: ByObjective = None, limits: Limits = None, aim: ByObjective = None
    ) -> Solution:
        """Choose one solution, as `Solutions.choose` does: by default the balanced compromise.

        Limits and an aim also draw on the archive, and on all that an `Optimizer` was told. A
        steered search uses its own weights, limits or aim for each that is not given here.

        Args:
            weights: How much each objective matters, by name.
            limits: For any column, `(least, most)`, a value, or a set of values.
            aim: Values of objectives to aim for, by name.

        Returns:
            The solution.

        Raises:
            InputError: An argument is invalid, nothing is feasible, or nothing meets the limits.
        """
        labels, found, kept = self._named()
        preferences = Preferences(weights, limits, aim).over(self._preferences)
        return labels.choose(found, preferences, kept, steered=any(self._preferences))

    def _named(self) -> _Named:
        if self._answer is None:
            raise InputError("this result has no names; use one from minimize or an Optimizer.")
        return self._answer

    def _repr_html_(self) -> str:
        facts = {
            "Work": f"{self.generations:,} generations, {self.evaluations:,} evaluations",
            "Failed": f"{self.failures:,} evaluations",
            "Front": f"{len(self.F):,} solutions" + "; none is feasible" * (not self.feasible),
            "Seed": str(self.seed),
        }
        return html_facts(facts) + (
            self.solutions(SHOWN_ROWS)._repr_html_() if self._answer else ""
        )


def result_of(search: Search, found: Answer, seed: int, known: Population | None = None) -> Result:
    """The result of a search. `known` are all its results, if the caller has kept them."""
    problem, front = search.problem, found.front
    return Result(
        X=problem.space.to_values(front.X),
        F=np.where(front.skipped[:, None], np.nan, front.F * problem.signs),
        G=front.G,
        feasible=not front.cv.any(),
        evaluations=search.evaluations if known is None else len(known),
        failures=search.failures if known is None else int(known.failed.sum()),
        generations=search.generation,
        seed=seed,
        population=search.population if search.started or known is None else known,
        extras=returned_extras(front.extras),
        exhausted=search.exhausted,
        _answer=(Labels.of(problem), found, [] if known is None else [known]),
        _preferences=search.steering.preferences if search.steering else Preferences(),
    )
