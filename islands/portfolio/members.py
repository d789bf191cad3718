"""The algorithms that `portfolio` stands for."""

from islands.spec import IslandBlock, Spec
from islands.spec.model import Values
from islands.spec.sources import DEFAULT_ISLANDS, as_values
from moea.algorithms.families.options import AlgorithmOptions
from moea.errors import InputError

_MEMBERS = ("moead", "moea-osd", "moead-de", "isea")
"""The most needed come first, as there may be fewer islands than members."""


def with_members(spec: Spec) -> Spec:
    """Expand the name `portfolio`.

    Args:
        spec: A run's settings.

    Returns:
        The spec with real algorithms in place of each `portfolio` block.
    """
    blocks = [real for block in spec.islands for real in _expanded(block)]
    return Spec.parse({"portfolio": {}} | as_values(spec) | {"islands": blocks})


def _expanded(block: IslandBlock) -> list[Values]:
    given = as_values(block)
    if str(block.algorithm).lower() != "portfolio":
        return [given]
    common = AlgorithmOptions.model_fields
    if others := sorted(block.options.keys() - common.keys()):
        raise InputError(
            f"portfolio takes only {', '.join(common)}, not {others[0]}. To set more, write an "
            "[[islands]] block for each algorithm and add a [portfolio] section."
        )
    AlgorithmOptions.parse(block.options, "portfolio.")
    count = given.get("count", DEFAULT_ISLANDS)
    members = [{"algorithm": name} for name in _MEMBERS[:count]]
    each, more = divmod(count, len(members))
    return [given | member | {"count": each + (i < more)} for i, member in enumerate(members)]
