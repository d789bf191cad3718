"""Every setting of a run, with its default and its meaning."""

from collections.abc import Mapping
from typing import Any, Final, Literal, Self, TypeGuard

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator
from pydantic_core import PydanticCustomError

from islands.spec.simulation import Simulation
from moea.core.limits import MAX_ISLANDS, MAX_PARALLEL, MAX_POPULATION, whole_number
from moea.core.settings import Settings
from moea.decision.preferences import Preferences, stored_form
from moea.errors import InputError

Values = dict[str, Any]
"""Settings as nested tables, before they are validated."""


def is_section(value: Any) -> TypeGuard[BaseModel]:
    """Whether this is a spec or a part of one, and not a user's object such as an algorithm."""
    return isinstance(value, BaseModel) and type(value).__module__.startswith("islands.spec.")


def _count_or_auto(count: Any, most: int | None) -> Any:
    if isinstance(count, str) and count == "auto":
        return count
    try:
        number = whole_number("it", count, 1)
    except InputError:
        need: Final = "it should be a whole number of at least 1, or auto"
        raise PydanticCustomError("count", need) from None
    if most and number > most:
        raise PydanticCustomError("count", "the limit is {most}", {"most": f"{most:,}"})
    return number


class IslandPolicies(Settings):
    """The migration settings that can differ from island to island."""

    schedule: Any = Field("fixed", description="At which epochs an island sends.")
    select: Any = Field("elite", description="Which solutions it sends.")
    replace: Any = Field("compete", description="How it makes room for migrants.")
    fraction: float = Field(
        0.2, gt=0, le=1, description="Migrants along each edge, as a share of the population."
    )
    count: int | None = Field(
        None, ge=1, le=MAX_POPULATION, description="Their number, in place of fraction."
    )
    move: bool = Field(False, description="Migrants leave the sender; by default they are copied.")

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        if self.count is not None and "fraction" in self.model_fields_set:
            raise ValueError("count and fraction are both set; keep one.")
        return self


class Migration(IslandPolicies):
    """The settings of migration: which islands send what to which, and when.

    A policy is a name, a table, `FILE.py:NAME` or an object.
    """

    topology: Any = Field("ring", description="A name, a list of edges or a networkx graph.")
    interval: int = Field(10, ge=1, description="Generations in an epoch.")
    mode: Literal["sync", "lag", "async"] = Field(
        "sync", description="Wait for the neighbours' migrants, use older ones, or never wait."
    )
    lag: int = Field(
        0, ge=0, description="Epochs between sending and arrival; mode `lag` makes it at least 1."
    )

    @model_validator(mode="after")
    def _lag_needs_waiting(self) -> Self:
        if self.mode == "async" and self.lag:
            raise ValueError("async never waits, so it takes no lag; remove one of the two.")
        return self

    @property
    def delay(self) -> int:
        """The epochs between sending and arrival, with the mode taken into account."""
        return max(self.lag, int(self.mode == "lag"))


class IslandBlock(Settings):
    """Islands of one kind. Any other key, such as `population`, is an option of the algorithm."""

    model_config = ConfigDict(extra="allow")

    algorithm: Any = Field(None, description="A name, `portfolio`, `FILE.py:NAME` or an object.")
    count: int = Field(1, ge=1, le=MAX_ISLANDS, description="How many such islands.")
    migration: IslandPolicies | None = Field(None, description="Their own migration policies.")

    @property
    def options(self) -> dict[str, Any]:
        """The algorithm's options: every key that is not a field."""
        return dict(self.model_extra or {})


class Groups(Settings):
    """One population, split into regions of the front."""

    count: int | Literal["auto"] = Field(
        "auto", description="How many subspace groups; `auto` chooses from the population."
    )
    mates: float = Field(
        0.1, ge=0, le=1, description="Share of matings with an elite mate from another group."
    )
    grow: bool | None = Field(
        None, description="Breed from a small core at first; by default true."
    )
    select_once: bool = Field(
        True, description="Offspring and the likeliest arrivals go through one selection."
    )

    @field_validator("count", mode="before")
    @classmethod
    def _number_or_auto(cls, count: Any) -> Any:
        return _count_or_auto(count, None)


