"""The formats that are read. A new one is a module in `formats` and a line in `FORMATS`."""

from __future__ import annotations

from typing import Protocol

from gaitid_producers.files.content import Content
from gaitid_producers.files.formats import (
    acceleration_table,
    c3d,
    can_log,
    capture,
    floor_events,
    marker_rows,
    marker_table,
    motive,
    nexus,
    opensim,
    qualisys,
    trc,
    unread,
)
from gaitid_producers.files.recording import ReadOptions, Recording


class FileFormat(Protocol):
    def sniff(self, content: Content, options: ReadOptions) -> bool:
        """Whether the content is in this format. A file's name plays no part."""

    def read(self, content: Content, options: ReadOptions) -> list[Recording]:
        """Raises a GaitidError that names the cause and the remedy."""


# The first that knows the content reads it. Asking a binary file for its text refuses it, and so
# does asking text without rows of numbers for its grid, so the order is: bytes, text, grid.
FORMATS: list[FileFormat] = [
    capture,
    c3d,
    unread,
    can_log,
    trc,
    nexus,
    motive,
    qualisys,
    opensim,
    floor_events,
    marker_table,
    marker_rows,
    acceleration_table,
]
