"""The walker's own axes during one cycle, if that cycle looks like level walking."""

from __future__ import annotations

import functools
import math

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.markers.swings import HEAVY, MIN_SWING, forward_axis, smooth, vertical_axis

# Finding the walker's direction. Chosen by hand.
MIN_TRAVEL_M = 0.3  # A cycle that travels less was walked on a treadmill.
_SURE_TRAVEL_M = 0.8  # A tracker's body drifts, so less travel does not tell which way it faces.
_SQUARE_DEGREES = 10  # A swing this near to one of the lab's axes is taken to be along it.
_END_SAMPLES = 10  # A noisy path's ends are the means of so many samples.
_SWING_LAG_SAMPLES = 5  # A noisy leg's moves are taken over so many.
_NO_LENGTH_M = 1e-6

# Telling level walking from anything else. Chosen by hand.
_MAX_BOB_M = 0.15  # How far the top of the leg may rise and fall.
_MAX_SLOPE = 0.3  # How far a hanging leg may mislead about the vertical. Stairs are twice as steep.
_MIN_ALONG_COSINE = 0.85  # The leg swings along the way that the walker travels.
_LEG_M = 0.1, 1.5  # The shortest and the longest distance between a leg's two markers.
_MIN_HANGING_SHARE = 0.8  # A walking leg's end is this share of its length below its top.
_LAB_CLOSING_SHARE = 0.35  # How far from its start the leg may end, as a share of its sweep,
_TRACKER_CLOSING_SHARE = 0.6  # and the same for a tracker's.
_MAX_SWEEPS = 3  # One cycle goes back and forth, which is two sweeps. More is two cycles, or noise.
_SWEEP_STEP_SAMPLES = 4  # The sweeps are added up in steps of so many, which passes over jitter.


def lab_axes(top_m: Array, leg_m: Array) -> Array | None:
    """Rows forward, left and up, from the path of a leg's top and the vectors to its end."""
    up = vertical_axis(leg_m.sum(axis=0))
    travel_m = top_m[-1] - top_m[0]
    travel_m = travel_m - (travel_m @ up) * up
    distance_m = math.hypot(*travel_m)
    swing_axis = forward_axis(leg_m, 1, up, travel_m)
    forward = travel_m / distance_m if distance_m >= MIN_TRAVEL_M else _belt_axis(swing_axis)
    walks = (
        _swings_once(leg_m, forward, up, _LAB_CLOSING_SHARE)
        and np.ptp(top_m @ up) < _MAX_BOB_M
        and forward @ swing_axis > _MIN_ALONG_COSINE
    )
    return _axes(forward, up) if walks else None


def tracker_axes(top_m: Array, leg_m: Array, front_m: Array | None) -> Array | None:
    """As `lab_axes` for noisy joints, from a camera that may be tilted."""
    leg_m = smooth(leg_m, HEAVY)
    forward, up = tracker_swing(top_m[-1] - top_m[0], leg_m, front_m)
    travel_m = top_m[-_END_SAMPLES:].mean(axis=0) - top_m[:_END_SAMPLES].mean(axis=0)
    rise_m, ahead_m = travel_m @ up, travel_m @ forward
    if not (
        _swings_once(leg_m, forward, up, _TRACKER_CLOSING_SHARE)
        and abs(rise_m) < max(_MAX_BOB_M, _MAX_SLOPE * abs(ahead_m))
    ):
        return None
    return _axes(forward, up)


def tracker_swing(travel_m: Array, leg_m: Array, front_m: Array | None) -> tuple[Array, Array]:
    """Forward and up, from a smoothed leg without gaps; `front_m` is what `front` gives."""
    hanging_m = leg_m.mean(axis=0)
    length_m = math.hypot(*hanging_m)
    up = -hanging_m / length_m if length_m > _NO_LENGTH_M else vertical_axis(hanging_m)
    forward = forward_axis(leg_m, _SWING_LAG_SAMPLES, up, travel_m)
    if front_m is not None and abs(travel_m @ forward) < _SURE_TRAVEL_M and front_m @ forward < 0:
        forward = -forward
    return forward, up


def front(names: tuple[str, ...], positions_m: Array) -> Array | None:
    """Roughly where the body faces: a knee bends forwards. None without a whole leg in view."""
    hips, knees, ankles = _whole_legs(names)
    bends_m = positions_m[:, knees] - (positions_m[:, hips] + positions_m[:, ankles]) / 2
    known_m = bends_m[~np.isnan(bends_m[:, :, 0])]
    return known_m.mean(axis=0) if len(known_m) else None


@functools.lru_cache(maxsize=256)
def _whole_legs(names: tuple[str, ...]) -> Array:
    legs = [[own + joint for joint in ("HIP", "KNE", "ANK")] for own in "LR"]
    found = [[names.index(name) for name in leg] for leg in legs if set(leg) <= set(names)]
    return np.array(found, dtype=int).reshape(-1, 3).T


def _axes(forward: Array, up: Array) -> Array:
    (fx, fy, fz), (ux, uy, uz) = forward.tolist(), up.tolist()
    return np.array([forward, (uy * fz - uz * fy, uz * fx - ux * fz, ux * fy - uy * fx), up])


def _swings_once(leg_m: Array, forward: Array, up: Array, closing: float) -> bool:
    """`closing` is how far from its start the leg may end, as a share of its sweep."""
    length_m = np.sqrt(np.vecdot(leg_m, leg_m)).sum() / len(leg_m)
    reach_m = leg_m @ forward
    sweep_m = reach_m.max() - reach_m.min()
    steps_m = reach_m[::_SWEEP_STEP_SAMPLES]
    return bool(
        _LEG_M[0] < length_m < _LEG_M[1]
        and -(leg_m @ up).sum() / len(leg_m) > _MIN_HANGING_SHARE * length_m
        and sweep_m > MIN_SWING * length_m
        and math.dist(leg_m[-1], leg_m[0]) < closing * sweep_m
        and np.abs(steps_m[1:] - steps_m[:-1]).sum() < _MAX_SWEEPS * sweep_m
    )


def _belt_axis(swing_axis: Array) -> Array:
    """A leg swings a few degrees askew, while a treadmill usually stands square to the lab."""
    square: Array = np.round(swing_axis)
    return square if np.abs(swing_axis).max() > np.cos(np.radians(_SQUARE_DEGREES)) else swing_axis
