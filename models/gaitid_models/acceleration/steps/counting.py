"""The compiled core of the step counter.

Samples are averaged onto a grid of 12.5 ticks a second, the rate of the slowest watches. Each tick
becomes six inputs that do not depend on how the sensor is turned. A small dilated convolutional
network looks 2.6 s back and ahead of a tick, and says whether the wearer is stepping, how fast,
and where in the step they are. A phase-locked loop follows that, and each of its turns is a step.

The network has no memory beyond that window, so it is not run at rest, and its layers need no
place in a snapshot: `_catch_up` works them out again from the inputs.

It is one file because numba's cache does not notice a change in a function of another file.
"""

from __future__ import annotations

import numpy as np
from numba import types

from gaitid_models.core.samples import Array
from gaitid_models.mobility.meter import RUN_ENDED
from gaitid_models.numerics.compiling import compiled, kernel
from gaitid_models.numerics.lanes import Lanes, load, scratch, store

# The grid and the inputs. Chosen by hand. The network must be fitted again after a change.
TICK_HZ = 12.5
MAX_GAP_S = 1.0  # A longer gap ends the stream, which then starts afresh.
MAX_MPS2 = 2000.0  # Beyond the range of any wearable, so a fault.
GRAVITY_MPS2 = 4.0  # A slow mean below this shows that the device has taken gravity out.
QUICK_SHARE, SLOW_SHARE = 0.08, 0.03  # How far two running means move towards each tick.
STIRRING_MPS2 = 0.3  # The network runs only near a tick that strays this far from the mean.

# The network's shape. Chosen by hand.
INPUTS, WIDTH, OUTPUTS = 6, 32, 4
COSINE, SINE, RATE, LOG_ODDS = range(OUTPUTS)  # Of the phase; steps a second; of stepping at all.
DILATIONS = (1, 2, 3, 5, 8, 13)  # Of the residual layers, which follow one layer on the inputs.
REACH_TICKS = 1 + sum(DILATIONS)
WINDOW_TICKS = 2 * REACH_TICKS + 1
LAYER_ROWS = sum(2 * dilation + 1 for dilation in DILATIONS) + 1
NETWORK_ROWS = 3 * INPUTS + 1 + len(DILATIONS) * (3 * WIDTH + 1) + OUTPUTS + 1
_HALF = WIDTH // 2  # It must be `lanes.WIDTH`.

# From the network's outputs to steps. Chosen by hand.
PULL_SHARE = 0.6  # Of the way to the network's phase, at each tick.
STEP_LOG_ODDS = -2.0  # A turn of the phase with lower log odds of stepping is no step.
MIN_STEP_S = 0.24  # Sprinters apart, nobody steps faster.
MAX_PAUSE_S = 2.0  # A longer pause between steps ends the run.

MAX_FOUND = 64  # Half of it is more than one sample and the end of a stream can add.

(
    STARTED,  # 1 once there is a sample.
    ORIGIN_S,  # The time at which tick 0 begins.
    LAST_S,
    TICKS,  # Ticks so far.
    COMPUTED,  # The ticks that the layers have taken in.
    AWAKE_UNTIL,  # The last tick at which the network is run.
    SIZE,  # The running mean of the acceleration's magnitude.
    PHASE,  # The share of the present step that has passed.
    STEP_TICK,  # When the last step was, while `STEPPING`.
    STEPPING,
    FOUND,  # Entries of `found` filled by this call.
) = range(11)
LAST, AREA, GRAVITY, POSTURE, HEADING = 11, 14, 17, 20, 23  # Three axes each.
STATE_SIZE = 26


@kernel
def _vector(state: Array, at: int) -> tuple[float, float, float]:
    return state[at], state[at + 1], state[at + 2]


