"""Bispectrum features: a stride as a vector that no shift, rotation or mirroring changes.

The vector holds the size of each harmonic, and the products of three harmonics whose frequencies
add up. The products keep how the harmonics' phases relate, and so the shape, without any aligning.
Weak harmonics are raised, so it sees what a correlation hardly does.

What most people's vectors share is learned from recordings and taken off. A person is then the
subspace in which their strides lie, and a walk is close when its mean lies in that subspace.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import kernel

# The features and a person's subspace. Chosen by trying values on the public wearable sets.
HARMONICS = 14
LOW_HARMONICS = 6  # Each product has one of these.
DIRECTIONS = 10  # Kept for a person.
COMMON_DIRECTIONS = 8  # More tell people apart no better, and favour the sets that are fitted on.
SOFTNESS = 5.0  # A direction is played down once it varies this many times more than most.
LEAST_SHARE = 0.01  # A person's direction with less of the variance counts less than half.

_PAIRS = [
    (j, k)
    for j in range(1, HARMONICS)
    for k in range(1, HARMONICS + 1 - j)
    if min(j, k) <= LOW_HARMONICS
]
_FIRST, _SECOND = np.array(_PAIRS).T.copy()
SIZE = 2 * (len(_PAIRS) + 2 * sum(j <= k for j, k in _PAIRS) + 2 * HARMONICS)


class Population(NamedTuple):
    """People's mean features, and the directions that they vary in most, scaled by how far each
    is to be played down. A vector `x` becomes `y - common.T @ common @ y`, for `y = x - centre`.
    """

    centre: Array
    common: Array

    @classmethod
    def learn(cls, people: Array) -> Population:
        """From each person's mean features."""
        centre = people.mean(axis=0)
        variances, directions = np.linalg.eigh(np.cov(people.T))
        kept = 1 / np.sqrt(1 + variances / (SOFTNESS * variances.mean()))
        common = (directions * np.sqrt(np.maximum(1 - kept, 0))).T[-COMMON_DIRECTIONS:]
        return cls(centre.astype(np.float32), np.ascontiguousarray(common, np.float32))

    def distinctive(self, bispectra: Array) -> Array:
        """What sets each of these apart from other people's, at unit length."""
        rest: Array = np.subtract(bispectra, self.centre, order="C")
        play_down(rest.reshape(-1, SIZE), self.common)
        return rest


@kernel
def _along(rows: Array, row: int, directions: Array, direction: int) -> float:
    total = np.float32(0)
    for i in range(SIZE):
        total += rows[row, i] * directions[direction, i]
    return total  # type: ignore[return-value]


@kernel
def play_down(rows: Array, common: Array) -> None:
    """`Population.distinctive`, in place, for rows that have had the centre taken off."""
    shares = np.empty(len(common), np.float32)
    for row in range(len(rows)):
        for direction in range(len(common)):
            shares[direction] = _along(rows, row, common, direction)
        for direction in range(len(common)):
            share = shares[direction]
            for i in range(SIZE):
                rows[row, i] -= share * common[direction, i]
        scale = np.float32(1 / (np.sqrt(_along(rows, row, rows, row)) + 1e-9))
        for i in range(SIZE):
            rows[row, i] *= scale


def directions_of(distinctive: Array) -> Array:
    """A person's `DIRECTIONS`, each shortened if it holds little more than `LEAST_SHARE`."""
    variances, mixes = np.linalg.eigh(distinctive @ distinctive.T / np.float64(len(distinctive)))
    variances, mixes = variances[::-1][:DIRECTIONS], mixes[:, ::-1][:, :DIRECTIONS]
    directions = np.zeros((DIRECTIONS, SIZE), np.float16)
    scale = np.sqrt(len(distinctive) * (np.abs(variances) + LEAST_SHARE))
    directions[: len(variances)] = (mixes / scale).T @ distinctive
    return directions


