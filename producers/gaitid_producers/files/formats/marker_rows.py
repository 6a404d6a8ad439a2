"""A long table of markers: a row for each marker and frame, with its name, x, y and z."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, islice

from gaitid_models.core.errors import GaitidError
from gaitid_models.markers.names import canonical, region
from gaitid_producers.columns.headings import ACCELERATIONS, find_triples, names_counter, names_time
from gaitid_producers.files.content import Content
from gaitid_producers.files.formats import marker_table
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.files.table.rows import is_value
from gaitid_producers.files.table.selection import first_rows
from gaitid_producers.files.table.source import Source

_MAX_NAMES = 300


def sniff(content: Content, options: ReadOptions) -> bool:
    wide = None if options.columns else _widened(content.grid)
    return wide is not None and marker_table.sniff(wide, options)


def read(content: Content, options: ReadOptions) -> list[Recording]:
    return marker_table.read(_widened(content.grid) or content, options)


def _widened(grid: Grid) -> Content | None:
    """The table with a row for each frame, if a column names points of a body."""
    triples = find_triples(grid.headings)
    stamps = [c for c, h in enumerate(grid.headings) if names_time(h) or names_counter(h)]
    if len(triples) != 1 or triples[0].quantity in ACCELERATIONS or not stamps:
        return None
    sample, axes = first_rows(grid), triples[0].columns
    for named, cell in enumerate(sample.row(0)):
        names = [] if is_value(cell) else list(dict.fromkeys(map(str.strip, sample.column(named))))
        if len(names) < _MAX_NAMES and sum(bool(region(canonical(name))) for name in names) > 1:
            break
    else:
        return None
    headings = [grid.headings[column].text for column in stamps]
    headings += [f"{name} {grid.headings[column].text}" for name in names for column in axes]

    def frames() -> Iterator[str]:
        rows = (block.row(index) for block in grid.blocks() for index in range(len(block)))
        for stamp, group in groupby(rows, lambda row: [row[column] for column in stamps]):
            points = {row[named]: row for row in group}
            if late := points.keys() - names:
                raise GaitidError(
                    f"{grid.name} brings in the marker {late.pop()[:40]!r} late: sort it by time, "
                    "or export a row for each frame."
                )
            cells = (points[name][c] if name in points else "" for name in names for c in axes)
            yield "\t".join([*stamp, *cells])

    def lines() -> Iterator[list[str]]:
        yield [*grid.header.title.split("\n"), "\t".join(headings)]
        rest = frames()
        while some := list(islice(rest, 500)):
            yield some

    return Content(Source(grid.name, grid.table.source.label, lines))
