"""Saved state as bytes: arrays alone, and never a pickle."""

import ast
import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from islands.upgrade.commits import upgraded_member
from moea.core.serialization import Arrays, from_arrays, to_arrays

_BUNDLE_BYTES = 32 * 2**20


def encode(saved: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    arrays: dict[str, Any] = to_arrays(saved)
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def decode(data: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(data), allow_pickle=False) as stored:
        return from_arrays(dict(stored))


def decode_island(data: bytes) -> dict[str, Any]:
    """An island's state, from a bundle. Its arrays may be read-only views of `data`."""
    arrays, at = {}, data.index(b"\n") + 1
    for key, kind, shape in json.loads(data[:at]):
        dtype = descr_to_dtype(ast.literal_eval(kind))
        arrays[key] = np.frombuffer(data, dtype, math.prod(shape), at).reshape(shape)
        at += arrays[key].nbytes
    return from_arrays(arrays)


def _packed(arrays: Arrays) -> bytes:
    """A line of JSON that lists the arrays, then their bytes. An `.npz` is far slower."""
    index = [(key, _described(x.dtype), x.shape) for key, x in arrays.items()]
    return b"".join([json.dumps(index).encode(), b"\n", *(x.tobytes() for x in arrays.values())])


@cache
def _described(dtype: np.dtype[Any]) -> str:
    return repr(dtype_to_descr(dtype))


def bundles(states: Iterable[tuple[int, Mapping[str, Any]]]) -> Iterator[tuple[list[int], bytes]]:
    """Pack the states of islands into a few files, each an `.npz` with a member for each island."""
    members: dict[str, Any] = {}

    def bundle() -> tuple[list[int], bytes]:
        buffer = io.BytesIO()
        np.savez(buffer, **members)
        return [int(island) for island in members], buffer.getvalue()

    size = 0
    for island, state in states:
        members[str(island)] = member = np.frombuffer(_packed(to_arrays(state)), np.uint8)
        if (size := size + len(member)) >= _BUNDLE_BYTES:
            yield bundle()
            members, size = {}, 0
    if members:
        yield bundle()


def unbundled(data: bytes, islands: Iterable[int]) -> dict[int, bytes]:
    """These islands' states from a bundle, for `decode_island`."""
    with np.load(io.BytesIO(data), allow_pickle=False) as members:
        return {island: upgraded_member(members, island, _packed) for island in islands}
