"""The settings of subspace groups."""

from pydantic import Field

from moea.limits import MAX_ISLANDS
from moea.settings import Settings


class Groups(Settings):
    """One population, split by reference direction."""

    count: int = Field(ge=1, le=MAX_ISLANDS, description="How many subspace groups.")
