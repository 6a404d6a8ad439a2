"""Searches the smoothed signal for a stride's period, for its neighbours and for a place to cut."""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration.segmentation.cutting import tuning
from gaitid_models.acceleration.segmentation.cutting.period_classifier import stride_log_odds
from gaitid_models.acceleration.segmentation.cutting.similarity import correlation, rms_mps2
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import package_kernel

_SEARCH_STEP_SAMPLES = 2  # Periods and cuts are tried at every other sample, which halves the work.


@package_kernel
def find_period(classifier: Array, raw: Array, smooth: Array, pace: float) -> tuple[int, float]:
    """The length of the stride that the signal has just repeated, or 0, and its log odds.

    `pace` is the length of the walk's last stride, or 0.
    """
    end = smooth.shape[1]
    best, best_log_odds = 0, tuning.OPEN_LOG_ODDS
    for period in candidate_periods(smooth):
        log_odds = stride_log_odds(classifier, raw, smooth, end, period)
        if pace and not tuning.MIN_PACE_RATIO < period / pace < tuning.MAX_PACE_RATIO:
            log_odds -= tuning.PACE_PENALTY_LOG_ODDS
        if period <= tuning.MAX_STEP_SAMPLES and log_odds < tuning.NOT_A_STEP_LOG_ODDS:
            # It may be a step. So wait until its double could be a candidate too, and require
            # that it looked like a stride one cycle earlier as well.
            if end < 4 * period + tuning.SEARCH_EVERY_SAMPLES:
                continue
            log_odds = min(log_odds, stride_log_odds(classifier, raw, smooth, end - period, period))
        if log_odds > best_log_odds and not _is_mechanical(smooth, end, period):
            best, best_log_odds = period, log_odds
    return best, best_log_odds


@package_kernel
def candidate_periods(smooth: Array) -> list[int]:
    """The periods at which the correlation between the last two cycles has a high enough peak."""
    end, step, periods = smooth.shape[1], _SEARCH_STEP_SAMPLES, []
    before = here = 1.0
    longest = min(tuning.MAX_STRIDE_SAMPLES, end // 2)
    for lag in range(tuning.MIN_STRIDE_SAMPLES - step, longest + 1, step):
        after = correlation(smooth, end - lag, end - 2 * lag, lag)
        if here > tuning.CANDIDATE_CORRELATION and before < here >= after:
            periods.append(lag - step)
        before, here = here, after
    return periods


@package_kernel
def is_still_a_stride(classifier: Array, raw: Array, smooth: Array, end: int, period: int) -> bool:
    """Whether the cycle that ends at `end` is enough like a stride for an open walk to go on."""
    log_odds = stride_log_odds(classifier, raw, smooth, end, min(period, end // 2))
    return log_odds > tuning.CONTINUE_LOG_ODDS and not _is_mechanical(smooth, end, period)


@package_kernel
def neighbour_length(smooth: Array, start: int, period: int, way: int | np.int64) -> int:
    """The length of the stride after (`way` 1) or before (-1) the one at `start`, or 0."""
    room = smooth.shape[1] - start - period if way > 0 else start
    low = max(tuning.MIN_NEXT_SAMPLES, period * tuning.MIN_NEXT_PERCENT // 100)
    high = min(longest_neighbour(period), room)
    best, best_correlation = 0, tuning.FOLLOW_CORRELATION
    for lag in range(low, high + 1):
        alike = correlation(smooth, start, start + int(way) * lag, period)
        if alike > best_correlation:
            best, best_correlation = lag, alike
    return best if low < best < high else 0


@package_kernel
def longest_neighbour(period: int) -> int:
    return min(tuning.MAX_STRIDE_SAMPLES, period * tuning.MAX_NEXT_PERCENT // 100)


@package_kernel
def calmest_moment(smooth: Array, period: int) -> int:
    """Where in the last cycle, and the one before, the signal changes least: no impact is there."""
    end, reach = smooth.shape[1], tuning.CALM_REACH_SAMPLES
    best, least = end, np.inf
    for cut in range(end - period + reach, end - reach + 1, _SEARCH_STEP_SAMPLES):
        change = 0.0
        for axis in range(3):
            for i in range(cut - reach, cut + reach - 1):
                change += (smooth[axis, i + 1] - smooth[axis, i]) ** 2
                change += (smooth[axis, i + 1 - period] - smooth[axis, i - period]) ** 2
        if change < least:
            best, least = cut, change
    return best


@package_kernel
def _is_mechanical(smooth: Array, end: int, period: int) -> bool:
    """Whether the last cycle is a pure swing, or several full cycles of a machine."""
    start, change = end - period, 0.0
    for axis in range(3):
        for i in range(start + 1, end):
            change += (smooth[axis, i] - smooth[axis, i - 1]) ** 2
    pure_tone = tuning.PURE_TONE_CYCLES * 2 * np.pi * rms_mps2(smooth, start, period)
    if np.sqrt(change * period) <= pure_tone:
        return True
    dipped, size = False, period * tuning.MACHINE_WINDOW_PERCENT // 100
    for lag in range(2, period - size):
        alike = correlation(smooth, end - size, end - size - lag, size)
        dipped |= alike < 0
        if dipped and alike > tuning.MACHINE_CORRELATION:
            return True
    return False
