"""Any table that is in no format of its own. This is the one place that decides what it holds."""

from __future__ import annotations

import re

from gaitid_models.core.errors import GaitidError
from gaitid_producers.columns.headings import ACCELERATIONS, find_triples
from gaitid_producers.files.acceleration.reader import read_acceleration
from gaitid_producers.files.floor_events import holds_floor_events, read_floor_events
from gaitid_producers.files.markers.poses import read_poses
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table import labelled
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.files.table.rows import TextTable
from gaitid_producers.files.table.vectors import with_vectors_unpacked


def read_plain_table(table: TextTable, options: ReadOptions) -> Recording:
    grid = with_vectors_unpacked(Grid(labelled.as_table(table)))
    # Whoever names the axes in --columns asks for an accelerometer.
    axes_given = any("=" not in item for item in options.columns)
    if not axes_given and (poses := read_poses(grid, options)):
        return poses
    if holds_floor_events(grid, options):
        return read_floor_events(grid, options)
    if not axes_given and _holds_model_results(grid):
        raise GaitidError(
            f"{grid.name} is an OpenSim table of joint angles, forces or other results: give the "
            "markers' TRC file, or their locations from inverse kinematics."
        )
    return read_acceleration(grid, options)


def _holds_model_results(grid: Grid) -> bool:
    """OpenSim's title ends in `endheader`. Its accelerometers are vectors, or are called so."""
    title = grid.header.title
    named = any(triple.quantity in ACCELERATIONS for triple in find_triples(grid.headings))
    return bool(re.search(r"(?im)^endheader", title)) and "=Vec3" not in title and not named
