"""What of a motion is the same all over the body, whichever way a sensor is turned."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.fusion.motion import RATE_HZ, Motion

_JOLT_S, _SWELL_S, _TIMING_S = 0.027, 0.06, 0.18  # Smoothing, as a Gaussian's deviation.
_STRIDE_RANGE = 0.2


class Rhythm:
    """Curves on the motion's own grid, NaN where unknown. Each is worked out when first needed."""

    def __init__(self, motion: Motion) -> None:
        self.motion = motion
        self.felt = motion.acc_mps2 is not None

    def usual_stride_s(self, time_s: Array | float) -> Array:
        spans_s = self.motion.spans_s
        return np.interp(time_s, spans_s.mean(axis=1), spans_s[:, 1] - spans_s[:, 0])

    def stride_at_s(self, time_s: Array) -> Array:
        return np.interp(time_s, self._time_s, self.stride_s, np.nan, np.nan)

    @cached_property
    def jolt(self) -> Array:
        """The size of the acceleration."""
        return _smoothed(np.linalg.norm(self._acc_mps2, axis=1), _JOLT_S)

    @cached_property
    def swell(self) -> Array:
        """The jolt without its detail."""
        return _smoothed(self.jolt, _SWELL_S)

    @cached_property
    def stride_s(self) -> Array:
        """At each moment, the time after which the motion around it repeats itself."""
        acc = np.column_stack([_smoothed(axis, _JOLT_S) for axis in self._acc_mps2.T])
        acc -= np.nanmean(acc, axis=0)
        power = (acc**2).sum(axis=1)
        usual = self.usual_stride_s(self._time_s) * RATE_HZ
        shortest, longest = usual * (1 - _STRIDE_RANGE), usual * (1 + _STRIDE_RANGE)
        lags = np.arange(max(int(shortest.min()), 1), int(longest.max()) + 3)
        misfit = np.full((len(lags), len(acc)), np.nan)
        for row, lag in enumerate(lags[lags < len(acc)]):
            apart = _smoothed(((acc[lag:] - acc[:-lag]) ** 2).sum(axis=1), _TIMING_S)
            both = _smoothed(power[lag:] + power[:-lag], _TIMING_S) + 1e-9
            misfit[row, lag // 2 : lag // 2 + len(apart)] = apart / both
        allowed = np.where((lags[:, None] >= shortest) & (lags[:, None] <= longest), misfit, np.inf)
        best, at = allowed.argmin(axis=0).clip(1, len(lags) - 2), np.arange(len(acc))
        before, here, after = (misfit[best + shift, at] for shift in (-1, 0, 1))
        between = (before - after) / (2 * np.maximum(before + after - 2 * here, 1e-9))
        found = (lags[best] + between.clip(-1, 1)) / RATE_HZ
        return np.where(np.isnan(allowed).any(axis=0), np.nan, found)

    @cached_property
    def steps_s(self) -> Array:
        """Heel strikes on a floor; else the crests of the jolt's wave of two to a stride."""
        if not self.felt:
            return self.motion.spans_s[:, 0]
        stride_s = self.usual_stride_s(self._time_s)
        known = ~np.isnan(self.jolt)
        turns = np.cumsum(2 / (stride_s * RATE_HZ))
        wave = np.nan_to_num(self.jolt - np.nanmean(self.jolt)) * np.exp(-2j * np.pi * turns)
        # A window of two strides cancels the stride's other harmonics, and so any limp.
        window = np.hanning(2 * round(float(np.median(stride_s)) * RATE_HZ) + 1)
        turns += np.unwrap(np.angle(_convolved(wave, window))) / (2 * np.pi)
        turns = np.maximum.accumulate(turns)
        crests = np.interp(np.arange(np.ceil(turns[0]), turns[-1]), turns, np.arange(len(turns)))
        return (self.motion.first + crests[known[crests.astype(int)]]) / RATE_HZ

    @property
    def _acc_mps2(self) -> Array:
        return np.asarray(self.motion.acc_mps2, dtype=float)

    @property
    def _time_s(self) -> Array:
        return (self.motion.first + np.arange(len(self._acc_mps2))) / RATE_HZ


def _smoothed(curve: Array, deviation_s: float) -> Array:
    """A Gaussian mean of the values that are known. The others stay NaN."""
    reach = int(3 * deviation_s * RATE_HZ)
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (deviation_s * RATE_HZ)) ** 2)
    known = ~np.isnan(curve)
    weights = np.where(known, _convolved(known, window), np.nan)
    return _convolved(np.where(known, curve, 0.0), window) / weights


def _convolved(curve: Array, window: Array) -> Array:
    return np.convolve(curve, window)[len(window) // 2 :][: len(curve)]
