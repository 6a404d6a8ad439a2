"""Whether a sensor has been worn on both sides of the body.

Seen from above, each harmonic of a stride's acceleration runs round an ellipse. The other side is
the mirror image and runs the other way round, however the sensor is turned.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride, Walk

# Chosen by hand.
HARMONICS = 3
MIN_MIRRORED_SHARE = 0.15  # Of the turning in all walks, the part that must go the other way.


def both_sides(walks: Sequence[Walk]) -> bool:
    turning = np.array([np.mean([_turning(stride) for stride in walk], axis=0) for walk in walks])
    along = turning @ np.linalg.svd(turning, full_matrices=False)[2][0]
    one_way, other_way = along.clip(min=0).sum(), -along.clip(max=0).sum()
    return bool(min(one_way, other_way) > MIN_MIRRORED_SHARE * (one_way + other_way))


def _turning(stride: Stride) -> Array:
    """Each harmonic's signed area about the vertical, as a share of the stride's power."""
    spectrum = np.fft.fft(np.asarray(stride.data["acc_mps2"], float), axis=0)
    up, waves = spectrum[0].real, spectrum.take(range(1, HARMONICS + 1), axis=0, mode="wrap")
    scale = np.linalg.norm(up) * np.sum(np.abs(waves) ** 2)
    areas: Array = np.cross(waves.real, waves.imag) @ up / (scale or 1.0)
    return areas