class Portfolio(Settings):
    """Evaluations flow to the islands whose offspring advance the joint front."""

    floor: float = Field(
        0.3, gt=0, le=1, description="The share of its planned evaluations that an island keeps."
    )
    memory: float = Field(
        0.7, ge=0, lt=1, description="The weight of earlier epochs in an island's credit."
    )


class Record(Settings):
    """The settings of what a run writes."""

    every: int = Field(1, ge=0, description="Keep every n-th generation; 0 keeps only the last.")
    evaluations: bool = Field(
        False, description="Also keep every evaluation; by default if the function is yours."
    )
    archive: bool = Field(False, description="Take the front from all solutions ever evaluated.")
    archive_size: int = Field(10_000, ge=1, description="The most that an island's archive keeps.")
    front_size: int | None = Field(
        None, ge=1, description="The most solutions in the run's front; by default all."
    )
    indicators: bool = Field(True, description="Score the fronts, during the run and at its end.")
    compression: Literal["none", "snappy", "lz4", "zstd"] = Field(
        "snappy", description="The codec of the Parquet files."
    )


class Stop(Settings):
    """The stop rules. A run ends at the first that is met; with none, after 250 generations."""

    generations: int | None = Field(None, ge=1, description="Generations, the first included.")
    evaluations: int | None = Field(None, ge=1, description="Evaluations of all islands together.")
    seconds: float | None = Field(None, gt=0, description="Wall time, summed over resumes.")
    target: float | None = Field(None, description="The value of `indicator` that is good enough.")
    indicator: Literal["igd", "igd_plus", "hypervolume"] = Field(
        "igd_plus", description="What `target` measures, on the merged front."
    )
    reference: list[float] | None = Field(
        None, description="The hypervolume's reference point, in the user's signs."
    )
    stagnation: int | None = Field(None, ge=1, description="Generations without an advance.")
    tolerance: float = Field(
        1e-3, ge=0, description="The least advance that counts, as a share of the front's range."
    )
    check: int = Field(10, ge=1, description="Generations between checks of target and stagnation.")

    @property
    def watches_front(self) -> bool:
        """Whether a rule needs the merged front: a target or stagnation."""
        return self.target is not None or self.stagnation is not None


class EvaluationSettings(Settings):
    """How points are evaluated.

    `isolate` and `outage_seconds` change no rows, and `costly` only by the default of `memory`.
    """

    window: int = Field(
        0, ge=0, le=MAX_POPULATION, description="An island's points in flight; 0 is generations."
    )
    order: Literal["asked", "finished"] = Field(
        "asked", description="The order in which results are told; `finished` with `parallel`."
    )
    distinct: bool = Field(True, description="Replace a point that is remembered by a new one.")
    memory: Literal["run", "island", "discrete"] | None = Field(
        None,
        description="Who remembers points: the run, each island, or only if some are discrete.",
    )
    draws: int | None = Field(
        None, ge=0, description="Fresh draws of each finalist; by default for `auto` under noise."
    )
    reuse_initial: bool = Field(
        False, description="Take a warm start's results from its columns, instead of evaluating."
    )
    costly: bool | None = Field(
        None, description="Use the pool of workers on Ray; by default the function's time decides."
    )
    isolate: bool | None = Field(
        None, description="Call the function in a child process; by default if it has a timeout."
    )
    outage_seconds: float = Field(
        30.0, ge=0, description="How long to wait when every evaluation fails, before stopping."
    )


class Checkpoint(Settings):
    """The settings of checkpoints and restarts, which bound the work that a failure can cost."""

    seconds: float = Field(30.0, gt=0, description="Time between checkpoints.")
    restarts: int = Field(3, ge=0, description="Restarts of a worker that makes no headway.")


