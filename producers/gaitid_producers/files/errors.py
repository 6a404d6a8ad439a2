"""The refusals that several readers share."""

from __future__ import annotations

import difflib
from collections.abc import Sequence

from gaitid_models.core.errors import GaitidError

COLUMNS = "--columns X,Y,Z (headings, or numbers from 1)"
UNIT = "--unit (g, m/s2, mg, or counts per g such as 16384/g)"
RATE = "--rate HZ"


class UnreadRecording(GaitidError):
    """A recording that has to be exported in another way. In an archive, its refusal is shown."""


class NeedsFlags(UnreadRecording):
    """A recording that flags would settle."""

    def __init__(self, cause: str, *flags: str) -> None:
        listed = " and ".join(filter(None, [", ".join(flags[:-1]), *flags[-1:]]))
        super().__init__(f"{cause}: give {listed}.")
        self.cause, self.flags = cause, flags

    def __reduce__(self) -> tuple[type, tuple[str, ...]]:
        return NeedsFlags, (self.cause, *self.flags)


def listed(names: Sequence[str]) -> str:
    """The first few of some names from a file, for a message."""
    return ", ".join(name[:40] for name in names[:8] if name) + ", ..." * (len(names) > 8)


def no_column(name: str, missing: str, spare: Sequence[str], needed: Sequence[str]) -> GaitidError:
    """`spare` are the headings that serve no other purpose, one of which may be misspelt."""
    close = difflib.get_close_matches(missing, [text[:40] for text in spare], 1, 0.5)
    remedy = f"rename {close[0]!r} to {missing!r}" if close else f"it needs {', '.join(needed)}"
    return GaitidError(f"{name} has no column {missing!r}: {remedy}.")
