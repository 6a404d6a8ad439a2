"""The compiled core of the segmenter: resampling, finding a rhythm, and following it.

Walking is whatever repeats itself every 0.74 to 2.2 s. Nothing here looks for a heel strike or
for a particular axis, so it holds for any placement and orientation, with or without gravity.

All the state is in two arrays: `state`, indexed by the constants below, and `signal`, the latest
samples on the 100 Hz grid. Positions count grid samples since the last gap. Every choice is made
at a grid sample, which is why the size of a push changes nothing.

It is one file because numba's cache does not notice a change in a function of another file.
"""

from __future__ import annotations

import numpy as np
from numba import types

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.compiling import compiled, kernel
from gaitid_models.samples import Array

MAX_GAP_S = 0.5
MAX_MPS2 = 2000.0  # Beyond the range of any wearable, so a fault.

# Root mean square about the mean.
STIRRING_MPS2 = 0.3  # Below it the sensor is at rest, and nothing is searched.
MOVING_MPS2 = 0.6  # The gentlest stride.
BRISK_MPS2 = 1.3  # Two such strides open a walk. Gentler ones could be fidgeting, and take three.
IMPACT_MPS2 = 10.0  # Peaks are softened to this size when strides are compared.

# Lengths, in grid samples.
SHORTEST, LONGEST = 74, 220  # A stride.
LONGEST_BRISK = 170
SEARCH_EVERY = 12
RESTED = 100  # Stillness that ends a walk.
PATIENCE = 700  # Movement without a rhythm, such as a turn, that a walk outlasts.
HISTORY = 720  # Three of the longest strides.
CAPACITY = 896

# Correlations between one cycle and the next.
LOCK = 0.6  # To take up a rhythm.
FOLLOW = 0.35  # To stay with it.
MACHINE = 0.9  # At under 0.4 of the period.
SWAY = -0.3  # Below it in any direction, the two cycles are a left step and a right one.

# Slow strides are gentle and quick ones are not. Ranges of length and of root mean square.
NOT_STRIDES = (
    (0, 88, 0.0, 1.5),  # One slow step, felt on the trunk.
    (0, 82, 4.0, np.inf),  # A stride of running.
    (138, LONGEST, 5.4, np.inf),  # Two of them.
)
PURE_TONE_CYCLES = 1.1  # Mean cycles a stride. Walking has harmonics; a swing has none.

(
    STARTED,  # 1 once there is a sample.
    ORIGIN_S,  # The time of position 0.
    LAST_S,
    COUNT,  # Grid samples so far.
    BASE,  # The position of signal[0].
    OLDEST,  # The first position still needed.
    DUE,  # The count at which to look at the signal again.
    CUT,  # The end of the last stride.
    PERIOD,  # The length of the last stride while a rhythm is followed, else 0.
    WALKING,  # 1 while a walk is open.
    STILL,  # Grid samples since the last movement.
    POWER,
    FOUND,  # Rows of `found` filled by this call.
    FILLED,  # How much of the current grid cell `AREA` covers.
) = range(14)
LAST, AREA, MEAN = 14, 17, 20  # Three axes each.
STATE_SIZE = 23

MAX_FOUND = 8


@kernel
def _smoothed(signal: Array, first: int, count: int) -> Array:
    """Rows `first` to `count`, axis by axis, low-passed at about 6 Hz.

    Impacts are softened first. A slow sensor catches one and misses the next, and at full size
    they would hide the rhythm.
    """
    size = count - first
    padded = np.empty((3, size + 8), np.float32)
    for axis in range(3):
        row = padded[axis]
        for i in range(size + 8):
            row[i] = signal[first + min(max(i - 4, 0), size - 1), axis]
        level = np.float32(0)
        for i in range(size + 8):
            level += row[i]
        for i in range(size + 8):
            row[i] -= level / np.float32(size + 8)
    x, y, z = padded[0], padded[1], padded[2]
    for i in range(size + 8):
        power = (x[i] * x[i] + y[i] * y[i] + z[i] * z[i]) / np.float32(IMPACT_MPS2**2)
        gain = np.float32(1) / np.sqrt(np.float32(1) + power)
        x[i], y[i], z[i] = gain * x[i], gain * y[i], gain * z[i]
    smooth = np.zeros((3, size), np.float32)
    for axis in range(3):
        row = smooth[axis]
        for tap in range(9):
            weight = np.float32((5 - abs(tap - 4)) / 25)
            shifted = padded[axis, tap:]
            for i in range(size):
                row[i] += weight * shifted[i]
    return smooth


