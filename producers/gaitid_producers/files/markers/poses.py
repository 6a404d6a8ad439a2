"""Finds the points of a body in a plain table, as under `LHEE_x`, `RSHO[0]` or `x23`."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_models.markers.names import canonical, region
from gaitid_producers.columns.finding import holding_gravity, keep_their_distances
from gaitid_producers.columns.gravity import Magnitudes, measure_magnitudes
from gaitid_producers.columns.headings import (
    ACCELERATIONS,
    Heading,
    Quantity,
    differing,
    find_triples,
    fold,
    quantity_of,
)
from gaitid_producers.devices.markers.labels import length_unit
from gaitid_producers.devices.markers.pictures import NOT_3D
from gaitid_producers.files.errors import UnreadRecording
from gaitid_producers.files.markers.long_tables import widened
from gaitid_producers.files.markers.mediapipe import landmark_names
from gaitid_producers.files.markers.points import Points, read_points
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.files.table.selection import first_rows, of_one_wearer, select
from gaitid_producers.units import MPS2

# Hardly anybody wears this many accelerometers without a heading that says so.
_MANY_POINTS = 6
_UNIT = re.compile(r"\s*[(\[]([^()\[\]\d]*)[)\]]\s*$|[_ ]([cm]?m)$")
_TITLE_UNIT = re.compile(r"\bunits?\W{1,4}(\w+)", re.I)
# What stands round a point's name in `LKneePositions`, `/markerset/LASI|location` and `LASI_tx`.
_ROUND_THE_NAME = re.compile(
    r"^\s*/.*/|(?:Pos|Position|World|(?<![A-Za-z])(?i:pos|position|location|world))s?(?![A-Za-z])"
    r"|[\W_][tp]$"
)
_NO_POSITION = re.compile(r"\bvel|veloc|angle|force|moment|torque|power|\b(rot|ori)")


def read_poses(grid: Grid, options: ReadOptions) -> Recording | None:
    """None unless the table holds positions. Those in 2-D or without names are refused."""
    filters = select(grid, options.columns).filters
    texts = [heading.text for heading in grid.headings]
    long = widened(grid, filters)
    grid = long or grid.reshaped(texts, partial(of_one_wearer, grid, filters))
    points = _points(grid.headings, "xyz")
    in_pixels = any(re.search(r"\b(px|pixels?)\b", heading.name) for heading in grid.headings)
    if (len(points) < 2 or in_pixels) and _are_a_body(_points(grid.headings, "xy")):
        raise UnreadRecording(f"{grid.name} {NOT_3D}")
    unnamed = not grid.header.named and grid.width >= 9 and not options.unit
    if unnamed:
        starts = range(grid.width % 3, grid.width, 3)
        points = [(str(number), (c, c + 1, c + 2)) for number, c in enumerate(starts)]
    if len(points) < 2:
        return None
    rows = first_rows(grid).matrix(range(grid.width))
    titled = _TITLE_UNIT.search(grid.header.title)
    unit = _own_unit(grid.headings[points[0][1][0]]) or length_unit(titled and titled[1]) or ""
    labels, places = [label for label, _ in points], [axes for _, axes in points]
    names = landmark_names(labels, rows[:, places])
    # Columns or rows that only have a number may be anything, such as the samples in a packet.
    headed = not unnamed and (not long or any(map(_is_landmark, labels)))
    shaped = names or keep_their_distances(rows, places)
    placed = shaped or headed and (unit or _move_as_points(points, rows))
    if not placed or _has_accelerometer(grid, points, rows):
        return None
    if names and set(map(str.casefold, labels)).isdisjoint(map(str.casefold, options.marker_names)):
        points = list(zip(names, places, strict=True))
        grid.notes.add("Took the numbered points to be MediaPipe's; marker_names overrides that.")
    elif unnamed:
        raise GaitidError(
            f"{grid.name} holds the positions of markers without their names: head the columns "
            "LASI_x, LASI_y, LASI_z and so on."
        )
    return read_points(grid, points, unit, options)


def _points(headings: Sequence[Heading], axes: str) -> Points:
    """The sets of columns that are not called another quantity, by their heading less the axis."""
    sets = differing(headings, axes)
    if len(sets) < 2:
        sets = differing(_with_letters(headings), axes)
    points, alike = [], Counter(re.sub(r"\d", "", found.stem) for found in sets)
    for found in [some for some in sets if "world" in some.stem] or sets:
        own = [headings[column] for column in found.columns]
        texts = [_UNIT.sub("", heading.text) for heading in own]
        before = os.path.commonprefix(texts)
        after = os.path.commonprefix([text[len(before) :][::-1] for text in texts])[::-1]
        label = re.sub(r"^[\W_]+|[\W_]+$", "", _ROUND_THE_NAME.sub("", before + after))
        # Short stems such as "g" and "m1" are sensors, unless they are many, or in metres.
        in_length = _own_unit(own[0])
        many = alike[re.sub(r"\d", "", found.stem)] >= _MANY_POINTS
        placed = in_length or _is_landmark(label) or many and found.quantity is Quantity.OTHER
        other_unit = found.unit or own[0].other_unit and not in_length
        other_name = quantity_of(label) is not Quantity.UNNAMED or _NO_POSITION.search(fold(label))
        if (placed or found.quantity is Quantity.UNNAMED) and not other_unit and not other_name:
            points.append((label, found.columns))
    return points


def _with_letters(headings: Sequence[Heading]) -> list[Heading]:
    """With x, y and z in place of an index at the end, from 0 or from 1, as in `RSHO[0]`."""
    groups = defaultdict(list)
    for column, heading in sorted(enumerate(headings), key=lambda pair: pair[1].name):
        groups[re.sub(r" ?\d$", "", heading.name)].append(column)
    lettered = [heading._replace(name="") for heading in headings]
    for stem, columns in groups.items():
        # A fourth column is a confidence or a residual. More are a sensor's channels.
        for column, axis in zip(columns, "xyz" * (bool(stem) and len(columns) <= 4), strict=False):
            lettered[column] = headings[column]._replace(name=f"{stem} {axis}")
    return lettered


def _own_unit(heading: Heading) -> str | None:
    stated = _UNIT.search(heading.text)
    return length_unit(stated[1] or stated[2]) if stated else None


def _is_landmark(label: str) -> bool:
    return region(canonical(label)) is not None


def _are_a_body(points: Points) -> bool:
    return len(points) >= _MANY_POINTS or sum(_is_landmark(label) for label, _ in points) > 1


def _has_accelerometer(grid: Grid, points: Points, rows: Array) -> bool:
    """Whether columns that are called acceleration hold gravity. `R_AC` is an acromion."""
    named = {t.columns for t in find_triples(grid.headings) if t.quantity in ACCELERATIONS}
    return bool(holding_gravity(dict.fromkeys(named - {a for _, a in points}, 0.0), rows, None))


def _move_as_points(points: Points, rows: Array) -> bool:
    """Accelerometers are named after body parts too, but each holds gravity or leaps about."""
    levels = {axes: measure_magnitudes(rows[:, axes]) for _, axes in points}
    units = {axes: found and found.unit_by_gravity(strictly=True) for axes, found in levels.items()}
    if len(points) >= _MANY_POINTS:
        # Some joints of a body in metres may well be 1 from the origin.
        return MPS2 not in units.values() and not all(units.values())
    landmarks = [axes for label, axes in points if _is_landmark(label)]
    jolted = sum(bool(units[axes]) or _leaps(rows[:, axes], levels[axes]) for axes in landmarks)
    return len(landmarks) > max(1, 2 * jolted)


def _leaps(values: Array, levels: Magnitudes | None) -> bool:
    steps = np.linalg.norm(np.diff(values, axis=0), axis=1)
    return levels is None or levels.shaky and bool(np.mean(steps > 0.1 * levels.sway) > 0.5)
