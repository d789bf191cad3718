"""The manifests of older runs and studies."""

from typing import Any

DEFAULTS = 3
"""The version of today's defaults. It rises with the first line of `defaults.py` in a release."""


def upgraded_run(manifest: dict[str, Any]) -> dict[str, Any]:
    """A `run.json` that says which defaults the run began with."""
    if "defaults" in manifest:
        return manifest
    # The second release wrote `cpu_types` before `updated`, but after it in a run that it resumed.
    first = next((key for key in manifest if key in ("cpu_types", "updated")), None)
    return manifest | {"defaults": 2 if first == "cpu_types" else 1}


def upgraded_study(manifest: dict[str, Any]) -> dict[str, Any]:
    """A `study.json` with the keys that the first release lacked."""
    return {"defaults": 1, "average": "median"} | manifest
