"""Tells whether a period is one stride, and not a step or two strides.

The classifier is a perceptron with one hidden layer of rectified units. Its weights are in
period_classifier.npz, so any change to the features needs a refit.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration import MIN_GRAVITY_MPS2
from gaitid_models.acceleration.segmentation.cutting import tuning
from gaitid_models.acceleration.segmentation.cutting.similarity import (
    correlation,
    least_correlation,
    rms_mps2,
)
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import package_kernel

# The features, in order. "Least" is the correlation in the direction where it is lowest.
(
    _HAS_GRAVITY,
    _LOG_PERIOD,
    _LOG_RMS,
    _AT_PERIOD,  # The correlation at a lag of one period.
    _AT_HALF,  # At half a period, which is high when the cycle holds two like steps or strides.
    _AT_THIRD,
    _LEAST_AT_PERIOD,
    _LEAST_HALVES,  # Between the halves of the last cycle.
    _LEAST_HALVES_BEFORE,  # Between the halves of the cycle before it.
    _RMS_CHANGE,  # From one cycle to the next, as the size of a log ratio.
    _POSTURE_CHANGE,  # The part of the RMS that comes from a change of the mean between them.
    _MAY_BE_STEP,  # 1 when the next two are filled in.
    _GAIN_AT_DOUBLE,  # A step is more like the last but one than like the last.
    _LEAST_GAIN_AT_DOUBLE,
    _FIRST_HARMONIC,  # From here, each harmonic's log power, overlap and vertical size.
) = range(15)
HARMONICS = 8
FEATURES = _FIRST_HARMONIC + 3 * HARMONICS

# Floors that keep the features finite and steady on a faint signal. Chosen by hand.
_RMS_FLOOR_MPS2 = 0.1
_POWER_FLOOR_SHARE = 0.002


@package_kernel
def stride_log_odds(classifier: Array, raw: Array, smooth: Array, end: int, period: int) -> float:
    """The log odds that each of the two cycles before `end` is one stride.

    `classifier` is (units, FEATURES + 2). A row holds one hidden unit's input weights, then its
    bias, then its weight in the output.
    """
    inputs, log_odds = period_features(raw, smooth, end, period), 0.0
    for unit in range(len(classifier)):
        activation = classifier[unit, FEATURES]
        for feature in range(FEATURES):
            activation += classifier[unit, feature] * inputs[feature]
        log_odds += classifier[unit, FEATURES + 1] * max(activation, 0.0)
    return log_odds


@package_kernel
def period_features(raw: Array, smooth: Array, end: int, period: int) -> Array:
    """The classifier's input for the two cycles before `end`. None depends on the orientation.

    `raw` (samples, 3) is the signal from which `smooth` was made, in m/s².
    """
    x = y = z = 0.0
    for i in range(end - 2 * period, end):
        x, y, z = x + raw[i, 0], y + raw[i, 1], z + raw[i, 2]
    size = np.sqrt(x * x + y * y + z * z)
    has_gravity = size > MIN_GRAVITY_MPS2 * 2 * period
    half, third, last = period // 2, period // 3, end - period
    out = np.zeros(FEATURES)
    out[_HAS_GRAVITY], out[_LOG_PERIOD] = has_gravity, np.log(period)
    both = rms_mps2(smooth, last - period, 2 * period) + _RMS_FLOOR_MPS2
    first = rms_mps2(smooth, last - period, period) + _RMS_FLOOR_MPS2
    second = rms_mps2(smooth, last, period) + _RMS_FLOOR_MPS2
    out[_LOG_RMS] = np.log(both)
    out[_AT_PERIOD] = correlation(smooth, last, last - period, period)
    out[_AT_HALF] = correlation(smooth, last, last - half, period)
    out[_AT_THIRD] = correlation(smooth, last, last - third, period)
    out[_LEAST_AT_PERIOD] = least_correlation(smooth, end, period, period)
    out[_LEAST_HALVES] = least_correlation(smooth, end, half, half)
    out[_LEAST_HALVES_BEFORE] = least_correlation(smooth, last, half, half)
    out[_RMS_CHANGE] = abs(np.log(first / second))
    out[_POSTURE_CHANGE] = np.sqrt(max(1 - (first**2 + second**2) / (2 * both**2), 0.0))
    if period <= tuning.MAX_STEP_SAMPLES and end >= 3 * period:
        at_double = correlation(smooth, last, last - 2 * period, period)
        least_at_double = least_correlation(smooth, end, period, 2 * period)
        out[_MAY_BE_STEP] = 1
        out[_GAIN_AT_DOUBLE] = at_double - out[_AT_PERIOD]
        out[_LEAST_GAIN_AT_DOUBLE] = least_at_double - out[_LEAST_AT_PERIOD]
    waves = _harmonics(smooth, end, period)
    for k in range(HARMONICS):
        # Each is compared with the harmonic of about half its frequency, the first with the second.
        power, other, at = (
            _overlap(waves, k, k),
            1 if k == 0 else (k - 1) // 2,
            _FIRST_HARMONIC + 3 * k,
        )
        out[at] = np.log(power + _POWER_FLOOR_SHARE)
        out[at + 1] = _overlap(waves, k, other) / np.sqrt(
            power * _overlap(waves, other, other) + 1e-6
        )
        if has_gravity:
            out[at + 2] = abs(waves[k, 0] * x + waves[k, 1] * y + waves[k, 2] * z) / size
    return out


@package_kernel
def _harmonics(smooth: Array, end: int, period: int) -> Array:
    """The Fourier coefficients (harmonic, axis) of the last two cycles, at a total power of 1."""
    waves = np.zeros((HARMONICS, 3), np.complex128)
    turn, phase = np.exp(2j * np.pi / period), 1 + 0j
    for i in range(end - period, end):
        wave = phase
        for harmonic in range(HARMONICS):
            for axis in range(3):
                waves[harmonic, axis] += wave * (smooth[axis, i] + smooth[axis, i - period])
            wave *= phase
        phase *= turn
    power = 1e-9
    for wave in waves.flat:
        power += wave.real**2 + wave.imag**2
    return waves * power**-0.5


@package_kernel
def _overlap(waves: Array, one: int, other: int) -> float:
    """The size of two harmonics' inner product over the axes. With itself, a harmonic's power."""
    total = 0j
    for axis in range(3):
        total += waves[one, axis] * np.conj(waves[other, axis])
    return abs(total)
