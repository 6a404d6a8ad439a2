"""Compiled kernels that add a stride to a walk's running sums, and compare their means."""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration.stride_match.aligning import (
    BAND,
    CELLS,
    POINTS,
    UNREACHABLE,
    cheapest,
)
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import kernel
from gaitid_models.numerics.lanes import WIDTH, filled, load, scratch, store

# Comparing a walk with a profile. Chosen by hand.
CLOSEST = 0.003  # Added to each distance before its logarithm is taken.
BANDS = (1, 3, 6, 10, 16, 32)  # The edges of the frequency bands, in harmonics of the stride.
LEAST_ERROR = 0.01  # Added to a band's relative error before its logarithm is taken.
HOPELESS = 2.5  # A mode this many times as far as the nearest has its templates skipped.

TRAITS = 5  # See `aligning.describe`.
LOG_RMS = 4  # The last of them.
LANES = 2 * WIDTH
TEMPLATE_SCALE = 32767  # Templates are int16, which halves a gallery. No value exceeds 1.

# The cosine and the sine of each harmonic, as rows.
_ANGLES = np.outer(np.arange(1, BANDS[-1]), np.arange(POINTS)) * 2 * np.pi / POINTS
WAVES = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1).reshape(-1, POINTS).astype(np.float32)


@kernel
def template_distances(
    turned: Array, to_modes: Array, templates: Array, mode_of: Array, distances: Array
) -> None:
    """The DTW distance from a stride to each template.

    `turned` is the stride as laid over each mode. `templates` is (blocks, 3, `POINTS`, `LANES`):
    the templates are innermost, so that one instruction serves several. Where all the modes of a
    block are `HOPELESS`, their own distances stand in for those of their templates.
    """
    # The stride as laid over each lane's mode, with BAND more points at each end.
    probe = scratch(POINTS + 2 * BAND, 3, LANES)
    cost, chosen = scratch(1, CELLS + 1, LANES)[0], np.empty((1, WIDTH), np.float32)
    hopeless = np.inf
    for distance in to_modes:
        hopeless = min(hopeless, HOPELESS * (distance + CLOSEST))
    for block in range(len(templates)):
        first, nearest = block * LANES, np.inf
        for at in range(first, first + LANES):
            distances[at] = to_modes[mode_of[at]]
            nearest = min(nearest, distances[at])
        if nearest > hopeless:
            continue
        _lay_out(turned, mode_of[first : first + LANES], chosen, probe)
        for w in range(CELLS + 1):
            for lane in range(LANES):
                cost[w, lane] = 0.0 if w < CELLS else UNREACHABLE
        for i in range(POINTS):
            for at in range(0, LANES, WIDTH):
                x = load(templates, (block, 0, i, at)) * (1 / TEMPLATE_SCALE)
                y = load(templates, (block, 1, i, at)) * (1 / TEMPLATE_SCALE)
                z = load(templates, (block, 2, i, at)) * (1 / TEMPLATE_SCALE)
                left = filled(UNREACHABLE)
                for w in range(CELLS):
                    j = i + w
                    a, b = load(probe, (j, 0, at)) - x, load(probe, (j, 1, at)) - y
                    c = load(probe, (j, 2, at)) - z
                    left = cheapest(a, b, c, load(cost, (w, at)), load(cost, (w + 1, at)), left)
                    store(cost, (w, at), left)
        for lane in range(LANES):
            least = cost[0, lane]
            for w in range(1, CELLS):
                least = min(least, cost[w, lane])
            distances[first + lane] = least / 2


@kernel
def _lay_out(turned: Array, modes: Array, chosen: Array, probe: Array) -> None:
    """Put in each lane of `probe` the stride as it lies over that lane's mode."""
    for at in range(0, LANES, WIDTH):
        kept = np.float32(0)  # Of what `probe` held: nothing of the block before.
        for mode in range(len(turned)):
            used = False
            for lane in range(WIDTH):
                chosen[0, lane] = modes[at + lane] == mode
                used |= modes[at + lane] == mode
            if not used:
                continue
            own = load(chosen, (0, 0))
            for i in range(POINTS + 2 * BAND):
                for k in range(3):
                    value = turned[mode, k, (i - BAND) & (POINTS - 1)]
                    store(probe, (i, k, at), load(probe, (i, k, at)) * kept + own * value)
            kept = np.float32(1)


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
    for m in range(len(sums)):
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
    weakest: int,
    spectra: Array,
    traits: Array,
    first_mode: Array,
    out: Array,
) -> None:
    """Compare the walk's mean stride with each person's best mode; a column of `out` each.

    The rows are `scoring`'s from `SWAY` to `SIZE`. `weakest` is the axis of the modes' weakest
    direction, which is side to side on most placements and tells people apart best. `spectra` holds
    each mode's harmonics along it.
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
        row, sway = sums[best], 0.0
        curve = row[weakest * POINTS : (weakest + 1) * POINTS]
        for band in range(len(BANDS) - 1):
            error = power = 1e-9
            for wave in range(2 * BANDS[band] - 2, 2 * BANDS[band + 1] - 2):
                ours = np.float32(0)
                for i in range(POINTS):
                    ours += WAVES[wave, i] * curve[i]
                error += (ours * scale - spectra[best, wave]) ** 2
                power += (ours * scale) ** 2 + spectra[best, wave] ** 2
            sway -= np.log(error / power + LEAST_ERROR)
        walks, theirs, apart = row[3 * POINTS : -1], traits[best], 0.0
        for i in range(3):
            apart += (walks[i] / row[-1] - theirs[i]) ** 2
        out[0, person], out[1, person] = sway / (len(BANDS) - 1), np.sqrt(apart)
        out[2, person] = abs(walks[3] / row[-1] - theirs[3])
        out[3, person] = (min(walks[0], walks[2]) / row[-1] + min(theirs[0], theirs[2])) / 2
        out[4, person] = (walks[LOG_RMS] / row[-1] + theirs[LOG_RMS]) / 2
