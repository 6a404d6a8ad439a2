"""Reads a floor's events: a row of time, x, y and state for each sensor that changes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Array, Layout
from gaitid_models.floor.spec import MAX_FLOOR_SENSORS, MAX_FLOOR_SIDE
from gaitid_producers.columns.headings import find_triples, names_time
from gaitid_producers.files.errors import no_column
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.grid import Grid, RowBlock
from gaitid_producers.files.time.columns import calendars, time_column
from gaitid_producers.files.time.time_base import TICK_NAMES, TimeBase, clock_of, measure_steps
from gaitid_producers.files.time.timeline import in_order, rows_of

DEFAULT_LAYOUT = Layout(Kind.FLOOR, pitch_m=0.0375, grid=(96, 16))

_TILE_SIDE = 8
_SPELLINGS = {
    "x": ("x", "sensorx", "cellx", "gridx", "xindex", "col", "column"),
    "y": ("y", "sensory", "celly", "gridy", "yindex", "row"),
    "state": ("state", "on", "pressed", "active", "status", "value"),
}
_STATES = {"on": 1, "true": 1, "yes": 1, "off": 0, "false": 0, "no": 0}
# How long a foot presses a sensor. Units of time are a thousand apart, so one at most fits.
_CONTACT_S = (0.02, 10.0)


def holds_floor_events(grid: Grid, options: ReadOptions) -> bool:
    """By its headings; without any, by four columns that end in a state."""
    if find_triples(grid.headings):
        return False
    found = _named_columns(grid)
    if options.columns or grid.header.named and len(found) != 2:
        return len(found) == 3
    block = next(grid.blocks(), None)
    if block is None or not found and grid.width != 4:
        return False
    places = [found[name] for name in ("x", "y") if name in found] or [1, 2]
    values = block.matrix(places)
    counted = np.mean((values >= 0) & (values % 1 == 0)) > 0.9
    if found:
        return bool(counted)
    states = _states(block, 3)
    return bool(counted and np.mean(states == 0) > 0.2 and np.isin(states, (0, 1)).mean() > 0.9)


def read_floor_events(grid: Grid, options: ReadOptions) -> Recording:
    columns = _columns(grid)
    clock = _clock(grid, columns)

    def rows() -> Iterator[Array]:
        read_time, cut = clock.start(), None
        for block in grid.blocks():
            events = rows_of(block.lines, read_time(block), _values(block, columns))
            sound = _cell_checks(events).all(axis=1) & ~block.ragged
            if cut:
                raise cut
            for index in np.flatnonzero(~sound)[:1]:
                # Only the last row is forgiven, as a logger that was stopped leaves it.
                cut = _fault(grid, block, index, events[index], columns)
                if index < len(block) - 1 or not np.isnan(events[index]).any():
                    raise cut
            yield events[sound]
            last_line = int(block.lines[-1])
        if cut:
            grid.notes.add(f"Skipped the last row (line {last_line}), which is no whole event.")

    needed = np.zeros(2, int)
    for events in filter(len, rows()):
        needed = np.maximum(needed, events[:, 2:4].max(axis=0).astype(int) + 1)
    layout = _layout(grid, needed.tolist(), options)
    return Recording(layout, lambda: in_order(grid.name, rows(), clock, grid.notes), grid.notes)


def _layout(grid: Grid, needed: list[int], options: ReadOptions) -> Layout:
    layout = options.floor.layout if options.floor else DEFAULT_LAYOUT
    if needed[0] <= layout.grid[0] and needed[1] <= layout.grid[1]:
        return layout
    if options.floor:
        raise GaitidError(
            f"{grid.name} needs a floor of {needed[0]} by {needed[1]} sensors, but the sensor's "
            f"settings give {layout.grid[0]} by {layout.grid[1]}: correct its `tiles`."
        )
    along, across = (
        max(side, -(-count // _TILE_SIDE) * _TILE_SIDE)
        for side, count in zip(layout.grid, needed, strict=True)
    )
    if along * across > MAX_FLOOR_SENSORS:
        raise GaitidError(
            f"{grid.name} needs a floor of {along} by {across} sensors, beyond the limit of "
            f"{MAX_FLOOR_SENSORS:,}: number the sensors from 0, not in millimetres."
        )
    grid.notes.add(f"Took the floor to be {along} by {across} sensors, 37.5 mm apart.")
    return Layout(Kind.FLOOR, pitch_m=layout.pitch_m, grid=(along, across))


def _named_columns(grid: Grid) -> dict[str, int]:
    keys = [heading.key for heading in grid.headings]
    found = {name: [key for key in names if key in keys] for name, names in _SPELLINGS.items()}
    return {name: keys.index(hits[0]) for name, hits in found.items() if hits}


def _columns(grid: Grid) -> dict[str, int]:
    if not grid.header.named:
        return {"time_s": 0, "x": 1, "y": 2, "state": 3}
    found = _named_columns(grid)
    times = [column for column, heading in enumerate(grid.headings) if names_time(heading)]
    times.sort(key=lambda column: grid.headings[column].key == "date")
    if times:
        found["time_s"] = times[0]
    spare = [h.text for column, h in enumerate(grid.headings) if column not in found.values()]
    for name in ("time_s", *_SPELLINGS):
        if name not in found:
            raise no_column(grid.name, name, spare, ("time_s", *_SPELLINGS))
    if any(grid.headings[found[name]].other_unit for name in ("x", "y")):
        raise GaitidError(f"{grid.name} gives x and y as lengths: number the sensors from 0.")
    return {name: found[name] for name in ("time_s", *_SPELLINGS)}


def _states(block: RowBlock, column: int) -> Array:
    states = block.numbers(column)
    if not np.isnan(states).any():
        return states
    words = [_STATES.get(cell.strip().lower(), np.nan) for cell in block.column(column)]
    return np.where(np.isnan(states), words, states)


def _values(block: RowBlock, columns: dict[str, int]) -> Array:
    places = block.matrix([columns["x"], columns["y"]])
    return np.column_stack([places, _states(block, columns["state"])])


def _cell_checks(events: Array) -> Array:
    """For time, x, y and state in turn, whether each row's is possible."""
    places = events[..., 2:4]
    placed = (places >= 0) & (places < MAX_FLOOR_SIDE) & (places % 1 == 0)
    timed, stated = np.abs(events[..., 1:2]) < 1e12, np.isin(events[..., 4:], (0, 1))
    return np.concatenate([timed, placed, stated], axis=-1)


