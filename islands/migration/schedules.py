"""At which epochs an island sends. A schedule is called with (population, context)."""

from pydantic import Field

from islands.migration.policy import Context
from moea.core.population import Population
from moea.core.settings import Settings
from moea.ranking.improvement import front_improvement, front_sample


class Fixed(Settings):
    """Every epoch, or every n-th."""

    every: int = Field(1, ge=1, description="Epochs between two sendings.")

    def __call__(self, population: Population, context: Context) -> bool:
        return context.epoch % self.every == 0


class Probabilistic(Settings):
    """Each epoch by chance."""

    probability: float = Field(0.5, ge=0, le=1, description="The chance of sending.")

    def __call__(self, population: Population, context: Context) -> bool:
        return context.rng.random() < self.probability


class Stagnation(Settings):
    """When the island's front has stopped advancing."""

    epochs: int = Field(1, ge=1, description="Stalled epochs in a row before it sends.")
    tolerance: float = Field(1e-3, ge=0, description="The least advance, as a share of the range.")

    def __call__(self, population: Population, context: Context) -> bool:
        memory = context.memory
        stalled = (
            memory.get("stalled", 0) + 1 if _stalled(population, context, self.tolerance) else 0
        )
        memory["stalled"] = stalled % self.epochs
        return stalled == self.epochs


class Adaptive(Settings):
    """The gap between sendings doubles while the front advances, and halves when it stalls."""

    longest: int = Field(8, ge=1, description="The longest gap, in epochs.")
    tolerance: float = Field(1e-3, ge=0, description="The least advance, as a share of the range.")

    def __call__(self, population: Population, context: Context) -> bool:
        memory = context.memory
        if context.epoch < memory.get("next", 0):
            return False
        gap = memory.get("gap", 0.5)
        gap = gap / 2 if _stalled(population, context, self.tolerance) else gap * 2
        memory["gap"] = int(min(max(gap, 1), self.longest))
        memory["next"] = context.epoch + memory["gap"]
        return True


SCHEDULES: dict[str, type[Settings]] = {
    "fixed": Fixed,
    "probabilistic": Probabilistic,
    "stagnation": Stagnation,
    "adaptive": Adaptive,
}


def _stalled(population: Population, context: Context, tolerance: float) -> bool:
    """Whether the front has failed to advance since the last call."""
    before = context.memory.get("front")
    now = context.memory["front"] = front_sample(population)
    return before is not None and front_improvement(before, now) <= tolerance
