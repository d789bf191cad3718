"""Resolves a spec: loads what it names, and fills in the defaults that depend on the rest."""

from pathlib import Path
from typing import Any

from islands.migration.routes import checked_edges, is_graph
from islands.parallel import parallel_settings
from islands.spec import IslandBlock, Spec, Stop
from islands.spec.model import IslandPolicies, Values
from islands.spec.references import options_class
from islands.spec.sources import as_values
from islands.upgrade.defaults import added_options, default_algorithm
from moea.algorithms import algorithm as named_algorithm
from moea.algorithms import registered_name
from moea.algorithms.layout import Adaptive, Task
from moea.core.algorithm import Algorithm
from moea.core.limits import MAX_ISLANDS, UNLIMITED
from moea.errors import InputError, worded
from moea.optimize import as_algorithm
from moea.problems import Problem, as_problem, load_problem
from moea.problems.adapters import adapted
from moea.problems.factories import built, unchanged
from moea.randomness import fresh_seed
from moea.reading import load_object
from moea.search.noise import usual_draws

DEFAULT_GENERATIONS = 250
SHARED_EVALUATIONS = 100_000
"""Up to this budget, islands that share their points lose only seconds by living in one process."""
KEPT_EVALUATIONS = 1_000_000
"""Up to this budget, every evaluation of a user's function is recorded."""
ONE_SEARCH_EVALUATIONS = 200
"""Up to this budget, one island whose model knows every result beats several."""
_ONE_SEARCH_INITIAL = 100
_AMOUNTS = {"count", "fraction"}


def resolve(spec: Spec, problem: Problem, *, initial: int = 0) -> Spec:
    """The spec with its seed drawn and every default that depends on the rest filled in.

    An adaptive algorithm leaves room for the `initial` points of a warm start.
    """
    spec = _with_usual_islands(expanded(spec), problem, initial)
    values, stop = as_values(spec), with_budget(spec.stop)
    values |= {"seed": fresh_seed() if spec.seed is None else spec.seed, "stop": as_values(stop)}
    count = sum(block.count for block in spec.islands)
    if count > MAX_ISLANDS:
        raise InputError(f"there are {count} islands; the limit is {MAX_ISLANDS}.")
    if is_graph(spec.migration.topology):
        edges = checked_edges(spec.migration.topology, count)
        values["migration"]["topology"] = [list(edge) for edge in edges]
    blocks = values["islands"] = [as_values(x) | {"count": x.count} for x in spec.islands]
    for given, block in zip(spec.islands, blocks, strict=True):
        if given.algorithm is None:
            block["algorithm"] = default_algorithm(given, problem, spec)
    if spec.groups:
        from islands.groups import lay_out_groups

        count = lay_out_groups(values, algorithm_of(IslandBlock.parse(blocks[0])), problem)
    if not spec.groups or count == 1:
        _lay_out(values, stop, problem, initial)
    algorithms = [_write_out(block, values.get("migration", {})) for block in blocks]
    if spec.parallel:
        values["evaluation"] = parallel_settings(spec, count) | values.get("evaluation", {})
    each = sum(x.population * block["count"] for x, block in zip(algorithms, blocks, strict=True))
    budgets = stop.evaluations, stop.generations and stop.generations * each
    budget = min(filter(None, budgets), default=None)
    if spec.evaluation.draws is None:
        values.setdefault("evaluation", {})["draws"] = usual_draws(problem, algorithms, budget)
    if spec.evaluation.memory is None:
        values.setdefault("evaluation", {})["memory"] = _memory(spec, problem, budget)
    values.setdefault("record", {}).setdefault("evaluations", _keeps_all(spec, problem, budget))
    return Spec.parse(values)


def _with_usual_islands(spec: Spec, problem: Problem, initial: int) -> Spec:
    """Settle a number of islands that was left open: one for a tiny budget, noise or steering.

    The run of an older release has options written into its block, so it keeps its four.
    """
    if spec.auto_islands is not False:
        return spec
    values, (block, *others) = as_values(spec), spec.islands
    del values["auto_islands"]
    is_plain = block.algorithm in (None, "auto") and not (block.options or block.migration)
    budget = spec.stop.evaluations or UNLIMITED
    is_tiny = budget <= ONE_SEARCH_EVALUATIONS and initial <= _ONE_SEARCH_INITIAL
    # Averages under noise, and the ranges that steer a search, gain from all results in one place.
    pools_results = problem.noisy or any(spec.preferences)
    if (
        is_plain
        and not (others or values.keys() & {"groups", "portfolio"} or values.get("migration"))
        and (is_tiny or (pools_results and budget <= SHARED_EVALUATIONS))
    ):
        values["islands"][0]["count"] = 1
    return Spec.parse(values)


def expanded(spec: Spec) -> Spec:
    """The spec with a block for the algorithm of its groups, or for each member of a portfolio."""
    if spec.groups:
        from islands.groups import with_group_defaults

        return with_group_defaults(spec)
    if any(str(block.algorithm).lower() == "portfolio" for block in spec.islands):
        from islands.portfolio import with_members

        return with_members(spec)
    return spec


