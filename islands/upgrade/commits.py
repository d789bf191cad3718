"""The commits of format 1, which listed only their new files and had a file for each island."""

import io
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


def upgraded_commit(
    stored: dict[str, Any], find_history: Callable[[], dict[str, int]]
) -> dict[str, Any]:
    """A `commit.json` that lists its islands and its whole history.

    `find_history` gives the size of each history file that is in the folder as of this commit.
    """
    files = stored.get("files", {})
    if not stored.get("islands"):
        matches = (re.search(r"/island-(\d+)\.npz$", name) for name in files)
        stored = stored | {"islands": {x.string: [int(x[1])] for x in matches if x}}
    if stored.get("history") is not None:
        return stored
    sizes = find_history()
    for name, (size, _) in files.items():
        # The next commit, even one that was never completed, removes a last generation.
        if name.endswith(".parquet") and (name in sizes or not name.endswith("-last.parquet")):
            sizes[name] = size
    return stored | {"history": {name: [size] for name, size in sizes.items()}, "inferred": True}


def upgraded_member(
    bundle: Mapping[str, Any], island: int, pack: Callable[[dict[str, Any]], bytes]
) -> bytes:
    """An island's packed arrays. They used to be an `.npz`: the whole file, and later a member."""
    if str(island) not in bundle:
        return pack(dict(bundle))
    data: bytes = bundle[str(island)].tobytes()
    if not data.startswith(b"PK"):
        return data
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        return pack(dict(arrays))
