"""Saved state as `.npz` bytes: arrays alone, and never a pickle."""

import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from moea.core.serialization import from_arrays, to_arrays

_BUNDLE_BYTES = 32 * 2**20


def encode(saved: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    arrays: dict[str, Any] = to_arrays(saved)
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def decode(data: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        return from_arrays(arrays)


def bundles(states: Iterable[tuple[int, Mapping[str, Any]]]) -> Iterator[tuple[list[int], bytes]]:
    """Pack the states of islands into a few files, each an `.npz` of the islands' own."""
    members: dict[str, Any] = {}

    def bundle() -> tuple[list[int], bytes]:
        buffer = io.BytesIO()
        np.savez(buffer, **members)
        return [int(island) for island in members], buffer.getvalue()

    size = 0
    for island, state in states:
        members[str(island)] = member = np.frombuffer(encode(state), np.uint8)
        if (size := size + len(member)) >= _BUNDLE_BYTES:
            yield bundle()
            members, size = {}, 0
    if members:
        yield bundle()


def unbundled(data: bytes, islands: Iterable[int]) -> dict[int, bytes]:
    """These islands' states from a bundle, for `decode`."""
    with np.load(io.BytesIO(data), allow_pickle=False) as members:
        return {island: members[str(island)].tobytes() for island in islands}
