"""Puts a file's rows on a time line that never runs backwards, in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array, Samples
from gaitid_producers.files.limits import MAX_REVERSED_ROWS
from gaitid_producers.files.recording import Notes, RowCount
from gaitid_producers.files.time.columns import TimeReader

# Rows up to this late are sorted in; a longer step back is a clock that started again.
REORDER_S = 5.0
# The pause put after a restart: long enough to end any walk.
RESTART_PAUSE_S = 10.0
# A clock that leaves more of the rows than this to be sorted is not the rows' clock.
MAX_SORTED_SHARE = 0.5
_STRAY_S = 1.0
_MAX_HELD_ROWS = 200_000
_LINE, _TIME = 0, 1


@dataclass(frozen=True)
class TimeBase:
    """`start()` gives a reader of seconds for one pass over the file.

    A `coarse` clock stamps several samples alike. A `backward` file has its newest row first.
    A `counted` clock goes by the number of rows alone.
    """

    start: Callable[[], TimeReader]
    step_s: float
    periods_s: tuple[float, ...] = ()
    coarse: bool = False
    backward: bool = False
    notes: tuple[str, ...] = ()
    counted: bool = False


def rows_of(lines: Array, time_s: Array, values: Array) -> Array:
    """What `in_order` takes: the line number, the time and the values of each row."""
    return np.column_stack([lines, time_s, values])


def in_order(
    name: str, pieces: Iterable[Array], clock: TimeBase, notes: Notes
) -> Iterator[Samples]:
    strays, restarts, moved = RowCount(), RowCount(), RowCount()
    if clock.backward:
        notes.add("The rows run from newest to oldest, and were turned round.")
        pieces = _reversed(name, pieces)
    pieces = _unwrapped(_without_strays(pieces, strays), clock.periods_s, restarts)
    count = 0
    for rows, next_s in _sorted(pieces, moved, strays):
        time_s = rows[:, _TIME]
        if clock.coarse:
            time_s = _spread(time_s, next_s, clock.step_s, not count)
        count += len(rows)
        yield Samples.of(time_s, rows[:, 2:])
    if moved.rows > 100 + MAX_SORTED_SHARE * count:
        raise GaitidError(
            f"The times in {name} put {moved} out of order: if the rows are in order, remove the "
            "times and give --rate."
        )
    if clock.coarse:
        notes.add("Samples that share one time stamp were spread evenly up to the next.")
    notes.add_count("Skipped {} whose time is far from that of its neighbours.", strays)
    notes.add_count("Sorted in {} that came out of order.", moved)
    pause = f"{RESTART_PAUSE_S:g} s pause"
    notes.add_count(f"The time starts again at {{}}; read on after a {pause}.", restarts)


def shuffles(clock: TimeBase, time_s: Array) -> bool:
    """Whether going by these times would mean sorting most rows, as with part of a clock."""
    time_s = time_s[np.isfinite(time_s)][:: -1 if clock.backward else 1]
    rows, moved = np.column_stack([np.zeros(len(time_s)), time_s]), RowCount()
    pieces = _unwrapped(_without_strays([rows], RowCount()), clock.periods_s, RowCount())
    list(_sorted(pieces, moved, moved))
    return moved.rows > MAX_SORTED_SHARE * len(rows)


def _reversed(name: str, pieces: Iterable[Array]) -> Iterator[Array]:
    held, count = [], 0
    for rows in pieces:
        held.append(rows[::-1])
        count += len(rows)
        if count > MAX_REVERSED_ROWS:
            raise GaitidError(
                f"{name} has its newest row first and more than {MAX_REVERSED_ROWS:,} rows: sort "
                "it by time."
            )
    yield from reversed(held)


def _without_strays(pieces: Iterable[Array], strays: RowCount) -> Iterator[Array]:
    """Less the single rows whose neighbours are close to each other and far from them."""
    held, before_s = None, np.nan
    for rows in pieces:
        rows = rows if held is None else np.concatenate([held, rows])
        if len(rows) > 1:
            time_s = np.concatenate([[before_s], rows[:, _TIME]])
            into, across = np.diff(time_s)[:-1], time_s[2:] - time_s[:-2]
            far = (into > _STRAY_S) | (into < -REORDER_S - _STRAY_S)
            stray = far & (across >= 0) & (across < _STRAY_S)
            strays.add(rows[:-1][stray, _LINE])
            before_s = time_s[-2]
            yield rows[:-1][~stray]
        held = rows[-1:]
    if held is not None:
        yield held


def _unwrapped(
    pieces: Iterable[Array], periods_s: tuple[float, ...], restarts: RowCount
) -> Iterator[Array]:
    offset_s, last_s, began_s = 0.0, None, 0.0
    for rows in filter(len, pieces):
        time_s = rows[:, _TIME]
        if last_s is None:
            last_s = began_s = time_s[0]
        steps_s = np.diff(time_s, prepend=last_s)
        shifts_s = np.zeros(len(rows))
        for index in np.flatnonzero(steps_s < 0):
            back_s = -steps_s[index]
            wraps = (p for p in periods_s if 0 < p - back_s < min(2.0, p / 4))
            if period_s := next(wraps, None):
                shifts_s[index], began_s = period_s, -np.inf
            elif back_s > REORDER_S or back_s > _STRAY_S and time_s[index] <= began_s + 0.1:
                shifts_s[index], began_s = back_s + RESTART_PAUSE_S, time_s[index]
                restarts.add(rows[index : index + 1, _LINE])
        last_s = time_s[-1]
        if offset_s or shifts_s.any():
            rows = rows.copy()
            rows[:, _TIME] += offset_s + np.cumsum(shifts_s)
            offset_s += shifts_s.sum()
        yield rows


def _sorted(
    pieces: Iterable[Array], moved: RowCount, late: RowCount
) -> Iterator[tuple[Array, float]]:
    """Rows in order, cut between two times, each lot with the time that follows it."""
    held, done_s = None, -np.inf
    for rows in pieces:
        missed = rows[:, _TIME] < done_s
        late.add(rows[missed, _LINE])
        rows = rows[~missed] if held is None else np.concatenate([held, rows[~missed]])
        behind = rows[:, _TIME] < np.maximum.accumulate(rows[:, _TIME])
        if behind.any():
            moved.add(rows[behind, _LINE])
            rows = rows[np.argsort(rows[:, _TIME], kind="stable")]
        time_s = rows[:, _TIME]
        cut = int(np.searchsorted(time_s, time_s[-1] - REORDER_S)) if len(rows) > 4096 else 0
        cut = max(cut, len(rows) - _MAX_HELD_ROWS)
        if cut:
            done_s = time_s[cut]
            yield rows[:cut], done_s
        held = rows[cut:]
    if held is not None and len(held):
        yield held, np.inf


def _spread(time_s: Array, next_s: float, step_s: float, first: bool) -> Array:
    """Share out the time up to the next stamp; before a pause, at the usual step."""
    starts = np.flatnonzero(np.diff(time_s, prepend=-np.inf))
    counts = np.diff(starts, append=len(time_s))
    stamps_s = time_s[starts]
    shares_s = np.diff(stamps_s, append=next_s) / counts
    steps_s = np.where(shares_s > 3 * step_s, step_s, shares_s)
    if first and step_s < shares_s[0] < np.inf:
        # The recording began part of the way through the first tick.
        steps_s[0] = step_s
        stamps_s[0] += min((shares_s[0] - step_s) * counts[0], _STRAY_S)
    places = np.arange(len(time_s)) - np.repeat(starts, counts)
    return np.repeat(stamps_s, counts) + places * np.repeat(steps_s, counts)
