"""A flat table of markers: a time, and x, y and z for each, as in `LHEE_x` or `L.Heel X (mm)`."""

from __future__ import annotations

import os
import re

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.markers.names import canonical, region
from gaitid_producers.columns.finding import holding_gravity, keep_their_distances
from gaitid_producers.columns.gravity import measure_magnitudes
from gaitid_producers.columns.headings import ACCELERATIONS, Quantity, find_triples, quantity_of
from gaitid_producers.columns.position import Axes
from gaitid_producers.devices.markers.labels import length_unit
from gaitid_producers.files.content import Content
from gaitid_producers.files.markers.points import read_points
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.files.table.selection import first_rows

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$|[_ ]([cm]?m)$")
_TITLE_UNIT = re.compile(r"\bunits?\W{1,4}(\w+)", re.I)
_POSITION = re.compile(r"[\W_]+(t|p|pos|position)?[\W_]*$|^(pos|position)?[\W_]+", re.I)
_NO_POSITION = re.compile(r"vel|angle|force|moment|torque|power|\b(rot|ori)", re.I)


def sniff(content: Content, options: ReadOptions) -> bool:
    """Accelerometers are named after body parts too, so the values have to bear the names out."""
    grid = content.grid
    points = _points(grid)
    if options.columns or len(points) < 2:
        return False
    rows = first_rows(grid).matrix(range(grid.width))
    named = {t.columns: 0.0 for t in find_triples(grid.headings) if t.quantity in ACCELERATIONS}
    landmarks = {axes: 0.0 for label, axes in points if region(canonical(label))}
    if holding_gravity({axes: 0.0 for axes in named if axes not in landmarks}, rows, None):
        return False
    if _unit(grid, points[0][1]) or keep_their_distances(rows, [axes for _, axes in points]):
        return True
    jolted = sum(_is_jolted(rows[:, axes]) for axes in landmarks)
    return len(landmarks) > max(1, 2 * jolted)


def read(content: Content, options: ReadOptions) -> list[Recording]:
    points = _points(content.grid)
    return [read_points(content.grid, points, _unit(content.grid, points[0][1]), options)]


def _points(grid: Grid) -> list[tuple[str, Axes]]:
    """The triples that are not called another quantity, each under its heading less the axis."""
    points = []
    for triple in find_triples(grid.headings):
        headings = [grid.headings[column] for column in triple.columns]
        texts = [_UNIT.sub("", heading.text) for heading in headings]
        before = os.path.commonprefix(texts)
        after = os.path.commonprefix([text[len(before) :][::-1] for text in texts])[::-1]
        label = _POSITION.sub("", before + after)
        # Short stems such as "a" and "g" are sensors, unless they are a landmark's or in metres.
        in_length = _own_unit(headings[0].text)
        placed = in_length or region(canonical(label)) or triple.quantity is Quantity.UNNAMED
        other_unit = triple.unit or headings[0].other_unit and not in_length
        other_name = quantity_of(label) is not Quantity.UNNAMED or _NO_POSITION.search(label)
        if placed and not other_unit and not other_name:
            points.append((label, triple.columns))
    return points


def _own_unit(heading: str) -> str | None:
    stated = _UNIT.search(heading)
    return length_unit(stated[1] or stated[2]) if stated else None


def _unit(grid: Grid, axes: Axes) -> str:
    titled = _TITLE_UNIT.search(grid.header.title)
    return _own_unit(grid.headings[axes[0]].text) or length_unit(titled and titled[1]) or ""


def _is_jolted(values: Array) -> bool:
    """Whether values leap from row to row as acceleration does, or are at rest and 1 g long."""
    found = measure_magnitudes(values)
    if found is None or found.unit_by_gravity(strictly=True):
        return True
    steps = np.linalg.norm(np.diff(values, axis=0), axis=1)
    return found.shaky and np.sum(steps > 0.1 * found.sway) > np.sum(steps <= 0.1 * found.sway)
