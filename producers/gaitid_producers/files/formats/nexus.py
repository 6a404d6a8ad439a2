"""The Trajectories section of a CSV file from Vicon Nexus."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.devices.markers.labels import length_unit
from gaitid_producers.files.content import Content
from gaitid_producers.files.markers.recording import check_rate, marker_recording
from gaitid_producers.files.markers.rows import (
    from_first_frame,
    is_frame,
    number_or_none,
    read_frames,
)
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.rows import Row

_SECTIONS = (
    "trajectories",
    "devices",
    "joints",
    "model outputs",
    "segments",
    "events",
    "gait cycle parameters",
    "objects",
)
# A section's title alone on its line, then its rate, or the headings of a section without one.
_START = re.compile(
    rf"^[ \t\"]*+({'|'.join(_SECTIONS)})[ \t\",;|]*+\n"
    r"[\s\",;|]*+(\d[\d.,]*+[ \t\",;|Hz]*+$|Subject\b)",
    re.IGNORECASE | re.MULTILINE,
)
_FRAME = ("frame", "field #")
_HEADER_ROWS = 6


def sniff(content: Content, options: ReadOptions) -> bool:
    return _START.search(content.text) is not None


def read(content: Content, options: ReadOptions) -> list[Recording]:
    table = content.table

    def section() -> Iterator[Row]:
        rows = (row for row in table.rows() if row.cells)
        after_title = itertools.dropwhile(lambda row: _title(row) != "trajectories", rows)
        next(after_title, None)
        for row, below in itertools.pairwise(itertools.chain(after_title, [Row(0, [""])])):
            # Any other section, too, opens with its title over its rate.
            alone = not any(row.cells[1:] + below.cells[1:])
            if _title(row) or alone and is_frame(below) and not is_frame(row):
                return
            yield row

    head = list(itertools.islice(section(), _HEADER_ROWS))
    if not head:
        raise GaitidError(
            f"{table.name} has no Trajectories section; export it again with trajectories."
        )
    at = next((i for i, row in enumerate(head) if row.cells[0].lower() in _FRAME), 0)
    if at == 0:
        raise GaitidError(
            f"{table.name} lacks the marker names or the Frame line; export it again."
        )
    names, axes = head[at - 1].cells, [cell.upper() for cell in head[at].cells]
    # Velocities, accelerations and magnitudes have other headings than a plain X, Y and Z.
    starts = [c for c, name in enumerate(names) if name and axes[c : c + 3] == ["X", "Y", "Z"]]
    units = head[at + 1].cells if at + 1 < len(head) and not is_frame(head[at + 1]) else []
    starts = [c for c in starts if c >= len(units) or "/" not in units[c]]
    unit = next((units[c] for c in starts if c < len(units) and length_unit(units[c])), "")
    rate_hz = check_rate(table.name, options.rate_hz or number_or_none(table, head[0].cells[0]))
    notes: list[str] = []

    def frames() -> Iterator[tuple[Array, Array]]:
        rows = from_first_frame(section(), head[at].line)
        for stamps, positions in read_frames(table, rows, starts, notes):
            yield (stamps[:, 0] - 1) / rate_hz, positions

    return [marker_recording(table.name, [names[c] for c in starts], frames, unit, options, notes)]


def _title(row: Row) -> str | None:
    word = row.cells[0].lower()
    return word if word in _SECTIONS and not any(row.cells[1:]) else None
