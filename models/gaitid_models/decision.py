"""The decision event."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

SCHEMA = 1

IDENTIFIED = "identified"
UNKNOWN = "unknown"
UNCERTAIN = "uncertain"


@dataclass(slots=True, kw_only=True)
class Decision:
    """Who is walking. The fields are those of the decisions topic; see docs/wire-formats.md."""

    schema: int = SCHEMA
    id: str
    walk_id: str
    home: str
    sensor: str
    kind: str
    source: str | None
    replay: bool
    start: float
    end: float
    strides: int
    outcome: str
    person: str | None
    candidate: str | None
    score: float | None
    final: bool
    method: str
    gallery_version: int | None
    candidate_id: str | None = None
    placement: str | None = None
    direction: str | None = None
    owner: str | None = None
    is_owner: bool | None = None

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELDS}

    @classmethod
    def from_dict(cls, event: Mapping[str, Any]) -> Decision:
        """Read an event, ignoring fields that a later version added."""
        return cls(**{name: event[name] for name in _FIELDS if name in event})


_FIELDS = tuple(field.name for field in fields(Decision))
