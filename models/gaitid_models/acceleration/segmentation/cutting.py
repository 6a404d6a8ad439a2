"""The compiled core of the segmenter: resampling, finding a rhythm, and following it.

Walking is whatever repeats itself every 0.6 to 2.2 s. Nothing here looks for a heel strike or
for a particular axis, so it holds for any placement and orientation, with or without gravity.
A step repeats too, and so do two strides: a small fitted period classifier tells them from one.

All the state is in two arrays: `state`, indexed by the constants below, and `signal`, the latest
samples on the 100 Hz grid. Positions count grid samples since the last gap. Every choice is made
at a grid sample, which is why the size of a push changes nothing.

It is one file because numba's cache does not notice a change in a function of another file.
"""

from __future__ import annotations

import numpy as np
from numba import types

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import compiled, kernel

MAX_GAP_S = 0.5
MAX_MPS2 = 2000.0  # Beyond the range of any wearable, so a fault.

# Root mean square about the mean.
STIRRING_MPS2 = 0.3  # Below it the sensor is at rest, and nothing is searched.
MOVING_MPS2 = 0.6  # The gentlest stride.
BRISK_MPS2 = 1.3  # Two such strides open a walk. Gentler ones could be fidgeting, and take three.
TABLE_MPS2 = 0.05  # On a table the mean of the last half second strays less.
IMPACT_MPS2 = 10.0  # Peaks are softened to this size when strides are compared.

# Lengths, in grid samples.
SHORTEST, LONGEST = 58, 220  # A stride.
SHORTEST_BRISK, LONGEST_BRISK = 80, 170
LONGEST_STEP = 98
SEARCH_EVERY = 12
RESTED = 100  # Stillness that ends a walk.
PATIENCE = 700  # Movement without a rhythm, such as a turn, that a walk outlasts.
# Stillness as on a table, after which the sensor counts as put down. A seated person's pocket can
# be as still for a while, but is seldom level.
LAIN_LEVEL, LAIN_TILTED = 500, 1500
HISTORY = 720  # Three of the longest strides.
CAPACITY = 896

# Correlations between one cycle and the next.
LOCK = 0.45  # To consider a rhythm.
FOLLOW = 0.35  # To stay with it.
MACHINE = 0.9  # At under 0.4 of the period.

# The judge's log odds that a cycle is one stride.
SURE, TAKE, KEEP = 2.5, 1.0, -2.5  # To open a walk on two strides, on three, and to go on.
NO_STEP = 6.0
SURPRISE = 3.0  # Taken off for a stride far from the walk's last one.
HARMONICS = 8
TRAITS = 14 + 3 * HARMONICS
GRAVITY_MPS2 = 6.0  # A mean above it is gravity, and gives the vertical.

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
LEVEL, RESTING_AT = 23, 26  # Three axes each: the slow mean, and where it last came to rest.
LYING = 29  # Grid samples for which it has stayed there.
PACE = 30  # The length of the last stride, or of a sure one not yet cut; 0 after a rest.
STATE_SIZE = 31

MAX_RECOVERED = 7
MAX_FOUND = MAX_RECOVERED + 2
ENDED, PUT_DOWN = 0, -1  # In place of a stride's length.


@kernel
def smoothed(signal: Array, first: int, count: int) -> Array:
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
def _least_likeness(smooth: Array, end: int, size: int, lag: int) -> float:
    """The correlation of two windows `lag` apart, in the direction where it is lowest.

    On the trunk one step is much like the next, except that the small sideways sway changes sign.
    That is what tells a slow step from a quick stride.
    """
    one, other = end - size, end - size - lag
    total = np.zeros((2, 3))
    for axis in range(3):
        for i in range(size):
            total[0, axis] += smooth[axis, one + i]
            total[1, axis] += smooth[axis, other + i]
    spread, cross = np.zeros((3, 3)), np.zeros((3, 3))
    for j in range(3):
        for k in range(j + 1):
            aj, ak, bj, bk = smooth[j, one:], smooth[k, one:], smooth[j, other:], smooth[k, other:]
            own = shared = np.float32(0)
            for i in range(size):
                own += aj[i] * ak[i] + bj[i] * bk[i]
                shared += aj[i] * bk[i] + bj[i] * ak[i]
            spread[j, k] = own - (total[0, j] * total[0, k] + total[1, j] * total[1, k]) / size
            cross[j, k] = shared - (total[0, j] * total[1, k] + total[1, j] * total[0, k]) / size
    slack = (spread[0, 0] + spread[1, 1] + spread[2, 2]) / 500  # For a direction of mere noise.
    least, step = 0.0, 0.5
    for _ in range(8):  # Bisection, by Sylvester's criterion for a positive definite matrix.
        x = cross[0, 0] - least * spread[0, 0] + slack
        y = cross[1, 1] - least * spread[1, 1] + slack
        z = cross[2, 2] - least * spread[2, 2] + slack
        xy = cross[1, 0] - least * spread[1, 0]
        xz = cross[2, 0] - least * spread[2, 0]
        yz = cross[2, 1] - least * spread[2, 1]
        volume = x * (y * z - yz * yz) - xy * (xy * z - yz * xz) + xz * (xy * yz - y * xz)
        least += step if x > 0 and x * y > xy * xy and volume > 0 else -step
        step /= 2
    return least


