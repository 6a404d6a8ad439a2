"""The unit of three columns of acceleration: stated, shown by gravity, or asked for."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.columns.gravity import (
    Magnitudes,
    find_pace,
    measure_magnitudes,
    moves_like_acceleration,
)
from gaitid_producers.columns.headings import Quantity, Triple
from gaitid_producers.files.acceleration import sensor_logger
from gaitid_producers.files.errors import UNIT, NeedsFlags
from gaitid_producers.files.table.grid import Grid, RowBlock
from gaitid_producers.files.table.title import stated_unit
from gaitid_producers.files.time.time_base import find_time_base
from gaitid_producers.units import MPS2, G, Unit

# Without gravity, a walk's magnitudes reach this range in g, and stay above it in m/s².
_WALK_IN_G = (0.12, 3.5)
# At the pace of a gait, magnitudes below these are as likely in g as in m/s².
_FEEBLE_IN_MPS2 = {"walking": 1.8, "running": 9.0}
# No limb keeps up more than this; a typical magnitude above it is in some other unit.
_MAX_MEDIAN_MPS2 = 50.0


@dataclass(frozen=True)
class ScaledAxes:
    """Columns of acceleration. `added` are columns of gravity that are added back to them."""

    triple: Triple
    added: tuple[int, ...] = ()
    added_unit: Unit = MPS2
    units: tuple[Unit, ...] = (MPS2,) * 3
    gravity: bool = False
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[int, ...]:
        return self.triple.columns + self.added

    def read(self, block: RowBlock) -> Array:
        """In m/s², with NaN where a cell is no number."""
        pairs = zip(self.triple.columns, self.units, strict=True)
        values = np.stack([unit.to_mps2(block.numbers(column)) for column, unit in pairs], axis=1)
        return values + self.added_unit.to_mps2(block.matrix(self.added)) if self.added else values


def measured(grid: Grid, sample: RowBlock, columns: tuple[int, ...]) -> Magnitudes:
    if levels := measure_magnitudes(sample.matrix(columns)):
        return levels
    raise GaitidError(
        f"{grid.name} has no row with numbers in all of {grid.label(*columns)}: export all three "
        "axes, or name others with --columns."
    )


def find_scale(grid: Grid, sample: RowBlock, signal: ScaledAxes, given: Unit | None) -> ScaledAxes:
    """The signal with its unit settled, and with whether it holds gravity."""
    triple, notes = signal.triple, []
    values = sample.matrix(triple.columns)
    levels = measured(grid, sample, triple.columns)
    where = f"{grid.label(*triple.columns)} of {grid.name}"
    if given is None and levels.whole_numbers and _are_activity_counts(grid, values):
        raise GaitidError(
            f"{grid.name} holds activity counts, not acceleration: export the raw samples."
        )
    unit = given or triple.unit
    if unit is None:
        unit, reason = _infer(grid, sample, signal, levels, where)
        notes.append(f"Took the unit to be {unit.name}, {reason}; --unit overrides that.")
    elif given and triple.unit and abs(given.scale_mps2 / triple.unit.scale_mps2 - 1) > 0.01:
        notes.append(f"Used {given.name} as given, though the header says {triple.unit.name}.")
    own = [grid.headings[column].unit for column in triple.columns]
    signal = replace(signal, units=tuple(given or stated or unit for stated in own))
    result = measure_magnitudes(signal.read(sample)) or levels
    gravity = result.holds_gravity(MPS2)
    # 1 m/s² that never lets up is 1 g under a wrong heading; so is 9.8 g.
    likely = None if gravity else levels.unit_by_gravity(strictly=True)
    if likely is G and (triple.quantity is Quantity.LINEAR or sensor_logger.wrote(grid)):
        likely = None
    if likely or result.median > _MAX_MEDIAN_MPS2:
        reason = f"read as {unit.name}, they have a typical magnitude of {result.median:.3g} m/s²"
        reason += f", which looks like gravity in {likely.name}" if likely else ""
        if given is None:
            raise NeedsFlags(f"The unit of columns {where} is ambiguous ({reason})", UNIT)
        notes.append(f"Check --unit: {reason}.")
    elif result.fixed_length:
        notes.append("The vector never changes length, as with gravity alone; check the export.")
    elif signal.added:
        notes.append(f"Added gravity back from {grid.label(*signal.added)}.")
    elif not gravity and result.steady < 4:
        notes.append("The data has no gravity in it; enrol and identify from the same kind.")
    return replace(signal, gravity=gravity, notes=tuple(notes))


def _infer(
    grid: Grid, sample: RowBlock, signal: ScaledAxes, levels: Magnitudes, where: str
) -> tuple[Unit, str]:
    triple = signal.triple
    named = triple.quantity is not Quantity.UNNAMED
    linear, si = triple.quantity is Quantity.LINEAR, _keeps_to_si(grid)

    def ask(why: str, flag: str = UNIT) -> NeedsFlags:
        return NeedsFlags(f"Columns {where} {why}", flag)

    if signal.added:
        return signal.added_unit, "like that of the gravity columns"
    unit = levels.unit_by_gravity(strictly=not named or linear)
    if unit is G and sensor_logger.is_linear_near_one(grid, triple, levels):
        return MPS2, "as Sensor Logger writes it"
    # Gravity-free data in m/s² can have a mean near 1 for a while.
    tentative = unit is G and (linear or si and levels.median > 1.5 * levels.steady)
    if unit and not tentative:
        return unit, "from the size of gravity"
    if unit := stated_unit(grid.header.title):
        return unit, "as the title says"
    if triple.stem in ("g f", "g force") and not levels.whole_numbers:
        return G, "as the headings say"
    if levels.whole_numbers and named and levels.near_a_thousand:
        why = "count about 1,000 to a g, and the sensor never rests to show just how many"
        raise ask(why, "--unit (mg or 1024/g)")
    if levels.whole_numbers:
        raise ask(f"hold raw counts (typically {levels.median:.0f}) of unknown scale")
    values, step_s = sample.matrix(triple.columns), _step_s(grid, sample, triple.columns)
    pace = find_pace(values, step_s) if step_s and not si else None
    gait_in_g = pace and _WALK_IN_G[0] < levels.high < _FEEBLE_IN_MPS2[pace]
    if not named:
        # No body keeps turning at 6 rad/s, and the earth's field is stronger than 20 µT.
        if si and levels.holds_gravity(MPS2):
            return MPS2, "from the size of gravity"
        if levels.holds_gravity(G, strictly=True):
            why = "have no unit, and though about 1 long they change as positions or a compass do"
            raise ask(why, "--unit g if they are acceleration")
        walks = levels.steady < 2 and step_s and moves_like_acceleration(values, step_s, si=si)
        if walks and not gait_in_g:
            return MPS2, "since the columns move as acceleration does and a gyroscope does not"
        why = "have no unit and no gravity in them, so they may be a gyroscope's"
        raise ask(why, "--unit (g or m/s2) if they are acceleration")
    if levels.steady < 2 and levels.median < 25:
        if re.search(r"user ?acc", triple.stem) and (levels.high < _WALK_IN_G[1] or gait_in_g):
            return G, "as is usual under that name"
        if gait_in_g:
            raise ask(
                f"have no unit and no gravity, and could be {pace} in g", "--unit (g or m/s2)"
            )
        # A still start says nothing about the rest of a long file.
        if levels.high > _WALK_IN_G[1] or levels.high < _WALK_IN_G[0] and grid.table.fits_in_head:
            return MPS2, "from the size of the movements"
        if si or triple.stem == "free acc":  # Xsens writes m/s².
            return MPS2, "as is usual under those names"
    raise ask(f"have no unit, and their typical magnitude of {levels.median:.3g} does not show it")


def _step_s(grid: Grid, sample: RowBlock, columns: tuple[int, ...]) -> float | None:
    try:
        return find_time_base(grid, sample, columns, None, None).step_s
    except NeedsFlags:
        return None


def _keeps_to_si(grid: Grid) -> bool:
    """Headings of phone apps that state no unit and write m/s² on every platform."""
    keys = {heading.text.casefold() for heading in grid.headings}
    return sensor_logger.wrote(grid) or {"time", "ax", "ay", "az"} <= keys


def _are_activity_counts(grid: Grid, values: Array) -> bool:
    """Sums over an epoch are never negative, and are all zero whenever the wearer rests."""
    keys = {heading.key for heading in grid.headings}
    summary = "axis1" in keys or bool(keys & {"steps", "vm", "vectormagnitude"})
    return not (values < 0).any() and bool(summary or np.mean(~values.any(axis=1)) > 0.05)
