"""Compiled kernels that add a stride to a walk's evidence, and measure that evidence."""

from __future__ import annotations

import numpy as np
from numba import njit

from gaitid_models.acceleration.aligning import BAND, POINTS, WARP_COST
from gaitid_models.samples import Array

CLOSEST = 0.003  # Added to each distance before its logarithm is taken.
BANDS = (1, 3, 6, 10, 16, 32)  # Edges, in harmonics of the stride.
TRAITS = 4
LANES = 32

# The cosine and the sine of each harmonic, as rows.
_ANGLES = np.outer(np.arange(1, BANDS[-1]), np.arange(POINTS)) * 2 * np.pi / POINTS
WAVES = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1).reshape(-1, POINTS).astype(np.float32)

_WIDTH = 2 * BAND + 1
_kernel = njit(cache=True, fastmath=True, error_model="numpy")


@_kernel
def template_distances(turned: Array, templates: Array, mode_of: Array, distances: Array) -> None:
    """The DTW distance from a stride to each template.

    `turned` is the stride as laid over each mode. `templates` is (blocks, 3, `POINTS`, `LANES`):
    the templates are innermost, so that one instruction serves several.
    """
    plane = POINTS * LANES
    probe = np.empty(3 * plane, np.float32)
    before = np.empty((_WIDTH + 2) * LANES, np.float32)
    now = np.empty((_WIDTH + 2) * LANES, np.float32)
    step = np.float32(WARP_COST)
    flat = turned.reshape(len(turned), 3 * POINTS)
    for block in range(len(templates)):
        known = templates[block].reshape(3 * plane)
        for lane in range(LANES):
            source = flat[mode_of[block * LANES + lane]]
            for i in range(3 * POINTS):
                probe[i * LANES + lane] = source[i]
        for i in range((_WIDTH + 2) * LANES):
            before[i] = now[i] = 0.0 if LANES <= i < (_WIDTH + 1) * LANES else 1e6
        for i in range(POINTS):
            for w in range(_WIDTH):
                j = (i + w - BAND) & (POINTS - 1)
                for lane in range(LANES):
                    p, t, c = j * LANES + lane, i * LANES + lane, w * LANES + lane
                    now[c + LANES] = (
                        (probe[p] - known[t]) ** 2
                        + (probe[p + plane] - known[t + plane]) ** 2
                        + (probe[p + 2 * plane] - known[t + 2 * plane]) ** 2
                        + min(before[c + LANES], min(before[c + 2 * LANES], now[c]) + step)
                    )
            before, now = now, before
        for lane in range(LANES):
            least = before[LANES + lane]
            for w in range(2, _WIDTH + 1):
                least = min(least, before[w * LANES + lane])
            distances[block * LANES + lane] = least / 2


@_kernel
def accumulate(
    warped: Array,
    to_modes: Array,
    traits: Array,
    to_templates: Array,
    first_template: Array,
    sums: Array,
    nearness: Array,
) -> None:
    """Add a stride to each mode's row of `sums`, and to each person's `nearness`.

    A row is the weighted sum of the warped strides, then of their traits, then the weight. Strides
    that fit badly, as when starting, stopping or turning, get little weight in both.
    """
    for m in range(len(warped)):
        weight = np.float32(1 / (to_modes[m] + CLOSEST) ** 2)
        row, shape = sums[m], warped[m].reshape(3 * POINTS)
        for i in range(3 * POINTS):
            row[i] += weight * shape[i]
        for i in range(TRAITS):
            row[3 * POINTS + i] += weight * traits[i]
        row[-1] += weight
    for person in range(len(nearness)):
        least = 2.0
        for template in range(first_template[person], first_template[person + 1]):
            least = min(least, to_templates[template])
        nearness[person] += 1 / (least + CLOSEST) ** 2


@_kernel
def compare_means(
    sums: Array,
    modes: Array,
    spectra: Array,
    traits: Array,
    first_mode: Array,
    out: Array,
) -> None:
    """Compare the walk's mean stride with each person's best mode; a column of `out` each.

    Row 0 is the detail: -log of the relative error, averaged over axes and frequency bands, so
    that a weak band counts as much as a strong one. Row 1 is the difference in the balance
    between the directions, and row 2 that in pace.
    """
    for person in range(len(first_mode) - 1):
        best, best_correlation, scale = first_mode[person], -2.0, 0.0
        for m in range(first_mode[person], first_mode[person + 1]):
            row, mode = sums[m], modes[m].reshape(3 * POINTS)
            shared = energy = np.float32(0)
            for i in range(3 * POINTS):
                shared += row[i] * mode[i]
                energy += row[i] * row[i]
            norm = np.sqrt(energy + 1e-20)
            if shared / norm > best_correlation:
                best, best_correlation, scale = m, shared / norm, 1 / norm
        row, detail = sums[best], 0.0
        for axis in range(3):
            curve = row[axis * POINTS : (axis + 1) * POINTS]
            for band in range(len(BANDS) - 1):
                error = power = 1e-9
                for wave in range(2 * BANDS[band] - 2, 2 * BANDS[band + 1] - 2):
                    ours = np.float32(0)
                    for i in range(POINTS):
                        ours += WAVES[wave, i] * curve[i]
                    theirs = spectra[best, axis, wave]
                    error += (ours * scale - theirs) ** 2
                    power += (ours * scale) ** 2 + theirs**2
                detail -= np.log(error / power + 0.01)
        apart = 0.0
        for i in range(3):
            apart += (row[3 * POINTS + i] / row[-1] - traits[best, i]) ** 2
        out[0, person], out[1, person] = detail / (3 * (len(BANDS) - 1)), np.sqrt(apart)
        out[2, person] = abs(row[3 * POINTS + 3] / row[-1] - traits[best, 3])
