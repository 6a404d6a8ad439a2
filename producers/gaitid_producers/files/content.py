"""What a format is shown of a file, in the forms that formats need."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files.table.rows import TextTable
from gaitid_producers.files.table.source import Source

_HEAD_SIZE = 1 << 16


@dataclass
class Content:
    """Each form is worked out when first asked for, and raises if the source has no such form."""

    source: Source

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def path(self) -> Path:
        """For a binary format whose reader has to seek."""
        if self.source.path is None:
            raise GaitidError(f"{self.name} cannot be read while it is packed: unpack it.")
        return self.source.path

    @cached_property
    def head(self) -> bytes:
        """The first bytes, unpacked."""
        return next(self.source.chunks(), b"")[:_HEAD_SIZE]

    @cached_property
    def table(self) -> TextTable:
        return TextTable(self.source)

    @cached_property
    def text(self) -> str:
        """The first lines that hold anything."""
        return "\n".join(self.table.head.values())[:_HEAD_SIZE]
