"""The settings of a portfolio."""

from pydantic import Field

from moea.settings import Settings


class Portfolio(Settings):
    """Evaluations flow to the islands whose offspring advance the joint front."""

    __module__ = "islands.spec.model"  # A run records only that module's classes as settings.

    floor: float = Field(
        0.3, gt=0, le=1, description="The share of its planned evaluations that an island keeps."
    )
    memory: float = Field(
        0.7, ge=0, lt=1, description="The weight of earlier epochs in an island's credit."
    )
