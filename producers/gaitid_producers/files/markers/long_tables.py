"""A table with a row for each point and frame, as one with a row for each frame."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.markers.names import canonical, region
from gaitid_producers.columns.headings import ACCELERATIONS, differing, names_counter, names_time
from gaitid_producers.files.table.grid import Grid, RowBlock
from gaitid_producers.files.table.rows import is_value
from gaitid_producers.files.table.selection import RowFilter, first_rows, of_one_wearer

_MAX_NAMES, _BLOCK_FRAMES = 600, 500
_JOINTS_A_BODY = range(6, 41)
_NAMES_POINTS = re.compile(r"landmark|joint|key ?point|^lm\b|^(point )?id$")


def widened(grid: Grid, filters: list[RowFilter]) -> Grid | None:
    """None unless a column names or numbers the points, or all frames have as many rows."""
    sets = differing(grid.headings, "xyz") or differing(grid.headings, "xy")
    sets = [found for found in sets if "world" in found.stem] or sets
    if len(sets) != 1 or sets[0].quantity in ACCELERATIONS:
        return None
    sample, axes = first_rows(grid, filters), sets[0].columns
    named = next((c for c in range(grid.width) if _names_points(grid, sample, c)), None)
    headings = list(enumerate(grid.headings))
    stamps = [c for c, h in headings if c != named and (names_time(h) or names_counter(h))]
    shared = [c for c in stamps if 2 * len(set(sample.column(c))) <= len(sample)]
    sizes = list(Counter(zip(*map(sample.column, shared), strict=True)).values())
    even = len(axes) == 3 and len(set(sizes[:-1])) == 1 and sizes[0] in _JOINTS_A_BODY
    if not shared or named is None and not even:
        return None
    cells = map(str, range(sizes[0])) if named is None else map(str.strip, sample.column(named))
    names = dict.fromkeys(cells)
    texts = [grid.headings[column].text for column in stamps]
    texts += [f"{name} {grid.headings[column].text}" for name in names for column in axes]
    # The column of names may be headed as if it told people or sensors apart.
    source = grid.reshaped([h.text * (c != named) for c, h in headings], grid.blocks)

    def frames() -> Iterator[tuple[int, dict[str, list[str]]]]:
        """The first line of each frame, and its rows by their names."""
        line, frame, stamp = 0, dict[str, list[str]](), None
        for block in of_one_wearer(source, filters):
            for index in np.flatnonzero(~block.ragged).tolist():
                row = block.row(index)
                before, stamp = stamp, [row[column] for column in shared]
                if frame and (stamp != before or named is not None and row[named] in frame):
                    yield line, frame
                    frame = {}
                line = line if frame else block.lines[index]
                frame[str(len(frame)) if named is None else row[named]] = row
        yield line, frame

    def wide_row(frame: dict[str, list[str]]) -> list[str]:
        if named is not None and (late := frame.keys() - names):
            raise GaitidError(
                f"{grid.name} brings in the marker {late.pop()[:40]!r} late: sort it by time, or "
                "export a row for each frame."
            )
        first = next(iter(frame.values()))
        cells = (frame[name][c] if name in frame else "" for name in names for c in axes)
        return [*(first[column] for column in stamps), *cells]

    def read() -> Iterator[RowBlock]:
        rest = frames()
        while some := list(islice(rest, _BLOCK_FRAMES)):
            cells = [cell for _, frame in some for cell in wide_row(frame)]
            lines = np.array([line for line, _ in some])
            yield RowBlock(grid.table, len(texts), cells, lines, np.zeros(len(some), bool))

    return grid.reshaped(texts, read)


def _names_points(grid: Grid, sample: RowBlock, column: int) -> bool:
    headed = _NAMES_POINTS.search(grid.headings[column].name)
    if not headed and is_value(sample.row(0)[column]):
        return False
    names = set(map(str.strip, sample.column(column)))
    if len(names) > _MAX_NAMES:
        return False
    return bool(headed and len(names) > 5) or sum(bool(region(canonical(x))) for x in names) > 1
