"""Reads a table of acceleration, whoever wrote it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import ACCELERATION, Array, Samples
from gaitid_producers.columns.headings import find_triples
from gaitid_producers.files.acceleration.axes import find_signal
from gaitid_producers.files.acceleration.scale import ScaledAxes
from gaitid_producers.files.errors import COLUMNS, RATE, NeedsFlags
from gaitid_producers.files.recording import ReadOptions, Recording, RowCount
from gaitid_producers.files.table.grid import Grid, RowBlock
from gaitid_producers.files.table.numbers import is_number
from gaitid_producers.files.table.selection import (
    RowFilter,
    check_one_sensor,
    first_rows,
    of_one_wearer,
    pick_sensor,
    select,
)
from gaitid_producers.files.time.time_base import TimeBase, find_time_base
from gaitid_producers.files.time.timeline import in_order, rows_of
from gaitid_producers.units import parse_unit

# Beyond any body-worn sensor's range: a damaged number or a marker for "no value".
MAX_MPS2 = 4_000.0
MIN_GAIT_RATE_HZ = 15.0
_MAX_FAULTY_SHARE = 0.2


def read_acceleration(grid: Grid, options: ReadOptions) -> Recording:
    if options.rate_hz is not None and not 1e-3 < options.rate_hz < math.inf:
        raise GaitidError(f"A rate of {options.rate_hz} Hz is not possible: check --rate.")
    unit = parse_unit(options.unit) if options.unit else None
    chosen = select(grid, options.columns)
    filters = pick_sensor(grid, chosen.filters)
    sample = first_rows(grid, filters)
    sensor = " ".join(value for _, value in filters)
    try:
        signal = find_signal(grid, sample, chosen.axes, unit, sensor)
    except NeedsFlags as error:
        raise _with_rate(error, grid, sample, chosen.time, options.rate_hz) from None
    complete = np.isfinite(signal.read(sample).sum(axis=1))
    shared = _take_turns(sample.where(complete), sample.where(~complete))
    sample = sample.where(complete)
    if not len(sample):
        raise GaitidError(f"{grid.name} has no complete sample: export it again.")
    check_one_sensor(grid.name, signal.read(sample))
    clock = find_time_base(grid, sample, signal.columns, chosen.time, options.rate_hz)
    notes = grid.notes
    for column, value in filters[len(chosen.filters) :]:
        notes.add(f"Read the rows whose column {grid.label(column)!r} is {value!r}.")
    if not chosen.axes and not find_triples(grid.headings):
        notes.add(
            f"No headings name the axes; took columns {grid.label(*signal.columns)} as x, y, z."
        )
    notes.add(*signal.notes, *clock.notes)
    if clock.step_s * MIN_GAIT_RATE_HZ > 1:
        notes.add(f"{1 / clock.step_s:.3g} Hz is too slow for gait; record at 50 Hz or more.")

    def pieces() -> Iterator[Samples]:
        return in_order(grid.name, _rows(grid, filters, signal, clock, shared), clock, notes)

    return Recording(ACCELERATION, pieces, notes)


def _rows(
    grid: Grid, filters: list[RowFilter], signal: ScaledAxes, clock: TimeBase, shared: bool
) -> Iterator[Array]:
    """With `shared`, rows without the axes are other sensors' turns, and not lost samples."""
    read_time = clock.start()
    faulty, empty, kept = RowCount(), RowCount(), 0
    for block in of_one_wearer(grid, filters):
        if shared and clock.counted:
            block = block.where(np.isfinite(signal.read(block)).sum(axis=1) > 0)
        values, time_s = signal.read(block), read_time(block)
        blank = np.isnan(values).any(axis=1)
        sound = (np.abs(values) < MAX_MPS2).all(axis=1) & (np.abs(time_s) < 1e12)
        bad = block.faulty(signal.columns) | ~(sound | blank)
        faulty.add(block.lines[bad])
        empty.add(block.lines[blank & ~bad])
        kept += int(np.sum(sound & ~bad))
        if faulty.rows > 1_000 + _MAX_FAULTY_SHARE * kept:
            break
        yield rows_of(block.lines, time_s, values)[sound & ~bad]
    if not kept or faulty.rows > 5 + _MAX_FAULTY_SHARE * kept:
        raise GaitidError(
            f"{grid.name} has {faulty} with a damaged or impossible time or value: export it "
            "again, or check --columns and --unit."
        )
    grid.notes.add_count("Skipped {} with a damaged or impossible time or value.", faulty)
    grid.notes.add_count("Skipped {} without all three axes.", empty)


def _take_turns(own: RowBlock, rest: RowBlock) -> bool:
    """Whether the rows without the axes fill a column that those with them leave empty."""
    if not len(own) or not len(rest):
        return False
    pairs = zip(own.row(len(own) // 2), rest.row(len(rest) // 2), strict=True)
    return any(is_number(theirs) and not is_number(ours) for ours, theirs in pairs)


def _with_rate(
    error: NeedsFlags, grid: Grid, sample: RowBlock, time: int | None, rate_hz: float | None
) -> NeedsFlags:
    """Ask for the rate in the same breath if that will be wanted next."""
    if COLUMNS in error.flags or any(flag.startswith("--unit") for flag in error.flags):
        try:
            # Any column but the first may turn out to be a reading.
            find_time_base(grid, sample, [min(1, grid.width - 1)], time, rate_hz)
        except NeedsFlags:
            return NeedsFlags(f"{error.cause}, and no time base is clear", *error.flags, RATE)
    return error
