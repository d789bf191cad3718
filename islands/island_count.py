"""How many islands suit the workers and the budget, and what `islands = "auto"` stands for."""

from bisect import bisect_left

from islands.migration.routes import is_graph
from islands.resolve import algorithm_of, resolve
from islands.spec import Migration, Spec
from islands.spec.sources import DEFAULT_ISLANDS, as_values, distributed
from moea.core.limits import MAX_ISLANDS
from moea.errors import InputError, argument
from moea.problems import Problem

_LEAST_GENERATIONS = 60
"""With fewer for each island, the default falls well behind four islands on the same budget."""


def with_islands(spec: Spec, count: int, problem: Problem) -> Spec:
    """The spec with so many islands, dealt evenly among its blocks."""
    values = as_values(spec)
    values.pop("auto_islands", None)
    if count > DEFAULT_ISLANDS and problem.kind == "function" and not spec.evaluation.costly:
        # They are for as many workers, and islands that share their points live in one process.
        values["evaluation"] = {"memory": "island"} | values.get("evaluation", {})
    return Spec.parse(values | {"islands": distributed(values["islands"], (), count, None)})


def fitting_islands(spec: Spec, problem: Problem, workers: int) -> int:
    """An equal number for each worker, at least four in all, and no more than the budget suits."""
    if is_graph(spec.migration.topology):
        raise InputError(
            "islands is auto, but the edges of migration.topology fix their number; give that "
            "number, or a topology by name."
        )
    least = max(DEFAULT_ISLANDS, len(spec.islands))
    wanted = min(-(-least // workers) * workers, MAX_ISLANDS)
    return max(_afforded(spec, problem, wanted), least)


def budget_notice(given: Spec, problem: Problem, islands: int) -> str | None:
    """What to say if the budget is too small for the islands of a spec that is not yet resolved."""
    if given.groups or islands <= max(DEFAULT_ISLANDS, len(given.islands)):
        return None
    if (most := _afforded(given, problem, islands)) == islands:
        return None
    most = max(most, DEFAULT_ISLANDS, len(given.islands))
    return (
        f"On {islands:,} islands, {given.stop.evaluations:,} evaluations last fewer than "
        f"{_LEAST_GENERATIONS} generations, so fewer islands would find a better front. Give "
        f"{argument('islands', most)}, or a larger budget."
    )


def _afforded(spec: Spec, problem: Problem, most: int) -> int:
    """The most islands that each get enough generations, or else the default number."""
    budget, least = spec.stop.evaluations, max(DEFAULT_ISLANDS, len(spec.islands))
    if budget is None:
        return most
    # The topology has no say in the sizes, and may not fit every count.
    spec = spec.model_copy(update={"migration": Migration()})

    def is_too_many(count: int) -> bool:
        try:
            blocks = resolve(with_islands(spec, count, problem), problem).islands
        except InputError:  # A portfolio has more members than that.
            return False
        each = sum(block.count * algorithm_of(block).population for block in blocks)
        return budget < _LEAST_GENERATIONS * each

    if not is_too_many(most):
        return most
    return least + bisect_left(range(least + 1, most + 1), True, key=is_too_many)