@kernel
def _vigour(smooth: Array, start: int, size: int) -> float:
    power = 0.0
    for axis in range(3):
        row = smooth[axis, start : start + size]
        total = squares = np.float32(0)
        for i in range(size):
            total += row[i]
            squares += row[i] * row[i]
        power += float(squares - total * total / size)
    return np.sqrt(max(power, 0.0) / size)


@kernel
def _likeness(smooth: Array, one: int, other: int, size: int) -> float:
    """The correlation of two windows; 0 when either is still or far weaker than the other."""
    both = power_a = power_b = 0.0
    for axis in range(3):
        a, b = smooth[axis, one : one + size], smooth[axis, other : other + size]
        sum_a = sum_b = aa = bb = ab = np.float32(0)
        for i in range(size):
            sum_a += a[i]
            sum_b += b[i]
            aa += a[i] * a[i]
            bb += b[i] * b[i]
            ab += a[i] * b[i]
        both += float(ab - sum_a * sum_b / size)
        power_a += float(aa - sum_a * sum_a / size)
        power_b += float(bb - sum_b * sum_b / size)
    weaker = min(power_a, power_b)
    if weaker < size * MOVING_MPS2**2 or 6 * weaker < max(power_a, power_b):
        return 0.0
    return both / np.sqrt(power_a * power_b)


@kernel
def _repeats(smooth: Array, end: int, lag: int, size: int, least: float) -> bool:
    """Whether two windows `lag` apart correlate by `least` in every direction, however weak.

    On the trunk one step is much like the next, except that the small sideways sway changes sign.
    That is what tells a slow step from a quick stride.
    """
    one, other = end - size, end - size - lag
    total = np.zeros((2, 3))
    for axis in range(3):
        for i in range(size):
            total[0, axis] += smooth[axis, one + i]
            total[1, axis] += smooth[axis, other + i]
    m, power = np.empty((3, 3)), 0.0
    for j in range(3):
        for k in range(j + 1):
            aj, ak, bj, bk = smooth[j, one:], smooth[k, one:], smooth[j, other:], smooth[k, other:]
            own = shared = np.float32(0)
            for i in range(size):
                own += aj[i] * ak[i] + bj[i] * bk[i]
                shared += aj[i] * bk[i] + bj[i] * ak[i]
            spread = own - (total[0, j] * total[0, k] + total[1, j] * total[1, k]) / size
            cross = shared - (total[0, j] * total[1, k] + total[1, j] * total[0, k]) / size
            m[j, k] = cross - least * spread
            power += spread * (j == k)
    # Positive definite, by Sylvester's criterion, with some slack for a direction of mere noise.
    x, y, z = m[0, 0] + power / 500, m[1, 1] + power / 500, m[2, 2] + power / 500
    xy, xz, yz = m[1, 0], m[2, 0], m[2, 1]
    volume = x * (y * z - yz * yz) - xy * (xy * z - yz * xz) + xz * (xy * yz - y * xz)
    return x > 0 and x * y > xy * xy and volume > 0


@kernel
def _is_one_stride(smooth: Array, end: int, period: int) -> bool:
    """False for a step, for running, and for several full cycles, say of a machine."""
    vigour = _vigour(smooth, end - period, period)
    for shortest, longest, gentlest, hardest in NOT_STRIDES:
        if shortest <= period <= longest and gentlest <= vigour <= hardest:
            return False
    if period >= 2 * SHORTEST:
        size = period // 2 - 2
        for lag in range(size, size + 5, 2):
            alike = _likeness(smooth, end - size, end - size - lag, size) > LOCK
            if alike and _repeats(smooth, end, lag, size, 0.0):
                return False
    dipped, size = False, period * 3 // 5
    for lag in range(2, period - size):
        likeness = _likeness(smooth, end - size, end - size - lag, size)
        dipped |= likeness < 0
        if dipped and likeness > MACHINE:
            return False
    return True