@kernel
def closeness(distinctive: Array, directions: Array) -> Array:
    """-log(1 - cosine) between walks (n, SIZE) and people's directions, one after another."""
    close = np.empty((len(distinctive), len(directions) // DIRECTIONS))
    for walk in range(len(close)):
        for person in range(close.shape[1]):
            power = 0.0
            for direction in range(person * DIRECTIONS, (person + 1) * DIRECTIONS):
                power += _along(distinctive, walk, directions, direction) ** 2
            close[walk, person] = -np.log(1.01 - np.sqrt(power))
    return close


@kernel
def _spectrum(curves: Array, circle: Array, out: Array) -> None:
    """The harmonics of (axes, n) `curves`, with their sizes drawn together, at unit power.

    `circle` is the cosine and the sine of the first harmonic.
    """
    axes, size = curves.shape
    cos, sin = np.ones(size), np.zeros(size)
    total = 1e-12
    for k in range(1, HARMONICS + 1):
        for i in range(size):
            x, y = circle[0, i], circle[1, i]
            cos[i], sin[i] = cos[i] * x - sin[i] * y, sin[i] * x + cos[i] * y
        for axis in range(axes):
            real = imaginary = 0.0
            for i in range(size):
                real += cos[i] * curves[axis, i]
                imaginary -= sin[i] * curves[axis, i]
            out[k, axis] = complex(real / size, imaginary / size)
        power = 0.0
        for axis in range(axes):
            power += out[k, axis].real ** 2 + out[k, axis].imag ** 2
        gain = (power + 1e-9) ** -0.2
        for axis in range(axes):
            out[k, axis] *= gain
        total += power * gain * gain / HARMONICS
    for k in range(1, HARMONICS + 1):
        for axis in range(axes):
            out[k, axis] *= total**-0.5


@kernel
def _add(out: Array, at: int | np.int64, product: complex) -> int:
    gain = 1 / np.sqrt(np.sqrt(product.real**2 + product.imag**2) + 1e-3)
    out[at] += np.float32(gain * product.real)
    out[at + 1] += np.float32(gain * product.imag)
    return int(at) + 2


def bispectrum_of(acc: Array, upright: bool) -> Array:
    features = np.zeros(SIZE, np.float32)
    add_bispectrum(acc, upright, features)
    return features


@kernel
def add_bispectrum(acc: Array, upright: bool, out: Array) -> None:
    """Add to `out` the features (`SIZE`,) of a stride's acceleration (n, 3).

    It relates one curve that has no direction to the rest, a vector. `upright`, those are the
    vertical and the horizontal. Otherwise they are the size of the movement and the movement.
    """
    size = len(acc)
    mean, plain, vector = np.zeros(3), np.zeros((1, size)), np.empty((3, size))
    for i in range(size):
        for axis in range(3):
            mean[axis] += acc[i, axis] / size
    gravity = np.sqrt(mean[0] ** 2 + mean[1] ** 2 + mean[2] ** 2) + 1e-9
    for i in range(size):
        for axis in range(3):
            value = vector[axis, i] = acc[i, axis] - mean[axis]
            plain[0, i] += value * (mean[axis] / gravity if upright else value)
        if upright:
            for axis in range(3):
                vector[axis, i] -= plain[0, i] * mean[axis] / gravity
        else:
            plain[0, i] = np.sqrt(plain[0, i])
    v, h = np.zeros((HARMONICS + 1, 1), np.complex128), np.zeros((HARMONICS + 1, 3), np.complex128)
    circle, turn, wave = np.empty((2, size)), np.exp(2j * np.pi / size), 1 + 0j
    for i in range(size):
        circle[0, i], circle[1, i], wave = wave.real, wave.imag, wave * turn
    _spectrum(plain, circle, v)
    _spectrum(vector, circle, h)

    at = np.int64(0)
    for pair in range(len(_FIRST)):
        j, k = _FIRST[pair], _SECOND[pair]
        summed = across = 0j
        for axis in range(3):
            summed += h[j, axis] * h[k, axis]
            across += h[k, axis] * h[j + k, axis].conjugate()
        at = np.int64(_add(out, at, v[j, 0] * across))
        if j <= k:
            at = np.int64(_add(out, at, v[j, 0] * v[k, 0] * v[j + k, 0].conjugate()))
            at = np.int64(_add(out, at, summed * v[j + k, 0].conjugate()))
    for k in range(1, HARMONICS + 1):
        relative, power = 0j, 0.0
        for axis in range(3):
            relative += (h[k, axis] * v[k, 0].conjugate()) * (h[k, axis] * v[k, 0].conjugate())
            power += h[k, axis].real ** 2 + h[k, axis].imag ** 2
        at = np.int64(_add(out, at, relative))
        out[at] += np.float32(2 * abs(v[k, 0]))
        out[at + 1] += np.float32(2 * np.sqrt(power))
        at += 2
