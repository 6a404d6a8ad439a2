"""Markers in a table that has three columns for each, with its time found as in any table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.columns.headings import parse_heading
from gaitid_producers.columns.position import Axes
from gaitid_producers.files.markers.recording import marker_recording
from gaitid_producers.files.markers.rows import note_missing_frames, number_or_none
from gaitid_producers.files.recording import ReadOptions, Recording, add_note
from gaitid_producers.files.table.grid import Grid, RowCount
from gaitid_producers.files.table.header import Header
from gaitid_producers.files.table.rows import TextTable
from gaitid_producers.files.table.selection import first_rows
from gaitid_producers.files.time.time_base import find_time_base


def grid_from(table: TextTable, line: int, headings: Sequence[str], rate: str) -> Grid:
    """The rows from `line` on, under the headings and the rate that a format's header gives."""
    if line - table.first_line >= len(table.head):
        raise GaitidError(f"{table.name} holds no frames; export it again.")
    parsed = [parse_heading(text) for text in headings]
    return Grid(table, Header(f"Sample rate: {rate}", parsed, line, min_width=1))


def read_points(
    grid: Grid,
    points: Sequence[tuple[str, Axes]],
    unit: str,
    options: ReadOptions,
    announced: str = "",
) -> Recording:
    """`points` are labels with their columns of x, y and z.

    `unit`, and the number of frames that the header has `announced`, are as the file spells them.
    """
    if not points:
        raise GaitidError(f"{grid.name} holds no markers; export it again with their positions.")
    columns = [column for _, axes in points for column in axes]
    clock = find_time_base(grid, first_rows(grid), columns, None, options.rate_hz)
    notes = list(clock.notes)
    note = partial(add_note, notes)

    def frames() -> Iterator[tuple[Array, Array]]:
        read_time, ragged, worded, count = clock.start(), RowCount(), RowCount(), 0
        for block in filter(len, grid.blocks()):
            count += len(block)
            ragged.add(block.lines[block.ragged])
            worded.add(block.lines[block.faulty(columns) & ~block.ragged])
            positions = block.matrix(columns).reshape(len(block), -1, 3)
            with np.errstate(all="ignore"):
                time_s = read_time(block)
            yield time_s[~block.ragged], positions[~block.ragged]
        note_missing_frames(count, number_or_none(grid.table, announced), notes)
        if ragged.rows:
            note(f"Skipped {ragged} with too few or too many cells.")
        if worded.rows:
            note(f"Text in place of a number is a gap, in {worded}.")
        for text in grid.notes():
            note(text)

    if clock.backward or clock.coarse:
        raise GaitidError(
            f"The times in {grid.name} do not rise from frame to frame: sort it, or give --rate."
        )
    return marker_recording(grid.name, [label for label, _ in points], frames, unit, options, notes)
