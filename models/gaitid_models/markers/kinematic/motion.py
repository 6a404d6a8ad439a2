"""Compares how markers move. A marker put on a centimetre away still moves in the same way.

Motion is the Fourier coefficients of each marker's velocity, in metres: a complex array of
(..., 2 sides, markers, 3 axes, harmonics), which is zero for a missing marker.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.markers.features import ORDERS

# Aligning two cycles. Chosen by hand.
_MAX_SHIFT_SHARE = 0.08  # How far one may be shifted in time, as a share of the cycle.
_SHIFT_STEPS = 65
_AVERAGING_ROUNDS = 3  # So often are enrolled strides aligned to their mean and averaged again.

# The likeness of two curves. Chosen by trying values on `markers` and `full-body`.
_STILL_M2 = 0.0002**2  # A curve of less than about half a millimetre has no shape to speak of.
_USUAL_SIZE_M = 0.01  # A curve's size counts as a multiple of this,
_LEAST_SIZE = 0.5  # and as no less than this multiple.
_MAX_SHARPNESS = 36.0  # Sharpness is the mean squared order of the harmonics; more is noise.
_SHARPNESS_WEIGHT = 0.75  # The weight of its logarithm.
_LEAST_MISMATCH = 0.001  # Added to one minus the correlation, to keep its logarithm finite.

_SHIFT_SHARES = np.linspace(-_MAX_SHIFT_SHARE, _MAX_SHIFT_SHARE, _SHIFT_STEPS)
_SHIFTS = np.exp(2j * np.pi * np.outer(ORDERS, _SHIFT_SHARES))
_POWERS = np.column_stack([np.ones(len(ORDERS)), ORDERS**2])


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

    def likeness(self, motion: Array, body_size: Array) -> Array:
        """For each marker and axis, -log(1 - correlation) of the velocity curves.

        Correlation ignores size, which changes with pace. Large, smooth curves, such as a foot's
        forward speed, correlate between any two people; so the mismatch is scaled up with size and
        down with sharpness. That puts markers, and labs that filter more or less, on one level.
        A curve's size is measured against `body_size` (people,), a multiple of an adult's.
        """
        energy, bend = _moments(motion)
        energy = np.sqrt(energy * self._energy)
        correlation = ((motion * self._conjugate).real @ _POWERS[:, 0]) / energy
        sharpness = np.minimum(np.maximum(np.sqrt(bend * self._bend) / energy, 1), _MAX_SHARPNESS)
        usual_m = _USUAL_SIZE_M * body_size[:, None, None, None]
        size = np.maximum(np.sqrt(energy) / usual_m, _LEAST_SIZE)
        mismatch = (1 + _LEAST_MISMATCH - correlation) * np.sqrt(size)
        result: Array = _SHARPNESS_WEIGHT * np.log(sharpness) - np.log(mismatch)
        return result


def average(motions: Array) -> Array:
    """The mean of several strides (first axis), aligned to one another."""
    counts = np.maximum(motions.any(axis=(-2, -1), keepdims=True).sum(axis=0), 1)
    mean: Array = motions.sum(axis=0) / counts
    for _ in range(_AVERAGING_ROUNDS):
        mean = Template(mean).align(motions).sum(axis=0) / counts
    return mean


def _moments(motion: Array) -> tuple[Array, Array]:
    """Each curve's power, and the same with its harmonics weighed by their squared order."""
    power = (motion * motion.conj()).real
    sums = (power.reshape(-1, len(ORDERS)) @ _POWERS).reshape(*motion.shape[:-1], 2)
    return sums[..., 0] + _STILL_M2, sums[..., 1]
