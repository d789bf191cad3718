"""The options that every built-in algorithm has."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field, model_validator

from moea.core.limits import MAX_POPULATION
from moea.core.settings import Settings


class AlgorithmOptions(Settings):
    """`preset = "paper"` replaces the defaults by the class's `PAPER`; given options still win."""

    PAPER: ClassVar[dict[str, Any]] = {"normalize": False}

    population: int = Field(100, ge=2, le=MAX_POPULATION, description="Solutions kept.")
    preset: Literal["default", "paper"] = Field("default", description="Whose defaults to use.")
    normalize: bool = Field(True, description="Bring objectives of unlike scales to one scale.")

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("preset") == "paper":
            return cls.PAPER | dict(values)
        return values
