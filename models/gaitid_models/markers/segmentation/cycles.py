"""Finds gait cycles in a few seconds of markers, and turns each into the walker's own axes."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from gaitid_models.markers import FORWARD, LEFT, POINTS
from gaitid_models.markers.legs import (
    MIN_SWING,
    find_legs,
    forward_axis,
    heel_strikes,
    vertical_axis,
)
from gaitid_models.markers.names import region
from gaitid_models.markers.segmentation.gaps import MAX_GAP_S, resample
from gaitid_models.samples import Array
from gaitid_models.strides import Stride

MIN_CYCLE_S, MAX_CYCLE_S = 0.6, 2.4
MIN_TRAVEL_M = 0.3
"""A cycle that travels less was walked on a treadmill."""

_STEP_S = 0.01
_MAX_BOB_M = 0.15
_MAX_MARKER_SPEED_MPS = 15.0
# Markers that are to the left of one another, which shows a left-handed lab.
_LEFT_OF = (("LASI", "RASI"), ("LKNE", "RKNE"), ("LANK", "RANK"), ("LHEE", "RHEE"),
            ("LKNE", "LKNM"), ("RKNM", "RKNE"), ("LANK", "LMED"), ("RMED", "RANK"))  # fmt: skip


class Cycle(NamedTuple):
    """A stretch that may be a gait cycle, and the markers of the leg that showed it."""

    start_s: float
    end_s: float
    pair: tuple[int, int]


class _Swing(NamedTuple):
    pair: tuple[int, int]
    leg_m: Array
    reach_m: Array


class Window:
    """Consecutive samples (n, markers, 3) of the markers `names`."""

    def __init__(self, names: tuple[str, ...], time_s: Array, positions_m: Array) -> None:
        self._names, self._positions_m = names, positions_m
        self._origin_s = float(time_s[0])
        self._time_s = time_s - time_s[0]
        grid_s = np.arange(int(self._time_s[-1] / _STEP_S + 1e-3) + 1) * _STEP_S
        seen = ~np.isnan(positions_m[:, :, 0])
        pairs = [leg.best_pair(seen) for leg in find_legs(names)]
        swings = [self._swing(pair, grid_s) for pair in pairs if pair]
        self._swings = [swing for swing in swings if swing]

    def cycles(self) -> list[Cycle]:
        """From each heel strike to the same foot's next, in the order in which they end."""
        found = [
            self._cycle(first, second, swing.pair)
            for swing in self._swings
            for first, second in itertools.pairwise(heel_strikes(swing.reach_m))
            if MIN_CYCLE_S <= (second - first) * _STEP_S <= MAX_CYCLE_S
        ]
        return sorted(found, key=lambda cycle: cycle.end_s)

    def repeats(self) -> list[Cycle]:
        """Stretches after which a leg repeats itself, for a walk without two heel strikes."""
        found = []
        for swing in self._swings:
            rows = np.flatnonzero(~np.isnan(swing.reach_m))
            leg_m = swing.leg_m[rows[0] : rows[-1] + 1]
            # Three poses 40 ms apart tell a leg going forward from one going back.
            poses = np.hstack([leg_m[:-8], leg_m[4:-4], leg_m[8:]])
            lags = range(int(MIN_CYCLE_S / _STEP_S), min(int(MAX_CYCLE_S / _STEP_S), len(poses)))
            errors = np.array([_mean_square(poses[lag:] - poses[:-lag]) for lag in lags])
            if len(errors) < 3:
                continue
            best = int(np.argmin(errors))
            spread = _mean_square(poses - np.nanmean(poses, axis=0))
            if 0 < best < len(errors) - 1 and errors[best] < 0.1 * spread:
                first = rows[0] + (len(leg_m) - 1 - lags[best]) / 2
                found.append(self._cycle(first, first + lags[best], swing.pair))
        return found

    def stride(self, cycle: Cycle) -> Stride | None:
        """The cycle as a stride, or None where it is not level walking."""
        at_s = np.linspace(cycle.start_s - self._origin_s, cycle.end_s - self._origin_s, POINTS)
        margin_s = MAX_GAP_S + 0.05
        rows = slice(*np.searchsorted(self._time_s, [at_s[0] - margin_s, at_s[-1] + margin_s]))
        lab_m = resample(self._time_s[rows], self._positions_m[rows], at_s)
        top_m = lab_m[:, cycle.pair[0]]
        leg_m = lab_m[:, cycle.pair[1]] - top_m
        axes = None if np.isnan(leg_m).any() else _walker_axes(top_m, leg_m)
        if axes is None:
            return None
        kept = self._on_the_walker(lab_m, top_m, at_s[1] - at_s[0])
        names = tuple(itertools.compress(self._names, kept))
        if not find_legs(names):
            return None
        positions_m = lab_m[:, kept] @ axes.T
        if not _legs_alternate(names, positions_m):
            return None
        positions_m[:, :, :2] -= positions_m[:, :, :2].mean(axis=(0, 1))
        left_m = dict(zip(names, positions_m[:, :, LEFT].mean(axis=0), strict=True))
        if sum(left_m[a] - left_m[b] for a, b in _LEFT_OF if a in left_m and b in left_m) < 0:
            positions_m[:, :, LEFT] *= -1
        data = {"markers": list(names), "positions_m": positions_m.astype(np.float32, order="C")}
        return Stride(cycle.start_s, cycle.end_s, data)

    def _cycle(self, first: float, last: float, pair: tuple[int, int]) -> Cycle:
        start_s, end_s = (float(self._origin_s + index * _STEP_S) for index in (first, last))
        return Cycle(start_s, end_s, pair)

    def _swing(self, pair: tuple[int, int], grid_s: Array) -> _Swing | None:
        both_m = resample(self._time_s, self._positions_m[:, pair], grid_s)
        leg_m = both_m[:, 1] - both_m[:, 0]
        known = ~np.isnan(leg_m[:, 0])
        velocity = leg_m[5:] - leg_m[:-5]
        velocity = velocity[~np.isnan(velocity[:, 0])]
        if len(velocity) * _STEP_S < MIN_CYCLE_S - 0.1:
            return None
        top_m = both_m[known, 0]
        up = vertical_axis(leg_m[known])
        reach_m = leg_m @ forward_axis(velocity, up, top_m[-1] - top_m[0])
        if np.ptp(reach_m[known]) <= MIN_SWING * -(leg_m[known] @ up).mean():
            return None
        return _Swing(pair, leg_m, reach_m)

    def _on_the_walker(self, lab_m: Array, top_m: Array, step_s: float) -> Array:
        """The markers seen throughout that neither jump nor belong to the furniture."""
        speed_mps = np.linalg.norm(np.diff(lab_m, axis=0), axis=2).max(axis=0) / step_s
        offset_m = lab_m - top_m[:, None]
        near = np.linalg.norm(offset_m, axis=2).max(axis=0) < 1.6
        drift_m = np.linalg.norm(offset_m[-1] - offset_m[0], axis=1)
        moves = np.ptp(lab_m, axis=0).max(axis=1) > 0.005
        named = np.array([region(name) is not None for name in self._names])
        follows = np.where(named, drift_m < 0.5, moves & (drift_m < 0.25))
        kept: Array = (speed_mps < _MAX_MARKER_SPEED_MPS) & near & follows
        return kept


