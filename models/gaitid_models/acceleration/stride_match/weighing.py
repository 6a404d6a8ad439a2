"""Compiled kernels that add a stride to a walk's evidence, and measure that evidence."""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration.stride_match.aligning import BAND, POINTS, WARP_COST
from gaitid_models.compiling import kernel
from gaitid_models.samples import Array

CLOSEST = 0.003  # Added to each distance before its logarithm is taken.
BANDS = (1, 3, 6, 10, 16, 32)  # Edges, in harmonics of the stride.
HOPELESS = 2.5  # Times the distance to the nearest mode.
TRAITS = 4
LANES = 32
TEMPLATE_SCALE = 32767  # Templates are int16, which halves a gallery. No value exceeds 1.

# The cosine and the sine of each harmonic, as rows.
_ANGLES = np.outer(np.arange(1, BANDS[-1]), np.arange(POINTS)) * 2 * np.pi / POINTS
WAVES = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1).reshape(-1, POINTS).astype(np.float32)

_WIDTH = 2 * BAND + 1


@kernel
def template_distances(
    turned: Array, to_modes: Array, templates: Array, mode_of: Array, distances: Array
) -> None:
    """The DTW distance from a stride to each template.

    `turned` is the stride as laid over each mode. `templates` is (blocks, 3, `POINTS`, `LANES`):
    the templates are innermost, so that one instruction serves several. Where all the modes of a
    block are `HOPELESS`, their own distances stand in for those of their templates.
    """
    # One buffer at fixed offsets, so that the compiler can see that its parts do not overlap: the
    # latest row of costs, a point of the templates, and the stride with BAND more at each end.
    known, probe, point = _WIDTH * LANES, (_WIDTH + 3) * LANES, 3 * LANES
    work = np.empty(probe + (POINTS + 2 * BAND) * point, np.float32)
    source, flat = np.empty(LANES, np.uint32), turned.reshape(turned.size)
    hopeless = np.inf
    for distance in to_modes:
        hopeless = min(hopeless, HOPELESS * (distance + CLOSEST))
    step, unit = np.float32(WARP_COST), np.float32(1 / TEMPLATE_SCALE)
    for block in range(len(templates)):
        nearest = np.inf
        for lane in range(LANES):
            mode = mode_of[block * LANES + lane]
            source[lane], distances[block * LANES + lane] = mode * 3 * POINTS, to_modes[mode]
            nearest = min(nearest, to_modes[mode])
        if nearest > hopeless:
            continue
        for i in range(POINTS):
            for k in range(3):
                row, offset = probe + (i + BAND) * point + k * LANES, np.uint64(k * POINTS + i)
                for lane in range(LANES):
                    work[row + lane] = flat[source[lane] + offset]
        for c in range(BAND * point):
            work[probe + c] = work[probe + POINTS * point + c]
            work[probe + (POINTS + BAND) * point + c] = work[probe + BAND * point + c]
        for c in range(known):
            work[c] = 0.0
        for i in range(POINTS):
            for k in range(3):
                for lane in range(LANES):
                    work[known + k * LANES + lane] = unit * np.float32(templates[block, k, i, lane])
            for lane in range(LANES):
                t = known + lane
                x, y, z = work[t], work[t + LANES], work[t + 2 * LANES]
                left = np.float32(1e6)
                for w in range(_WIDTH):
                    p, c = probe + (i + w) * point + lane, w * LANES + lane
                    bent = min(left, work[c + LANES]) if w + 1 < _WIDTH else left
                    left = min(work[c], bent + step) + (
                        (work[p] - x) ** 2
                        + (work[p + LANES] - y) ** 2
                        + (work[p + 2 * LANES] - z) ** 2
                    )
                    work[c] = left
        for lane in range(LANES):
            least = work[lane]
            for w in range(1, _WIDTH):
                least = min(least, work[w * LANES + lane])
            distances[block * LANES + lane] = least / 2


@kernel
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


@kernel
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
