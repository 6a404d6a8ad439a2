"""Compares how markers move. A marker put on a centimetre away still moves in the same way.

Motion is complex (..., 2 sides, markers, 3 axes, harmonics), and zero for a missing marker.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.markers.features import ORDERS
from gaitid_models.samples import Array

_SHIFTS = np.exp(2j * np.pi * np.outer(ORDERS, np.linspace(-0.08, 0.08, 65)))
# A curve of less than about half a millimetre has no shape to speak of.
_STILL_M2 = 0.0002**2
_USUAL_SIZE_M = 0.01
_MAX_SHARPNESS = 36.0


def align(motion: Array, template: Array) -> Array:
    """Each side shifted in time, by up to 8% of the cycle, to where it fits the template best."""
    cross = (_unit(motion) * _unit(template).conj()).sum(axis=(-3, -2))
    best = (cross @ _SHIFTS).real.argmax(axis=-1)
    aligned: Array = motion * _SHIFTS.T[best][..., None, None, :]
    return aligned


def average(motions: Array) -> Array:
    """The mean of several strides (first axis), aligned to one another."""
    counts = np.maximum(motions.any(axis=(-2, -1), keepdims=True).sum(axis=0), 1)
    mean: Array = motions.sum(axis=0) / counts
    for _ in range(3):
        mean = align(motions, mean).sum(axis=0) / counts
    return mean


def likeness(first: Array, second: Array) -> Array:
    """For each marker, -log(1 - correlation) of its velocity curves, averaged over the axes.

    Correlation ignores size, which changes with pace. Large, smooth curves, such as a foot's
    forward speed, correlate between any two people; so the mismatch is scaled up with size and down
    with sharpness. That puts markers, and labs that filter more or less, on about one level.
    """
    powers = [_power(motion) for motion in (first, second)]
    energy = np.sqrt((powers[0].sum(axis=-1) + _STILL_M2) * (powers[1].sum(axis=-1) + _STILL_M2))
    correlation = (first * second.conj()).real.sum(axis=-1) / energy
    sharpness = np.sqrt((powers[0] @ ORDERS**2) * (powers[1] @ ORDERS**2)) / energy
    size = np.maximum(np.sqrt(energy) / _USUAL_SIZE_M, 0.5)
    scale = np.sqrt(size) / np.clip(sharpness, 1, _MAX_SHARPNESS) ** 0.75
    result: Array = -np.log((1.001 - correlation) * scale).mean(axis=-1)
    return result


def _power(motion: Array) -> Array:
    power: Array = motion.real**2 + motion.imag**2
    return power


def _unit(motion: Array) -> Array:
    unit: Array = motion / np.sqrt(_power(motion).sum(axis=-1, keepdims=True) + _STILL_M2)
    return unit