@kernel
def _harmonics(smooth: Array, end: int, period: int) -> Array:
    """The harmonics (harmonic, axis) that the last two cycles share, at a total power of 1."""
    waves = np.zeros((HARMONICS, 3), np.complex128)
    turn, phase = np.exp(2j * np.pi / period), 1 + 0j
    for i in range(end - period, end):
        wave = phase
        for harmonic in range(HARMONICS):
            for axis in range(3):
                waves[harmonic, axis] += wave * (smooth[axis, i] + smooth[axis, i - period])
            wave *= phase
        phase *= turn
    power = 1e-9
    for wave in waves.flat:
        power += wave.real**2 + wave.imag**2
    return waves * power**-0.5


@kernel
def _overlap(waves: Array, one: int, other: int) -> float:
    """The power of a harmonic, or what two have along the same directions."""
    total = 0j
    for axis in range(3):
        total += waves[one, axis] * np.conj(waves[other, axis])
    return abs(total)


@kernel
def traits(raw: Array, smooth: Array, end: int, period: int) -> Array:
    """What the judge sees of the two cycles before `end`. None depends on the orientation."""
    x = y = z = 0.0
    for i in range(end - 2 * period, end):
        x, y, z = x + raw[i, 0], y + raw[i, 1], z + raw[i, 2]
    size = np.sqrt(x * x + y * y + z * z)
    upright = size > GRAVITY_MPS2 * 2 * period
    half, third = period // 2, period // 3
    seen = np.zeros(TRAITS)
    seen[0], seen[1] = upright, np.log(period)
    both = _vigour(smooth, end - 2 * period, 2 * period) + 0.1
    first = _vigour(smooth, end - 2 * period, period) + 0.1
    second = _vigour(smooth, end - period, period) + 0.1
    seen[2] = np.log(both)
    seen[3] = _likeness(smooth, end - period, end - 2 * period, period)
    seen[4] = _likeness(smooth, end - period, end - period - half, period)
    seen[5] = _likeness(smooth, end - period, end - period - third, period)
    seen[6] = _least_likeness(smooth, end, period, period)
    seen[7] = _least_likeness(smooth, end, half, half)
    seen[8] = _least_likeness(smooth, end - period, half, half)
    seen[9] = abs(np.log(first / second))
    seen[10] = np.sqrt(max(1 - (first**2 + second**2) / (2 * both**2), 0.0))  # Change of posture.
    if period <= LONGEST_STEP and end >= 3 * period:  # A step is more like the last but one.
        seen[11] = 1
        seen[12] = _likeness(smooth, end - period, end - 3 * period, period) - seen[3]
        seen[13] = _least_likeness(smooth, end, period, 2 * period) - seen[6]
    waves = _harmonics(smooth, end, period)
    for k in range(HARMONICS):
        power, other = _overlap(waves, k, k), 1 if k == 0 else (k - 1) // 2
        seen[14 + 3 * k] = np.log(power + 0.002)
        seen[15 + 3 * k] = _overlap(waves, k, other) / np.sqrt(
            power * _overlap(waves, other, other) + 1e-6
        )
        if upright:
            seen[16 + 3 * k] = abs(waves[k, 0] * x + waves[k, 1] * y + waves[k, 2] * z) / size
    return seen


@kernel
def _odds(classifier: Array, seen: Array) -> float:
    """A row of `classifier` is a hidden unit: its weight for each trait, its bias, and its say."""
    odds = 0.0
    for unit in range(len(classifier)):
        drive = classifier[unit, TRAITS]
        for trait in range(TRAITS):
            drive += classifier[unit, trait] * seen[trait]
        odds += classifier[unit, TRAITS + 1] * max(drive, 0.0)
    return odds


