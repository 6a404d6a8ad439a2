"""Smooths the signal, and measures how alike two windows of it are.

`smooth` is always the result of `smoothed`: float32 (3, samples), in m/s².
"""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration.segmentation.cutting import tuning
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import package_kernel

_REACH = tuning.SMOOTHING_SAMPLES
_TAPS, _TAPS_TOTAL = 2 * _REACH + 1, (_REACH + 1) ** 2
_NOISE_DIVISOR = 500  # A direction with under this part of the power is noise, and counts as alike.
_BISECTIONS = 8


@package_kernel
def smoothed(signal: Array, first: int, count: int) -> Array:
    """The rows from `first` up to `count`, transposed, without their mean, and low-passed.

    Impacts are softened first. A slow sensor catches one and misses the next, and at full size
    they would hide the rhythm.
    """
    size = count - first
    padded_size = size + 2 * _REACH
    padded = np.empty((3, padded_size), np.float32)
    for axis in range(3):
        row = padded[axis]
        for i in range(padded_size):
            row[i] = signal[first + min(max(i - _REACH, 0), size - 1), axis]
        total = np.float32(0)
        for i in range(padded_size):
            total += row[i]
        for i in range(padded_size):
            row[i] -= total / np.float32(padded_size)
    x, y, z = padded[0], padded[1], padded[2]
    for i in range(padded_size):
        power = (x[i] * x[i] + y[i] * y[i] + z[i] * z[i]) / np.float32(tuning.IMPACT_MPS2**2)
        gain = np.float32(1) / np.sqrt(np.float32(1) + power)
        x[i], y[i], z[i] = gain * x[i], gain * y[i], gain * z[i]
    smooth = np.zeros((3, size), np.float32)
    for axis in range(3):
        row = smooth[axis]
        for tap in range(_TAPS):
            weight = np.float32((_REACH + 1 - abs(tap - _REACH)) / _TAPS_TOTAL)
            shifted = padded[axis, tap:]
            for i in range(size):
                row[i] += weight * shifted[i]
    return smooth


@package_kernel
def rms_mps2(smooth: Array, start: int, size: int) -> float:
    """The root mean square of a window about its mean, over all three axes."""
    power = 0.0
    for axis in range(3):
        row = smooth[axis, start : start + size]
        total = squares = np.float32(0)
        for i in range(size):
            total += row[i]
            squares += row[i] * row[i]
        power += float(squares - total * total / size)
    return np.sqrt(max(power, 0.0) / size)


@package_kernel
def correlation(smooth: Array, one: int, other: int, size: int) -> float:
    """Of the windows that start at `one` and `other`; 0 when either is still or far the weaker."""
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
    weaker, stronger = min(power_a, power_b), max(power_a, power_b)
    if weaker < size * tuning.MIN_STRIDE_MPS2**2 or tuning.MAX_POWER_RATIO * weaker < stronger:
        return 0.0
    return both / np.sqrt(power_a * power_b)


@package_kernel
def least_correlation(smooth: Array, end: int, size: int, lag: int) -> float:
    """Of the window before `end` and the one `lag` earlier, in the direction where it is lowest.

    On the trunk one step is much like the next, except that the small sideways sway changes sign.
    That is what tells a slow step from a quick stride. The result is the smallest generalised
    eigenvalue of the windows' cross-covariance against their own covariance.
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
    slack = (spread[0, 0] + spread[1, 1] + spread[2, 2]) / _NOISE_DIVISOR
    least, step = 0.0, 0.5
    for _ in range(_BISECTIONS):  # By Sylvester's criterion for a positive definite matrix.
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
