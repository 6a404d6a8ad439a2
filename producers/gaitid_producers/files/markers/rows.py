"""Numbers from the rows of a marker table, which TRC and Nexus files lay out alike."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.files.markers.recording import PIECE_FRAMES
from gaitid_producers.files.recording import add_note
from gaitid_producers.files.table.grid import RowCount
from gaitid_producers.files.table.numbers import is_number
from gaitid_producers.files.table.rows import SPACES, Row, TextTable

_PIECE_CELLS = 200_000


def is_frame(row: Row) -> bool:
    return bool(row.cells) and is_number(row.cells[0])


def from_first_frame(rows: Iterable[Row], header_line: int) -> Iterator[Row]:
    """Past the header, and past the rows of axes or units below it."""
    return itertools.dropwhile(
        lambda row: row.line <= header_line or not any(map(is_number, row.cells)), rows
    )


def read_frames(
    table: TextTable, rows: Iterable[Row], starts: Sequence[int], notes: list[str]
) -> Iterator[tuple[Array, Array]]:
    """Pieces of the first two columns (n, 2) and of the markers whose x columns are `starts`.

    Text in place of a number is a marker that was not seen, and gets one note.
    """
    width = max(starts, default=0) + 3
    columns = np.add.outer(np.array(starts, dtype=int), np.arange(3))
    filled = (row for row in rows if row.cells)
    size = max(1, min(PIECE_FRAMES, _PIECE_CELLS // width))
    unnumbered = RowCount()
    while piece := list(itertools.islice(filled, size)):
        cells: list[str] = []
        for row in piece:
            # Between spaces an empty cell leaves no trace, so the others cannot be placed.
            lost = table.delimiter == SPACES and len(row.cells) < width
            own = row.cells[: 2 if lost else width]
            cells += own + [""] * (width - len(own))
        numbers, text = table.numbers(cells)
        if text:
            where = f"Line {piece[text[0] // width].line}"
            word = cells[text[0]][:20]
            if len(text) > np.isfinite(numbers).sum():
                raise GaitidError(
                    f"{where} of {table.name} has {word!r} where a number belongs, as have many "
                    "more; export the file again."
                )
            if not any("where a number belongs" in note for note in notes):
                notes.append(f"{where} has {word!r} where a number belongs; such cells are gaps.")
        values = numbers.reshape(len(piece), width)
        numbered = np.isfinite(values[:, 0])
        unnumbered.add(np.array([row.line for row in piece])[~numbered])
        if numbered.any():
            yield values[numbered, :2], values[numbered][:, columns]
    if unnumbered.rows:
        add_note(notes, f"Skipped {unnumbered} without a frame number.")


def note_missing_frames(found: int, announced: float | None, notes: list[str]) -> None:
    if announced and found < announced:
        add_note(notes, f"The file is cut short: it holds {found} of its {announced:.0f} frames.")


def number_or_none(table: TextTable, cell: str) -> float | None:
    try:
        value = table.number(cell)
    except ValueError:
        return None
    return value if np.isfinite(value) else None
