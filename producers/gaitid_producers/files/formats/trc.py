"""TRC, the marker table of Motion Analysis and OpenSim."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.files.content import Content
from gaitid_producers.files.markers.recording import check_rate, marker_recording
from gaitid_producers.files.markers.rows import (
    from_first_frame,
    note_missing_frames,
    number_or_none,
    read_frames,
)
from gaitid_producers.files.recording import ReadOptions, Recording, add_note
from gaitid_producers.files.table.header import trimmed
from gaitid_producers.files.table.rows import SPACES, Row, TextTable

_START = re.compile(
    r'^[ \t"]{0,8}(PathFileType|DataRate\W{1,8}CameraRate|Frame ?#\W{1,8}Time\b.*\n\W{0,16}X1)',
    re.IGNORECASE | re.MULTILINE,
)
_HEADER_ROWS = 100
_BY_TIME = "Went by the Time column, which disagrees with the frame rate; --rate overrides that."


def sniff(content: Content, options: ReadOptions) -> bool:
    return _START.search(content.text) is not None


def read(content: Content, options: ReadOptions) -> list[Recording]:
    table = content.table
    head = [row for row in itertools.islice(table.rows(), _HEADER_ROWS) if row.cells]
    names = next(
        (row for row in head if re.match(r"(?i)\W*frame(\W*$|\W+time)", row.cells[0])), None
    )
    if names is None:
        raise GaitidError(f"{table.name} is a TRC file without its Frame# line; export it again.")
    settings = _settings(table, [row for row in head if row.line < names.line])
    notes: list[str] = []
    counts = {(len(trimmed(row.cells)) - 2) // 3 for row in head if row.line > names.line}
    labels, starts = _markers(table, names, counts, notes)
    rate_hz = options.rate_hz or number_or_none(table, settings.get("datarate", ""))
    announced = number_or_none(table, settings.get("numframes", ""))

    def frames() -> Iterator[tuple[Array, Array]]:
        rows = from_first_frame(table.rows(), names.line)
        count, clock = 0, None
        for stamps, positions in read_frames(table, rows, starts, notes):
            if not count:
                clock = _clock(table.name, stamps, rate_hz, forced=bool(options.rate_hz))
                if clock is None and rate_hz:
                    add_note(notes, _BY_TIME)
            count += len(stamps)
            time_s = stamps[:, 1] if clock is None else clock[0] + stamps[:, 0] / clock[1]
            yield time_s, positions
        note_missing_frames(count, announced, notes)

    return [marker_recording(table.name, labels, frames, settings.get("units", ""), options, notes)]


def _word(cell: str) -> str:
    return re.sub(r"\W", "", cell).lower()


def _settings(table: TextTable, rows: list[Row]) -> dict[str, str]:
    for keys, values in itertools.pairwise(rows):
        # Some writers line these two rows up with spaces or further tabs.
        words, cells = (" ".join(row.cells).split() for row in (keys, values))
        if "datarate" in map(_word, words):
            in_place = any(" " in cell for cell in keys.cells) or len(words) == len(cells)
            pairs = (
                zip(words, cells, strict=False)
                if in_place
                else zip(keys.cells, values.cells, strict=False)
            )
            return {_word(key): value for key, value in pairs}
    return {}


def _markers(
    table: TextTable, names: Row, counts: set[int], notes: list[str]
) -> tuple[list[str], list[int]]:
    """Each name stands over its marker's first column, unless the writer left out the blanks."""
    named = [(column, cell) for column, cell in enumerate(names.cells) if cell and column > 1]
    labels = [cell for _, cell in named]
    if len(labels) < (count := max(counts, default=0)):
        # Parted by spaces where the numbers have tabs. Wide gaps first: a name may hold a space.
        line = "  ".join(cell for cell in names.cells if cell)
        line = re.sub(r"(?i)^\W*frame\W*time\S*\s*", "", line)
        for words in (re.split(r"\s{2,}", line), line.split()):
            if len(words) > len(labels) and len(words) in counts:
                return words, [2 + 3 * number for number in range(len(words))]
        add_note(notes, f"Left out {count - len(labels)} of {count} points, which have no name.")
    if table.delimiter != SPACES and all(column % 3 == 2 for column, _ in named):
        return labels, [column for column, _ in named]
    return labels, [2 + 3 * number for number in range(len(labels))]


def _clock(
    name: str, stamps: Array, rate_hz: float | None, forced: bool
) -> tuple[float, float] | None:
    """The time of frame 0 and the rate, or None to go by the Time column.

    That column is often rounded to a hundredth, so frame numbers are better where they agree.
    """
    frame, time_s = stamps[np.isfinite(stamps[:, 1])].T
    timed = len(time_s) > 1 and time_s[-1] > time_s[0]
    if timed and not forced and not (rate_hz and rate_hz > 0):
        return None
    rate_hz = check_rate(name, rate_hz)
    # No camera takes a second for a frame: such times are not in seconds.
    if not timed or forced or np.median(np.diff(time_s)) >= 1 and frame[-1] > frame[0]:
        return -stamps[0, 0] / rate_hz, rate_hz
    origin_s = time_s - frame / rate_hz
    agrees = np.abs(origin_s - np.median(origin_s)) < 0.011
    return (float(origin_s[agrees][0]), rate_hz) if agrees.mean() > 0.95 else None
