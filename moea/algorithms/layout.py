"""How an adaptive algorithm fits itself, and the run around it, to a problem and a budget."""

from typing import Any, NamedTuple, Protocol, Self, runtime_checkable

from moea.core.algorithm import Algorithm
from moea.core.limits import whole_number
from moea.problems import Problem


class Task(NamedTuple):
    """What is known before a run. Only the problem's shape may be read.

    Attributes:
        problem: What is optimised.
        islands: The number of populations that share the budget.
        generations: The budget in generations, if there is one.
        evaluations: The budget in evaluations of all those islands, if there is one.
        initial: The number of points to start from, which the first generations should hold.
    """

    problem: Problem
    islands: int = 1
    generations: int | None = None
    evaluations: int | None = None
    initial: int = 0


class Layout(NamedTuple):
    """An algorithm's choices for a run. A setting that the user has given overrules them.

    Attributes:
        options: The algorithm's own options.
        migration: The settings of migration, by name.
        archive_size: The most that an island keeps of all that it has evaluated.
        front_size: The most solutions in the run's front.
    """

    options: dict[str, Any]
    migration: dict[str, Any]
    archive_size: int
    front_size: int


@runtime_checkable
class Adaptive(Algorithm, Protocol):
    """An algorithm that chooses the options that it was not given."""

    def layout(self, task: Task) -> Layout:
        """Its choices. They include the options that it was given."""

    def with_options(self, options: dict[str, Any]) -> Self:
        """The same algorithm with these options changed."""

    def on_island(self, number: int) -> Self:
        """The algorithm of one among several islands that have these options."""


def fitted(algorithm: Algorithm, task: Task) -> tuple[Algorithm, Layout | None]:
    """An algorithm as it runs alone on a task, with its layout if it is adaptive."""
    if not isinstance(algorithm, Adaptive):
        return algorithm, None
    for name in "generations", "evaluations":
        if getattr(task, name) is not None:
            whole_number(name, getattr(task, name), 1)
    layout = algorithm.layout(task)
    return algorithm.with_options(layout.options), layout
