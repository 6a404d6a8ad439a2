"""The columns that could be a table's time, and how to read each."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_producers.files.table.grid import Grid, RowBlock
from gaitid_producers.files.table.numbers import is_number
from gaitid_producers.files.table.stamps import DAY_S, Stamps, is_date, is_stamp
from gaitid_producers.files.table.title import says_month_first

TimeReader = Callable[[RowBlock], Array]

_INTERVAL = re.compile(r"\bdt\b|delta|interval|previous|\bdiff")
# Zero and tick of calendar times, which their size gives away: Unix, .NET, Excel and MATLAB.
_UNIX_RANGE_S = (9e8, 2.2e9)
_CALENDARS = (
    *((0.0, tick_s) for tick_s in (1.0, 1e-3, 1e-6, 1e-9)),
    (-62_135_596_800.0, 1e-7),
    (-25_569 * DAY_S, DAY_S),
    (-719_529 * DAY_S, DAY_S),
)
_CLOCK_PERIODS_S = (DAY_S, DAY_S / 2, 3600.0, 60.0)


@dataclass(frozen=True)
class TimeColumn:
    """`start()` gives a reader for one pass over the file, whose numbers count `tick_s` each.

    `tick_s` is None where the file does not say. `periods` are where the numbers may wrap.
    """

    column: int
    start: Callable[[], TimeReader]
    tick_s: float | None
    periods: tuple[float, ...] = (2.0**16, 2.0**24, 2.0**31, 2.0**32)
    note: str = ""


def calendars(value: float) -> Iterator[tuple[float, float]]:
    """The zero and tick, in seconds, of each calendar in which `value` is a date of our time."""
    low, high = _UNIX_RANGE_S
    return ((zero, tick) for zero, tick in _CALENDARS if low < zero + value * tick < high)


def time_column(grid: Grid, sample: RowBlock, column: int) -> TimeColumn | None:
    """How to read a column as time; None if it holds neither numbers nor stamps."""
    heading = grid.headings[column]
    some = [cell.strip() for cell in sample.column(column)[:: max(1, len(sample) // 8)]]
    if 2 * sum(is_stamp(cell) and not is_number(cell) for cell in some) > len(some):
        return _stamped(grid, sample, column)
    if 2 * sum(map(is_number, some)) <= len(some):
        return None
    if _INTERVAL.search(heading.name):
        return TimeColumn(
            column, lambda: summing(lambda block: block.numbers(column)), heading.tick_s, ()
        )
    return TimeColumn(column, lambda: lambda block: block.numbers(column), heading.tick_s)


def split_time(grid: Grid, sample: RowBlock, columns: Sequence[int]) -> TimeColumn | None:
    """Time spread over columns, such as hour, minute, second and millisecond."""
    parts: dict[float, int] = {}
    for column in columns:
        if tick_s := grid.headings[column].tick_s:
            parts.setdefault(tick_s, column)
    ticks = sorted(parts, reverse=True)
    if len(ticks) < 2:
        return None
    values = sample.matrix([parts[tick_s] for tick_s in ticks])
    below = np.array(ticks[:-1]) / np.array(ticks[1:])
    if not np.isfinite(values).any(axis=0).all() or (np.nanmax(values[:, 1:], 0) > below).any():
        return None
    if (values[:, :-1] % 1 > 0).any():
        return None

    def read(block: RowBlock) -> Array:
        return block.matrix([parts[tick_s] for tick_s in ticks]) @ np.array(ticks)

    return TimeColumn(parts[ticks[0]], lambda: read, 1.0, _CLOCK_PERIODS_S)


def with_fraction(whole: TimeColumn, sample: RowBlock, columns: Sequence[int]) -> TimeColumn | None:
    """Whole seconds, completed by a column that counts up within each and then starts again."""
    seconds = whole.start()(sample)
    steps_s = np.diff(seconds)
    if (
        whole.tick_s not in (None, 1)
        or 2 * np.sum(steps_s == 0) <= len(steps_s)
        or (seconds % 1 > 0).any()
    ):
        return None
    for column in sorted(columns, key=lambda other: abs(other - whole.column))[1:5]:
        parts = sample.numbers(column)
        steps = np.diff(parts)
        if not 0 <= np.nanmin(parts, initial=0) < np.nanmax(parts, initial=0) < 1e9:
            continue
        tick_s = 10.0 ** -np.ceil(np.log10(np.nanmax(parts)))
        joined_s = steps_s + steps * tick_s
        # With the right tick, the step into a new second is like any other.
        rises_s, into_s = joined_s[joined_s > 0], joined_s[steps_s == 1]
        rising = len(rises_s) > 0.9 * len(joined_s) and len(into_s)
        if rising and np.mean(into_s < 3 * np.median(rises_s)) >= 0.5:
            start = partial(_joined, whole, column, tick_s)
            return TimeColumn(
                whole.column, start, 1.0, (*whole.periods, *_CLOCK_PERIODS_S), whole.note
            )
    return None


def _joined(whole: TimeColumn, column: int, tick_s: float) -> TimeReader:
    read = whole.start()
    return lambda block: read(block) + block.numbers(column) * tick_s


def summing(steps: TimeReader, total: float = 0.0) -> TimeReader:

    def read(block: RowBlock) -> Array:
        nonlocal total
        times = total + np.nancumsum(steps(block))
        total = times[-1] if len(times) else total
        return times

    return read


def _stamped(grid: Grid, sample: RowBlock, column: int) -> TimeColumn:
    row = sample.row(len(sample) // 2)
    beside = [other for other in (column - 1, column + 1) if 0 <= other < grid.width]
    dates = [other for other in beside if is_date(row[other]) and not is_number(row[other])]
    dated = dates and is_stamp(f"{row[dates[0]]} {row[column]}") and row[column].count(":") > 1
    month_first = says_month_first(grid.header.title) or row[column].lower().endswith("m")

    def cells(block: RowBlock) -> list[str]:
        if not dated:
            return block.column(column)
        pairs = zip(block.column(dates[0]), block.column(column), strict=True)
        return [f"{day.strip()} {time.strip()}" for day, time in pairs]

    def start(counted: bool) -> TimeReader:
        stamps = Stamps(month_first, counted)
        return lambda block: stamps.read(cells(block))

    def unevenness(stamps: Stamps) -> float:
        steps = np.diff(stamps.read(cells(sample)[:400]))
        steps = steps[np.isfinite(steps)]
        return float(np.minimum(np.abs(steps - np.median(steps)), 1).sum()) if len(steps) else 0.0

    plain = Stamps(month_first)
    counted = unevenness(Stamps(month_first, True)) < 0.5 * unevenness(plain) - 1e-3
    note = ""
    if plain.unsure_date and not says_month_first(grid.header.title):
        order = "month" if month_first else "day"
        note = f"Read the date {plain.unsure_date} {order} first; the walks do not depend on it."
    return TimeColumn(column, partial(start, counted), 1.0, _CLOCK_PERIODS_S, note)
