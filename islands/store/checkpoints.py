"""Saved state as `.npz` bytes: arrays alone, and never a pickle."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from moea.core.serialization import from_arrays, to_arrays


def encode(saved: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    arrays: dict[str, Any] = to_arrays(saved)
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def decode(data: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        return from_arrays(arrays)
