"""A leg's swing: the one signal from which axes, cycles and heel strikes are found.

Signals have about 100 samples a second, and NaN where the leg was not seen.
"""

from __future__ import annotations

import math

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import compiled

# Finding the swing. Chosen by hand.
MIN_SWING = 0.2  # The least sweep of a walking leg, in lengths of the leg: about 12 degrees.
_SURE_TRAVEL_M = 0.4  # With less travel along the swing, its asymmetry tells which way is forward.
# Smoothing windows of about 0.1 s for a laboratory's markers, and 0.3 s for a tracker's joints.
LIGHT, HEAVY = (np.hanning(n)[1:-1] / np.hanning(n).sum() for n in (9, 29))

# Finding heel strikes. Chosen by hand.
_SWINGING_SHARE = 0.45  # A leg is in its swing above this share of its highest speed.
_STRUCK_SHARE = 0.1  # The swing ends when the speed falls to this share of that swing's highest,
_SWING_SAMPLES = 30  # which is looked for in so many samples.
_RISE_SHARE, _FALL_SHARE = 0.35, 0.2  # A noisy peak needs these shares of the sweep on its sides.

nan_kernel = compiled(error_model="numpy")
"""Without fast arithmetic, which would not tell NaN."""

_JITTER_LAG = 3
"""Jitter is measured on samples so far apart, which is about a tracker's own step."""
# From the median size of a fourth difference of white noise to that noise's standard deviation.
_PER_SD = 0.6745 * math.sqrt(70)


def vertical_axis(hanging_m: Array) -> Array:
    """The lab's axis that points up, given the usual vector from the top of a leg to its end."""
    up, axis = np.zeros(3), int(np.abs(hanging_m).argmax())
    up[axis] = -math.copysign(1, hanging_m[axis])
    return up


@nan_kernel
def forward_axis(leg_m: Array, lag: int, up: Array, travel_m: Array) -> Array:
    """The level direction in which a leg (n, 3) swings, from its moves over `lag` samples.

    Forward is where the walker travels. On a treadmill it is where the leg moves faster, since
    swing is shorter than stance.
    """
    x, y, z = up[0], up[1], up[2]
    # Two level directions, square to each other, built from an axis that is far from vertical.
    ax, ay, az = (0.0, z, -y) if abs(x) < 0.6 else (-z, 0.0, x)
    size = math.sqrt(ax * ax + ay * ay + az * az)
    ax, ay, az = ax / size, ay / size, az / size
    bx, by, bz = y * az - z * ay, z * ax - x * az, x * ay - y * ax
    aa = ab = bb = aaa = aab = abb = bbb = 0.0
    for row in range(lag, len(leg_m)):
        dx, dy = leg_m[row, 0] - leg_m[row - lag, 0], leg_m[row, 1] - leg_m[row - lag, 1]
        dz = leg_m[row, 2] - leg_m[row - lag, 2]
        if not math.isnan(dx):
            a, b = dx * ax + dy * ay + dz * az, dx * bx + dy * by + dz * bz
            aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
            aaa, aab, abb, bbb = aaa + a * a * a, aab + a * a * b, abb + a * b * b, bbb + b * b * b
    angle = math.atan2(2 * ab, aa - bb) / 2
    c, s = math.cos(angle), math.sin(angle)
    x, y, z = c * ax + s * bx, c * ay + s * by, c * az + s * bz
    along_m = travel_m[0] * x + travel_m[1] * y + travel_m[2] * z
    skew = c * c * (c * aaa + 3 * s * aab) + s * s * (3 * c * abb + s * bbb)
    sign = 1.0 if (along_m if abs(along_m) > _SURE_TRAVEL_M else skew) >= 0 else -1.0
    axis = np.empty(3)
    axis[0], axis[1], axis[2] = sign * x, sign * y, sign * z
    return axis


@nan_kernel
def smooth(signals: Array, weights: Array) -> Array:
    """Each column of `signals`, keeping its slope at both ends."""
    result, last, half = np.empty(signals.shape), len(signals) - 1, len(weights) // 2
    for row in range(last + 1):
        for column in range(signals.shape[1]):
            total = 0.0
            for k in range(len(weights)):
                at = row + k - half
                if at < 0:
                    value = 2 * signals[0, column] - signals[min(-at, last), column]
                elif at > last:
                    value = 2 * signals[last, column] - signals[max(2 * last - at, 0), column]
                else:
                    value = signals[at, column]
                total += weights[k] * value
            result[row, column] = total
    return result


def heel_strikes(reach: Array) -> list[float]:
    """The fractional indices at which forward swings end, given how far ahead the leg's end is.

    With a heel marker this is the heel's furthest point ahead of the pelvis (Zeni et al., 2008).
    A swing ends when its speed has fallen to a tenth, which also holds for a knee, whose reach
    has two peaks.
    """
    smoothed = smooth(reach[:, None], LIGHT)[:, 0]
    strikes: list[float] = _swings_ends(smoothed[1:] - smoothed[:-1]).tolist()
    return strikes


@nan_kernel
def _swings_ends(speed: Array) -> Array:
    strikes, count = np.empty(len(speed)), 0
    fast = _SWINGING_SHARE * _highest(speed)
    for last in range(len(speed) - 1 if fast > 0 else 0):
        if speed[last] > fast and not speed[last + 1] > fast:
            if count and last < strikes[count - 1]:
                continue
            slow, after = (
                _STRUCK_SHARE * _highest(speed[max(0, last - _SWING_SAMPLES) : last + 1]),
                last,
            )
            while after < len(speed) - 1 and speed[after] > slow:
                after += 1
            if speed[after] <= slow:
                share = (speed[after - 1] - slow) / (speed[after - 1] - speed[after])
                strikes[count] = after - 0.5 + share
                count += 1
    return strikes[:count]


@nan_kernel
def _highest(values: Array) -> float:
    highest = -math.inf
    for value in values:
        if value > highest:
            highest = value
    return highest


def furthest_reaches(reach: Array) -> list[float]:
    """As `heel_strikes` for a smoothed, noisy reach: its peaks between clear rises and falls."""
    values = reach.tolist()
    sweep = max(values) - min(values)
    peaks: list[float] = []
    low, high, highest_at = math.inf, -math.inf, None
    for at, value in enumerate(values):
        if highest_at is None:
            low = min(low, value)
            if value > low + _RISE_SHARE * sweep:
                high, highest_at = value, at
        elif value > high:
            high, highest_at = value, at
        elif value < high - _FALL_SHARE * sweep:
            peaks.append(float(highest_at))
            low, highest_at = value, None
    return peaks


@nan_kernel
def jitters(leg_m: Array, sd_m: float) -> bool:
    """Whether a leg (n, 3) is noisier than white noise of that standard deviation."""
    lag, more = _JITTER_LAG, 0
    for row in range(2 * lag, len(leg_m) - 2 * lag):
        for axis in range(3):
            outer = leg_m[row - 2 * lag, axis] + leg_m[row + 2 * lag, axis]
            inner = leg_m[row - lag, axis] + leg_m[row + lag, axis]
            size_m = abs(outer - 4 * inner + 6 * leg_m[row, axis])
            more += (size_m > _PER_SD * sd_m) - (size_m <= _PER_SD * sd_m)
    return more > 0
