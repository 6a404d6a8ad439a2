"""Compares how markers move. A marker put on a centimetre away still moves in the same way.

Motion is complex (..., 2 sides, markers, 3 axes, harmonics), and zero for a missing marker.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.markers.features import ORDERS

_SHIFTS = np.exp(2j * np.pi * np.outer(ORDERS, np.linspace(-0.08, 0.08, 65)))
# A curve of less than about half a millimetre has no shape to speak of.
_STILL_M2 = 0.0002**2
_POWERS = np.column_stack([np.ones(len(ORDERS)), ORDERS**2])
_USUAL_SIZE_M = 0.01
_MAX_SHARPNESS = 36.0


class Template:
    """Motion that others are compared with."""

    def __init__(self, motion: Array) -> None:
        self._conjugate = motion.conj()
        self._energy, self._bend = _moments(motion)
        self._unit = self._conjugate / np.sqrt(self._energy)[..., None]

    def align(self, motion: Array) -> Array:
        """Each side shifted in time, by up to 8% of the cycle, to where it fits best."""
        unit = motion / np.sqrt(_moments(motion)[0])[..., None]
        cross = np.einsum("...mah,...mah->...h", unit, self._unit)
        best = (cross @ _SHIFTS).real.argmax(axis=-1)
        aligned: Array = motion * _SHIFTS.T[best][..., None, None, :]
        return aligned

    def likeness(self, motion: Array) -> Array:
        """For each marker and axis, -log(1 - correlation) of the velocity curves.

        Correlation ignores size, which changes with pace. Large, smooth curves, such as a foot's
        forward speed, correlate between any two people; so the mismatch is scaled up with size and
        down with sharpness. That puts markers, and labs that filter more or less, on one level.
        """
        energy, bend = _moments(motion)
        energy = np.sqrt(energy * self._energy)
        correlation = ((motion * self._conjugate).real @ _POWERS[:, 0]) / energy
        sharpness = np.minimum(np.maximum(np.sqrt(bend * self._bend) / energy, 1), _MAX_SHARPNESS)
        size = np.maximum(np.sqrt(energy) / _USUAL_SIZE_M, 0.5)
        result: Array = 0.75 * np.log(sharpness) - np.log((1.001 - correlation) * np.sqrt(size))
        return result


def average(motions: Array) -> Array:
    """The mean of several strides (first axis), aligned to one another."""
    counts = np.maximum(motions.any(axis=(-2, -1), keepdims=True).sum(axis=0), 1)
    mean: Array = motions.sum(axis=0) / counts
    for _ in range(3):
        mean = Template(mean).align(motions).sum(axis=0) / counts
    return mean


def _moments(motion: Array) -> tuple[Array, Array]:
    """Each curve's power, and the same with its harmonics weighed by their squared order."""
    power = (motion * motion.conj()).real
    sums = (power.reshape(-1, len(ORDERS)) @ _POWERS).reshape(*motion.shape[:-1], 2)
    return sums[..., 0] + _STILL_M2, sums[..., 1]