@kernel
def _dot(a: tuple[float, float, float], b: tuple[float, float, float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _plus(
    a: tuple[float, float, float], times: float, b: tuple[float, float, float]
) -> tuple[float, float, float]:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@kernel
def _soften(value: float) -> float:
    return value / np.sqrt(1.0 + abs(value))


@kernel
def has_gravity(acc_mps2: Array) -> bool:
    x = y = z = 0.0
    for row in range(len(acc_mps2)):
        x, y, z = x + acc_mps2[row, 0], y + acc_mps2[row, 1], z + acc_mps2[row, 2]
    return x * x + y * y + z * z >= (GRAVITY_MPS2 * len(acc_mps2)) ** 2


@kernel
def _describe(state: Array, row: Array) -> bool:
    """Fill `row` with the inputs of the tick in `AREA`, and say whether the sensor stirs."""
    acc = _vector(state, AREA)
    size, first = np.sqrt(_dot(acc, acc)), 1 / (state[TICKS] + 1)
    state[SIZE] += max(first, QUICK_SHARE) * (size - state[SIZE])
    for axis in range(3):
        state[GRAVITY + axis] += max(first, QUICK_SHARE) * (acc[axis] - state[GRAVITY + axis])
        state[POSTURE + axis] += max(first, SLOW_SHARE) * (acc[axis] - state[POSTURE + axis])
    gravity = _vector(state, GRAVITY)
    weight = np.sqrt(_dot(gravity, gravity))
    if weight < GRAVITY_MPS2:
        row[:] = 0
        return False
    up = _plus((0.0, 0.0, 0.0), 1 / weight, gravity)
    moving = _plus(acc, -1.0, gravity)
    vertical = _dot(moving, up)
    level = _plus(moving, -vertical, up)
    # Oja's rule turns the heading towards the direction in which the sensor swings most.
    ahead, power = _vector(state, HEADING), _dot(level, level)
    ahead = _plus(ahead, QUICK_SHARE * _dot(ahead, level) / (power + 0.5), level)
    ahead = _plus(ahead, -_dot(ahead, up), up)
    if _dot(ahead, ahead) < 1e-6:
        ahead = level
    ahead = _plus((0.0, 0.0, 0.0), 1 / np.sqrt(_dot(ahead, ahead) + 1e-12), ahead)
    aside = 0.0
    for axis in range(3):
        state[HEADING + axis] = ahead[axis]
        second, third = (axis + 1) % 3, (axis + 2) % 3
        aside += level[axis] * (up[second] * ahead[third] - up[third] * ahead[second])
    tilting = _plus(gravity, -1.0, _vector(state, POSTURE))
    row[0], row[1] = _soften(vertical), _soften(size - state[SIZE])
    row[2], row[3] = _soften(_dot(level, ahead)), _soften(aside)
    row[4], row[5] = _soften(np.sqrt(power)), _soften(np.sqrt(_dot(tilting, tilting)))
    return _dot(moving, moving) > STIRRING_MPS2**2


def by_source(rows: Array) -> Array:
    """The fitted network as `feed` takes it.

    The rows are each layer's weights and then its biases. The first layer has a row for each tap
    and input, the oldest tap first. A residual layer is fitted with a row for each unit and tap,
    and here gets one for each tap and source, so that all the units are summed at once.
    """
    network = scratch(1, NETWORK_ROWS, WIDTH)[0]
    network[:] = rows
    for layer in range(len(DILATIONS)):
        weights = network[3 * INPUTS + 1 + layer * (3 * WIDTH + 1) :][: 3 * WIDTH]
        weights[:] = weights.reshape(WIDTH, 3 * WIDTH).T.copy()
    return np.asarray(network)


@kernel
def _catch_up(network: Array, inputs: Array, layers: Array, computed: int, ticks: int) -> None:
    """Take the latest ticks through the layers. The last layer's values end up in `layers[-1]`.

    `layers` holds a ring for each residual layer with the values that it still needs. The units
    fill two sets of lanes, `low` and `high`.
    """
    for tick in range(max(computed, ticks - WINDOW_TICKS + 2), ticks):
        low, high = load(network, (3 * INPUTS, 0)), load(network, (3 * INPUTS, _HALF))
        for tap in range(3):
            seen = (tick + tap - 2) % len(inputs)
            for source in range(INPUTS):
                row, value = tap * INPUTS + source, inputs[seen, source]
                low += load(network, (row, 0)) * value
                high += load(network, (row, _HALF)) * value
        low, high = low - min(low, 0.0), high - min(high, 0.0)
        weights, ring = 3 * INPUTS + 1, 0
        for dilation in DILATIONS:
            size, biases = 2 * dilation + 1, weights + 3 * WIDTH
            oldest, middle = ring + (tick + 1) % size, ring + (tick - dilation) % size
            newest = ring + tick % size
            store(layers, (newest, 0), low)
            store(layers, (newest, _HALF), high)
            low, high = load(network, (biases, 0)), load(network, (biases, _HALF))
            for source in range(WIDTH):
                a, b, c = layers[oldest, source], layers[middle, source], layers[newest, source]
                low += _three_taps(network, weights + source, 0, a, b, c)
                high += _three_taps(network, weights + source, _HALF, a, b, c)
            low = load(layers, (middle, 0)) + (low - min(low, 0.0))
            high = load(layers, (middle, _HALF)) + (high - min(high, 0.0))
            weights, ring = biases + 1, ring + size
        store(layers, (LAYER_ROWS - 1, 0), low)
        store(layers, (LAYER_ROWS - 1, _HALF), high)


@kernel
def _three_taps(network: Array, row: int, unit: int, a: float, b: float, c: float) -> Lanes:
    """What one source's oldest, middle and newest values add to the units from `unit` on."""
    total = load(network, (row, unit)) * a + load(network, (row + WIDTH, unit)) * b
    return total + load(network, (row + 2 * WIDTH, unit)) * c


@kernel
def _output(network: Array, values: Array, which: int) -> float:
    """The last rows of `network` hold each output's weights, and then their biases."""
    total = network[-1, which]
    for unit in range(WIDTH):
        total += network[which - OUTPUTS - 1, unit] * values[unit]
    return float(total)


@kernel
def _note(state: Array, found: Array, time_s: float, log_odds: float) -> None:
    found[int(state[FOUND]), 0], found[int(state[FOUND]), 1] = time_s, log_odds
    state[FOUND] += 1


@kernel
def _advance(network: Array, state: Array, inputs: Array, layers: Array, found: Array) -> None:
    """Count the tick whose inputs were just stored, and look for a step `REACH_TICKS` before it."""
    state[TICKS] += 1
    tick = state[TICKS] - 1 - REACH_TICKS
    if state[STEPPING] and tick - state[STEP_TICK] > MAX_PAUSE_S * TICK_HZ:
        state[STEPPING] = 0
        _note(state, found, RUN_ENDED, 0.0)
    if tick < 0 or state[TICKS] > state[AWAKE_UNTIL]:
        return
    _catch_up(network, inputs, layers, int(state[COMPUTED]), int(state[TICKS]))
    state[COMPUTED] = state[TICKS]
    values, before = layers[-1], state[PHASE]
    # The phase runs on at the step rate, and is drawn to the network's own as far as that is clear.
    phase = before + max(_output(network, values, RATE), 0.0) / TICK_HZ
    cosine, sine = _output(network, values, COSINE), _output(network, values, SINE)
    lead = sine * np.cos(2 * np.pi * phase) - cosine * np.sin(2 * np.pi * phase)
    phase = min(max(phase + PULL_SHARE * lead / (2 * np.pi), before), before + 0.5)
    state[PHASE] = phase % 1
    log_odds = _output(network, values, LOG_ODDS)
    if phase >= 1 and log_odds > STEP_LOG_ODDS:
        at = tick - (phase - 1) / (phase - before)
        if not state[STEPPING] or at - state[STEP_TICK] >= MIN_STEP_S * TICK_HZ:
            state[STEPPING], state[STEP_TICK] = 1.0, at
            _note(state, found, state[ORIGIN_S] + (at + 0.5) / TICK_HZ, log_odds)


@kernel
def _close(network: Array, state: Array, inputs: Array, layers: Array, found: Array) -> None:
    """End the stream: its last ticks are judged as if stillness followed."""
    for _ in range(REACH_TICKS):
        inputs[int(state[TICKS]) % len(inputs)] = 0
        _advance(network, state, inputs, layers, found)
    state[STARTED] = 0


# Read-only types, which writable arrays convert to, so that one compilation serves both.
_FEED = types.int64(
    types.float32[:, ::1],
    types.float64[::1],
    types.float32[:, ::1],
    types.float32[:, ::1],
    types.float64[:, ::1],
    types.Array(types.float64, 1, "C", readonly=True),
    types.Array(types.float32, 2, "C", readonly=True),
    types.int64,
    types.boolean,
)


@compiled(_FEED, error_model="numpy")
def feed(
    network: Array,
    state: Array,
    inputs: Array,
    layers: Array,
    found: Array,
    time_s: Array,
    values: Array,
    row: int,
    close: bool,
) -> int:
    """Take samples from `row` on, then end the stream if `close`.

    Returns -1 when all is done and nothing was found. Otherwise it returns the row to go on from,
    and the first `state[FOUND]` rows of `found` each hold a step's time and log odds, or
    `RUN_ENDED`. `inputs` is a ring of at least `WINDOW_TICKS` rows.

    A tick is the mean, over its 80 ms, of the line through the samples.
    """
    state[FOUND] = 0
    while row < len(time_s) or (close and state[STARTED]):
        if state[FOUND] > MAX_FOUND // 2:
            break
        if row < len(time_s):
            now_s = time_s[row]
            size = abs(values[row, 0]) + abs(values[row, 1]) + abs(values[row, 2])
            if not (size < MAX_MPS2 and abs(now_s) < np.inf):
                row += 1
                continue
            broken = state[STARTED] != 0 and abs(now_s - state[LAST_S]) > MAX_GAP_S
        else:
            now_s, broken = 0.0, True
        if broken:
            _close(network, state, inputs, layers, found)
            if state[STEPPING]:
                _note(state, found, RUN_ENDED, 0.0)
            continue
        if not state[STARTED]:
            state[:FOUND] = state[LAST:] = 0.0
            inputs[:] = 0
            state[STARTED], state[ORIGIN_S], state[COMPUTED] = 1.0, now_s, -WINDOW_TICKS
        elif now_s <= state[LAST_S]:
            row += 1
            continue
        else:
            since = (state[LAST_S] - state[ORIGIN_S]) * TICK_HZ
            until, at = (now_s - state[ORIGIN_S]) * TICK_HZ, since
            while at < until:
                edge = state[TICKS] + 1
                to = min(edge, until)
                share = ((at + to) / 2 - since) / (until - since)
                for axis in range(3):
                    last = state[LAST + axis]
                    state[AREA + axis] += (to - at) * (last + share * (values[row, axis] - last))
                at = to
                if to == edge:
                    if _describe(state, inputs[int(state[TICKS]) % len(inputs)]):
                        state[AWAKE_UNTIL] = state[TICKS] + REACH_TICKS + TICK_HZ
                    state[AREA] = state[AREA + 1] = state[AREA + 2] = 0.0
                    _advance(network, state, inputs, layers, found)
        state[LAST_S] = now_s
        for axis in range(3):
            state[LAST + axis] = values[row, axis]
        row += 1
    return row if state[FOUND] else -1
