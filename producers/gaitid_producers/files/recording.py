"""What every file reader takes and returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gaitid_models.samples import Layout, Samples, StreamInfo

if TYPE_CHECKING:
    from gaitid_producers.devices.can.settings import CanSettings


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file where its content does not."""

    columns: tuple[str, ...] = ()
    unit: str | None = None
    rate_hz: float | None = None
    marker_names: Mapping[str, str] = field(default_factory=dict)
    floor: CanSettings | None = None


@dataclass(frozen=True)
class Recording:
    """One stream in a file.

    `pieces()` reads it from the start, a bounded piece at a time, and may be called again. `notes`
    are sentences on what the reader assumed or skipped. `origin` is set for a recorded topic.
    """

    layout: Layout
    pieces: Callable[[], Iterator[Samples]]
    notes: list[str] = field(default_factory=list)
    origin: StreamInfo | None = None

    def read(self) -> Samples:
        """All the samples at once."""
        return Samples.join([Samples.empty(self.layout.columns), *self.pieces()])
