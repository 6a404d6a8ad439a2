"""What counts as a gap in a trajectory."""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array

MAX_GAP_S = 0.2
"""The longest gap that is filled. Chosen by hand."""
MAX_JOINT_GAP_S = 0.5
"""A tracker loses a joint whenever the other leg hides it, so more of its gaps are filled."""


def is_seen(positions: Array, limit: float = 1e12) -> Array:
    """Which points (..., 3) are real. Capture systems write zeros for a marker that they lost."""
    sizes = np.abs(positions)
    largest = np.maximum(np.maximum(sizes[..., 0], sizes[..., 1]), sizes[..., 2])
    return np.asarray((largest < limit) & (largest > 0))


def bridged(time_s: Array, positions: Array) -> Array:
    """Positions (n, joints, 3) with straight lines across the gaps up to MAX_JOINT_GAP_S."""
    positions = positions.copy()
    for joint in np.flatnonzero(np.isnan(positions[:, :, 0]).any(axis=0)):
        seen = ~np.isnan(positions[:, joint, 0])
        seen_s = np.concatenate([[-np.inf], time_s[seen], [np.inf]])
        filled = ~seen & (np.diff(seen_s)[np.cumsum(seen)] <= MAX_JOINT_GAP_S)
        if not filled.any():
            continue
        for axis in range(3):
            known = positions[seen, joint, axis]
            positions[filled, joint, axis] = np.interp(time_s[filled], time_s[seen], known)
    return positions
