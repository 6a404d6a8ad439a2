"""Turns one cycle's markers into a stride's positions, leaving out what is not on the walker."""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.markers import FORWARD, LEFT
from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.names import region
from gaitid_models.markers.swings import nan_kernel

# Telling the walker's markers from the furniture's. Chosen by hand.
_REACH_M = 1.6  # No marker on the walker is further from the top of their leg.
_NAMED_DRIFT_M = 0.5  # How far a marker with a known name may fall behind the walker in a cycle,
_UNNAMED_DRIFT_M = 0.25  # and how far any other may,
_STILL_M = 0.005  # which must also move by more than this.

# Telling walking from hopping. Chosen by hand.
_MIN_OPPOSITION = 0.1  # The legs' swings have at least this negative covariance, beside the larger.

# Markers that are to the left of one another, which shows a left-handed lab.
_LEFT_OF = (("LASI", "RASI"), ("LKNE", "RKNE"), ("LANK", "RANK"), ("LHEE", "RHEE"),
            ("LKNE", "LKNM"), ("RKNM", "RKNE"), ("LANK", "LMED"), ("RMED", "RANK"))  # fmt: skip


def stride_data(
    names: tuple[str, ...], lab_m: Array, top: int, axes: Array, max_step_m: float
) -> State | None:
    """None without a leg, or with legs that do not alternate. `top` is a marker on the walker."""
    kept = _on_the_walker(lab_m, top, _named(names), max_step_m)
    if not kept.all():
        names, lab_m = tuple(itertools.compress(names, kept)), lab_m[:, kept]
    if not find_legs(names):
        return None
    positions_m = (lab_m.reshape(-1, 3) @ axes.T).reshape(lab_m.shape)
    if not _legs_alternate(names, positions_m):
        return None
    means_m = positions_m.sum(axis=0) / len(positions_m)
    positions_m -= np.tile(means_m.sum(axis=0) / len(names) * (1, 1, 0), (len(names), 1))
    if means_m[:, LEFT] @ _leftness(names) < 0:
        positions_m[:, :, LEFT] *= -1
    return {"markers": list(names), "positions_m": positions_m.astype(np.float32)}


@nan_kernel
def _on_the_walker(lab_m: Array, top: int, named: Array, max_step_m: float) -> Array:
    """The markers seen throughout that neither jump nor belong to the furniture."""
    kept, last = np.empty(len(named), np.bool_), len(lab_m) - 1
    for marker in range(len(named)):
        steady, moves, drift_m2 = True, False, 0.0
        for row in range(last + 1):
            step_m2 = away_m2 = 0.0
            for axis in range(3):
                step_m2 += (lab_m[row, marker, axis] - lab_m[max(row - 1, 0), marker, axis]) ** 2
                away_m2 += (lab_m[row, marker, axis] - lab_m[row, top, axis]) ** 2
            steady &= step_m2 < max_step_m**2 and away_m2 < _REACH_M**2
        for axis in range(3):
            low_m, high_m = math.inf, -math.inf
            for at_m in lab_m[:, marker, axis]:
                low_m, high_m = min(low_m, at_m), max(high_m, at_m)
            moves |= high_m - low_m > _STILL_M
            own_m = lab_m[last, marker, axis] - lab_m[0, marker, axis]
            drift_m2 += (own_m - lab_m[last, top, axis] + lab_m[0, top, axis]) ** 2
        follows = (
            drift_m2 < _NAMED_DRIFT_M**2
            if named[marker]
            else moves and drift_m2 < _UNNAMED_DRIFT_M**2
        )
        kept[marker] = steady and follows
    return kept


def _legs_alternate(names: tuple[str, ...], positions_m: Array) -> bool:
    """False for two legs of which one stands still, or which swing together."""
    pairs = [leg.pairs[0] for leg in find_legs(names)]
    if len(pairs) < 2:
        return True
    left, right = (
        positions_m[:, end, FORWARD] - positions_m[:, top, FORWARD] for top, end in pairs
    )
    left, right = left - left.sum() / len(left), right - right.sum() / len(right)
    return bool(left @ right < -_MIN_OPPOSITION * max(left @ left, right @ right))


@functools.lru_cache(maxsize=256)
def _named(names: tuple[str, ...]) -> Array:
    return np.array([region(name) is not None for name in names])


@functools.lru_cache(maxsize=256)
def _leftness(names: tuple[str, ...]) -> Array:
    """How often each marker should be the left one of a pair, less how often the right."""
    pairs = [pair for pair in _LEFT_OF if set(pair) <= set(names)]
    return np.array([sum((x == a) - (x == b) for a, b in pairs) for x in names], dtype=float)
