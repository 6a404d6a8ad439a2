"""Tables and progress in a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import TypeVar

from gaitid.cli.common import progress
from gaitid_models.evaluation.tables import StudyTable

T = TypeVar("T")


def table_text(table: StudyTable) -> str:
    note = textwrap.wrap(table.note, 96)
    if not table.rows:
        return "\n".join([table.title, *note])
    rows = [list(table.columns), *table.shown()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    pads = [str.rjust if numeric else str.ljust for numeric in table.numeric()]
    lines = [
        "  ".join(pad(c, n) for pad, c, n in zip(pads, row, widths, strict=True)).rstrip()
        for row in rows
    ]
    return "\n".join([table.title, *lines, *note])


def show_progress(items: Sequence[T], label: str, /) -> Iterable[T]:
    """A `Progress` on standard error, shown once a step has taken two seconds."""
    return progress(items, label, len(items))
