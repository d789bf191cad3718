"""A user's weights, limits and aim, as a run is given them and stores them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from moea.decision.choice import ByObjective
from moea.decision.display import cell_text
from moea.decision.limits import ONE_OF, Limits


class Preferences(NamedTuple):
    """The arguments of `choose`. None is not given, and an empty one is given as none."""

    weights: ByObjective = None
    limits: Limits = None
    aim: ByObjective = None

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> "Preferences":
        """Those of a spec's values."""
        return cls(*map(values.get, cls._fields))

    def given(self) -> dict[str, Any]:
        """Those that say anything, by name, as plain values that JSON can hold."""
        return {name: own for name, x in self._asdict().items() if (own := stored_form(x))}

    def over(self, own: "Preferences") -> "Preferences":
        """These, with a run's `own` for each that is not given."""
        return Preferences(*(b if a is None else a for a, b in zip(self, own, strict=True)))  # type: ignore[arg-type]

    def __str__(self) -> str:
        return "; ".join(f"{name} {_text(x)}" for name, x in self.given().items())


def stored_form(given: Any) -> Any:
    """A preference in plain values with the same meaning. An object goes by its name."""
    if hasattr(given, "items"):
        return {str(name): stored_form(x) for name, x in given.items()}
    if isinstance(given, set | frozenset):
        return {ONE_OF: sorted(map(stored_form, given), key=repr)}
    if hasattr(given, "tolist"):
        return stored_form(given.tolist())
    if isinstance(given, list | tuple):
        ends = [stored_form(x) for x in given]
        if len(ends) == 2:  # TOML has no None for an open end, and JSON no infinity.
            return [
                None if x == far else x for x, far in zip(ends, (-math.inf, math.inf), strict=True)
            ]
        return ends
    return given if given is None or type(given) in (bool, int, float, str) else cell_text(given)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{name}={cell_text(x.get(ONE_OF) if isinstance(x, dict) else x)}"
            for name, x in value.items()
        )
    return ", ".join(map(cell_text, value)) if isinstance(value, list) else str(value)