def _mean_square(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known @ known) / len(known) if len(known) else np.inf


def _legs_alternate(names: tuple[str, ...], positions_m: Array) -> bool:
    """False for two legs of which one stands still, or which swing together."""
    pairs = [leg.pairs[0] for leg in find_legs(names)]
    if len(pairs) < 2:
        return True
    reaches_m = [positions_m[:, end, FORWARD] - positions_m[:, top, FORWARD] for top, end in pairs]
    covariance = np.cov(reaches_m)
    return bool(covariance[0, 1] < -0.1 * covariance.diagonal().max())


def _belt_axis(swing_axis: Array) -> Array:
    """A leg swings a few degrees askew, while a treadmill usually stands square to the lab."""
    square: Array = np.round(swing_axis)
    return square if np.abs(swing_axis).max() > np.cos(np.radians(10)) else swing_axis


def _walker_axes(top_m: Array, leg_m: Array) -> Array | None:
    """Rows forward, left and up, if one cycle of a leg looks like level walking."""
    up = vertical_axis(leg_m)
    travel_m = top_m[-1] - top_m[0]
    travel_m = travel_m - (travel_m @ up) * up
    distance_m = np.linalg.norm(travel_m)
    swing_axis = forward_axis(np.diff(leg_m, axis=0), up, travel_m)
    forward = travel_m / distance_m if distance_m >= MIN_TRAVEL_M else _belt_axis(swing_axis)
    length_m = np.linalg.norm(leg_m, axis=1).mean()
    reach_m = leg_m @ forward
    sweep_m = np.ptp(reach_m)
    walks = (
        0.1 < length_m < 1.5
        and -(leg_m @ up).mean() > 0.8 * length_m
        and sweep_m > MIN_SWING * length_m
        and np.linalg.norm(leg_m[-1] - leg_m[0]) < 0.35 * sweep_m
        and np.ptp(top_m @ up) < _MAX_BOB_M
        and forward @ swing_axis > 0.85
        # One cycle goes back and forth once; more is two cycles, or noise.
        and np.abs(np.diff(reach_m[::4])).sum() < 3 * sweep_m
    )
    return np.array([forward, np.cross(up, forward), up]) if walks else None
