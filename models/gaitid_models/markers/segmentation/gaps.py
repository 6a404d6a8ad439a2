"""Resampling of trajectories, which fills short gaps and leaves long ones empty."""

from __future__ import annotations

import numpy as np

from gaitid_models.samples import Array

MAX_GAP_S = 0.2


def is_seen(positions: Array, limit: float = 1e12) -> Array:
    """Which points (..., 3) are real. Capture systems write zeros for a marker that they lost."""
    return np.asarray((np.abs(positions) < limit).all(axis=-1) & positions.any(axis=-1))


def resample(time_s: Array, positions: Array, at_s: Array) -> Array:
    """Positions (n, markers, 3) at other times; NaN outside a marker's data and in long gaps."""
    seen = ~np.isnan(positions[:, :, 0])
    whole = seen.all(axis=0)
    if whole.all():
        return _cubic(time_s, positions, at_s)
    result = np.full((len(at_s), *positions.shape[1:]), np.nan)
    result[:, whole] = _cubic(time_s, positions[:, whole], at_s)
    for marker in np.flatnonzero(~whole & seen.any(axis=0)):
        rows = seen[:, marker]
        result[:, marker] = _cubic(time_s[rows], positions[rows, marker, None], at_s)[:, 0]
    return result


def _cubic(time_s: Array, positions: Array, at_s: Array) -> Array:
    """Hermite interpolation. A sample's slope leans on its nearer neighbour, not across a gap."""
    if len(time_s) < 2:
        return np.full((len(at_s), *positions.shape[1:]), np.nan)
    positions = positions.astype(np.float64)
    step_s = np.diff(time_s)[:, None, None]
    chords = np.diff(positions, axis=0) / step_s
    inner = (chords[:-1] * step_s[1:] + chords[1:] * step_s[:-1]) / (step_s[1:] + step_s[:-1])
    slopes = np.concatenate([chords[:1], inner, chords[-1:]])
    left = np.clip(np.searchsorted(time_s, at_s, side="right") - 1, 0, len(time_s) - 2)
    width_s, chord = step_s[left], chords[left]
    u = (at_s - time_s[left])[:, None, None] / width_s
    bend = (1 - u) * (slopes[left] - chord) - u * (slopes[left + 1] - chord)
    result: Array = positions[left] + width_s * u * (chord + (1 - u) * bend)
    outside = (at_s < time_s[0] - 1e-6) | (at_s > time_s[-1] + 1e-6)
    in_gap = (width_s > MAX_GAP_S + 0.015) & (u > 1e-6) & (u < 1 - 1e-6)
    result[outside | in_gap[:, 0, 0]] = np.nan
    return result
