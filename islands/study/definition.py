"""The settings of a study, as its file gives them."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import product
from math import isfinite, prod
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from islands.spec.model import Values
from islands.spec.sources import read_toml
from islands.study.measures import Indicator, indicator_of
from moea.core.limits import MAX_POPULATION
from moea.core.settings import Settings
from moea.errors import InputError, suggestion

MAX_RUNS = 1_000_000

Source = str | os.PathLike[str] | Mapping[str, Any]


class Entry(NamedTuple):
    """A problem of the study: its `[problem]` table, dotted settings for its runs, its target."""

    problem: Values
    settings: Values
    target: float | None = None


class Definition(Settings):
    name: str = Field("study", description="The title of the tables; by default the file's name.")
    base: Any = Field({}, description="A spec, or its file, that every arm starts from.")
    problems: list[Any] = Field([], description="Names or tables; by default the base's problem.")
    grid: dict[str, Any] = Field({}, description="Settings, each with a list of values to cross.")
    factors: dict[str, dict[str, dict[str, Any]]] = Field(
        {}, description="More factors of the grid, each level a named table of settings."
    )
    arms: dict[str, dict[str, Any]] = Field({}, description="Named arms, beside the grid's.")
    seeds: list[int] = Field(list(range(1, 12)), description="A list, or n for the seeds 1 to n.")
    baseline: str | None = Field(None, description="The arm to test against; by default the first.")
    indicators: list[Any] = Field(["igd_plus", "hypervolume"], description="What is measured.")
    target: float | None = Field(None, description="The first indicator's value that is timed.")
    reference_points: int | None = Field(
        None, ge=2, le=MAX_POPULATION, description="The size of each problem's reference set."
    )
    scaled: bool = Field(True, description="Scale the objectives by the reference set's range.")
    average: Literal["median", "mean"] = Field("median", description="What the tables show.")
    output_size: int | None = Field(
        None, ge=1, le=MAX_POPULATION, description="Thin every front to this size."
    )
    snapshots: int = Field(5, ge=1, le=1000, description="Fronts kept of a run, the last included.")
    keep_runs: bool = Field(False, description="Keep each run's whole directory.")

    @field_validator("seeds", mode="before")
    @classmethod
    def _counted(cls, seeds: Any) -> Any:
        if type(seeds) is int and not 1 <= seeds <= MAX_RUNS:
            raise ValueError(f"{seeds} is not a number of seeds from 1 to {MAX_RUNS:,}.")
        if type(seeds) is int:
            return list(range(1, seeds + 1))
        return list(seeds) if isinstance(seeds, range | tuple) else seeds

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.seeds or not 0 <= min(self.seeds) <= max(self.seeds) < 2**63:
            raise ValueError("seeds should be a count, or a list of whole numbers from 0 up.")
        _refuse_repeats("seeds", self.seeds)
        for name, named in self.factors.items():
            if not named or name in dotted(self.grid):
                raise ValueError(f"factors.{name} should have levels, and a name not in the grid.")
        for label, arm in self.arms.items():
            if "fronts" in arm and (len(arm) > 1 or not isinstance(arm["fronts"], str | Path)):
                raise ValueError(f"arm {label!r} is imported; give it only fronts, as one path.")
        for key, levels in self.levels.items():
            if not isinstance(levels, list) or not levels:
                raise ValueError(f"grid.{key} is {levels!r}; it should be a list of values.")
        arms = prod(map(len, self.levels.values())) * bool(self.levels) + len(self.arms)
        if (runs := arms * max(1, len(self.problems)) * len(self.seeds)) > MAX_RUNS:
            raise ValueError(f"the study has {runs:,} runs; the limit is {MAX_RUNS:,}. Split it.")
        return self

    @property
    def levels(self) -> Values:
        """The levels of each factor: values for a setting of the grid, and else names."""
        return dotted(self.grid) | {name: list(named) for name, named in self.factors.items()}

    @property
    def imported(self) -> dict[str, str]:
        """Where the fronts of each imported arm are."""
        return {label: str(arm["fronts"]) for label, arm in self.arms.items() if "fronts" in arm}

    def measured(self, folder: Path) -> list[Indicator]:
        """The indicators, with the user's own loaded from files that are relative to `folder`."""
        found = [indicator_of(given, folder) for given in self.indicators]
        _refuse_repeats("indicators", [indicator.name for indicator in found])
        return found

    def grid_arms(self) -> dict[str, Values]:
        """The level of every factor in each arm of the grid, by the arm's label."""
        levels, arms = self.levels, []
        endings = Counter(key.rpartition(".")[2] for key in levels)
        names = [key if endings[end := key.rpartition(".")[2]] > 1 else end for key in levels]
        for values in product(*levels.values()) if levels else ():
            label = ", ".join(f"{name}={shown(x)}" for name, x in zip(names, values, strict=True))
            arms.append((label, dict(zip(levels, values, strict=True))))
        _refuse_repeats("the arms", [label for label, _ in arms])
        return dict(arms)

    def all_arms(self) -> dict[str, Values]:
        """The dotted settings of each arm by its label: the named arms, then the grid's."""
        arms = [(label, dotted(settings)) for label, settings in self.arms.items()]
        for label, levels in self.grid_arms().items():
            settings: Values = {}
            for key, level in levels.items():
                settings |= (
                    dotted(self.factors[key][level]) if key in self.factors else {key: level}
                )
            arms.append((label, settings))
        _refuse_repeats("the arms", [label for label, _ in arms])
        found = dict(arms) or {"base": {}}
        if self.baseline is not None and self.baseline not in found:
            raise InputError(
                f"baseline {self.baseline!r} is not an arm. {suggestion(self.baseline, found)}"
            )
        return found

    def entries(self, of_base: Any) -> dict[str, Entry]:
        """The problems by label."""
        if bool(self.problems) == bool(of_base):
            raise InputError(
                "name the problems in one place: as problems = [...], or as the base's [problem]."
            )
        entries = []
        for given in self.problems or [of_base]:
            table = dict(given) if isinstance(given, Mapping) else {"name": given}
            label, settings = table.pop("label", None), table.pop("settings", {})
            if not isinstance(settings, Mapping):
                raise InputError(f"a problem's settings are {settings!r}; they should be a table.")
            target = table.pop("target", self.target)
            if not (target is None or (type(target) in (int, float) and isfinite(target))):
                raise InputError(f"a problem's target is {target!r}; it should be a number.")
            label = label or shown({k: x for k, x in table.items() if k not in ("base", "front")})
            entries.append((str(label), Entry(table, dotted(settings), target)))
        _refuse_repeats("the problems", [label for label, _ in entries], " or give it a label")
        return dict(entries)


def read_definition(source: Source) -> tuple[Definition, Path]:
    """The definition, and the folder that its relative paths start from."""
    if isinstance(source, Mapping):
        return Definition.parse(source), Path.cwd()
    path = Path(source)
    return Definition.parse({"name": path.stem} | read_toml(path)), path.parent


def dotted(table: Mapping[str, Any], prefix: str = "") -> Values:
    """Nested tables as dotted keys. A table with a `name` is one value: a policy with options."""
    flat: Values = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value and "name" not in value:
            flat |= dotted(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def shown(value: Any) -> str:
    """Format a setting's value for a label."""
    if isinstance(value, Mapping):
        options = ", ".join(f"{key}={shown(x)}" for key, x in value.items() if key != "name")
        return shown(value.get("name", "")) + (f"({options})" if options else "")
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, str | int | float):
        return str(value)
    name = getattr(value, "name", None) or getattr(value, "__name__", None)
    return name if isinstance(name, str) else type(value).__name__


def _refuse_repeats(what: str, items: Iterable[Any], other_fix: str = "") -> None:
    if repeated := [item for item, count in Counter(items).items() if count > 1]:
        raise InputError(f"{repeated[0]!r} is in {what} twice; remove one{other_fix}.")
