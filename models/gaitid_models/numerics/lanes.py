"""`WIDTH` float32 numbers that a kernel computes with as one, on any processor.

The compiler finds such vectors by itself only in an innermost loop, which a recurrence or several
running sums rule out. Lanes have `+ - * /` with each other and with numbers, `min`, and `<`, which
gives 1 or 0 in each lane. They exist only inside kernels, and no index is checked.

numba's cache does not notice a change in this file: delete `__pycache__` after one.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import kernel

WIDTH = 16

Lanes = Any

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_intrinsic: Callable[..., Callable[..., Any]] = extending.intrinsic


class _LanesType(types.Type):
    """What numba knows them by."""


_LANES = _LanesType("lanes")
extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _FLOATS)
)


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` and what follows it, from a contiguous array of float32 or int16."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = builder.load(_pointer(context, builder, signature, values), align=1)
        return builder.sitofp(found, _FLOATS) if array.dtype == types.int16 else found

    if array.layout == "C" and array.dtype in (types.float32, types.int16):
        return _LANES(array, index), generate
    return None


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`, for float32. A number goes to every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = _as_lanes(context, builder, value, values[2])
        builder.store(lanes, _pointer(context, builder, signature, values), align=1)

    if array.layout == "C" and array.dtype == types.float32:
        return types.void(array, index, value), generate
    return None


@_intrinsic
def filled(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(number), lambda context, builder, _, values: _as_lanes(
        context, builder, number, values[0]
    )


@kernel
def scratch(rows: int, columns: int, size: int) -> Array:
    """Float32 zeros that begin a cache line, so that no lanes straddle two."""
    count = rows * columns * size
    room = np.zeros(count + WIDTH, np.float32)
    first = -(np.int64(room.ctypes.data) // 4) % WIDTH
    return room[first : first + count].reshape(rows, columns, size)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index_kinds = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    index = [
        context.cast(builder, value, index_kind, types.intp)
        for value, index_kind in zip(
            cgutils.unpack_tuple(builder, values[1]), index_kinds, strict=True
        )
    ]
    first = cgutils.get_item_pointer(context, builder, kind, array, index)
    vector = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    return builder.bitcast(first, vector.as_pointer())


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(emit: Callable[[Any, Any, Any], Any], *functions: Any) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

    def result(one: Any, other: Any) -> Any:
        return _LANES if _LANES in (one, other) else None

    for function in functions:
        extending.type_callable(function)(lambda _: result)
        for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
            extending.lower_builtin(function, *kinds)(generate)


def _where_less(builder: Any, one: Any, other: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), yes, no)


def _as_written(emit: Any) -> Any:
    """Fast arithmetic would reorder sums, and so lengthen the chain of a recurrence."""
    return functools.partial(emit, flags=("contract",))


_define(_as_written(ir.IRBuilder.fadd), operator.add, operator.iadd)
_define(_as_written(ir.IRBuilder.fsub), operator.sub)
_define(_as_written(ir.IRBuilder.fmul), operator.mul)
_define(_as_written(ir.IRBuilder.fdiv), operator.truediv)
_define(lambda builder, a, b: _where_less(builder, a, b, a, b), min)
_define(lambda builder, a, b: _where_less(builder, a, b, _FLOATS(1.0), _FLOATS(0.0)), operator.lt)
