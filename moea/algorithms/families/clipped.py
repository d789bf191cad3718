"""The options of algorithms that make one child of each mating, and clip it to the bounds."""

from functools import cached_property

from pydantic import Field

from moea.algorithms.families.options import BuiltinAlgorithm
from moea.operators.real import SBX, PolynomialMutation
from moea.operators.variation import Crossover, Variation


class ClippedMutation(BuiltinAlgorithm):
    """An algorithm whose crossover is followed by polynomial mutation."""

    mutation_index: float = Field(20.0, ge=0, description="Higher makes smaller mutations.")

    def with_mutation(self, crossover: Crossover) -> Variation:
        return self.variation_of(crossover, PolynomialMutation(index=self.mutation_index))


class ClippedSBX(ClippedMutation):
    """An algorithm that takes one child of SBX from each pair."""

    crossover_index: float = Field(20.0, ge=0, description="Higher keeps children near parents.")

    @cached_property
    def vary(self) -> Variation:
        return self.with_mutation(SBX(index=self.crossover_index))
