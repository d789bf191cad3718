"""The settings of a simulated cluster."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from moea.core.settings import Settings
from moea.errors import InputError, suggestion

MAX_WORKERS = 65_536
LEAST_SECONDS = 1e-6
MOST_SECONDS = 1e6
_MOST_DELAY = 3600.0


class LogUniform(Settings):
    """Times that are spread evenly on a logarithmic scale."""

    low: float = Field(0.05, ge=LEAST_SECONDS, le=MOST_SECONDS)
    high: float = Field(5.0, ge=LEAST_SECONDS, le=MOST_SECONDS)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low is {self.low:g} and high is {self.high:g}; swap them.")
        return self


class LogNormal(Settings):
    """Times with this `mean`, whose natural logarithm has the standard deviation `sigma`."""

    mean: float = Field(1.0, ge=LEAST_SECONDS, le=MOST_SECONDS)
    sigma: float = Field(1.0, ge=0, le=3)


DISTRIBUTIONS: dict[str, type[Settings]] = {"log-uniform": LogUniform, "lognormal": LogNormal}


class Simulation(Settings):
    """A simulated cluster. The function really runs, but every time is made up from the seed."""

    workers: int = Field(ge=1, le=MAX_WORKERS, description="How many workers it has.")
    seconds: Any = Field(
        1.0, description="One evaluation's time: a number, a distribution or a function."
    )
    stragglers: float = Field(
        0, ge=0, description="How many workers are slow; a number below 1 is their share."
    )
    slowdown: float = Field(10.0, ge=1, le=1000, description="How many times as long they take.")
    latency: float = Field(
        0.0, ge=0, le=_MOST_DELAY, description="Seconds that any message is on its way."
    )
    driver: float = Field(
        0.0, ge=0, le=_MOST_DELAY, description="The driver's seconds for each call to a worker."
    )

    @field_validator("seconds")
    @classmethod
    def _number_table_or_function(cls, given: Any) -> Any:
        if callable(given) or (isinstance(given, str) and ":" in given):
            return given
        if isinstance(given, str | Mapping):
            return _distribution({"name": given} if isinstance(given, str) else dict(given))
        if not is_a_time(given):
            raise ValueError(
                f"it is {given!r}; give a number from {LEAST_SECONDS:g} to {MOST_SECONDS:g}, "
                f"{', '.join(DISTRIBUTIONS)}, or a function of the point."
            )
        return float(given)

    @model_validator(mode="after")
    def _whole_stragglers(self) -> Self:
        if self.stragglers > self.workers or (self.stragglers > 1 and self.stragglers % 1):
            raise ValueError(
                f"stragglers is {self.stragglers:g}; give a whole number up to the "
                f"{self.workers:,} workers, or a share below 1."
            )
        return self


def is_a_time(value: Any) -> bool:
    """Whether an evaluation may take so many seconds."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and bool(LEAST_SECONDS <= value <= MOST_SECONDS)


def _distribution(table: dict[str, Any]) -> dict[str, Any]:
    """A distribution's table with its defaults written out."""
    if table.keys() == {"python_object"}:  # What a stored spec has in place of a function.
        return table
    name = table.pop("name", None)
    if not isinstance(name, str) or name not in DISTRIBUTIONS:
        raise ValueError(f"{name!r} is not a distribution. {suggestion(str(name), DISTRIBUTIONS)}")
    try:
        return {"name": name, **dict(DISTRIBUTIONS[name].parse(table))}
    except InputError as error:
        raise ValueError(str(error)) from None
