"""TRC, the marker table of Motion Analysis and OpenSim."""

from __future__ import annotations

import itertools
import re

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.markers.pictures import NOT_3D
from gaitid_producers.files.content import Content
from gaitid_producers.files.markers.points import frames_below, read_points
from gaitid_producers.files.markers.recording import by_frame_number, check_rate
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.files.table.header import trimmed
from gaitid_producers.files.table.rows import SPACES, Row, TextTable
from gaitid_producers.files.table.selection import first_rows
from gaitid_producers.files.time.timeline import TimeBase

_START = re.compile(
    r'^[ \t"]{0,8}(PathFileType|DataRate\W{1,8}CameraRate|Frame ?#\W{1,8}Time\b.*\n\W{0,16}X1)',
    re.IGNORECASE | re.MULTILINE,
)
_HEADER_ROWS, _CLOCK_ROWS = 100, 1000
_BY_TIME = "Went by the Time column, which disagrees with the frame rate; --rate overrides that."


def sniff(content: Content) -> bool:
    return _START.search(content.text) is not None


def read(content: Content, options: ReadOptions) -> list[Recording]:
    table = content.table
    head = list(itertools.islice(table.rows(), _HEADER_ROWS))
    names = next(
        (row for row in head if re.match(r"(?i)\W*frame(\W*$|\W+time)", row.cells[0])), None
    )
    if names is None:
        raise GaitidError(f"{table.name} is a TRC file without its Frame# line; export it again.")
    settings = _settings(table, [row for row in head if row.line < names.line])
    below = [trimmed(row.cells) for row in head if row.line > names.line]
    axes = "".join(re.findall(r"\b([XYZ])\d+\b", " ".join(below[0]).upper())) if below else ""
    if axes.startswith("XYX"):
        raise GaitidError(f"{table.name} {NOT_3D}")
    if not ("XYZ" * len(axes)).startswith(axes):
        raise GaitidError(f"The columns of {table.name} are not in a TRC's order; export it again.")
    counts = {(len(cells) - 2) // 3 for cells in below}
    labels, starts = _markers(table, names, counts)
    grid = frames_below(table, names.line, ["Frame", "Time", *[""] * (max(starts, default=0) + 1)])
    if len(labels) < (count := max(counts)):
        grid.notes.add(f"Left out {count - len(labels)} of {count} points, which have no name.")
    clock = _clock(grid, table.number(settings.get("datarate", "")), options.rate_hz)
    points = [(label, (c, c + 1, c + 2)) for label, c in zip(labels, starts, strict=True)]
    unit, announced = (settings.get(key, "") for key in ("units", "numframes"))
    return [read_points(grid, points, unit, options, announced, clock)]


def _word(cell: str) -> str:
    return re.sub(r"\W", "", cell).lower()


def _settings(table: TextTable, rows: list[Row]) -> dict[str, str]:
    for keys, values in itertools.pairwise(rows):
        # Some writers line these two rows up with spaces or further tabs.
        words, cells = (" ".join(row.cells).split() for row in (keys, values))
        if "datarate" in map(_word, words):
            in_place = any(" " in cell for cell in keys.cells) or len(words) == len(cells)
            words, cells = (words, cells) if in_place else (keys.cells, values.cells)
            return dict(zip(map(_word, words), cells, strict=False))
    return {}


def _markers(table: TextTable, names: Row, counts: set[int]) -> tuple[list[str], list[int]]:
    """Each name stands over its marker's first column, unless the writer left out the blanks."""
    named = [(column, cell) for column, cell in enumerate(names.cells) if cell and column > 1]
    labels = [cell for _, cell in named]
    if len(labels) < max(counts, default=0):
        # Parted by spaces where the numbers have tabs. Wide gaps first: a name may hold a space.
        line = "  ".join(cell for cell in names.cells if cell)
        line = re.sub(r"(?i)^\W*frame\W*time\S*\s*", "", line)
        for words in (re.split(r"\s{2,}", line), line.split()):
            if len(words) > len(labels) and len(words) in counts:
                return words, [2 + 3 * number for number in range(len(words))]
    if table.delimiter != SPACES and all(column % 3 == 2 for column, _ in named):
        return labels, [column for column, _ in named]
    return labels, [2 + 3 * number for number in range(len(labels))]


def _clock(grid: Grid, stated_hz: float, given_hz: float | None) -> TimeBase:
    """The Time column is often rounded to a hundredth, so frame numbers win where they agree."""
    stamps = first_rows(grid).matrix([0, 1])[:_CLOCK_ROWS]
    frame, time_s = stamps[np.isfinite(stamps).all(axis=1)].T
    timed = len(time_s) > 1 and time_s[-1] > time_s[0] and not given_hz
    if timed and not stated_hz > 0:
        return TimeBase(lambda: lambda block: block.numbers(1), 0.0)
    rate_hz = check_rate(grid.name, given_hz or stated_hz)
    # No camera takes a second for a frame: such times are not in seconds.
    if not timed or np.median(np.diff(time_s)) >= 1 and frame[-1] > frame[0]:
        return by_frame_number(rate_hz, -stamps[np.isfinite(stamps[:, 0]).argmax(), 0] / rate_hz)
    origins_s = time_s - frame / rate_hz
    agrees = np.abs(origins_s - np.median(origins_s)) < 0.011
    if agrees.mean() > 0.95:
        return by_frame_number(rate_hz, float(origins_s[agrees][0]))
    return TimeBase(lambda: lambda block: block.numbers(1), 0.0, notes=(_BY_TIME,))
