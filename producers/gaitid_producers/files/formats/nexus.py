"""The Trajectories section of a CSV file from Vicon Nexus."""

from __future__ import annotations

import itertools
import math
import re

from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.markers.labels import length_unit
from gaitid_producers.files.content import Content
from gaitid_producers.files.markers.points import frames_below, read_points
from gaitid_producers.files.markers.recording import by_frame_number, check_rate
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.numbers import is_number
from gaitid_producers.files.table.rows import TextTable

_SECTIONS = (
    "trajectories|devices|joints|model outputs|segments|events|gait cycle parameters|objects"
)
# A section's title alone on its line, then its rate, or the headings of a section without one.
_START = re.compile(
    rf"^[ \t\"]*+({_SECTIONS})[ \t\",;|]*+\n"
    r"[\s\",;|]*+(\d[\d.,]*+[ \t\",;|Hz]*+$|Subject\b)",
    re.IGNORECASE | re.MULTILINE,
)
_TITLE = re.compile(rf'[\s"]*+({_SECTIONS})[ "]*+($|[\t,;|])', re.IGNORECASE)
_ALONE = re.compile(r'[ "]*+([^\t",;|]++)[\t ",;|]*+')
_FRAME = ("frame", "field #")
_HEADER_ROWS = 6


def sniff(content: Content) -> bool:
    return _START.search(content.text) is not None


def read(content: Content, options: ReadOptions) -> list[Recording]:
    table = content.table
    title_line, end_line = _section(table)
    head = list(itertools.islice(table.rows(title_line + 1), _HEADER_ROWS))
    at = next((i for i, row in enumerate(head) if row.cells[0].lower() in _FRAME), 0)
    if at == 0:
        raise GaitidError(
            f"{table.name} lacks the marker names or the Frame line; export it again."
        )
    names, axes = head[at - 1].cells, [cell.upper() for cell in head[at].cells]
    # Velocities, accelerations and magnitudes have other headings than a plain X, Y and Z.
    starts = [c for c, name in enumerate(names) if name and axes[c : c + 3] == ["X", "Y", "Z"]]
    units = (
        head[at + 1].cells if at + 1 < len(head) and not is_number(head[at + 1].cells[0]) else []
    )
    starts = [c for c in starts if c >= len(units) or "/" not in units[c]]
    unit = next((units[c] for c in starts if c < len(units) and length_unit(units[c])), "")
    rate_hz = check_rate(table.name, options.rate_hz or table.number(head[0].cells[0]))
    headings = ["Frame", *[""] * (len(axes) - 1)]
    grid = frames_below(table, head[at].line, headings, end=end_line)
    points = [(names[c], (c, c + 1, c + 2)) for c in starts]
    return [read_points(grid, points, unit, options, clock=by_frame_number(rate_hz, -1 / rate_hz))]


def _section(table: TextTable) -> tuple[int, float]:
    """The lines of the trajectories' title, and of the next section's."""
    title_line = 0
    for (number, line), (_, below) in itertools.pairwise(table.lines()):
        if title_line and _TITLE.match(line):
            return title_line, number
        if (alone := _ALONE.fullmatch(line)) and not is_number(title := alone[1].strip().lower()):
            # Any other section, too, opens with its title over its rate.
            if title_line and is_number(below.strip('\t ",;|')):
                return title_line, number
            title_line = title_line or number * (title == "trajectories")
    if not title_line:
        raise GaitidError(
            f"{table.name} has no Trajectories section; export it again with trajectories."
        )
    return title_line, math.inf
