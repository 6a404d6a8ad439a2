"""The CSV file of OptiTrack's Motive: a line of settings, and several rows of headings."""

from __future__ import annotations

import itertools
import re

from gaitid_models.errors import GaitidError
from gaitid_producers.files.content import Content
from gaitid_producers.files.markers.points import grid_from, read_points
from gaitid_producers.files.recording import ReadOptions, Recording

# What a column may hold, the best first: markers as seen, as solved, and a skeleton's joints.
_TYPES = ("marker", "bone marker", "rigid body marker", "bone")
_HEADER_ROWS = 20


def sniff(content: Content, options: ReadOptions) -> bool:
    return (
        re.search(r'^"?Format Version\W+\d.*Frame Rate', content.text[:4096], re.I | re.M)
        is not None
    )


def read(content: Content, options: ReadOptions) -> list[Recording]:
    table = content.table
    rows = list(itertools.islice((row for row in table.rows() if row.cells), _HEADER_ROWS))
    rows = list(itertools.dropwhile(lambda row: row.cells[0].lower() != "format version", rows))
    at = next((i for i, row in enumerate(rows) if row.cells[0].lower() == "frame"), 0)
    if at < 4 or at + 1 == len(rows):
        raise GaitidError(
            f"{table.name} lacks Motive's header rows or its frames; export it again."
        )
    settings = {key.lower(): value for key, value in itertools.pairwise(rows[0].cells)}
    axes = [cell.upper() for cell in rows[at].cells]
    measured = next((i for i in range(3, at) if "Position" in rows[i].cells), at - 1)
    types, names, measures = (rows[i].cells + [""] * len(axes) for i in (1, 2, measured))
    starts = [
        column
        for column in range(len(axes))
        if axes[column : column + 3] == ["X", "Y", "Z"] and measures[column].lower() == "position"
    ]
    named = {types[c].lower() for c in starts if not names[c].lower().startswith("unlabel")}
    best = next((kind for kind in _TYPES if kind in named), _TYPES[0])
    points = [(names[c] if types[c].lower() == best else "", (c, c + 1, c + 2)) for c in starts]
    rate = settings.get("export frame rate") or settings.get("capture frame rate", "")
    headings = [*rows[at].cells[:2], *[""] * (len(axes) - 2)]
    grid = grid_from(table, rows[at + 1].line, headings, rate)
    return [read_points(grid, points, settings.get("length units", ""), options)]
