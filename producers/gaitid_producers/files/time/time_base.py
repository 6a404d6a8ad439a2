"""A recording's time base: which column, in which unit, or else which rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_producers.columns.headings import Quantity, names_counter, names_time, quantity_of
from gaitid_producers.files.errors import RATE, NeedsFlags
from gaitid_producers.files.table.grid import Grid, RowBlock
from gaitid_producers.files.table.title import stated_rate_hz
from gaitid_producers.files.time.columns import (
    TimeColumn,
    TimeReader,
    calendars,
    split_time,
    summing,
    time_column,
    with_fraction,
)
from gaitid_producers.files.time.timeline import TimeBase, shuffles

TICK_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
# What a column called "sample time fine" counts, by the sensor's model.
_FINE_TICKS_S = (1e-6, 1e-4)
# Units are a thousand apart, so at most one puts a file's rate in this range.
_USUAL_RATES_HZ = (4.0, 560.0)
_POSSIBLE_RATES_HZ = (2.0, 20_000.0)
_MAX_BACKWARD_SHARE = 0.2


class ColumnSteps(NamedTuple):
    """How a column advances: its mean step without pauses, and shares of its steps."""

    mean: float
    tied: float
    against: float
    uneven: float
    backward: bool


def measure_steps(ticks: Array) -> ColumnSteps | None:
    steps = np.diff(ticks[np.isfinite(ticks)])
    moves = np.flatnonzero(steps)
    if not len(moves):
        return None
    backward = 2 * int(np.count_nonzero(steps < 0)) > len(moves)
    steps = -steps if backward else steps
    tied, against = 1 - len(moves) / len(steps), np.count_nonzero(steps < 0) / len(moves)
    if tied > 0.5 and len(moves) > 1:
        steps = steps[moves[0] + 1 : moves[-1] + 1]  # the first and last ticks are not whole
    forward = np.sort(steps[steps > 0])
    if not len(forward):
        return None
    longest = 5 * forward[max((len(forward) - 1) // 2, len(forward) - 3 - len(forward) // 50)]
    usual = steps[np.abs(steps) <= longest]
    mean = float(usual.mean() if usual.mean() > 0 else forward[0])
    if not 1e-30 < mean < 1e30:
        return None
    return ColumnSteps(mean, tied, against, float(np.abs(usual / mean - 1).mean()), backward)


def clock_of(found: TimeColumn, tick_s: float, step_s: float, zero_s: float = 0.0) -> TimeBase:
    def start() -> TimeReader:
        read = found.start()
        return lambda block: read(block) * tick_s + zero_s

    return TimeBase(start, step_s, tuple(period * tick_s for period in found.periods))


def find_time_base(
    grid: Grid, sample: RowBlock, signal: Sequence[int], given: int | None, rate_hz: float | None
) -> TimeBase:
    """`sample` has only rows with a reading in `signal`; `given` is the user's time column."""
    stated_hz = stated_rate_hz(grid.headings[signal[0]].text) or stated_rate_hz(grid.header.title)
    clock, trouble = None, None
    for found, ticks, steps in _candidates(grid, sample, signal, given):
        try:
            clock = _from_column(grid, found, ticks, steps, stated_hz)
        except NeedsFlags as error:
            trouble = trouble or error
            continue
        if shuffles(clock, clock.start()(sample)):
            label = grid.label(found.column)
            cause = f"The times in column {label!r} of {grid.name} put most rows out of order"
            clock, trouble = None, NeedsFlags(cause, f"{RATE} if the rows are in order")
            continue
        changed = np.diff(sample.matrix(signal), axis=0).any(axis=1)
        clock = replace(clock, coarse=bool(np.mean(changed & (np.diff(ticks) == 0)) > 0.2))
        break
    if clock and (rate_hz is None or abs(clock.step_s * rate_hz - 1) < 0.02):
        return clock
    if even_hz := rate_hz or stated_hz:
        even = _from_rate(grid, sample, signal, even_hz)
        if clock:
            own = f"the file's times say {1 / clock.step_s:.4g}"
            return replace(even, notes=(f"Used {rate_hz:g} Hz as given, though {own}.",))
        if trouble and not rate_hz:
            return replace(even, notes=(f"{trouble.cause}; used the title's {stated_hz:g} Hz.",))
        return even
    if trouble:
        raise trouble
    named = [c for c, heading in enumerate(grid.headings) if names_time(heading) or c == given]
    if named:
        cell = sample.row(len(sample) // 2)[named[0]][:40]
        cause = f"Column {grid.label(named[0])!r} of {grid.name} holds no rising times ({cell!r})"
        raise NeedsFlags(cause, f"{RATE} if the rows are in order")
    raise NeedsFlags(f"{grid.name} has no time column and states no sample rate", RATE)


def _candidates(
    grid: Grid, sample: RowBlock, signal: Sequence[int], given: int | None
) -> list[tuple[TimeColumn, Array, ColumnSteps]]:
    """The columns that rise like time, the best first."""
    headings, first = grid.headings, min(signal)
    columns = [c for c in range(grid.width) if c not in signal and not names_counter(headings[c])]
    # Of tables side by side, the time that stands nearest before the readings is theirs.
    columns.sort(key=lambda column: (column > first, abs(column - first)))
    columns = columns[:200] if given is None else [given]
    nearest = {headings[column].text or column: column for column in reversed(columns)}
    columns = [column for column in columns if column in nearest.values()]
    ranked = []
    parts = split_time(grid, sample, columns)
    singles = [found for column in columns if (found := time_column(grid, sample, column))]
    others = [column for column in range(grid.width) if column not in signal]
    joined = [with_fraction(found, sample, others) for found in singles]
    for order, found in enumerate([parts, *joined, *singles]):
        if found is None:
            continue
        heading, ticks = headings[found.column], found.start()(sample)
        steps = measure_steps(ticks) if np.isfinite(ticks).mean() > 0.5 else None
        if steps is None or steps.against > _MAX_BACKWARD_SHARE:
            continue
        dated = any(calendars(float(np.nanmedian(ticks))))
        named = names_time(heading) or found.tick_s is not None or given is not None
        if not named:
            # Without a name, only its place or its very regular fractions mark it as time.
            sure = found.column < first or dated or steps.uneven < 0.05 and steps.mean < 0.25
            plain = steps.against < 0.02 and not steps.backward and (steps.tied < 0.5 or dated)
            if not (sure and plain) or steps.uneven > 2 and not dated:
                continue
        owner = quantity_of(heading.name)
        rank = (
            not named,
            owner in (Quantity.OTHER, Quantity.GRAVITY),
            round(steps.tied + steps.against, 1),
            owner is Quantity.UNNAMED,
            round(steps.uneven * 2),
            not dated,
            order,
        )
        ranked.append((rank, (found, ticks, steps)))
    ranked.sort(key=lambda pair: pair[0])
    # A column without a name never stands in for one that is called time.
    return [candidate for rank, candidate in ranked if rank[0] == ranked[0][0][0]]


def _from_column(
    grid: Grid, found: TimeColumn, ticks: Array, steps: ColumnSteps, stated_hz: float | None
) -> TimeBase:
    label = f"column {grid.label(found.column)!r}"
    notes = [found.note] if found.note else []
    zero_s, tick_s = 0.0, found.tick_s
    for calendar in calendars(float(np.nanmedian(ticks))):
        # A large number is a date only if the rate that follows is one that sensors have.
        if _within(1 / (steps.mean * calendar[1]), (0.9, 4_000.0)) and (
            tick_s is None or not _within(1 / (steps.mean * tick_s), _POSSIBLE_RATES_HZ)
        ):
            zero_s, tick_s = calendar
    if tick_s is None:
        tick_s = _infer_tick_s(grid, found.column, steps, stated_hz)
        if tick_s is None:
            cause = f"The unit of time in {label} of {grid.name} is unclear"
            raise NeedsFlags(f"{cause} (it rises by {steps.mean:.4g} a row)", RATE)
        if tick_s != 1:
            unit = TICK_NAMES.get(tick_s, f"ticks of {tick_s:.4g} s")
            notes.append(f"Read {label} as {unit}; --rate overrides that.")
    step_s = steps.mean * tick_s
    if not _within(1 / step_s, _POSSIBLE_RATES_HZ) or steps.tied > 0.5 and step_s < 5e-4:
        raise NeedsFlags(
            f"By {label}, {grid.name} has {1 / step_s:.3g} samples a second, which is no rate "
            "for recording a walk",
            f"{RATE} if those times are wrong",
        )
    if stated_hz and abs(step_s * stated_hz - 1) > 0.1:
        notes.append(f"Went by {label}, though the title says {stated_hz:g} Hz.")
    clock = clock_of(found, tick_s, step_s, zero_s)
    return replace(clock, backward=steps.backward, notes=tuple(notes))


def _infer_tick_s(
    grid: Grid, column: int, steps: ColumnSteps, stated_hz: float | None
) -> float | None:
    heading = grid.headings[column]
    ticks_s = _FINE_TICKS_S if "timefine" in heading.key else TICK_NAMES
    usual = next((t for t in ticks_s if _within(1 / (steps.mean * t), _USUAL_RATES_HZ)), None)
    if stated_hz:
        tick_s = 1 / (stated_hz * steps.mean)
        round_s = float(f"1e{round(math.log10(tick_s))}") if 0 < tick_s < math.inf else 1.0
        if abs(tick_s / round_s - 1) < 0.1:
            return round_s
        # Phones state the rate that was asked for, and deliver another.
        return usual if usual and 0.2 < tick_s / usual < 5 else None
    # A hardware timer's ticks are seldom milliseconds.
    return None if "tick" in heading.name and usual and steps.mean * usual > 0.04 else usual


def _from_rate(grid: Grid, sample: RowBlock, signal: Sequence[int], rate_hz: float) -> TimeBase:
    """Evenly spaced, except where a packet counter shows that samples were lost."""
    step_s = 1 / rate_hz
    for column, heading in enumerate(grid.headings):
        if column not in signal and names_counter(heading) and len(sample) > 2:
            counts = sample.numbers(column)
            counting = np.isfinite(counts).all() and np.mean(np.diff(counts) == 1) > 0.8
            if counting and (found := time_column(grid, sample, column)):
                found = replace(found, periods=(256, *found.periods))
                return clock_of(found, step_s, step_s, -counts[0] * step_s)
    rows = TimeColumn(0, lambda: summing(lambda block: np.ones(len(block)), -1), None, ())
    return replace(clock_of(rows, step_s, step_s), counted=True)


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]
