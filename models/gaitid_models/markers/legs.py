"""A leg's swing: the one signal from which axes, cycles and heel strikes are found."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from gaitid_models.markers.names import SIDES, region, side
from gaitid_models.samples import Array

MIN_SWING = 0.2
"""The least sweep of a walking leg, in lengths of the leg: about 12 degrees."""

_TOPS = ("pelvis", "hip", "thigh", "knee")
_ENDS = ("foot", "ankle", "shank", "knee")
# Rough heights as shares of the pelvis's, to keep a leg's two markers well apart.
_HEIGHTS = {"pelvis": 1, "hip": 0.9, "thigh": 0.7, "knee": 0.5, "shank": 0.4, "ankle": 0.1}
_KERNEL = np.hanning(9)[1:-1] / np.hanning(9).sum()


class Leg(NamedTuple):
    """The indices of the markers that can stand for the top and the end of a leg, best first."""

    side: str
    pairs: tuple[tuple[int, int], ...]

    def best_pair(self, seen: Array) -> tuple[int, int] | None:
        """The first pair that is seen about as often as any; `seen` is (n, markers)."""
        if seen[:, self.pairs[0]].all():
            return self.pairs[0]
        tops, ends = zip(*self.pairs, strict=True)
        counts = (seen[:, tops] & seen[:, ends]).sum(axis=0)
        return self.pairs[int(np.argmax(counts >= 0.95 * counts.max()))] if counts.any() else None


@functools.lru_cache(maxsize=256)
def find_legs(names: tuple[str, ...]) -> tuple[Leg, ...]:
    """The legs among canonical names: each needs two markers, one well above the other."""
    legs = []
    for own in SIDES:
        tops, ends = (_ranked(names, own, regions) for regions in (_TOPS, _ENDS))
        pairs = tuple(
            (top, end)
            for end, low in ends
            for top, high in tops
            if _HEIGHTS[high] - _HEIGHTS.get(low, 0.05) > 0.29
        )
        if pairs:
            legs.append(Leg(own, pairs))
    return tuple(legs)


def _ranked(names: tuple[str, ...], own: str, regions: tuple[str, ...]) -> list[tuple[int, str]]:
    return [
        (names.index(name), wanted)
        for wanted in regions
        for name in sorted(names, key=lambda x: (x[1:] not in ("HEE", "ASI"), side(x) != own, x))
        if region(name) == wanted and (wanted == "pelvis" or side(name) == own)
    ]


def vertical_axis(leg_m: Array) -> Array:
    """The lab's axis that points up, given vectors (n, 3) from the top of a leg to its end."""
    hanging = leg_m.mean(axis=0)
    axis = int(np.argmax(np.abs(hanging)))
    return -np.sign(hanging[axis]) * np.eye(3)[axis]


def forward_axis(velocity: Array, up: Array, travel_m: Array) -> Array:
    """The level direction in which a leg swings, from its velocities (n, 3).

    Forward is where the walker travels. On a treadmill it is where the leg moves faster, since
    swing is shorter than stance.
    """
    level = velocity - np.outer(velocity @ up, up)
    axis: Array = np.linalg.eigh(level.T @ level)[1][:, -1]
    along_m = travel_m @ axis
    sign = along_m if abs(along_m) > 0.4 else ((level @ axis) ** 3).sum()
    return axis if sign >= 0 else -axis


def smooth(signal: Array) -> Array:
    """Take the jitter out of about 100 samples a second, keeping the slope at both ends."""
    half = len(_KERNEL) // 2
    before, after = 2 * signal[0] - signal[half:0:-1], 2 * signal[-1] - signal[-2 : -half - 2 : -1]
    return np.convolve(np.concatenate([before, signal, after]), _KERNEL, mode="valid")


def heel_strikes(reach: Array) -> list[float]:
    """The fractional indices at which forward swings end, given how far ahead the leg's end is.

    With a heel marker this is the heel's furthest point ahead of the pelvis (Zeni et al., 2008).
    A swing ends when its speed has fallen to a tenth, which also holds for a knee, whose reach
    has two peaks.
    """
    speed = np.diff(smooth(reach))
    if np.isnan(speed).all() or (fastest := np.nanmax(speed)) <= 0:
        return []
    fast = speed > 0.45 * fastest
    strikes: list[float] = []
    for last in np.flatnonzero(fast[:-1] & ~fast[1:]):
        if strikes and last < strikes[-1]:
            continue
        slow = 0.1 * np.nanmax(speed[max(0, last - 30) : last + 1])
        after = last + int(np.argmax(~(speed[last:] > slow)))
        if speed[after] <= slow:
            strikes.append(
                after - 0.5 + float((speed[after - 1] - slow) / (speed[after - 1] - speed[after]))
            )
    return strikes
