"""Markers in a table that has three columns for each, whichever format laid it out."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.columns.headings import parse_heading
from gaitid_producers.columns.position import Axes
from gaitid_producers.files.markers.recording import marker_recording
from gaitid_producers.files.recording import ReadOptions, Recording, RowCount
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.files.table.header import Header
from gaitid_producers.files.table.numbers import is_number
from gaitid_producers.files.table.rows import SPACES, TextTable
from gaitid_producers.files.table.selection import first_rows
from gaitid_producers.files.time.time_base import TimeBase, find_time_base

Points = Sequence[tuple[str, Axes]]
"""Labels, each with its columns of x, y and z."""


def frames_below(
    table: TextTable, line: int, headings: Sequence[str], rate: str = "", end: float = math.inf
) -> Grid:
    """The rows of numbers between two lines, under the headings and rate that a format gives."""
    first = next((row.line for row in table.rows(line + 1) if any(map(is_number, row.cells))), 0)
    if not 0 < first < end:
        raise GaitidError(f"{table.name} holds no frames; export it again.")
    # Between spaces an empty cell leaves no trace, so the others could not be placed.
    least = len(headings) if table.delimiter == SPACES else 1
    parsed = list(map(parse_heading, headings))
    return Grid(table, Header(f"Sample rate: {rate}", parsed, first, least, end, open_ended=True))


def read_points(
    grid: Grid,
    points: Points,
    unit: str,
    options: ReadOptions,
    announced: str = "",
    clock: TimeBase | None = None,
) -> Recording:
    """`unit`, and the number of frames that the header has `announced`, are as the file has them.

    Without a `clock`, the time is found as in any table.
    """
    if not points:
        raise GaitidError(f"{grid.name} holds no markers; export it again with their positions.")
    columns, notes = [column for _, axes in points for column in axes], grid.notes
    clock = clock or find_time_base(grid, first_rows(grid), columns, None, options.rate_hz)
    if clock.coarse:
        raise GaitidError(
            f"The frames of {grid.name} share their times: export one person, or give --rate."
        )
    notes.add(*clock.notes)

    def frames() -> Iterator[tuple[Array, Array, Array]]:
        read_time, skipped, worded, count = clock.start(), RowCount(), RowCount(), 0
        for block in grid.blocks():
            count += len(block)
            time_s, positions = read_time(block), block.matrix(columns).reshape(len(block), -1, 3)
            sound = ~block.ragged & (np.abs(time_s) < 1e12)
            skipped.add(block.lines[~sound])
            worded.add(block.lines[sound & block.faulty(columns)])
            yield block.lines[sound], time_s[sound], positions[sound]
        if count < (expected := grid.table.number(announced)) < math.inf:
            notes.add(f"The file is cut short: it holds {count} of its {expected:.0f} frames.")
        notes.add_count("Text in place of a number is a gap, in {}.", worded)
        notes.add_count("Skipped {} without a time, or with too few or too many cells.", skipped)

    labels = [label for label, _ in points]
    return marker_recording(grid.name, labels, frames, unit, options, notes, clock)