class Resources(Settings):
    """The settings of where a run is computed. None of them changes its results."""

    backend: Literal["auto", "ray", "inline"] = Field(
        "auto", description="`auto` stays in this process unless Ray would be sooner."
    )
    workers: int | None = Field(None, ge=1, description="The most actors; by default one a CPU.")
    address: str | None = Field(None, description="HOST:PORT of a running Ray cluster.")
    cpus: float = Field(1.0, gt=0, description="CPUs for each actor.")
    custom: dict[str, float] = Field({}, description="Ray's custom resources for each actor.")
    wait: float = Field(
        600.0, ge=0, description="Seconds to wait for a node while the cluster has no worker."
    )
    split_batches: bool = Field(
        False, description="Share a vectorized function's batches among spare CPUs too."
    )
    probe: bool = Field(True, description="Try the user's function here before the run starts.")

    @model_validator(mode="after")
    def _inline_has_no_cluster(self) -> Self:
        if self.backend == "inline" and (self.workers or self.address):
            raise ValueError("workers and address mean Ray; remove them or the inline backend.")
        return self

    @property
    def means_ray(self) -> bool:
        """Whether these settings require Ray."""
        return self.backend == "ray" or bool(self.workers or self.address or self.custom)


class Spec(Settings):
    """All the settings of a run.

    Attributes:
        groups: Splits one population into subspace groups; a count, or a table of settings.
        portfolio: Moves evaluations to the islands that advance the joint front.
        migration: How islands exchange solutions.
        record: What is written.
        stop: When the run ends.
        checkpoint: How often it is saved, and how often a worker is restarted.
        resources: Where it is computed.
        simulate: Runs it on a simulated cluster; a number of workers, or a table of settings.
    """

    seed: int | None = Field(None, ge=0, description="Drawn and recorded if not given.")
    out: str | None = Field(None, description="A folder or a URI; by default one under runs/.")
    initial: str | None = Field(None, description="A CSV or Parquet file, or a run, to start from.")
    problem: dict[str, Any] = Field({}, description="`name`, and the problem's options.")
    islands: list[IslandBlock] = Field([], description="One block for each kind of island.")
    auto_islands: bool | None = Field(
        None,
        description='Choose their number by the workers, as `islands = "auto"` does. '
        "False is set where no number is given, and lets a budget of up to 200 take one island.",
    )
    parallel: int | Literal["auto"] | None = Field(
        None, description="Evaluations at a time; `auto` is one for each worker at the start."
    )
    aim: Any = Field(None, description="Values of objectives to steer the search to.")
    limits: Any = Field(None, description="Limits on any columns to steer it within.")
    weights: Any = Field(None, description="How much each objective matters to it.")
    groups: Groups | None = None
    portfolio: Portfolio | None = None
    migration: Migration = Migration()
    record: Record = Record()
    stop: Stop = Stop()
    evaluation: EvaluationSettings = Field(
        EvaluationSettings(), description="How points are evaluated."
    )
    checkpoint: Checkpoint = Checkpoint()
    resources: Resources = Resources()
    simulate: Simulation | None = None

    @property
    def preferences(self) -> Preferences:
        """What steers the search."""
        return Preferences(self.weights, self.limits, self.aim)

    @field_validator("aim", "limits", "weights", mode="before")
    @classmethod
    def _as_stored(cls, given: Any) -> Any:
        return None if (plain := stored_form(given)) in ({}, []) else plain

    @field_validator("simulate", mode="before")
    @classmethod
    def _workers_alone(cls, value: Any) -> Any:
        is_table = value is None or isinstance(value, Mapping | Simulation)
        return value if is_table else {"workers": value}

    @field_validator("parallel", mode="before")
    @classmethod
    def _number_or_auto(cls, count: Any) -> Any:
        return None if count is None else _count_or_auto(count, MAX_PARALLEL)

    @field_validator("groups", mode="before")
    @classmethod
    def _count_alone(cls, value: Any) -> Any:
        return value if value is None or isinstance(value, Mapping | Groups) else {"count": value}
