"""Plain data as bytes: MessagePack with one extension type for numeric arrays.

Unpacking never runs code, so galleries and checkpoints are safe to read from a shared service.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import msgpack
import numpy as np

State = dict[str, Any]
"""Dicts, lists, str, bytes, numbers, None and numeric arrays. Tuples come back as lists."""

T = TypeVar("T")

_ARRAY = 1
# Making a packer costs more than packing a stride. This one never calls back into Python, so
# threads can share it.
_pack_array = msgpack.Packer().pack


def pack(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value, default=_encode)
    return packed


def unpack(data: bytes) -> Any:
    """Reverse `pack`; arrays come back writable. Raises ValueError on damaged data."""
    try:
        return msgpack.unpackb(data, ext_hook=_decode, strict_map_key=False)
    except (TypeError, msgpack.UnpackException) as error:
        raise ValueError(f"damaged data: {error}") from error


def fields_of(record: Any) -> State:
    """A dataclass's fields by name. Unlike `dataclasses.asdict`, it copies nothing."""
    return {name: getattr(record, name) for name in record.__dataclass_fields__}


def record_from(record: Callable[..., T], stored: Mapping[str, Any] | Sequence[Any]) -> T:
    """A named tuple or dataclass from its stored fields by name.

    Older snapshots hold the fields in a list, so a new field goes last and has a default.
    """
    return record(**stored) if isinstance(stored, Mapping) else record(*stored)


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        body = _pack_array((value.dtype.str, value.shape, value.tobytes()))
        return msgpack.ExtType(_ARRAY, body)
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"cannot pack {type(value).__name__}")


def _decode(code: int, body: bytes) -> Any:
    if code != _ARRAY:
        raise ValueError(f"unknown extension type {code}")
    dtype, shape, data = msgpack.unpackb(body)
    return np.frombuffer(data, dtype=dtype).reshape(shape).copy()
