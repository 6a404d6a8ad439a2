"""Simulated people in a motion-capture lab: a linked skeleton with Plug-in-Gait's markers.

A person's build and joint curves come from their number. Each `seed` puts the markers on again and
varies the pace. It is made to exercise the system; it says nothing about accuracy on real people.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Array, Layout, Samples

_LANDMARKS = ("ASI", "PSI", "THI", "KNE", "TIB", "ANK", "HEE", "TOE", "SHO", "ELB", "WRB")
LAYOUT = Layout(Kind.MARKERS, markers=tuple(s + name for s in "LR" for name in _LANDMARKS))

# Degrees: the mean, then the cosine and sine of each harmonic, from heel strike.
_CURVES = {
    "thigh": (7, 19, -5, -3, -2, 0, 1.5),
    "knee": (22, -3, -19, -13, 8, -1, 4),
    "foot": (-14, 8, 24, 17, -8, -2, -6),
    "arm": (-3, -14, 0, 0, 0, 0, 0),
    "elbow": (25, -9, 0, 1, 0, 0, 0),
    "bob": (0, 0, 0, -16, -6, 0, 0),  # Millimetres, as is the next.
    "sway": (0, -4, 20, 0, 0, 0, 0),
}


def simulate_walk(
    person: int, seconds: float, *, seed: int = 0, rate_hz: float = 100.0, treadmill: bool = False
) -> Samples:
    """Steady walking along x with z up, in metres, with times from 0."""
    build, day = np.random.default_rng([5, person]), np.random.default_rng([5, person, seed + 1])
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    size = build.uniform(0.88, 1.12)
    thigh_m, shank_m, trunk_m, width_m = (
        size * np.array([0.42, 0.41, 0.52, 0.13]) * build.uniform(0.92, 1.08, 4)
    )
    cycle_s = build.uniform(0.98, 1.2) * day.normal(1, 0.01)
    phase = time_s / cycle_s + day.uniform() + 0.01 * np.sin(time_s + day.uniform(0, 7))
    curves = {
        name: np.array(usual) * build.normal(1, 0.15, 7) + build.normal(0, 1.2, 7)
        for name, usual in _CURVES.items()
    }
    curves["bob"][[0, 1, 2, 5, 6]] = curves["sway"][[0, 3, 4]] = 0
    pelvis = np.zeros((len(time_s), 3))
    pelvis[:, 0] = 0 if treadmill else 1.6 * (thigh_m + shank_m) * (phase - phase[:1])
    pelvis[:, 1] = _series(curves["sway"], phase) / 1000
    pelvis[:, 2] = thigh_m + shank_m + 0.06 + _series(curves["bob"], phase) / 1000
    markers = []
    for left, lag in ((1, 0.0), (-1, 0.5)):
        angle = {
            name: np.radians(_series(curve + day.normal(0, 0.1, 7), phase + lag))
            for name, curve in curves.items()
        }
        thigh, shank = angle["thigh"], angle["thigh"] - angle["knee"]
        hip = pelvis + [0, left * width_m, 0]
        knee = _below(hip, thigh, thigh_m)
        ankle = _below(knee, shank, shank_m)
        shoulder = pelvis + [0, left * 1.4 * width_m, trunk_m]
        elbow = _below(shoulder, angle["arm"], 0.7 * thigh_m)
        markers += [
            hip + [0.06, 0, 0.08],
            hip + [-0.12, -left * 0.08, 0.1],
            _below(hip, thigh, 0.6 * thigh_m, out_m=left * 0.05),
            knee,
            _below(knee, shank, 0.6 * shank_m, out_m=left * 0.03),
            ankle,
            _below(ankle, angle["foot"], 0.03, ahead_m=-0.06 * size, out_m=-left * 0.04),
            _below(ankle, angle["foot"], 0.03, ahead_m=0.14 * size, out_m=-left * 0.02),
            shoulder,
            elbow,
            _below(elbow, angle["arm"] + angle["elbow"], 0.6 * shank_m),
        ]
    positions = np.stack(markers, axis=1) + day.normal(0, 0.003, (len(markers), 3))
    positions += day.normal(0, 0.0003, positions.shape)
    return Samples.of(time_s, positions.reshape(len(time_s), LAYOUT.columns))


def _series(coefficients: Array, phase: Array) -> Array:
    turns = 2 * np.pi * np.outer(phase, [1, 2, 3])
    waves: Array = np.cos(turns) @ coefficients[1::2] + np.sin(turns) @ coefficients[2::2]
    return waves + coefficients[0]


def _below(
    joint: Array, angle: Array, down_m: float, ahead_m: float = 0.0, out_m: float = 0.0
) -> Array:
    """A point on a segment that hangs from `joint`, swung forward by `angle`."""
    sin, cos = np.sin(angle), np.cos(angle)
    offset = [down_m * sin + ahead_m * cos, np.full_like(sin, out_m), ahead_m * sin - down_m * cos]
    return joint + np.stack(offset, axis=1)