def with_budget(stop: Stop) -> Stop:
    """The stop rules, with the default budget if there is no other rule."""
    if stop.generations or stop.evaluations or stop.seconds or stop.watches_front:
        return stop
    return stop.model_copy(update={"generations": DEFAULT_GENERATIONS})


def problem_of(spec: Spec) -> Problem:
    """Load or build the problem that a spec names."""
    options = dict(spec.problem)
    name, base = options.pop("name", None), options.pop("base", None)
    if name is None and "command" not in options:
        raise InputError(
            "there is no problem; give "
            + worded(python="a moea.Problem or a name", shell="--problem NAME or FILE.py:OBJECT")
            + ", or a spec with a [problem] section. `islands list problems` shows the names."
        )
    if name is None or isinstance(name, str):
        return load_problem(name or "", options, base=Path(base) if base else None)
    if isinstance(name, bool | int | float | list | dict):
        raise InputError(f"problem.name is {name!r}; it should be a name or FILE.py:OBJECT.")
    if callable(name) and adapted(name) is None:
        return built(getattr(name, "__name__", "the factory"), name, options)
    return unchanged("the problem", as_problem(name), options, Path(base) if base else None)


def algorithm_of(block: IslandBlock) -> Algorithm:
    """Load or build the algorithm of a block of islands."""
    given, options = block.algorithm, block.options
    if isinstance(given, str) and ":" not in given:
        return named_algorithm(given, **options)
    found = load_object(given) if isinstance(given, str) else given
    if isinstance(found, type) or (callable(found) and not isinstance(found, Algorithm)):
        try:
            return as_algorithm(found(**options))
        except TypeError as error:
            raise InputError(f"the algorithm {given} cannot be built: {error}.") from None
    if options:
        raise InputError(
            f"the algorithm {given} is already built, so it cannot take {', '.join(options)}; "
            "name its class instead, or set them where it is made."
        )
    return as_algorithm(found)


def _memory(spec: Spec, problem: Problem, budget: int | None) -> str:
    """The default of `evaluation.memory`. Resources have no say in it, as it changes the rows."""
    costly = spec.evaluation.costly
    if problem.kind == "builtin" or problem.noisy or not spec.evaluation.distinct:
        return "discrete"
    if spec.migration.mode == "async" or costly is False:
        return "island"
    small = budget is not None and budget <= SHARED_EVALUATIONS
    return "run" if small or costly or spec.parallel or problem.kind == "external" else "island"


def _keeps_all(spec: Spec, problem: Problem, budget: int | None) -> bool:
    """The default of `record.evaluations`."""
    if spec.evaluation.costly or spec.resources.custom or problem.kind == "external":
        return True
    if problem.kind == "builtin":
        return False
    if spec.parallel:
        return True
    return spec.evaluation.costly is None if budget is None else budget <= KEPT_EVALUATIONS


def _lay_out(values: Values, stop: Stop, problem: Problem, initial: int) -> None:
    """Add the choices of the adaptive algorithms, wherever the spec has left them open."""
    blocks, layouts = values["islands"], []
    total = sum(block["count"] for block in blocks)
    for block in blocks:
        if not options_class(block["algorithm"]):
            continue
        if isinstance(own := algorithm_of(IslandBlock.parse(block)), Adaptive):
            count = block["count"]
            evaluations = stop.evaluations and max(stop.evaluations * count // total, 1)
            rows = -(-initial * count // total)
            layouts.append(own.layout(Task(problem, count, stop.generations, evaluations, rows)))
            block |= layouts[-1].options
    if len(layouts) == len(blocks) > 0:
        layout = max(layouts, key=lambda layout: layout.front_size)
        given = values.get("migration", {})
        others = {key: x for key, x in layout.migration.items() if key not in _AMOUNTS}
        values["migration"] = (others if _AMOUNTS & given.keys() else layout.migration) | given
        if "archive" not in (record := values.get("record", {})):
            sizes = {"archive_size": layout.archive_size, "front_size": layout.front_size}
            if values.get("evaluation", {}).get("reuse_initial"):
                del sizes["front_size"]  # A short list could be worse than the known results.
            values["record"] = {"archive": True, **sizes, **record}


def _write_out(block: Values, migration: Values) -> Algorithm:
    """Name a block's options and its share of the run's policies, and return its algorithm."""
    algorithm: Any = algorithm_of(IslandBlock.parse(block))
    if name := registered_name(algorithm):
        block |= {"algorithm": name, **algorithm.option_values()}
    else:  # The user's subclass of a built-in algorithm keeps its own defaults to itself.
        block |= {key: getattr(algorithm, key) for key in added_options(block["algorithm"])}
    if (own := block.get("migration")) is not None:
        shared = IslandPolicies.model_fields.keys() - (_AMOUNTS if _AMOUNTS & own.keys() else set())
        block["migration"] = {key: x for key, x in migration.items() if key in shared} | own
    return as_algorithm(algorithm)
