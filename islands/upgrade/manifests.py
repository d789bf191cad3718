"""The manifests of older runs and studies, and the fingerprints in them."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from moea.problems import Problem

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


def digests_as_begun(version: int) -> AbstractContextManager[None]:
    """Have fingerprints be taken as they were under that version of the defaults."""
    from moea.problems.fingerprint import released_digests

    return released_digests(version == 1)


def has_fingerprint(problem: "Problem", fingerprint: str, version: int) -> bool:
    """Whether a run has this problem. Its fingerprint is as it began, or as a resume wrote it."""
    if problem.fingerprint() == fingerprint:
        return True
    with digests_as_begun(version):
        return problem.fingerprint() == fingerprint
