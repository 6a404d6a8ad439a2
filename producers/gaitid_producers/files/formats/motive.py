"""The CSV file of OptiTrack's Motive: a line of settings, and several rows of headings."""

from __future__ import annotations

import itertools
import re

from gaitid_models.core.errors import GaitidError
from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.names import walker_columns
from gaitid_producers.files.content import Content
from gaitid_producers.files.markers.points import frames_below, read_points
from gaitid_producers.files.recording import ReadOptions, Recording

# What a column may hold, the best first: markers as seen, as solved, and a skeleton's joints.
_TYPES = ("Marker", "Bone Marker", "Rigid Body Marker", "Bone")
_HEADER_ROWS = 20
_START = re.compile(
    r'^"?Format Version\W+\d.*Frame Rate|^\W*Type\W+(Marker|Bone|Rigid Body)', re.I | re.M
)


def sniff(content: Content) -> bool:
    return _START.search(content.text[:4096]) is not None


def read(content: Content, options: ReadOptions) -> list[Recording]:
    table = content.table
    rows = list(itertools.islice(table.rows(), _HEADER_ROWS))
    firsts = [row.cells[0].lower() for row in rows]
    top = firsts.index("format version") + 1 if "format version" in firsts else 0
    at = firsts.index("frame") if "frame" in firsts else 0
    if at < top + 3 or at + 1 == len(rows):
        raise GaitidError(
            f"{table.name} lacks Motive's header rows or its frames; export it again."
        )
    settings = {k.lower(): v for row in rows[:top] for k, v in itertools.pairwise(row.cells)}
    axes = [cell.upper() for cell in rows[at].cells]
    measured = next((i for i in range(top + 2, at) if "Position" in rows[i].cells), at - 1)
    types, names, measures = (rows[i].cells + [""] * len(axes) for i in (top, top + 1, measured))
    starts = [
        column
        for column in range(len(axes))
        if axes[column : column + 3] == ["X", "Y", "Z"] and measures[column].lower() == "position"
    ]
    types = [cell.title() for cell in types]
    best = max(_TYPES, key=lambda kind: _worth([names[c] for c in starts if types[c] == kind]))
    if best == "Bone" and settings.get("coordinate space", "").lower() == "local":
        raise GaitidError(
            f"{table.name} places each bone relative to its parent; export it in global "
            "coordinates, or with markers."
        )
    points = [(names[c] if types[c] == best else "", (c, c + 1, c + 2)) for c in starts]
    rate = settings.get("export frame rate") or settings.get("capture frame rate", "")
    headings = [*rows[at].cells[:2], *[""] * (len(axes) - 2)]
    grid = frames_below(table, rows[at].line, headings, rate)
    unit, count = (settings.get(key, "") for key in ("length units", "total exported frames"))
    return [read_points(grid, points, unit, options, count)]


def _worth(labels: list[str]) -> tuple[bool, bool]:
    """Points on a leg come before those on a prop, and any with a label before the rest."""
    named = tuple(label for label in labels if not label.lower().startswith("unlabel"))
    return bool(find_legs(tuple(walker_columns(named)))), bool(named)
