"""Simulated people who wear an accelerometer on the leg.

A person is a stride time, a smooth swing made of harmonics of the stride, and a few ringing
impacts. Strides vary in time and shape, and the sensor sits at a slightly different angle on each
walk. These people are easier to tell apart than real ones, so they say nothing about accuracy.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Array, Samples

NOISE_MPS2 = 0.04
STANDING_S = 1.0
_RAMP_S = 0.4
_HARMONICS = np.arange(1, 11)
_SWING_MPS2 = np.array([1.0, 1.4, 1.2, 1.1, 1.0, 0.9, 0.8, 0.6, 0.5, 0.4])
_AXIS_SHARE = np.array([0.9, 1.0, 0.6])  # Forward, up, sideways.
_CYCLE = np.linspace(0, 1, 257)


def simulate_walk(
    person: int,
    seconds: float,
    *,
    seed: int = 0,
    rate_hz: float = 100.0,
    strikes_s: Array | None = None,
) -> Samples:
    """One walk, with a second of standing at each end. Another `seed` is another walk.

    `strikes_s` are the times of one heel's strikes, spanning the walk; by default the person's own
    rhythm.
    """
    body = np.random.default_rng([1, person % 2**64])
    day = np.random.default_rng([2, person % 2**64, seed % 2**64])
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz

    stride_s = body.uniform(0.98, 1.22) * day.normal(1, 0.012)
    durations_s = stride_s * day.normal(1, 0.012, int(seconds / stride_s * 1.2) + 3)
    starts_s = np.concatenate([[0], np.cumsum(durations_s)])
    strides = np.arange(len(starts_s))
    phase = np.interp(time_s, starts_s, strides) + day.uniform()
    if strikes_s is not None:
        phase = np.interp(time_s, strikes_s, np.arange(len(strikes_s)))

    usual = _swing(body) + _impacts(body) + 0.08 * _swing(day)
    moving = _play(usual, phase)
    for _ in range(3):
        amount = np.interp(time_s, starts_s, day.normal(0, 0.09, len(strides)))
        moving += amount[:, None] * _play(_swing(day), phase)

    standing_s = min(STANDING_S, seconds / 6)
    from_edge_s = np.minimum(time_s, seconds - time_s) - standing_s
    effort = np.clip(from_edge_s / _RAMP_S + 0.5, 0, 1) * day.normal(1, 0.03)
    return _sensed(time_s, effort[:, None] * moving, day)


def simulate_rest(seconds: float, *, seed: int = 0, rate_hz: float = 100.0) -> Samples:
    """A sensor on somebody who stands still."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    return _sensed(time_s, np.zeros((len(time_s), 3)), np.random.default_rng([3, seed % 2**64]))


def _swing(random: np.random.Generator) -> Array:
    size = _SWING_MPS2[:, None] * _AXIS_SHARE * random.uniform(0.5, 1.3, (len(_HARMONICS), 3))
    angle = 2 * np.pi * (_CYCLE[:, None, None] * _HARMONICS[:, None] + random.random(size.shape))
    return np.sum(size * np.cos(angle), axis=1)


def _impacts(random: np.random.Generator) -> Array:
    """This heel's strike, the other heel's, and toe-off."""
    cycle = np.zeros((len(_CYCLE), 3))
    for at, size_mps2 in ((0.0, 7.0), (0.5, 2.5), (0.62, 3.0)):
        since = (_CYCLE - at - random.normal(0, 0.015) + 0.5) % 1 - 0.5
        angle = 2 * np.pi * (since[:, None] * random.uniform(7, 13, 3) + random.random(3))
        envelope = np.exp(-((since / random.uniform(0.04, 0.07)) ** 2))
        cycle += size_mps2 * random.uniform(0.6, 1.3, 3) * envelope[:, None] * np.cos(angle)
    return cycle * _AXIS_SHARE


def _play(cycle: Array, phase: Array) -> Array:
    within = phase % 1
    return np.column_stack([np.interp(within, _CYCLE, axis) for axis in cycle.T])


def _sensed(time_s: Array, moving: Array, random: np.random.Generator) -> Samples:
    """Add gravity, a slight tilt and the sensor's noise."""
    x, y, z = random.normal(0, 0.025, 3)
    skew = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    tilt = np.linalg.solve(np.eye(3) - skew, np.eye(3) + skew)
    acc = (moving + [0, STANDARD_GRAVITY_MPS2, 0]) @ tilt
    return Samples.of(time_s, acc + random.normal(0, NOISE_MPS2, acc.shape))
