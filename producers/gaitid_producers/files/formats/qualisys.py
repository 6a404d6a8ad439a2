"""The TSV file of Qualisys Track Manager, whose frame, time and column headings are optional."""

from __future__ import annotations

import itertools
import re

from gaitid_models.errors import GaitidError
from gaitid_producers.files.content import Content
from gaitid_producers.files.limits import MAX_TITLE_LINES
from gaitid_producers.files.markers.points import grid_from, read_points
from gaitid_producers.files.markers.rows import is_frame
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.header import trimmed


def sniff(content: Content, options: ReadOptions) -> bool:
    return re.search(r'^"?NO_OF_(MARKERS|BODIES)\W', content.text[:4096], re.I | re.M) is not None


def read(content: Content, options: ReadOptions) -> list[Recording]:
    table = content.table
    rows = [row for row in itertools.islice(table.rows(), MAX_TITLE_LINES) if row.cells]
    above = list(itertools.takewhile(lambda row: not is_frame(row), rows))
    settings = {row.cells[0].upper(): trimmed(row.cells[1:]) for row in above}
    labels, frames = settings.get("MARKER_NAMES"), rows[len(above) :]
    if not labels or not frames or settings.get("DATA_INCLUDED", ["3D"]) != ["3D"]:
        raise GaitidError(f"{table.name} holds no markers' 3D data; export that from QTM.")
    headed = above[-1].cells
    starts = [c for c, cell in enumerate(headed) if cell.upper().endswith((" X", "_X"))]
    width = max(len(trimmed(row.cells)) for row in frames)
    if len(starts) != len(labels):
        # Each marker may have a fourth column with the type of its trajectory.
        each = (
            4
            if any(
                cell.isalpha() and cell.upper() not in ("NULL", "NAN") for cell in frames[0].cells
            )
            else 3
        )
        lead = max(0, width - each * len(labels))
        starts = [lead + each * number for number in range(len(labels))]
    headings = ["Frame", "Time (s)"][: starts[0]] + [""] * max(width, starts[-1] + 3)
    rate = "".join(settings.get("FREQUENCY", [])[:1])
    grid = grid_from(table, frames[0].line, headings[: max(width, starts[-1] + 3)], rate)
    points = [(label, (c, c + 1, c + 2)) for label, c in zip(labels, starts, strict=True)]
    return [read_points(grid, points, "mm", options)]