def _fault(
    grid: Grid, block: RowBlock, index: int, event: Array, columns: dict[str, int]
) -> Exception:
    where = f"Line {block.lines[index]} of {grid.name}"
    whole = f"a whole number from 0 to {MAX_FLOOR_SIDE - 1}"
    needs = ("a time", whole, whole, "0 or 1")
    for (name, column), need, fits in zip(columns.items(), needs, _cell_checks(event), strict=True):
        if not fits:
            cell = block.row(index)[column][:40]
            return GaitidError(f"{where} has {cell!r} for {name}: make it {need}.")
    return GaitidError(f"{where} has more or fewer cells than the others: correct or remove it.")


def _clock(grid: Grid, columns: dict[str, int]) -> TimeBase:
    sample = next(grid.blocks(), None)
    label = f"column {grid.label(columns['time_s'])!r}"
    found = sample and time_column(grid, sample, columns["time_s"])
    ticks = found.start()(sample) if sample and found else np.array([])
    if not (sample and found and np.isfinite(ticks).any()):
        raise GaitidError(f"{grid.name} has no times in {label}: give seconds, or date and time.")
    steps = measure_steps(ticks)
    if steps and steps.against > 0.2 and len(sample) > 20:
        raise GaitidError(
            f"The rows of {grid.name} are not in order of time: sort them by {label}."
        )
    grid.notes.add(*filter(None, [found.note]))
    zero_s, tick_s = 0.0, found.tick_s
    if tick_s is None:
        contact = _contact_ticks(ticks, _values(sample, columns))
        options = [*calendars(float(np.nanmedian(ticks))), *((0.0, tick) for tick in TICK_NAMES)]
        fitting = [pair for pair in options if _CONTACT_S[0] <= contact * pair[1] <= _CONTACT_S[1]]
        if not fitting:
            raise GaitidError(
                f"The unit of time in {label} of {grid.name} is unclear: head it time_s or time_ms."
            )
        zero_s, tick_s = fitting[0]
        if tick_s != 1:
            grid.notes.add(f"Read {label} as {TICK_NAMES.get(tick_s, 'dates')}.")
    backward = bool(steps and steps.backward)
    return replace(clock_of(found, tick_s, 0.0, zero_s), backward=backward)


def _contact_ticks(ticks: Array, values: Array) -> float:
    """The median time for which a sensor stays pressed."""
    order = np.lexsort((ticks, values[:, 1], values[:, 0]))
    changes = np.diff(values[order], axis=0)
    spans = np.diff(ticks[order])[(changes == (0, 0, -1)).all(axis=1)]
    return float(np.median(spans)) if len(spans) else np.nan
