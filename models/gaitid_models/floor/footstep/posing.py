"""The compiled search for the poses in which a step fits a sole."""

from __future__ import annotations

import math

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.floor.footstep.imprints import SHIFT_LOG_PRIOR, SHIFT_PIXELS, SIDEWAYS_SHIFTS
from gaitid_models.numerics.compiling import kernel
from gaitid_models.numerics.lanes import WIDTH, filled, load, store

# Chosen by hand.
TIMING_DOF = 4.0  # Degrees of freedom of the Student-t distribution of a sensor's timing.
SHORTLISTED_POSES = 40  # How many of a step's poses are scored in full,
KEPT_POSES = 12  # and how many of those then stand for the step.
MAX_TIMING_SDS = 2.5  # The most that one sensor's timing adds to a residual.

REGIONS, TIMED_REGIONS = 9, 6  # See `sole._regions`. Timing is compared in the first six.
RESIDUALS = REGIONS + 2 * TIMED_REGIONS

# The columns of `timing`: the log odds of touching, with the timing density's constant; the mean
# landing and lifting with their slopes; the three terms of the precision; two standard deviations.
_LOG_ODDS, _ON, _ON_SLOPE, _OFF, _OFF_SLOPE, _ON_ON, _OFF_OFF, _ON_OFF, _ON_SD, _OFF_SD = range(10)
_SHIFTS = len(SHIFT_PIXELS)


@kernel
def pose_steps(
    steps: tuple[Array, ...], soles: tuple[Array, ...], found: tuple[Array, ...]
) -> None:
    """Fill `found` (steps, soles, ...) with log likelihoods, residuals, poses and their weights.

    `steps` is an `Imprints`, and `soles` the tables of `Soles`. A pose is turn * shifts + shift.
    Unused lanes read beyond their pixel, which is safe since no pose reaches the canvas's last row.
    """
    touched_at, touched, on, off, seen_at, seen, turn_log_prior, log_stance, _ = steps
    odds, untouched, chance, timing, regions = soles
    likelihoods, residuals, poses, weights = found
    tried = touched_at.shape[1] * _SHIFTS
    rough, sums = np.empty(tried + WIDTH, np.float32), np.empty(RESIDUALS + WIDTH, np.float32)
    shortlist, logs = np.empty(SHORTLISTED_POSES, np.intp), np.empty(SHORTLISTED_POSES, np.float32)
    best = np.empty(KEPT_POSES, np.intp)
    for step in range(len(on)):
        touching, seeing = _count(touched[step]), _count(seen[step])
        pace = log_stance[step]
        for sole in range(len(odds)):
            _by_touch(touched_at[step], touching, turn_log_prior[step], odds[sole], rough)
            _highest(rough[:tried], shortlist)
            for at in range(SHORTLISTED_POSES):
                turn, shift = shortlist[at] // _SHIFTS, shortlist[at] % _SHIFTS
                # One logarithm of a product is far cheaper than one for each sensor.
                total, spread = turn_log_prior[step, turn] + SHIFT_LOG_PRIOR[shift], 1.0
                for i in range(touching):
                    t = timing[sole, touched_at[step, turn, i] + SHIFT_PIXELS[shift]]
                    a = on[step, i] - t[_ON] - t[_ON_SLOPE] * pace
                    b = off[step, i] - t[_OFF] - t[_OFF_SLOPE] * pace
                    total += t[_LOG_ODDS]
                    spread *= (
                        1
                        + (t[_ON_ON] * a * a + t[_OFF_OFF] * b * b + t[_ON_OFF] * a * b)
                        / TIMING_DOF
                    )
                    if spread > 1e100:
                        total, spread = total - (TIMING_DOF / 2 + 1) * math.log(spread), 1.0
                for i in range(seeing):
                    total += untouched[sole, np.uintp(seen_at[step, turn, i] + SHIFT_PIXELS[shift])]
                logs[at] = total - (TIMING_DOF / 2 + 1) * math.log(spread)
            _highest(logs, best)
            top, everything, kept = logs[best[0]], 0.0, 0.0
            for at in range(SHORTLISTED_POSES):
                logs[at] = math.exp(logs[at] - top)
                everything += logs[at]
            for rank in range(KEPT_POSES):
                kept += logs[best[rank]]
            likelihoods[step, sole] = top + math.log(everything)
            # A lane for each region.
            extra = late_on = late_off = filled(0)
            for rank in range(KEPT_POSES):
                pose, weight = shortlist[best[rank]], np.float32(logs[best[rank]] / kept)
                poses[step, sole, rank], weights[step, sole, rank] = pose, weight
                turn, moved = pose // _SHIFTS, SHIFT_PIXELS[pose % _SHIFTS]
                for i in range(touching):
                    pixel = touched_at[step, turn, i] + moved
                    t = timing[sole, pixel]
                    a = (on[step, i] - t[_ON] - t[_ON_SLOPE] * pace) / t[_ON_SD]
                    b = (off[step, i] - t[_OFF] - t[_OFF_SLOPE] * pace) / t[_OFF_SD]
                    shares = weight * load(regions, (sole, pixel, 0))
                    extra += shares
                    late_on += min(max(a, -MAX_TIMING_SDS), MAX_TIMING_SDS) * shares
                    late_off += min(max(b, -MAX_TIMING_SDS), MAX_TIMING_SDS) * shares
                for i in range(seeing):
                    pixel = seen_at[step, turn, i] + moved
                    extra += -weight * chance[sole, pixel] * load(regions, (sole, pixel, 0))
            store(sums, (0,), extra)
            store(sums, (REGIONS,), late_on)
            store(sums, (REGIONS + TIMED_REGIONS,), late_off)
            for k in range(RESIDUALS):
                residuals[step, sole, k] = sums[k]


@kernel
def _by_touch(touched_at: Array, count: int, turn_prior: Array, odds: Array, rough: Array) -> None:
    """Fill `rough` with each pose's log likelihood from where the step touched, without timing.

    The sideways shifts are pixels in a row, and so take a lane each.
    """
    for turn in range(len(touched_at)):
        for shift in range(0, _SHIFTS, SIDEWAYS_SHIFTS):
            total = filled(turn_prior[turn])
            for i in range(count):
                total += load(odds, (touched_at[turn, i] + SHIFT_PIXELS[shift],))
            store(rough, (turn * _SHIFTS + shift,), total)
        for shift in range(_SHIFTS):
            rough[turn * _SHIFTS + shift] += SHIFT_LOG_PRIOR[shift]


@kernel
def _highest(values: Array, places: Array) -> None:
    """Fill `places` with the indices of the highest values, the highest and earliest first."""
    # Deal the values into as many groups as there are places. The highest values are all at least
    # the smallest of the groups' maxima, so only those that reach it need to be ranked.
    least = values.max()
    for group in range(len(places)):
        places[group], greatest = group, values[group]
        for index in range(group, len(values), len(places)):
            greatest = max(greatest, values[index])
        least = min(least, greatest)
    kept, indices, count = np.empty_like(values), np.empty(len(values), np.intp), 0
    for index in range(len(values)):
        kept[count], indices[count] = values[index], index
        count += values[index] >= least
    for at in range(count):
        rank, value = 0, kept[at]
        for other in range(count):
            rank += (kept[other] > value) | ((kept[other] == value) & (other < at))
        if rank < len(places):
            places[rank] = indices[at]


@kernel
def _count(mask: Array) -> int:
    count = 0
    while count < len(mask) and mask[count]:
        count += 1
    return count
