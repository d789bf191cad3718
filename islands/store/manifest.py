"""`run.json`: what was run and how far it has come."""

import json
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

from islands.store import layout
from islands.store.folder import Folder
from moea.errors import InputError

Manifest = dict[str, Any]

_LIBRARIES = ("moea-islands", "numpy", "numba", "pyarrow", "ray")


def read_manifest(folder: Folder) -> Manifest:
    try:
        manifest = json.loads(folder.read(layout.MANIFEST))
        found = int(manifest["format"])
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder} holds no run, as it has no {layout.MANIFEST}; give the --out of a run."
        ) from None
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder}/{layout.MANIFEST} is damaged or not ours; restore it from a copy."
        ) from None
    if found > layout.FORMAT:
        writer = manifest.get("versions", {}).get("moea-islands", "of a later version")
        raise InputError(
            f"{folder} has format version {found}, from moea-islands {writer}; this version "
            f"reads formats up to {layout.FORMAT}. Upgrade moea-islands."
        )
    return dict(manifest)


def write_manifest(folder: Folder, manifest: Manifest) -> None:
    manifest["updated"] = now()
    folder.publish(layout.MANIFEST, json.dumps(manifest, indent=2).encode() + b"\n")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def versions() -> dict[str, str]:
    found = {"python": python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found
