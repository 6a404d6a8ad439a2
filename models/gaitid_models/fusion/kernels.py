"""The compiled loops behind `motion`, `rhythm`, `synchrony` and `clocks`.

A curve is an array of doubles that is NaN where it is unknown. A window is symmetric, and of odd
length. It is one file because numba's cache does not notice a change in a function of another.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import compiled

# Sums may be reordered, which lets them run several at a time. NaN keeps its meaning.
_kernel = compiled(fastmath={"reassoc", "contract"}, error_model="numpy")

_TINY = 1e-9  # Keeps a division by a flat signal finite.
_BELL_REACH = 12.0  # In deviations. Beyond it a normal density adds nothing to a double.


@_kernel
def resampled(
    time_s: Array, values: Array, window: Array, grid_s: Array, max_gap_s: float
) -> Array:
    """Each column of `values` smoothed, and read off at `grid_s`. It is NaN within a gap."""
    reach, last = len(window) // 2, len(time_s) - 1
    out, after = np.empty((len(grid_s), values.shape[1])), 1
    for row in range(len(grid_s)):
        while after < last and time_s[after] < grid_s[row]:
            after += 1
        gap_s = time_s[after] - time_s[after - 1]
        share = min(max((grid_s[row] - time_s[after - 1]) / gap_s, 0.0), 1.0) if gap_s else 1.0
        for axis in range(values.shape[1]):
            earlier = later = 0.0
            for tap in range(len(window)):
                at = after + tap - reach
                earlier += window[tap] * values[min(max(at - 1, 0), last), axis]
                later += window[tap] * values[min(max(at, 0), last), axis]
            out[row, axis] = np.nan if gap_s > max_gap_s else earlier + share * (later - earlier)
    return out


@_kernel
def _convolve(padded: Array, window: Array, out: Array) -> None:
    """`padded` has half a window more than `out` at each end."""
    reach = len(window) // 2
    middle = padded[reach:]
    for i in range(len(out)):
        out[i] = window[reach] * middle[i]
    # Three pairs of taps at a time, since the stores would otherwise set the pace.
    for tap in range(0, reach - 2, 3):
        mirror = 2 * reach - tap
        a, b, c = padded[tap:], padded[tap + 1 :], padded[tap + 2 :]
        z, y, x = padded[mirror:], padded[mirror - 1 :], padded[mirror - 2 :]
        outer, second, inner = window[tap], window[tap + 1], window[tap + 2]
        for i in range(len(out)):
            out[i] += outer * (a[i] + z[i]) + second * (b[i] + y[i]) + inner * (c[i] + x[i])
    for tap in range(reach - reach % 3, reach):
        a, z, outer = padded[tap:], padded[2 * reach - tap :], window[tap]
        for i in range(len(out)):
            out[i] += outer * (a[i] + z[i])


@_kernel
def _mean_of_known(values: Array, window: Array) -> float:
    total = weight = 0.0
    for tap in range(len(window)):
        known = not np.isnan(values[tap])
        total += window[tap] * (values[tap] if known else 0.0)
        weight += window[tap] if known else 0.0
    return total / weight


@_kernel
def _padded(curve: Array, reach: int) -> Array:
    padded = np.full(len(curve) + 2 * reach, np.nan)
    for i in range(len(curve)):
        padded[reach + i] = curve[i]
    return padded


@_kernel
def smoothed(curve: Array, window: Array) -> Array:
    """The mean of the known values under a window that sums to 1. The others stay NaN."""
    padded, out = _padded(curve, len(window) // 2), np.empty(len(curve))
    _convolve(padded, window, out)
    for i in range(len(curve)):
        if np.isnan(out[i]) and not np.isnan(curve[i]):
            out[i] = _mean_of_known(padded[i:], window)
    return out


@_kernel
def centred(curve: Array, unknown: float) -> Array:
    """The curve less its mean, with `unknown` in place of NaN."""
    total = count = 0.0
    for value in curve:
        total += 0.0 if np.isnan(value) else value
        count += 0.0 if np.isnan(value) else 1.0
    out, mean = np.empty(len(curve)), total / count
    for i in range(len(curve)):
        out[i] = unknown if np.isnan(curve[i]) else curve[i] - mean
    return out


@_kernel
def misfits(x: Array, y: Array, z: Array, first_lag: int, lags: int, window: Array) -> Array:
    """For each lag and moment, how unlike the motion is half a lag before and half a lag after.

    That is the mean square of their difference under the window, over the sum of their powers.
    """
    size, reach = len(x), len(window) // 2
    power, mean_power = np.empty(size), np.empty(size)
    for i in range(size):
        power[i] = x[i] * x[i] + y[i] * y[i] + z[i] * z[i]
    _convolve(_padded(power, reach), window, mean_power)
    out = np.full((lags, size), np.nan)
    apart, both = _padded(power, reach), _padded(power, reach)
    for lag in range(first_lag, min(first_lag + lags, size)):
        count, own_apart, own_both = size - lag, apart[reach:], both[reach:]
        later_x, later_y, later_z, later_power = x[lag:], y[lag:], z[lag:], power[lag:]
        for i in range(count):
            dx, dy, dz = later_x[i] - x[i], later_y[i] - y[i], later_z[i] - z[i]
            own_apart[i], own_both[i] = dx * dx + dy * dy + dz * dz, later_power[i] + power[i]
        for i in range(count, size):
            own_apart[i] = own_both[i] = np.nan
        row, later_mean = out[lag - first_lag][lag // 2 : lag // 2 + count], mean_power[lag:]
        _convolve(apart, window, row)
        for i in range(count):
            row[i] /= mean_power[i] + later_mean[i] + _TINY
        for i in range(count):  # Near an end or a gap, part of the window is unknown.
            if np.isnan(row[i]) and not np.isnan(own_apart[i]):
                powers = _mean_of_known(both[i:], window)
                row[i] = _mean_of_known(apart[i:], window) / (powers + _TINY)
    return out


@_kernel
def best_fitting_lags(misfit: Array, first_lag: int, shortest: Array, longest: Array) -> Array:
    """At each moment, the lag of least misfit within its bounds, refined by a parabola."""
    lags, size = misfit.shape
    least, best, out = np.full(size, np.inf), np.zeros(size), np.zeros(size)
    for row in range(lags):
        lag, own = float(first_lag + row), misfit[row]
        for i in range(size):
            value = own[i] if (shortest[i] <= lag) & (lag <= longest[i]) else np.inf
            out[i] = value if np.isnan(value) else out[i]
            best[i] = row if value < least[i] else best[i]
            least[i] = value if value < least[i] else least[i]
    for i in range(size):
        row = min(max(int(best[i]), 1), lags - 2)
        before, here, after = misfit[row - 1, i], misfit[row, i], misfit[row + 1, i]
        bend = before + after - 2 * here
        between = min(max((before - after) / (2 * max(bend, _TINY)), -1.0), 1.0)
        out[i] += np.nan if np.isnan(bend) else first_lag + row + between
    return out


@_kernel
def _beside(one: Array, other: Array, shift: int) -> tuple[Array, Array]:
    """The parts that overlap when `other[0]` lies beside `one[shift]`."""
    one, other = one[max(shift, 0) :], other[max(-shift, 0) :]
    return one[: len(other)], other[: len(one)]


@_kernel
def best_shifts(one: Array, other: Array, first: int, last: int, apart: float, most: int) -> Array:
    """The shifts from `first` to `last` at which two centred curves agree best, best first.

    No two are closer than `apart`. The curves hold 0 where they are unknown.
    """
    agreement = np.zeros(last + 1 - first)
    for at in range(len(agreement)):
        own, others = _beside(one, other, first + at)
        total = 0.0
        for i in range(len(own)):
            total += own[i] * others[i]
        agreement[at] = total
    found = np.empty(most, np.int64)
    for count in range(most):
        best = 0
        for at in range(len(agreement)):
            best = at if agreement[at] > agreement[best] else best
        if not agreement[best] > 0:
            return found[:count]
        found[count] = first + best
        for at in range(len(agreement)):
            agreement[at] = 0.0 if abs(at - best) < apart else agreement[at]
    return found


@_kernel
def shared_means(one: Array, other: Array, shift: int) -> tuple[float, float, float, float]:
    """Of the values that both curves know: their number, both means, and the mean distance."""
    one, other = _beside(one, other, shift)
    count = own = others = distance = 0.0
    for i in range(len(one)):
        known = not np.isnan(one[i] + other[i])
        count += 1.0 if known else 0.0
        own += one[i] if known else 0.0
        others += other[i] if known else 0.0
        distance += abs(one[i] - other[i]) if known else 0.0
    return count, own / count, others / count, distance / count


@_kernel
def agreement(one: Array, other: Array, shift: int) -> tuple[float, float]:
    """How many values both curves know, and their correlation after Fisher's transformation."""
    count, own_mean, others_mean, _ = shared_means(one, other, shift)
    one, other = _beside(one, other, shift)
    product = own_power = others_power = 0.0
    for i in range(len(one)):
        known = not np.isnan(one[i] + other[i])
        own = one[i] - own_mean if known else 0.0
        others = other[i] - others_mean if known else 0.0
        product += own * others
        own_power += own * own
        others_power += others * others
    return count, np.arctanh(0.999 * product / (np.sqrt(own_power * others_power) + 1e-12))


@_kernel
def bells(grid: Array, shapes: Array) -> Array:
    """A sum of normal densities on a grid. `shapes` has rows of mean, deviation and weight."""
    out = np.zeros(len(grid))
    for row in range(len(shapes)):
        mean, deviation, weight = shapes[row, 0], shapes[row, 1], shapes[row, 2]
        height = weight / (deviation * np.sqrt(2 * np.pi))
        for i in range(len(grid)):
            if abs(grid[i] - mean) < _BELL_REACH * deviation:
                out[i] += height * np.exp(-0.5 * ((grid[i] - mean) / deviation) ** 2)
    return out
