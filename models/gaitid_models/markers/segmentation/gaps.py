"""What counts as a gap in a trajectory."""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array

MAX_GAP_S = 0.2
"""The longest gap that is filled. Chosen by hand."""


def is_seen(positions: Array, limit: float = 1e12) -> Array:
    """Which points (..., 3) are real. Capture systems write zeros for a marker that they lost."""
    sizes = np.abs(positions)
    largest = np.maximum(np.maximum(sizes[..., 0], sizes[..., 1]), sizes[..., 2])
    return np.asarray((largest < limit) & (largest > 0))
