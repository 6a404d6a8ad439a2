"""What every file reader takes and returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gaitid_producers.recording import Recording

if TYPE_CHECKING:
    from gaitid_producers.devices.can.settings import CanSettings

__all__ = ["ReadOptions", "Recording", "add_note"]


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file where its content does not."""

    columns: tuple[str, ...] = ()
    unit: str | None = None
    rate_hz: float | None = None
    marker_names: Mapping[str, str] = field(default_factory=dict)
    floor: CanSettings | None = None


def add_note(notes: list[str], text: str) -> None:
    """Once only, since a recording may be read again."""
    if text not in notes:
        notes.append(text)
