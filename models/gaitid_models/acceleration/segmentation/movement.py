"""Describes the kind of movement in one stride, whatever the sensor's orientation and the cut."""

from __future__ import annotations

import numpy as np
from numba import types

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import compiled, kernel

POINTS = 32  # So few that a slow sensor and a fast one give much the same.
HARMONICS = 8
GRAVITY_MPS2 = 6.0  # A mean above it is gravity.
FLIGHT_MPS2 = 4.0  # A magnitude below it is a fall, as between two steps of running.

_ROWS = types.Array(types.float32, 2, "C", readonly=True)
_WAVES = np.exp(-2j * np.pi * np.outer(np.arange(HARMONICS + 1), np.arange(POINTS)) / POINTS)
_COUPLED = ((1, 1), (1, 2), (2, 2), (2, 4))  # Harmonics whose phase is compared with their sum's.


@compiled(types.float32[:, ::1](_ROWS), fastmath=True)
def outline(acc: Array) -> Array:
    """The mean of each of `POINTS` equal parts of a stride, as (axis, point)."""
    parts = np.zeros((3, POINTS), np.float32)
    width = len(acc) / POINTS
    for point in range(POINTS):
        start, end = point * width, (point + 1) * width
        for i in range(int(start), min(int(end) + 1, len(acc))):
            share = (min(end, i + 1) - max(start, i)) / width
            for axis in range(3):
                parts[axis, point] += share * acc[i, axis]
    return parts


@kernel
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@kernel
def _centre(rows: Array) -> Array:
    """Take each row's mean out of it, and return the means."""
    means = np.zeros(len(rows))
    for row in range(len(rows)):
        for i in range(POINTS):
            means[row] += rows[row, i] / POINTS
        for i in range(POINTS):
            rows[row, i] -= means[row]
    return means


@kernel
def _slope(curve: Array) -> Array:
    slope = np.empty(POINTS)
    for i in range(POINTS):
        slope[i] = curve[i] - curve[i - 1]
    return slope


@kernel
def _moment(curve: Array, order: int) -> float:
    total = 0.0
    for value in curve:
        total += value**order
    return total / POINTS / (_dot(curve, curve) / POINTS + 0.01) ** (order / 2)


@kernel
def _take_out(rest: Array, direction: Array, curve: Array) -> None:
    """Move what `rest` has along `direction` into `curve`."""
    size = np.sqrt(_dot(direction, direction)) + 1e-30
    for i in range(POINTS):
        curve[i] = 0.0
        for axis in range(3):
            curve[i] += rest[axis, i] * direction[axis] / size
        for axis in range(3):
            rest[axis, i] -= curve[i] * direction[axis] / size


@kernel
def _main_direction(rows: Array, lag: int) -> Array:
    """The direction in which `rows` vary most; with a `lag`, in what they repeat after it."""
    direction, both = np.zeros(3), np.empty((POINTS, 3))
    for i in range(POINTS):
        for axis in range(3):
            both[i, axis] = rows[axis, i] + rows[axis, i - lag]
        if _dot(both[i], both[i]) > _dot(direction, direction):
            for axis in range(3):
                direction[axis] = both[i, axis]
    for _ in range(12):
        size, pulled = np.sqrt(_dot(direction, direction)) + 1e-30, np.zeros(3)
        for i in range(POINTS):
            along = _dot(both[i], direction) / size
            for axis in range(3):
                pulled[axis] += along * both[i, axis]
        direction = pulled
    return direction


@kernel
def _curves(parts: Array) -> tuple[Array, Array]:
    """The upward, forward and sideways movement and the magnitude, and the mean of `parts`.

    Without gravity, up is where both steps move alike, and its peaks point upward.
    """
    curves, rest = np.empty((4, POINTS)), parts.astype(np.float64)
    mean = _centre(rest)
    upright = _dot(mean, mean) > GRAVITY_MPS2**2
    _take_out(rest, mean if upright else _main_direction(rest, POINTS // 2), curves[0])
    _take_out(rest, _main_direction(rest, 0), curves[1])
    _take_out(rest, _main_direction(rest, 0), curves[2])
    level = np.sqrt(_dot(mean, mean)) if upright else 9.81
    upward = 1.0 if upright else np.sign(_moment(curves[0], 3))
    forward = np.sign(upward * _dot(_slope(curves[0]), curves[1]))
    sideways = np.sign(_moment(curves[2], 3))
    for i in range(POINTS):
        curves[0, i] *= upward
        curves[1, i] *= forward
        curves[2, i] *= sideways
        curves[3, i] = np.sqrt((curves[0, i] + level) ** 2 + curves[1, i] ** 2 + curves[2, i] ** 2)
    return curves, mean


@compiled(types.float64[::1](_ROWS, types.int64, _ROWS), fastmath=True, error_model="numpy")
def describe(parts: Array, samples: int, before: Array) -> Array:
    """The features of an `outline`. `before` is that of the stride just before, or all zeros."""
    curves, mean = _curves(parts)
    flight = 0.0
    for value in curves[3]:
        flight += (value < FLIGHT_MPS2) / POINTS
    level = np.sqrt(_dot(mean, mean))
    upright = level > GRAVITY_MPS2
    seen = [np.log(samples / RATE_HZ), 1.0 * upright, flight, np.log(level / 9.81) * upright]
    seen.append(np.log(max(_centre(curves)[3] - (level if upright else 9.81), 0.0) + 0.02))

    waves = np.zeros((4, HARMONICS + 1), np.complex128)
    for row in range(4):
        curve, slope = curves[row], _slope(curves[row])
        power, low, high = _dot(curve, curve) / POINTS + 0.01, 0.0, 0.0
        for value in curve:
            low, high = min(low, value), max(high, value)
        for k in range(1, HARMONICS + 1):
            for i in range(POINTS):
                waves[row, k] += curve[i] * _WAVES[k, i] / (POINTS * np.sqrt(power / 2))
            seen.append(np.sqrt(abs(waves[row, k]) + 0.01))
        seen += [np.log(power), low / np.sqrt(power), high / np.sqrt(power), _moment(curve, 3)]
        seen += [np.log(_dot(slope, slope) / POINTS / power + 0.01), _moment(slope, 3)]
    for row in (0, 1, 3):
        for j, k in _COUPLED:
            pair = waves[row, j + k] * np.conj(waves[row, j] * waves[row, k])
            pair /= abs(pair) ** (2 / 3) + 0.01
            seen += [pair.real, pair.imag]
    for k in range(1, 7):
        pair = waves[0, k] * np.conj(waves[1, k])
        pair /= np.sqrt(abs(pair)) + 0.01
        seen += [pair.real, pair.imag, abs(waves[0, k] * np.conj(waves[2, k]))]

    now, then = parts.astype(np.float64), before.astype(np.float64)
    moved = _centre(now) - _centre(then)
    own, other = _dot(now.ravel(), now.ravel()) + 0.1, _dot(then.ravel(), then.ravel())
    if other:
        alike = _dot(now.ravel(), then.ravel()) / np.sqrt(own * other)
        seen += [1.0, alike, abs(np.log(own / other)), np.log(_dot(moved, moved) + 0.01)]
    else:
        seen += [0.0, 0.7, 0.3, -1.0]
    return np.array(seen)