@kernel
def _is_mechanical(smooth: Array, end: int, period: int) -> bool:
    """Whether the last cycle is a pure swing, or several full cycles of a machine."""
    start, change = end - period, 0.0
    for axis in range(3):
        for i in range(start + 1, end):
            change += (smooth[axis, i] - smooth[axis, i - 1]) ** 2
    if np.sqrt(change * period) <= PURE_TONE_CYCLES * 2 * np.pi * _vigour(smooth, start, period):
        return True
    dipped, size = False, period * 3 // 5
    for lag in range(2, period - size):
        likeness = _likeness(smooth, end - size, end - size - lag, size)
        dipped |= likeness < 0
        if dipped and likeness > MACHINE:
            return True
    return False


@kernel
def rhythms(smooth: Array) -> list[int]:
    """Every period at which the signal has just repeated itself."""
    end, periods = smooth.shape[1], []
    before = here = 1.0
    for lag in range(SHORTEST - 2, min(LONGEST, end // 2) + 1, 2):
        after = _likeness(smooth, end - lag, end - 2 * lag, lag)
        if here > LOCK and before < here >= after:
            periods.append(lag - 2)
        before, here = here, after
    return periods


@kernel
def _find_period(classifier: Array, raw: Array, smooth: Array, pace: float) -> tuple[int, float]:
    """The length of the stride that the signal has just repeated, or 0, and its log odds."""
    end = smooth.shape[1]
    best, best_odds = 0, TAKE
    for period in rhythms(smooth):
        odds = _odds(classifier, traits(raw, smooth, end, period))
        if pace and not 0.7 < period / pace < 1.4:
            odds -= SURPRISE
        if period <= LONGEST_STEP and odds < NO_STEP:  # It must last, and outdo its double.
            if end < 4 * period + SEARCH_EVERY:
                continue
            odds = min(odds, _odds(classifier, traits(raw, smooth, end - period, period)))
        if odds > best_odds and not _is_mechanical(smooth, end, period):
            best, best_odds = period, odds
    return best, best_odds


@kernel
def _goes_on(classifier: Array, raw: Array, smooth: Array, end: int, period: int) -> bool:
    """Whether the cycle that ends at `end` may still be a stride."""
    odds = _odds(classifier, traits(raw, smooth, end, min(period, end // 2)))
    return odds > KEEP and not _is_mechanical(smooth, end, period)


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
def _note(state: Array, found: Array, start: int, length: int) -> None:
    row = int(state[FOUND])
    found[row, 0], found[row, 1] = start - state[BASE], length
    found[row, 2] = state[ORIGIN_S] + start / RATE_HZ
    found[row, 3] = state[ORIGIN_S] + (start + length) / RATE_HZ
    state[FOUND] += 1


@kernel
def _report(state: Array, found: Array, start: int, end: int) -> None:
    """Note a stride, or with an empty span the end of the walk."""
    _note(state, found, start, end - start)
    state[WALKING] = end > start
    state[CUT], state[PERIOD] = end, end - start
    state[PACE] = end - start


@kernel
def _take_up(
    state: Array, found: Array, smooth: Array, oldest: int, period: int, sure: bool
) -> None:
    """Report the strides of a rhythm just found, back to its start, if they are enough."""
    cuts = np.empty(MAX_RECOVERED + 1, np.int64)  # Latest first.
    cuts[0] = _calmest(smooth, period)
    strides, length = 0, period
    while length and strides < MAX_RECOVERED:
        strides += 1
        cuts[strides] = cuts[strides - 1] - length
        length = _neighbour(smooth, cuts[strides], length, np.int64(-1))
    vigour = _vigour(smooth, cuts[1], period)
    brisk = sure and SHORTEST_BRISK <= period <= LONGEST_BRISK and vigour > BRISK_MPS2
    if strides >= 3 or (
        strides == 2 and (brisk or (state[WALKING] != 0 and period >= SHORTEST_BRISK))
    ):
        for i in range(strides, 0, -1):
            _report(state, found, oldest + cuts[i], oldest + cuts[i - 1])


@kernel
def _look(classifier: Array, state: Array, signal: Array, found: Array, closing: bool) -> None:
    """Cut the next stride or search for a rhythm, and say when to look again."""
    count, base, cut = int(state[COUNT]), int(state[BASE]), int(state[CUT])
    period = int(state[PERIOD])
    oldest = int(state[OLDEST])
    if period:
        smooth = smoothed(signal, oldest - base, count - base)
        length = _neighbour(smooth, cut - period - oldest, period, np.int64(1))
        if length and _goes_on(
            classifier, signal[oldest - base :], smooth, cut + length - oldest, length
        ):
            _report(state, found, cut, cut + length)
        else:
            state[PERIOD] = 0
            oldest = cut
    elif state[STILL] < RESTED and count - oldest >= 2 * SHORTEST:
        oldest = max(oldest, count - HISTORY)
        smooth = smoothed(signal, oldest - base, count - base)
        period, odds = _find_period(classifier, signal[oldest - base :], smooth, state[PACE])
        if odds > SURE and not state[PACE]:
            state[PACE] = period
        if period:
            _take_up(state, found, smooth, oldest, period, odds > SURE)

    cut, period = int(state[CUT]), int(state[PERIOD])
    rested = state[STILL] >= RESTED
    if state[WALKING] and (closing or (not period and (rested or count - cut > PATIENCE))):
        _report(state, found, cut, cut)
    if rested:
        state[PACE] = 0
    if period:
        keep = period * 9 // 4 if period <= LONGEST_STEP else period
        state[OLDEST] = min(max(oldest, cut - keep), cut - period)
        state[DUE] = cut + min(LONGEST, period * 5 // 4)
    else:
        keep = RESTED // 2 if rested else HISTORY
        state[OLDEST] = max(oldest, count - keep)
        state[DUE] = count + SEARCH_EVERY


@kernel
def _is_tilted(state: Array) -> bool:
    """Whether gravity shows that no face of the sensor is within 8° of level."""
    x, y, z = state[LEVEL] ** 2, state[LEVEL + 1] ** 2, state[LEVEL + 2] ** 2
    return x + y + z > GRAVITY_MPS2**2 and max(x, y, z) < 0.98 * (x + y + z)


@kernel
def _append(state: Array, signal: Array, found: Array) -> None:
    """Close the current grid cell."""
    row = int(state[COUNT] - state[BASE])
    if row == CAPACITY:
        drop = int(state[OLDEST] - state[BASE])
        row -= drop
        for i in range(row):
            for axis in range(3):
                signal[i, axis] = signal[i + drop, axis]
        state[BASE] = state[OLDEST]
    power = strayed = 0.0
    for axis in range(3):
        value = state[AREA + axis] / state[FILLED]
        signal[row, axis] = value
        state[AREA + axis] = 0.0
        power += (value - state[MEAN + axis]) ** 2
        state[MEAN + axis] += 0.1 * (value - state[MEAN + axis])
        state[LEVEL + axis] += 0.02 * (value - state[LEVEL + axis])
        strayed += (state[LEVEL + axis] - state[RESTING_AT + axis]) ** 2
    state[POWER] += 0.2 * (power + 1e-12 - state[POWER])
    state[STILL] = 0 if state[POWER] > STIRRING_MPS2**2 else state[STILL] + 1
    state[LYING] += 1
    if strayed > TABLE_MPS2**2:
        state[LYING] = 0
        for axis in range(3):
            state[RESTING_AT + axis] = state[LEVEL + axis]
    elif state[LYING] == LAIN_TILTED or (state[LYING] == LAIN_LEVEL and not _is_tilted(state)):
        _note(state, found, 0, PUT_DOWN)
    state[FILLED] = 0.0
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


@compiled(_FEED, error_model="numpy")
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
    returns the row to go on from. Each of the `state[FOUND]` rows of `found` is then a stride's
    first row in `signal`, its length and its two times; or the length is `ENDED` or `PUT_DOWN`.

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
            _look(classifier, state, signal, found, broken)
            state[STARTED] = 0
            if state[FOUND]:
                return row
            continue
        if not state[STARTED]:
            for i in range(STATE_SIZE):
                state[i] = 0.0
            state[STARTED], state[ORIGIN_S], state[LAST_S] = 1.0, now_s, now_s
            for axis in range(3):
                state[LAST + axis] = state[MEAN + axis] = state[LEVEL + axis] = values[row, axis]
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
                    _append(state, signal, found)
                    if state[COUNT] >= state[DUE]:
                        _look(classifier, state, signal, found, broken)
                    if state[FOUND]:
                        return row
            state[LAST_S] = now_s
            for axis in range(3):
                state[LAST + axis] = values[row, axis]
        row += 1
    return -1
