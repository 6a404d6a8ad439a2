"""Describes the kind of movement in one stride, whatever the sensor's orientation and the cut."""

from __future__ import annotations

import numpy as np
from numba import types

from gaitid_models.acceleration import MIN_GRAVITY_MPS2, RATE_HZ
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import compiled, kernel

# These define the activity network's input, so a change needs a refit. All were chosen by hand.
POINTS = 32  # A stride is averaged to so few that a slow sensor and a fast one give much the same.
HARMONICS = 8
FLIGHT_MPS2 = 4.0  # A magnitude below this is free fall, as between two steps of running.
_G_MPS2 = 9.81  # Stands in for gravity where the device has removed it.
_COUPLED = ((1, 1), (1, 2), (2, 2), (2, 4))  # Harmonics whose phase is compared with their sum's.
_CROSSED_HARMONICS = 6  # How many are compared between the directions.
_POWER_ITERATIONS = 12
# Floors that keep logarithms and ratios steady on a faint signal, in the unit of what they join.
_FLOOR, _MAGNITUDE_FLOOR, _ENERGY_FLOOR = 0.01, 0.02, 0.1
# What the comparison with the stride before holds when there is none.
_USUAL_CORRELATION, _USUAL_ENERGY_CHANGE, _USUAL_POSTURE_CHANGE = 0.7, 0.3, -1.0

_UP, _FORWARD, _SIDEWAYS, _MAGNITUDE = range(4)  # The rows of `_curves`.

_ROWS = types.Array(types.float32, 2, "C", readonly=True)
_ANGLES = 2 * np.pi * np.outer(np.arange(HARMONICS + 1), np.arange(POINTS)) / POINTS
_COSINES, _SINES = np.cos(_ANGLES), np.sin(_ANGLES)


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
def _skewness(curve: Array) -> float:
    """Of a curve whose mean is 0."""
    total = 0.0
    for value in curve:
        total += value * value * value
    power = _dot(curve, curve) / POINTS + _FLOOR
    return total / POINTS / (power * np.sqrt(power))


@kernel
def _take_out(rest: Array, direction: Array, curve: Array) -> None:
    """Project `rest` (3, POINTS) on `direction` into `curve`, and leave the remainder in it."""
    size = np.sqrt(_dot(direction, direction)) + 1e-30
    for i in range(POINTS):
        curve[i] = 0.0
        for axis in range(3):
            curve[i] += rest[axis, i] * direction[axis] / size
        for axis in range(3):
            rest[axis, i] -= curve[i] * direction[axis] / size


@kernel
def _main_direction(rows: Array, lag: int) -> Array:
    """The first principal direction of `rows`, added to themselves shifted by `lag` points."""
    both, scatter = np.empty((3, POINTS)), np.empty((3, 3))
    for axis in range(3):
        for i in range(POINTS):
            both[axis, i] = rows[axis, i] + rows[axis, i - lag]
    for j in range(3):
        for k in range(3):
            scatter[j, k] = _dot(both[j], both[k])
    farthest, most = 0, 0.0
    for i in range(POINTS):
        power = both[0, i] * both[0, i] + both[1, i] * both[1, i] + both[2, i] * both[2, i]
        if power > most:
            farthest, most = i, power
    direction = both[:, farthest].copy()
    for _ in range(_POWER_ITERATIONS):
        x, y, z = direction[0], direction[1], direction[2]
        size = np.sqrt(x * x + y * y + z * z) + 1e-30
        for j in range(3):
            direction[j] = (scatter[j, 0] * x + scatter[j, 1] * y + scatter[j, 2] * z) / size
    return direction


