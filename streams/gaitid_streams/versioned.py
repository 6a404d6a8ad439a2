"""Reads stored fields that say their format."""

from __future__ import annotations

from typing import TypeVar

import msgspec

T = TypeVar("T")


def of_format(fields: object, wanted: int, type_: type[T]) -> T:
    """Check the format and every field's type. Raises ValueError."""
    found = fields.get("format") if isinstance(fields, dict) else None
    if type(found) is not int or found != wanted:
        raise ValueError(f"its format is {found!r:.20}, not {wanted}")
    return msgspec.convert(fields, type_)
