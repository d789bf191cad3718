"""The options of algorithms whose crossover moves a share of the variables."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

from pydantic import Field, model_validator

from moea.algorithms.families.clipped import ClippedMutation
from moea.core.state import SearchState
from moea.operators.variation import Crossover, Variation

_MOST_OBJECTIVES = 10
"""With more, children that move all variables seldom reach a front's ends, which are then lost."""


class CrossoverRates(ClippedMutation):
    """Separable problems want few variables moved, and linked ones all. The default does both."""

    PAPER: ClassVar[dict[str, Any]] = {"full_share": 0.0}
    USUAL_FULL_SHARE: ClassVar[float] = 0.5

    crossover_rate: float = Field(0.5, gt=0, le=1, description="Share of variables moved (CR).")
    full_share: float | None = Field(
        None, ge=0, le=1, description="Share of children with all moved; 0 if a rate is given."
    )

    @model_validator(mode="before")
    @classmethod
    def _obey_rate(cls, values: Any) -> Any:
        is_given = isinstance(values, Mapping) and "crossover_rate" in values
        return {"full_share": 0.0, **values} if is_given else values

    def variation(self, state: SearchState) -> Variation:
        """The operators for the number of objectives in `state`."""
        few, many = self._variations
        return many if state.population.F.shape[1] > _MOST_OBJECTIVES else few

    @cached_property
    def _variations(self) -> list[Variation]:
        """For few objectives, and for many."""
        shares = (self.USUAL_FULL_SHARE, 0.0) if self.full_share is None else (self.full_share,) * 2
        return [self.with_mutation(self._crossover(share)) for share in shares]

    @abstractmethod
    def _crossover(self, full_share: float) -> Crossover: ...
