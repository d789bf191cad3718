"""The options of algorithms whose crossover moves a share of the variables."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field, model_validator

from moea.algorithms.families.options import BuiltinAlgorithm
from moea.operators.alternation import Alternation
from moea.operators.variation import Crossover


class CrossoverRates(BuiltinAlgorithm):
    """Separable problems want few variables moved, and linked ones all. The default does both."""

    ADDED: ClassVar[dict[str, Any]] = {"full_share": 0.0}

    crossover_rate: float = Field(0.5, gt=0, le=1, description="Share of variables moved (CR).")
    full_share: float = Field(
        0.5, ge=0, le=1, description="Share of children with all moved; 0 if a rate is given."
    )

    @model_validator(mode="before")
    @classmethod
    def _obey_rate(cls, values: Any) -> Any:
        is_given = isinstance(values, Mapping) and "crossover_rate" in values
        return {"full_share": 0.0, **values} if is_given else values

    def _crossover(self) -> Crossover:
        usual = self._crossover_at(self.crossover_rate)
        if not self.full_share:
            return usual
        return Alternation(usual, self._crossover_at(1.0), self.full_share)

    @abstractmethod
    def _crossover_at(self, rate: float) -> Crossover: ...