@kernel
def _curves(parts: Array) -> tuple[Array, Array]:
    """The curves (4, POINTS) of an outline in the body's directions, and its mean (3,).

    Without gravity, the vertical is the direction in which both steps move alike, and up is the
    way that its peaks point.
    """
    curves, rest = np.empty((4, POINTS)), parts.astype(np.float64)
    mean = _centre(rest)
    has_gravity = _dot(mean, mean) > MIN_GRAVITY_MPS2**2
    _take_out(rest, mean if has_gravity else _main_direction(rest, POINTS // 2), curves[_UP])
    _take_out(rest, _main_direction(rest, 0), curves[_FORWARD])
    _take_out(rest, _main_direction(rest, 0), curves[_SIDEWAYS])
    gravity = np.sqrt(_dot(mean, mean)) if has_gravity else _G_MPS2
    upward = 1.0 if has_gravity else np.sign(_skewness(curves[_UP]))
    forward = np.sign(upward * _dot(_slope(curves[_UP]), curves[_FORWARD]))
    sideways = np.sign(_skewness(curves[_SIDEWAYS]))
    for i in range(POINTS):
        curves[_UP, i] *= upward
        curves[_FORWARD, i] *= forward
        curves[_SIDEWAYS, i] *= sideways
        curves[_MAGNITUDE, i] = np.sqrt(
            (curves[_UP, i] + gravity) ** 2 + curves[_FORWARD, i] ** 2 + curves[_SIDEWAYS, i] ** 2
        )
    return curves, mean


@compiled(types.float64[::1](_ROWS, types.int64, _ROWS), fastmath=True, error_model="numpy")
def describe(parts: Array, samples: int, before: Array) -> Array:
    """The activity network's input for a stride, from its `outline` and its length in samples.

    `before` is the outline of the stride just before, or all zeros.
    """
    # The stride as a whole: its duration, its share of flight, and its mean magnitude.
    curves, mean = _curves(parts)
    flight = 0.0
    for value in curves[_MAGNITUDE]:
        flight += (value < FLIGHT_MPS2) / POINTS
    gravity = np.sqrt(_dot(mean, mean))
    has_gravity = gravity > MIN_GRAVITY_MPS2
    out = [
        np.log(samples / RATE_HZ),
        1.0 * has_gravity,
        flight,
        np.log(gravity / _G_MPS2) * has_gravity,
    ]
    excess = _centre(curves)[_MAGNITUDE] - (gravity if has_gravity else _G_MPS2)
    out.append(np.log(max(excess, 0.0) + _MAGNITUDE_FLOOR))

    # Each curve: its spectrum, power, extremes and skewness, and those of its slope.
    waves = np.zeros((4, HARMONICS + 1), np.complex128)
    for row in range(4):
        curve, slope = curves[row], _slope(curves[row])
        power, low, high = _dot(curve, curve) / POINTS + _FLOOR, 0.0, 0.0
        for value in curve:
            low, high = min(low, value), max(high, value)
        for k in range(1, HARMONICS + 1):
            wave = complex(_dot(curve, _COSINES[k]), -_dot(curve, _SINES[k]))
            waves[row, k] = wave * (1 / (POINTS * np.sqrt(power / 2)))
            out.append(np.sqrt(abs(waves[row, k]) + _FLOOR))
        out += [np.log(power), low / np.sqrt(power), high / np.sqrt(power), _skewness(curve)]
        out += [np.log(_dot(slope, slope) / POINTS / power + _FLOOR), _skewness(slope)]
    # The phase coupling of harmonics within a curve (the bispectrum), and between directions.
    for row in (_UP, _FORWARD, _MAGNITUDE):
        for j, k in _COUPLED:
            pair = waves[row, j + k] * np.conj(waves[row, j] * waves[row, k])
            pair /= abs(pair) ** (2 / 3) + _FLOOR
            out += [pair.real, pair.imag]
    for k in range(1, _CROSSED_HARMONICS + 1):
        pair = waves[_UP, k] * np.conj(waves[_FORWARD, k])
        pair /= np.sqrt(abs(pair)) + _FLOOR
        out += [pair.real, pair.imag, abs(waves[_UP, k] * np.conj(waves[_SIDEWAYS, k]))]

    # The change from the stride before, in shape, energy and posture.
    now, then = parts.astype(np.float64), before.astype(np.float64)
    moved = _centre(now) - _centre(then)
    own, other = _dot(now.ravel(), now.ravel()) + _ENERGY_FLOOR, _dot(then.ravel(), then.ravel())
    if other:
        alike = _dot(now.ravel(), then.ravel()) / np.sqrt(own * other)
        out += [1.0, alike, abs(np.log(own / other)), np.log(_dot(moved, moved) + _FLOOR)]
    else:
        out += [0.0, _USUAL_CORRELATION, _USUAL_ENERGY_CHANGE, _USUAL_POSTURE_CHANGE]
    return np.array(out)
