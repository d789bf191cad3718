"""What to run: one validated object, whether it came from TOML, flags or Python."""

from islands.spec.model import IslandBlock, Migration, Record, Resources, Spec, Stop
from islands.spec.sources import build_spec, read_toml

__all__ = [
    "IslandBlock",
    "Migration",
    "Record",
    "Resources",
    "Spec",
    "Stop",
    "build_spec",
    "read_toml",
]