@kernel
def _needed_to_lock(smooth: Array, period: int) -> float:
    """A slow, smooth movement repeats itself by chance, so it has to do so more exactly."""
    start, change = smooth.shape[1] - period, 0.0
    for axis in range(3):
        for i in range(start + 1, start + period):
            change += (smooth[axis, i] - smooth[axis, i - 1]) ** 2
    cycles = np.sqrt(change * period) / (2 * np.pi * _vigour(smooth, start, period))
    return max(LOCK, 0.95 - 0.12 * cycles) if cycles > PURE_TONE_CYCLES else 2.0


@kernel
def _find_period(smooth: Array) -> int:
    """The length of the stride that the signal has just repeated, or 0."""
    end = smooth.shape[1]
    best, best_likeness = 0, LOCK
    before = here = 1.0
    for lag in range(SHORTEST - 2, min(LONGEST, end // 2) + 1, 2):
        after = _likeness(smooth, end - lag, end - 2 * lag, lag)
        period = lag - 2
        if (
            here > best_likeness
            and before < here >= after
            and here > _needed_to_lock(smooth, period)
            and (2 * period > LONGEST or _repeats(smooth, end, period, period, SWAY))
            and _is_one_stride(smooth, end, period)
        ):
            best, best_likeness = period, here + 0.1
        before, here = here, after
    return best


@kernel
def _neighbour(smooth: Array, start: int, period: int, way: int | np.int64) -> int:
    """The length of the stride after (`way` 1) or before (-1) the one at `start`, or 0."""
    room = smooth.shape[1] - start - period if way > 0 else start
    low, high = max(SHORTEST - 4, period * 4 // 5), min(LONGEST, period * 5 // 4, room)
    best, best_likeness = 0, FOLLOW
    for lag in range(low, high + 1):
        likeness = _likeness(smooth, start, start + int(way) * lag, period)
        if likeness > best_likeness:
            best, best_likeness = lag, likeness
    return best if low < best < high else 0


@kernel
def _calmest(smooth: Array, period: int) -> int:
    """The calmest moment of the last period: a cut there splits no impact."""
    end = smooth.shape[1]
    best, least = end, np.inf
    for cut in range(end - period + 8, end - 7, 2):
        change = 0.0
        for axis in range(3):
            for i in range(cut - 8, cut + 7):
                change += (smooth[axis, i + 1] - smooth[axis, i]) ** 2
                change += (smooth[axis, i + 1 - period] - smooth[axis, i - period]) ** 2
        if change < least:
            best, least = cut, change
    return best


@kernel
def _report(state: Array, found: Array, start: int, end: int) -> None:
    """Note a stride, or with an empty span the end of the walk."""
    row = int(state[FOUND])
    found[row, 0], found[row, 1] = start - state[BASE], end - state[BASE]
    found[row, 2] = state[ORIGIN_S] + start / RATE_HZ
    found[row, 3] = state[ORIGIN_S] + end / RATE_HZ
    state[FOUND] += 1
    state[WALKING] = end > start
    state[CUT], state[PERIOD] = end, end - start


@kernel
def _take_up(state: Array, found: Array, smooth: Array, oldest: int, period: int) -> None:
    """Report the strides of a rhythm just found, back to its start, if they are enough."""
    cuts = np.empty(MAX_FOUND, np.int64)  # Latest first.
    cuts[0] = _calmest(smooth, period)
    strides, length = 0, period
    while length and strides < MAX_FOUND - 1:
        strides += 1
        cuts[strides] = cuts[strides - 1] - length
        length = _neighbour(smooth, cuts[strides], length, np.int64(-1))
    brisk = period <= LONGEST_BRISK and _vigour(smooth, cuts[1], period) > BRISK_MPS2
    if strides >= 3 or (strides == 2 and (brisk or state[WALKING] != 0)):
        for i in range(strides, 0, -1):
            _report(state, found, oldest + cuts[i], oldest + cuts[i - 1])


@kernel
def _look(state: Array, signal: Array, found: Array, closing: bool) -> None:
    """Cut the next stride or search for a rhythm, and say when to look again."""
    count, base, cut = int(state[COUNT]), int(state[BASE]), int(state[CUT])
    period = int(state[PERIOD])
    oldest = int(state[OLDEST])
    if period:
        smooth = _smoothed(signal, oldest - base, count - base)
        length = _neighbour(smooth, cut - period - oldest, period, np.int64(1))
        if length and _is_one_stride(smooth, cut + length - oldest, length):
            _report(state, found, cut, cut + length)
        else:
            state[PERIOD] = 0
            oldest = cut
    elif state[STILL] < RESTED and count - oldest >= 2 * SHORTEST:
        oldest = max(oldest, count - HISTORY)
        smooth = _smoothed(signal, oldest - base, count - base)
        period = _find_period(smooth)
        if period:
            _take_up(state, found, smooth, oldest, period)

    cut, period = int(state[CUT]), int(state[PERIOD])
    rested = state[STILL] >= RESTED
    if state[WALKING] and (closing or (not period and (rested or count - cut > PATIENCE))):
        _report(state, found, cut, cut)
    if period:
        state[OLDEST], state[DUE] = cut - period, cut + min(LONGEST, period * 5 // 4)
    else:
        keep = RESTED // 2 if rested else HISTORY
        state[OLDEST] = max(oldest, count - keep)
        state[DUE] = count + SEARCH_EVERY


@kernel
def _append(state: Array, signal: Array) -> None:
    """Close the current grid cell."""
    row = int(state[COUNT] - state[BASE])
    if row == CAPACITY:
        drop = int(state[OLDEST] - state[BASE])
        row -= drop
        for i in range(row):
            for axis in range(3):
                signal[i, axis] = signal[i + drop, axis]
        state[BASE] = state[OLDEST]
    power = 0.0
    for axis in range(3):
        value = state[AREA + axis] / state[FILLED]
        signal[row, axis] = value
        state[AREA + axis] = 0.0
        power += (value - state[MEAN + axis]) ** 2
        state[MEAN + axis] += 0.1 * (value - state[MEAN + axis])
    state[POWER] += 0.2 * (power + 1e-12 - state[POWER])
    state[STILL] = 0 if state[POWER] > STIRRING_MPS2**2 else state[STILL] + 1
    state[FILLED] = 0.0
    state[COUNT] += 1


# Read-only types, which writable arrays convert to, so that one compilation serves both.
_FEED = types.int64(
    types.float64[::1],
    types.float32[:, ::1],
    types.float64[:, ::1],
    types.Array(types.float64, 1, "C", readonly=True),
    types.Array(types.float32, 2, "C", readonly=True),
    types.int64,
    types.boolean,
)


@compiled(_FEED, error_model="numpy")
def feed(
    state: Array, signal: Array, found: Array, time_s: Array, values: Array, row: int, close: bool
) -> int:
    """Take samples from `row` on, then end the stream if `close`.

    Returns -1 when all is done and nothing was found. Otherwise it stops at the first find and
    returns the row to go on from. Each of the `state[FOUND]` rows of `found` is then a span of
    `signal` and its two times. An empty span is the end of a walk.

    A grid sample is the mean, over its 10 ms, of the line through the input samples. That
    interpolates slow input and averages fast input, whatever the jitter.
    """
    state[FOUND] = 0
    while row < len(time_s) or (close and state[STARTED]):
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
            _look(state, signal, found, broken)
            state[STARTED] = 0
            if state[FOUND]:
                return row
            continue
        if not state[STARTED]:
            for i in range(STATE_SIZE):
                state[i] = 0.0
            state[STARTED], state[ORIGIN_S], state[LAST_S] = 1.0, now_s, now_s
            for axis in range(3):
                state[LAST + axis] = state[MEAN + axis] = values[row, axis]
        elif now_s > state[LAST_S]:
            since = (state[LAST_S] - state[ORIGIN_S]) * RATE_HZ
            until = (now_s - state[ORIGIN_S]) * RATE_HZ
            at = max(since, state[COUNT] - 0.5)
            while at < until:
                edge = state[COUNT] + 0.5
                to = min(edge, until)
                share = ((at + to) / 2 - since) / (until - since)
                for axis in range(3):
                    last = state[LAST + axis]
                    state[AREA + axis] += (to - at) * (last + share * (values[row, axis] - last))
                state[FILLED] += to - at
                at = to
                if to == edge:
                    _append(state, signal)
                    if state[COUNT] >= state[DUE]:
                        _look(state, signal, found, broken)
                        if state[FOUND]:
                            return row
            state[LAST_S] = now_s
            for axis in range(3):
                state[LAST + axis] = values[row, axis]
        row += 1
    return -1
