"""The attributes that our objects had in the first release, whose fingerprints took them all in.

They matter for a stored run whose function refers to a problem, as one that wraps a built-in does.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

_PROBLEM = (
    *("name", "vectorized", "space", "xl", "xu", "objective_names", "n_var", "n_obj", "n_con"),
    *("constraint_names", "signs", "has_front", "recipe", "_outputs", "_function", "_by_name"),
    *("_timeout", "_tolerance", "_constants", "_sample_front", "_unknown"),
)
_SPACE = ("names", "variables", "xl", "xu", "lower", "upper", "_basin")
_ATTRIBUTES = {
    "Problem": _PROBLEM,
    "Builtin": _PROBLEM,
    "Space": _SPACE,
    "Schedules": _SPACE,
    "Outputs": ("owner", "kinds", "names"),
    "Integer": ("lower", "upper"),
}


def released_attributes(value: Any, attributes: Mapping[str, Any]) -> Mapping[str, Any]:
    """The attributes of one of our objects, as the first release would have set them."""
    names = _ATTRIBUTES.get(type(value).__name__)
    if names is None:
        return attributes
    kept = {name: attributes[name] for name in names if name in attributes}
    if names is _SPACE:
        real = np.array([type(x).__name__ == "Real" for x in value.variables])
        logs = np.flatnonzero([getattr(x, "log", False) for x in value.variables])
        plain = bool(real.all()) and not len(logs)
        kept |= {"_logs": logs, "_whole": np.flatnonzero(~real), "_plain": plain}
    return kept
