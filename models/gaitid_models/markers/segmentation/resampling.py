"""Resampling of trajectories, which fills short gaps and leaves long ones empty."""

from __future__ import annotations

import math

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.markers.segmentation.gaps import MAX_GAP_S
from gaitid_models.markers.swings import nan_kernel

_LONGEST_STEP_S = MAX_GAP_S + 0.015
"""The samples on both sides of the longest gap lie about one step further apart than it lasts."""
_ROUNDING = 1e-6


@nan_kernel
def resample(time_s: Array, positions: Array, markers: Array, at_s: Array) -> Array:
    """Some markers of positions (n, markers, 3) at rising times; NaN outside a marker's data.

    It is Hermite's cubic. A sample's slope leans on its nearer neighbour, not across a gap.
    """
    result = np.full((len(at_s), len(markers), 3), np.nan)
    rows = np.empty(len(time_s), np.intp)
    steps_s, chords, slopes = (
        np.empty(len(rows)),
        np.empty((len(rows), 3)),
        np.empty((len(rows), 3)),
    )
    for column, marker in enumerate(markers):
        last = -1
        for row in range(len(time_s)):
            if not math.isnan(positions[row, marker, 0]):
                last += 1
                rows[last] = row
        if last < 1:
            continue
        for i in range(last):
            steps_s[i] = time_s[rows[i + 1]] - time_s[rows[i]]
            for axis in range(3):
                move = (
                    np.float64(positions[rows[i + 1], marker, axis])
                    - positions[rows[i], marker, axis]
                )
                slopes[i, axis] = slopes[i + 1, axis] = chords[i, axis] = move / steps_s[i]
                if i:
                    leaning = chords[i - 1, axis] * steps_s[i] + chords[i, axis] * steps_s[i - 1]
                    slopes[i, axis] = leaning / (steps_s[i] + steps_s[i - 1])
        i = 0
        for at in range(len(at_s)):
            while i < last - 1 and time_s[rows[i + 1]] <= at_s[at]:
                i += 1
            u = (at_s[at] - time_s[rows[i]]) / steps_s[i]
            inside = time_s[rows[0]] - _ROUNDING <= at_s[at] <= time_s[rows[last]] + _ROUNDING
            if not inside or (steps_s[i] > _LONGEST_STEP_S and _ROUNDING < u < 1 - _ROUNDING):
                continue
            for axis in range(3):
                chord = chords[i, axis]
                bend = (1 - u) * (slopes[i, axis] - chord) - u * (slopes[i + 1, axis] - chord)
                move = steps_s[i] * u * (chord + (1 - u) * bend)
                result[at, column, axis] = positions[rows[i], marker, axis] + move
    return result
