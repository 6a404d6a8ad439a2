"""Opens a walk when a rhythm is found, follows it from stride to stride, and ends it."""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.acceleration.segmentation.cutting import tuning
from gaitid_models.acceleration.segmentation.cutting.periods import (
    calmest_moment,
    find_period,
    is_still_a_stride,
    longest_neighbour,
    neighbour_length,
)
from gaitid_models.acceleration.segmentation.cutting.similarity import rms_mps2, smoothed
from gaitid_models.acceleration.segmentation.cutting.state import (
    BASE,
    COUNT,
    CUT,
    DUE,
    FOUND,
    OLDEST,
    ORIGIN_S,
    PACE,
    PERIOD,
    RESTING,
    WALKING,
)
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import package_kernel


@package_kernel
def examine(classifier: Array, state: Array, signal: Array, found: Array, closing: bool) -> None:
    """Cut the next stride or search for a rhythm. With `closing`, the walk ends after that."""
    count, base, cut = int(state[COUNT]), int(state[BASE]), int(state[CUT])
    period, oldest = int(state[PERIOD]), int(state[OLDEST])
    if period:
        raw, smooth = signal[oldest - base :], smoothed(signal, oldest - base, count - base)
        length = neighbour_length(smooth, cut - period - oldest, period, np.int64(1))
        if length and is_still_a_stride(classifier, raw, smooth, cut + length - oldest, length):
            _report(state, found, cut, cut + length)
        else:
            state[PERIOD] = 0
            oldest = cut
    elif state[RESTING] < tuning.REST_SAMPLES and count - oldest >= 2 * tuning.MIN_STRIDE_SAMPLES:
        oldest = max(oldest, count - tuning.SEARCH_WINDOW_SAMPLES)
        raw, smooth = signal[oldest - base :], smoothed(signal, oldest - base, count - base)
        period, log_odds = find_period(classifier, raw, smooth, state[PACE])
        confident = log_odds > tuning.CONFIDENT_LOG_ODDS
        if confident and not state[PACE]:
            state[PACE] = period
        if period:
            _open(state, found, smooth, oldest, period, confident)

    cut, period = int(state[CUT]), int(state[PERIOD])
    rested = state[RESTING] >= tuning.REST_SAMPLES
    lost = not period and (rested or count - cut > tuning.NO_RHYTHM_SAMPLES)
    if state[WALKING] and (closing or lost):
        _report(state, found, cut, cut)
    if rested:
        state[PACE] = 0

    # Say how much of the signal is still needed, and when to examine it again.
    if period:
        may_be_step = period <= tuning.MAX_STEP_SAMPLES
        keep = period * tuning.SHORT_STRIDE_KEPT_PERCENT // 100 if may_be_step else period
        state[OLDEST] = min(max(oldest, cut - keep), cut - period)
        state[DUE] = cut + longest_neighbour(period)
    else:
        keep = tuning.REST_SAMPLES // 2 if rested else tuning.SEARCH_WINDOW_SAMPLES
        state[OLDEST] = max(oldest, count - keep)
        state[DUE] = count + tuning.SEARCH_EVERY_SAMPLES


@package_kernel
def add_found(state: Array, found: Array, start: int, length: int) -> None:
    """Fill the next row of `found`."""
    row = int(state[FOUND])
    found[row, 0], found[row, 1] = start - state[BASE], length
    found[row, 2] = state[ORIGIN_S] + start / RATE_HZ
    found[row, 3] = state[ORIGIN_S] + (start + length) / RATE_HZ
    state[FOUND] += 1


@package_kernel
def _open(
    state: Array, found: Array, smooth: Array, oldest: int, period: int, confident: bool
) -> None:
    """Trace a newly found rhythm back to its start, and report its strides if they are enough.

    Three always are. Two are if they are brisk, or if they take up an open walk after a turn.
    """
    cuts = np.empty(tuning.MAX_OPENING_STRIDES + 1, np.int64)  # Latest first.
    cuts[0] = calmest_moment(smooth, period)
    strides, length = 0, period
    while length and strides < tuning.MAX_OPENING_STRIDES:
        strides += 1
        cuts[strides] = cuts[strides - 1] - length
        length = neighbour_length(smooth, cuts[strides], length, np.int64(-1))
    brisk = (
        confident
        and tuning.MIN_BRISK_SAMPLES <= period <= tuning.MAX_BRISK_SAMPLES
        and rms_mps2(smooth, cuts[1], period) > tuning.BRISK_MPS2
    )
    resumed = state[WALKING] != 0 and period >= tuning.MIN_BRISK_SAMPLES
    if strides >= 3 or (strides == 2 and (brisk or resumed)):
        for i in range(strides, 0, -1):
            _report(state, found, oldest + cuts[i], oldest + cuts[i - 1])


@package_kernel
def _report(state: Array, found: Array, start: int, end: int) -> None:
    """Report a stride, or with an empty span the end of the walk."""
    add_found(state, found, start, end - start)
    state[WALKING] = end > start
    state[CUT], state[PERIOD] = end, end - start
    state[PACE] = end - start
