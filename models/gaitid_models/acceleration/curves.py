"""A stride as named curves over 0 to 100% of the cycle."""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride


def resample(rows: Array, points: int) -> Array:
    """`rows` (n, columns) at `points` even positions from its first row to its last."""
    at, known = np.linspace(0, len(rows) - 1, points), np.arange(len(rows))
    return np.column_stack([np.interp(at, known, column) for column in rows.T])


def curves(stride: Stride, points: int = 101) -> dict[str, Array]:
    """The magnitude and the sensor's three axes, in m/s², starting at the strongest impact.

    Strides are cut at a calm moment, which differs between walks; the impact lines them up.
    """
    acc = stride.data["acc_mps2"].astype(float)
    acc = np.roll(acc, -int(np.linalg.norm(acc, axis=1).argmax()), axis=0)
    x, y, z = resample(np.vstack([acc, acc[:1]]), points).T
    return {"magnitude": np.sqrt(x * x + y * y + z * z), "x": x, "y": y, "z": z}
