"""What the Sensor Logger app's headings and file names say, which comes before any guess.

It heads every sensor's table `time,seconds_elapsed,z,y,x`, so only the name tells them apart.
"""

from __future__ import annotations

import re
from pathlib import PurePath

from gaitid_producers.columns.gravity import Magnitudes
from gaitid_producers.columns.headings import Quantity, Triple, fold, is_processed
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.units import MPS2

# The first that is part of a name applies. Where the unit differs by platform, gravity shows it.
_TABLES = (
    ("total ?acceleration", Quantity.ACCELERATION, MPS2),
    ("accelerometer ?uncalibrated|watch ?accelerometer", Quantity.ACCELERATION, None),
    ("accelerometer", Quantity.LINEAR, MPS2),
    ("gyroscope|magnetometer", Quantity.OTHER, None),
    ("gravity", Quantity.GRAVITY, None),
)


def wrote(grid: Grid) -> bool:
    return any(heading.key == "secondselapsed" for heading in grid.headings)


def table_name(grid: Grid) -> str:
    """What a table is called. A plain file's own name counts only under this app's headings."""
    return grid.table.source.label or PurePath(grid.name).stem * wrote(grid)


def with_facts(grid: Grid, triple: Triple) -> Triple:
    """The triple as the app defines it. In a combined export, the headings carry the name."""
    name = fold(triple.stem or table_name(grid)) if wrote(grid) else ""
    for pattern, quantity, unit in _TABLES:
        if re.search(pattern, name):
            return triple._replace(quantity=quantity, unit=triple.unit or unit)
    return triple


def is_linear_near_one(grid: Grid, triple: Triple, levels: Magnitudes) -> bool:
    """Whether a renamed table with a mean near 1 is in m/s², and not the uncalibrated one in g.

    A walk seldom sways by more than its mean if that is gravity. A gyroscope has no such mean.
    """
    lively = levels.sway > 1.15 * levels.steady and levels.median > 1.25 * levels.steady
    return wrote(grid) and lively and not is_processed(triple.stem or table_name(grid))
