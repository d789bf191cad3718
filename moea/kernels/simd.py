"""Operations on 64 float32 values or 512 bits at once, for kernels that compare many with many.

numba's own vectoriser keeps such sums in memory; these stay in registers, on any processor.
`+`, `-` and `*` work lane by lane and may be fused, so use the results only to find candidates.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from moea.arrays import Floats
from moea.kernels.jit import kernel

LANES = 64
WORDS = 8
"""The 64-bit words of a bit set."""

Lanes = Any
Panels = NDArray[np.float32]
"""Contiguous rows of `LANES` values."""

BitSets = NDArray[np.int64]
"""Contiguous rows of `WORDS` words."""


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_LANES, _BIT_SET = _VectorType("lanes"), _VectorType("bit_set")
_VECTOR, _BITS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(64), WORDS)
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR if kind == _LANES else _BITS)
)


@kernel
def as_panels(rows: Floats, last_axis: Floats) -> Panels:
    """Pack rows into transposed blocks of `LANES`, with `last_axis` as one more coordinate."""
    axes = rows.shape[1] + 1
    panels = np.zeros((-(-len(rows) // LANES) * axes, LANES), np.float32)
    for i in range(len(rows)):
        for m in range(axes - 1):
            panels[i // LANES * axes + m, i % LANES] = rows[i, m]
        panels[i // LANES * axes + axes - 1, i % LANES] = last_axis[i]
    return panels


@kernel
def first_lanes(count: int) -> int:
    """A bit mask of the first `count` lanes: none below 0, and all from `LANES` on."""
    return (1 << max(count, 0)) - 1 if count < LANES else -1


def _operation(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turns a function that emits LLVM instructions into one that kernels can call."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            given = zip(cgutils.unpack_tuple(builder, packed[0]), signature.args[0], strict=True)
            values = []
            for (value, kind), wanted in zip(given, parameters, strict=True):
                if wanted is Panels or wanted is BitSets:
                    values.append(context.make_array(kind)(context, builder, value).data)
                else:
                    values.append(context.cast(builder, value, kind, wanted))
            return emit(builder, *values)

        return intrinsic(lambda _, *given: (result(types.StarArgTuple(given)), generate))

    return define


def _row(builder: Any, rows: Any, row: Any, vector: Any = _VECTOR) -> Any:
    return builder.gep(builder.bitcast(rows, vector.as_pointer()), [row])


@_operation(_LANES, Panels, types.int64)
def load(builder: Any, panels: Any, row: Any) -> Any:
    return builder.load(_row(builder, panels, row), align=4)


@_operation(types.none, Panels, types.int64, _LANES)
def store(builder: Any, panels: Any, row: Any, a: Any) -> None:
    builder.store(a, _row(builder, panels, row), align=4)


@_operation(_LANES, types.float32)
def spread(builder: Any, value: Any) -> Any:
    """Broadcast a value to every lane."""
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@_operation(_LANES, _LANES, _LANES)
def greater(builder: Any, a: Any, b: Any) -> Any:
    """The maximum of `a` and `b`, lane by lane."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_operation(_LANES, _LANES, _LANES)
def lesser(builder: Any, a: Any, b: Any) -> Any:
    """The minimum of `a` and `b`, lane by lane."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_operation(types.int64, _LANES, _LANES)
def at_most(builder: Any, a: Any, b: Any) -> Any:
    """A bit mask of the lanes in which `a <= b`."""
    return builder.bitcast(builder.fcmp_ordered("<=", a, b), ir.IntType(LANES))


@_operation(_BIT_SET, BitSets, types.int64)
def load_set(builder: Any, sets: Any, row: Any) -> Any:
    return builder.load(_row(builder, sets, row, _BITS), align=8)


@_operation(types.none, BitSets, types.int64, _BIT_SET)
def store_set(builder: Any, sets: Any, row: Any, a: Any) -> None:
    builder.store(a, _row(builder, sets, row, _BITS), align=8)


@_operation(types.boolean, _BIT_SET)
def is_empty(builder: Any, a: Any) -> Any:
    words = builder.bitcast(builder.icmp_signed("!=", a, _BITS(None)), ir.IntType(WORDS))
    return builder.icmp_signed("==", words, ir.IntType(WORDS)(0))


def _define_operator(symbol: Callable[..., Any], kind: Any, instruction: str, *flags: str) -> None:
    @_operation(kind, kind, kind)
    def apply(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=flags)

    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == kind else None)


_define_operator(operator.add, _LANES, "fadd", "contract")
_define_operator(operator.sub, _LANES, "fsub", "contract")
_define_operator(operator.mul, _LANES, "fmul", "contract")
_define_operator(operator.and_, _BIT_SET, "and_")
_define_operator(operator.or_, _BIT_SET, "or_")
