"""A stream of samples that is stored somewhere and can be read more than once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gaitid_models.core.samples import Layout, Samples, StreamInfo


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
