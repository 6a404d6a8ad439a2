"""The TSV file of Qualisys Track Manager, whose frame, time and column headings are optional."""

from __future__ import annotations

import itertools
import re

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files.content import Content
from gaitid_producers.files.limits import MAX_TITLE_LINES
from gaitid_producers.files.markers.points import frames_below, read_points
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.header import trimmed
from gaitid_producers.files.table.numbers import MISSING, is_number
from gaitid_producers.files.table.rows import Row

# The frame's number, its time, and time codes.
_MAX_LEAD = 4


def sniff(content: Content) -> bool:
    return re.search(r'^"?NO_OF_(MARKERS|BODIES)\W', content.text[:4096], re.I | re.M) is not None


def read(content: Content, options: ReadOptions) -> list[Recording]:
    table = content.table
    rows = list(itertools.islice(table.rows(), MAX_TITLE_LINES))
    above = list(itertools.takewhile(lambda row: not is_number(row.cells[0]), rows))
    settings = {row.cells[0].upper(): trimmed(row.cells[1:]) for row in above}
    labels, frames = settings.get("MARKER_NAMES"), rows[len(above) :]
    if not labels or not frames or settings.get("DATA_INCLUDED", ["3D"]) != ["3D"]:
        raise GaitidError(f"{table.name} holds no markers' 3D data; export that from QTM.")
    headings = trimmed(above[-1].cells)
    places = {heading: column for column, heading in enumerate(headings)}
    points = [(label, tuple(places.get(f"{label} {a}", -1) for a in "XYZ")) for label in labels]
    if any(-1 in axes for _, axes in points):
        starts = _first_columns(table.name, frames, len(labels))
        points = [(label, (c, c + 1, c + 2)) for label, c in zip(labels, starts, strict=True)]
        headings = ["Frame", "Time (s)"] if starts.start > 1 else []
        headings += [""] * (starts.stop - len(headings))
    rate, count = ("".join(settings.get(key, [])[:1]) for key in ("FREQUENCY", "NO_OF_FRAMES"))
    grid = frames_below(table, above[-1].line, headings, rate)
    return [read_points(grid, points, "mm", options, count)]


def _first_columns(name: str, frames: list[Row], markers: int) -> range:
    """The markers fill the end of a row. Each may have a fourth column: a type or a residual."""
    width = max(len(trimmed(row.cells)) for row in frames)
    typed = any(cell.isalpha() and cell.lower() not in MISSING for cell in frames[0].cells)
    each = 4 if typed or width > 3 * markers + _MAX_LEAD else 3
    lead = width - each * markers
    if lead > _MAX_LEAD:
        raise GaitidError(f"{name} has more columns than markers; export it with column headings.")
    lead = lead if lead >= 0 else lead % each  # The last markers' cells are empty.
    return range(lead, lead + each * markers, each)
