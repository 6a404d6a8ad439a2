"""What every file reader takes and returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gaitid_models.core.samples import Array
from gaitid_producers.recording import Recording

if TYPE_CHECKING:
    from gaitid_producers.devices.can.settings import CanSettings

__all__ = ["Notes", "ReadOptions", "Recording", "RowCount"]


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file where its content does not."""

    columns: tuple[str, ...] = ()
    unit: str | None = None
    rate_hz: float | None = None
    marker_names: Mapping[str, str] = field(default_factory=dict)
    floor: CanSettings | None = None


@dataclass
class RowCount:
    """How many rows something happened to, and the line of the first."""

    rows: int = 0
    line: int = 0

    def add(self, lines: Array) -> None:
        if len(lines):
            self.line = self.line or int(lines[0])
            self.rows += len(lines)

    def __str__(self) -> str:
        if self.rows == 1:
            return f"1 row (line {self.line})"
        return f"{self.rows:,} rows (the first at line {self.line})"


class Notes(list[str]):
    """Sentences on what was assumed or skipped, each once, since a recording may be read again."""

    def add(self, *texts: str) -> None:
        self.extend(text for text in texts if text not in self)

    def add_count(self, form: str, counted: RowCount) -> None:
        """`form` has {} where the rows go. There is no note for none."""
        if counted.rows:
            self.add(form.format(counted))
