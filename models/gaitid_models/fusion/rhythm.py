"""What of a motion is the same all over the body, whichever way a sensor is turned."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.fusion import kernels
from gaitid_models.fusion.motion import RATE_HZ, Motion


def _gaussian(deviation_s: float) -> Array:
    reach = int(3 * deviation_s * RATE_HZ)
    window: Array = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (deviation_s * RATE_HZ)) ** 2)
    return window / float(window.sum())


# Chosen by hand.
_JOLT, _SWELL, _TIMING = map(_gaussian, (0.027, 0.06, 0.18))  # The windows that smooth each curve.
_STRIDE_RANGE = 0.2  # A stride is looked for within this share of the usual one.


class Rhythm:
    """Curves on the motion's own grid, NaN where unknown. Each is worked out when first needed."""

    def __init__(self, motion: Motion) -> None:
        self.motion = motion
        self.felt = motion.acc_mps2 is not None
        starts_s, ends_s = motion.spans_s.T
        self._middles_s, self._lengths_s = (starts_s + ends_s) / 2, ends_s - starts_s

    def usual_stride_s(self, time_s: Array | float) -> Array:
        return np.interp(time_s, self._middles_s, self._lengths_s)

    def stride_at_s(self, time_s: Array) -> Array:
        return np.interp(time_s, self._time_s, self.stride_s, np.nan, np.nan)

    @cached_property
    def jolt(self) -> Array:
        """The size of the acceleration."""
        x, y, z = self._axes_mps2
        return _smoothed(np.sqrt(x * x + y * y + z * z), _JOLT)

    @cached_property
    def centred_jolt(self) -> Array:
        """The jolt less its mean, and 0 where it is unknown."""
        centred: Array = kernels.centred(self.jolt, 0.0)
        return centred

    @cached_property
    def swell(self) -> Array:
        """The jolt without its detail."""
        return _smoothed(self.jolt, _SWELL)

    @cached_property
    def stride_s(self) -> Array:
        """At each moment, the time after which the motion around it repeats itself."""
        axes = [kernels.centred(_smoothed(axis, _JOLT), np.nan) for axis in self._axes_mps2]
        usual = self.usual_stride_s(self._time_s) * RATE_HZ
        shortest, longest = usual * (1 - _STRIDE_RANGE), usual * (1 + _STRIDE_RANGE)
        first = max(int(shortest.min()), 1)
        lags = max(int(longest.max()) + 3 - first, 3)
        misfit = kernels.misfits(*axes, first, lags, _TIMING)
        found: Array = kernels.best_fitting_lags(misfit, first, shortest, longest)
        return found / RATE_HZ

    @cached_property
    def steps_s(self) -> Array:
        """Heel strikes on a floor; else the crests of the jolt's wave of two to a stride."""
        if not self.felt:
            return self.motion.spans_s[:, 0]
        stride_s = self.usual_stride_s(self._time_s)
        known = ~np.isnan(self.jolt)
        turns = np.cumsum(2 / (stride_s * RATE_HZ))
        wave = self.centred_jolt * np.exp(-2j * np.pi * turns)
        # A window of two strides cancels the stride's other harmonics, and so any limp.
        window = np.hanning(2 * round(float(np.median(stride_s)) * RATE_HZ) + 1)
        turns += np.unwrap(np.angle(_convolved(wave, window))) / (2 * np.pi)
        turns = np.maximum.accumulate(turns)
        crests = np.interp(np.arange(np.ceil(turns[0]), turns[-1]), turns, np.arange(len(turns)))
        return (self.motion.first + crests[known[crests.astype(int)]]) / RATE_HZ

    @property
    def _axes_mps2(self) -> Array:
        return np.ascontiguousarray(np.asarray(self.motion.acc_mps2).T, dtype=float)

    @property
    def _time_s(self) -> Array:
        return (self.motion.first + np.arange(len(self.jolt))) / RATE_HZ


def _smoothed(curve: Array, window: Array) -> Array:
    smoothed: Array = kernels.smoothed(curve, window)
    return smoothed


def _convolved(curve: Array, window: Array) -> Array:
    return np.convolve(curve, window)[len(window) // 2 :][: len(curve)]
