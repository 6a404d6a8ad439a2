"""The TSV file of Qualisys Track Manager, whose frame, time and column headings are optional."""

from __future__ import annotations

import itertools
import re

import numpy as np

from gaitid_models.errors import GaitidError
from gaitid_producers.files.content import Content
from gaitid_producers.files.limits import MAX_TITLE_LINES
from gaitid_producers.files.markers.points import grid_from, read_points
from gaitid_producers.files.markers.rows import is_frame
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.header import trimmed
from gaitid_producers.files.table.numbers import MISSING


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
    headings = trimmed(above[-1].cells)
    places = {heading: column for column, heading in enumerate(headings)}
    points = [(label, tuple(places.get(f"{label} {a}", -1) for a in "XYZ")) for label in labels]
    if any(-1 in axes for _, axes in points):
        # Each marker may have a fourth column with the type of its trajectory.
        typed = any(cell.isalpha() and cell.lower() not in MISSING for cell in frames[0].cells)
        # The frame's number and its time come together or not at all.
        numbers = table.numbers([row.cells[0] for row in frames[:20]])[0]
        lead = 2 * bool(len(numbers) > 1 and (np.diff(numbers) == 1).all() or "Frame" in places)
        starts = range(lead, lead + (3 + typed) * len(labels), 3 + typed)
        points = [(label, (c, c + 1, c + 2)) for label, c in zip(labels, starts, strict=True)]
        headings = ["Frame", "Time (s)"][:lead]
        headings += [""] * (starts.stop - len(headings))
    rate = "".join(settings.get("FREQUENCY", [])[:1])
    return [read_points(grid_from(table, frames[0].line, headings, rate), points, "mm", options)]
