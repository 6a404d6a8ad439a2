"""The error for a file that a flag would settle."""

from __future__ import annotations

from gaitid_models.core.errors import GaitidError

COLUMNS = "--columns X,Y,Z (headings, or numbers from 1)"
UNIT = "--unit (g, m/s2, mg, or counts per g such as 16384/g)"
RATE = "--rate HZ"


class NeedsFlags(GaitidError):
    def __init__(self, cause: str, *flags: str) -> None:
        listed = " and ".join(filter(None, [", ".join(flags[:-1]), *flags[-1:]]))
        super().__init__(f"{cause}: give {listed}.")
        self.cause, self.flags = cause, flags

    def __reduce__(self) -> tuple[type, tuple[str, ...]]:
        return NeedsFlags, (self.cause, *self.flags)
