"""What a study stores of each cell's resolved settings."""

from itertools import accumulate
from pathlib import Path
from typing import Any

from islands.plan import Plan
from islands.spec import Spec
from islands.spec.model import Values
from islands.spec.references import move_paths
from islands.spec.stored import OBJECT, as_stored
from islands.study.cells import Cell
from islands.study.definition import dotted
from islands.study.imported import Imported
from moea.algorithms import ALGORITHMS, algorithm

_NOT_OF_AN_ARM = ("problem", "islands", "stop", "checkpoint", "resources")
_TIMED = ("seconds", "target")
_SHOWN_ELSEWHERE = ("groups.count", "record.every", "record.indicators")


def settings_of(cell: Cell) -> Values:
    """The whole spec, and the facts that a paper states. `Study.settings` describes the keys."""
    spec, plan = as_stored(cell.spec), Plan(cell.spec, cell.instance)
    del spec["seed"]
    brief = as_stored(cell.spec)
    move_paths(brief, lambda path: Path(path.name))
    blocks, groups = brief["islands"], cell.spec.groups
    firsts = accumulate((block["count"] for block in blocks), initial=0)
    sizes = [sum(plan.sizes)] if groups else [plan.sizes[i] for i in list(firsts)[:-1]]
    other = _other_settings(brief, migrates=plan.islands > 1 and not groups)
    other |= {f"stop.{key}": brief["stop"][key] for key in _TIMED if key in brief["stop"]}
    if cell.inputs.initial is not None:
        other["initial"] = f"{len(cell.inputs.initial)} points"
    return {
        "islands": [_block(block, size) for block, size in zip(blocks, sizes, strict=True)],
        "groups": groups.count if groups else None,
        "evaluations": cell.evaluations,
        "generations": cell.evaluations and plan.budget.generations,
        "other": other,
        "spec": spec,
    }


def imported_settings(cell: Imported) -> Values:
    """The same keys for an imported arm, of which only the place of its fronts is known."""
    unknown = dict.fromkeys(("groups", "evaluations", "generations"))
    return {"islands": [], **unknown, "other": {"fronts": cell.pattern}, "spec": {}}


def _block(block: Values, population: int) -> Values:
    name = _named(block["algorithm"])
    options = {k: v for k, v in block.items() if k not in ("algorithm", "count", "population")}
    if name in ALGORITHMS:
        preset = {"preset": options["preset"]} if options.get("preset") == "paper" else {}
        built: Any = algorithm(name, **preset)
        usual = built.option_values() | dict.fromkeys(preset)
        options = {key: x for key, x in options.items() if x != _listed(usual.get(key))}
    count = block["count"]
    return {"algorithm": name, "options": _named(options), "count": count, "population": population}


def _other_settings(spec: Values, *, migrates: bool) -> Values:
    """The topology and the interval of islands that migrate, and all that is not a default."""
    usual = dotted(as_stored(Spec())) | {"evaluation.memory": "discrete", "evaluation.draws": 0}
    given = dotted({k: _named(v) for k, v in spec.items() if k not in (*_NOT_OF_AN_ARM, "seed")})
    if isinstance(edges := given["migration.topology"], list):
        given["migration.topology"] = f"{len(edges)} edges"
    first = ["migration.topology", "migration.interval"] if migrates else []
    changed = [key for key, x in given.items() if x != usual.get(key)]
    return {key: given[key] for key in first + changed if key not in _SHOWN_ELSEWHERE}


def _named(value: Any) -> Any:
    """The value with each Python object's name in its place."""
    if not isinstance(value, dict):
        return value
    return value.get(OBJECT) or {key: _named(inner) for key, inner in value.items()}


def _listed(value: Any) -> Any:
    """The value as JSON would give it back."""
    if isinstance(value, dict):
        return {key: _listed(inner) for key, inner in value.items() if inner is not None}
    return [_listed(inner) for inner in value] if isinstance(value, list | tuple) else value
