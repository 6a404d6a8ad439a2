"""Finds gait cycles in a few seconds of markers, and turns each into the walker's own axes."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride
from gaitid_models.markers import POINTS
from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.segmentation.axes import front, lab_axes, tracker_axes, tracker_swing
from gaitid_models.markers.segmentation.gaps import MAX_GAP_S, bridged
from gaitid_models.markers.segmentation.placing import stride_data
from gaitid_models.markers.segmentation.resampling import resample
from gaitid_models.markers.skeleton import ROUGH_M, is_skeleton
from gaitid_models.markers.swings import (
    HEAVY,
    MIN_SWING,
    forward_axis,
    furthest_reaches,
    heel_strikes,
    jitters,
    nan_kernel,
    smooth,
    vertical_axis,
)

# Finding cycles. Chosen by hand.
MIN_CYCLE_S, MAX_CYCLE_S = 0.6, 2.4
_STEP_S = 0.01  # A leg's swing is resampled at this step.
_SPEED_LAG = 5  # Its moves are taken over so many steps.
_MIN_SEEN_S = MIN_CYCLE_S - 0.1  # A leg that was seen for less is passed over.

# Finding a cycle without heel strikes. Chosen by hand.
_POSE_STEPS = 4  # Three poses so many steps apart tell a leg going forward from one going back.
_MAX_REPEAT_ERROR_SHARE = 0.1  # How far the repeat may differ, as a share of the poses' variance.

# Taking a cycle's markers. Chosen by hand.
_MARGIN_S = MAX_GAP_S + 0.05  # Samples this far outside the cycle help to fill a gap at its end.
_MAX_MARKER_SPEED_MPS = 15.0  # A marker that moves faster has jumped, and is left out.
_MAX_JOINT_SPEED_MPS = 40.0  # The same for a tracker's joint.

_SHARES = np.linspace(0, 1, POINTS)


class Cycle(NamedTuple):
    """A stretch that may be a gait cycle, and the markers of the leg that showed it.

    `rough` says that the leg is a body tracker's, or as noisy.
    """

    start_s: float
    end_s: float
    pair: tuple[int, int]
    rough: bool


class _Swing(NamedTuple):
    pair: tuple[int, int]
    leg_m: Array
    strikes: list[float]
    rough: bool


class Window:
    """Consecutive samples (n, markers, 3) of the markers `names`."""

    def __init__(self, names: tuple[str, ...], time_s: Array, positions_m: Array) -> None:
        if is_skeleton(names):
            positions_m = bridged(time_s, positions_m)
        self._names, self._positions_m = names, positions_m
        self._origin_s = float(time_s[0])
        self._time_s = time_s - time_s[0]
        grid_s = np.arange(int(self._time_s[-1] / _STEP_S + 1e-3) + 1) * _STEP_S
        seen = ~np.isnan(positions_m[:, :, 0])
        whole = seen.all()
        pairs = [leg.pairs[0] if whole else leg.best_pair(seen) for leg in find_legs(names)]
        swings = [self._swing(pair, grid_s) for pair in pairs if pair]
        self._swings = [swing for swing in swings if swing]

    def cycles(self) -> list[Cycle]:
        """From each heel strike to the same foot's next, in the order in which they end."""
        found = [
            self._cycle(first, second, swing)
            for swing in self._swings
            for first, second in itertools.pairwise(swing.strikes)
            if MIN_CYCLE_S <= (second - first) * _STEP_S <= MAX_CYCLE_S
        ]
        return sorted(found, key=lambda cycle: cycle.end_s)

    def repeats(self) -> list[Cycle]:
        """Stretches after which a leg repeats itself, for a walk without two heel strikes."""
        found = []
        for swing in self._swings:
            rows = np.flatnonzero(~np.isnan(swing.leg_m[:, 0]))
            leg_m = swing.leg_m[rows[0] : rows[-1] + 1]
            apart = _POSE_STEPS
            poses = np.hstack([leg_m[: -2 * apart], leg_m[apart:-apart], leg_m[2 * apart :]])
            lags = range(int(MIN_CYCLE_S / _STEP_S), min(int(MAX_CYCLE_S / _STEP_S), len(poses)))
            errors = np.array([_mean_square(poses[lag:] - poses[:-lag]) for lag in lags])
            if len(errors) < 3:
                continue
            best = int(np.argmin(errors))
            spread = _mean_square(poses - np.nanmean(poses, axis=0))
            if 0 < best < len(errors) - 1 and errors[best] < _MAX_REPEAT_ERROR_SHARE * spread:
                first = rows[0] + (len(leg_m) - 1 - lags[best]) / 2
                found.append(self._cycle(first, first + lags[best], swing))
        return found

    def stride(self, cycle: Cycle) -> Stride | None:
        """The cycle as a stride, or None where it is not level walking."""
        start_s, end_s = cycle.start_s - self._origin_s, cycle.end_s - self._origin_s
        at_s = start_s + (end_s - start_s) * _SHARES
        rows = slice(*self._time_s.searchsorted([start_s - _MARGIN_S, end_s + _MARGIN_S]))
        markers = np.arange(len(self._names))
        lab_m = resample(self._time_s[rows], self._positions_m[rows], markers, at_s)
        top_m = lab_m[:, cycle.pair[0]]
        leg_m = lab_m[:, cycle.pair[1]] - top_m
        if np.isnan(leg_m).any():
            return None
        if cycle.rough:
            axes = tracker_axes(top_m, leg_m, front(self._names, lab_m))
        else:
            axes = lab_axes(top_m, leg_m)
        if axes is None:
            return None
        fastest_mps = _MAX_JOINT_SPEED_MPS if cycle.rough else _MAX_MARKER_SPEED_MPS
        max_step_m = fastest_mps * (end_s - start_s) / (POINTS - 1)
        data = stride_data(self._names, lab_m, cycle.pair[0], axes, max_step_m)
        return None if data is None else Stride(cycle.start_s, cycle.end_s, data)

    def _cycle(self, first: float, last: float, swing: _Swing) -> Cycle:
        start_s, end_s = (float(self._origin_s + index * _STEP_S) for index in (first, last))
        return Cycle(start_s, end_s, swing.pair, swing.rough)

    def _swing(self, pair: tuple[int, int], grid_s: Array) -> _Swing | None:
        both_m = resample(self._time_s, self._positions_m, np.array(pair), grid_s)
        leg_m, travel_m, hanging_m, speeds = _leg(both_m)
        if speeds * _STEP_S < _MIN_SEEN_S:
            return None
        rough = is_skeleton(self._names) or jitters(leg_m, ROUGH_M)
        if rough:
            rows = np.flatnonzero(~np.isnan(leg_m[:, 0]))
            bridged_m = [np.interp(grid_s, grid_s[rows], axis_m) for axis_m in leg_m[rows].T]
            smooth_m = smooth(np.column_stack(bridged_m), HEAVY)
            forward, up = tracker_swing(travel_m, smooth_m, front(self._names, self._positions_m))
            reach_m = smooth_m @ forward
        else:
            up = vertical_axis(hanging_m)
            reach_m = leg_m @ forward_axis(leg_m, _SPEED_LAG, up, travel_m)
        if np.fmax.reduce(reach_m) - np.fmin.reduce(reach_m) <= MIN_SWING * -(hanging_m @ up):
            return None
        return _Swing(pair, leg_m, (furthest_reaches if rough else heel_strikes)(reach_m), rough)


@nan_kernel
def _leg(both_m: Array) -> tuple[Array, Array, Array, int]:
    """From a leg's top and end (n, 2, 3): the leg, its top's travel, and its mean.

    Last comes the number of rows in which its speed is known.
    """
    leg_m, travel_m, hanging_m = np.empty((len(both_m), 3)), np.zeros(3), np.zeros(3)
    first = known = speeds = 0
    for row in range(len(leg_m)):
        for axis in range(3):
            leg_m[row, axis] = both_m[row, 1, axis] - both_m[row, 0, axis]
        if not math.isnan(leg_m[row, 0]):
            first, known = first if known else row, known + 1
            speeds += row >= _SPEED_LAG and not math.isnan(leg_m[row - _SPEED_LAG, 0])
            for axis in range(3):
                travel_m[axis] = both_m[row, 0, axis] - both_m[first, 0, axis]
                hanging_m[axis] += leg_m[row, axis]
    for axis in range(3):
        hanging_m[axis] /= known
    return leg_m, travel_m, hanging_m, speeds


def _mean_square(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known @ known) / len(known) if len(known) else np.inf
