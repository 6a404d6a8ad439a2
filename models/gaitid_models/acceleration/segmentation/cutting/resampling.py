"""Puts a stream's samples on the 100 Hz grid, and notices rest and being put down."""

from __future__ import annotations

import numpy as np
from numba import types

from gaitid_models.acceleration import MIN_GRAVITY_MPS2, RATE_HZ
from gaitid_models.acceleration.segmentation.cutting import tuning
from gaitid_models.acceleration.segmentation.cutting.state import (
    BASE,
    CELL_AREA,
    CELL_FILLED,
    COUNT,
    DUE,
    FAST_MEAN,
    FOUND,
    LAST_S,
    LAST_SAMPLE,
    OLDEST,
    ORIGIN_S,
    POWER,
    PUT_DOWN,
    RESTING,
    SETTLED_AT,
    SETTLED_FOR,
    SIGNAL_ROWS,
    SLOW_MEAN,
    STARTED,
    STATE_SIZE,
)
from gaitid_models.acceleration.segmentation.cutting.tracking import add_found, examine
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import compiled, package_kernel


@package_kernel
def _is_tilted(state: Array) -> bool:
    """Whether gravity shows that no face of the sensor is level."""
    x, y, z = state[SLOW_MEAN] ** 2, state[SLOW_MEAN + 1] ** 2, state[SLOW_MEAN + 2] ** 2
    return x + y + z > MIN_GRAVITY_MPS2**2 and max(x, y, z) < tuning.LEVEL_SHARE * (x + y + z)


@package_kernel
def _close_cell(state: Array, signal: Array, found: Array) -> None:
    """Append the current grid cell to `signal`, and update what says rest or put down."""
    row = int(state[COUNT] - state[BASE])
    if row == SIGNAL_ROWS:
        drop = int(state[OLDEST] - state[BASE])
        row -= drop
        for i in range(row):
            for axis in range(3):
                signal[i, axis] = signal[i + drop, axis]
        state[BASE] = state[OLDEST]
    power = drift = 0.0
    for axis in range(3):
        value = state[CELL_AREA + axis] / state[CELL_FILLED]
        signal[row, axis] = value
        state[CELL_AREA + axis] = 0.0
        power += (value - state[FAST_MEAN + axis]) ** 2
        state[FAST_MEAN + axis] += tuning.FAST_MEAN_GAIN * (value - state[FAST_MEAN + axis])
        state[SLOW_MEAN + axis] += tuning.SLOW_MEAN_GAIN * (value - state[SLOW_MEAN + axis])
        drift += (state[SLOW_MEAN + axis] - state[SETTLED_AT + axis]) ** 2
    state[POWER] += tuning.POWER_GAIN * (power + 1e-12 - state[POWER])
    state[RESTING] = 0 if state[POWER] > tuning.REST_MPS2**2 else state[RESTING] + 1
    state[SETTLED_FOR] += 1
    if drift > tuning.TABLE_DRIFT_MPS2**2:
        state[SETTLED_FOR] = 0
        for axis in range(3):
            state[SETTLED_AT + axis] = state[SLOW_MEAN + axis]
    elif state[SETTLED_FOR] == tuning.PUT_DOWN_TILTED_SAMPLES or (
        state[SETTLED_FOR] == tuning.PUT_DOWN_LEVEL_SAMPLES and not _is_tilted(state)
    ):
        add_found(state, found, 0, PUT_DOWN)
    state[CELL_FILLED] = 0.0
    state[COUNT] += 1


# Read-only types, which writable arrays convert to, so that one compilation serves both.
_FEED = types.int64(
    types.float64[:, ::1],
    types.float64[::1],
    types.float32[:, ::1],
    types.float64[:, ::1],
    types.Array(types.float64, 1, "C", readonly=True),
    types.Array(types.float32, 2, "C", readonly=True),
    types.int64,
    types.boolean,
)


@compiled(_FEED, across_files=True, error_model="numpy")
def feed(
    classifier: Array,
    state: Array,
    signal: Array,
    found: Array,
    time_s: Array,
    values: Array,
    row: int,
    close: bool,
) -> int:
    """Take samples from `row` on, then end the stream if `close`.

    Returns -1 when all is done and nothing was found. Otherwise it stops at the first find and
    returns the row to go on from, with `state[FOUND]` rows of `found` filled as `state` describes.

    A grid sample is the mean, over its 10 ms, of the line through the input samples. That
    interpolates slow input and averages fast input, whatever the jitter.
    """
    state[FOUND] = 0
    while row < len(time_s) or (close and state[STARTED]):
        if row < len(time_s):
            now_s = time_s[row]
            size = abs(values[row, 0]) + abs(values[row, 1]) + abs(values[row, 2])
            if not (size < tuning.MAX_MPS2 and abs(now_s) < np.inf):
                row += 1
                continue
            broken = state[STARTED] != 0 and abs(now_s - state[LAST_S]) > tuning.MAX_GAP_S
        else:
            now_s, broken = 0.0, True
        if broken:
            examine(classifier, state, signal, found, broken)
            state[STARTED] = 0
            if state[FOUND]:
                return row
            continue
        if not state[STARTED]:
            for i in range(STATE_SIZE):
                state[i] = 0.0
            state[STARTED], state[ORIGIN_S], state[LAST_S] = 1.0, now_s, now_s
            for axis in range(3):
                state[LAST_SAMPLE + axis] = values[row, axis]
                state[FAST_MEAN + axis] = state[SLOW_MEAN + axis] = values[row, axis]
        elif now_s > state[LAST_S]:
            since = (state[LAST_S] - state[ORIGIN_S]) * RATE_HZ
            until = (now_s - state[ORIGIN_S]) * RATE_HZ
            at = max(since, state[COUNT] - 0.5)
            while at < until:
                edge = state[COUNT] + 0.5
                to = min(edge, until)
                share = ((at + to) / 2 - since) / (until - since)
                for axis in range(3):
                    last = state[LAST_SAMPLE + axis]
                    middle = last + share * (values[row, axis] - last)
                    state[CELL_AREA + axis] += (to - at) * middle
                state[CELL_FILLED] += to - at
                at = to
                if to == edge:
                    _close_cell(state, signal, found)
                    if state[COUNT] >= state[DUE]:
                        examine(classifier, state, signal, found, broken)
                    if state[FOUND]:
                        return row
            state[LAST_S] = now_s
            for axis in range(3):
                state[LAST_SAMPLE + axis] = values[row, axis]
        row += 1
    return -1
