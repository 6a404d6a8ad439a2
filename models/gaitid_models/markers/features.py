"""What the default method takes from a stride: how each marker moves, and the body's lengths.

Both are keyed by side, and the left is mirrored, so that one leg can stand in for the other.
"""

from __future__ import annotations

import cmath
import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride
from gaitid_models.markers import FORWARD, LEFT, POINTS
from gaitid_models.markers.names import SIDES, region, side

# The features. Chosen by trying values on `markers` and `full-body`.
HARMONICS = 12  # Of the cycle, in each marker's velocity.
# How far a landmark lands from its last place when it is put on again. Wands and clusters have no
# anatomical place, so they give no lengths.
_BONY = "KNE KNM FIB TUB ANK MED HEE TOE MT1 MT5 ELB ELM WRA WRB"
PLACEMENT_M = {"ASI": 0.010, "PSI": 0.010, "GTR": 0.016, "HIP": 0.012, "SHO": 0.010}
PLACEMENT_M |= dict.fromkeys(_BONY.split(), 0.007)

# The landmarks on each segment of the body. Every two of a segment give a length.
_SEGMENTS = (
    "ASI PSI",
    "ASI GTR HIP KNE KNM FIB TUB",
    "KNE KNM FIB TUB ANK MED",
    "ANK MED HEE TOE MT1 MT5",
    "SHO ELB ELM",
    "ELB ELM WRA WRB",
)
ORDERS = np.arange(1, HARMONICS + 1)
_CYCLE = np.linspace(0, 1, POINTS)
# From displacements to the harmonics of the velocity, whose mean, the walking speed, is left out.
# The root of the order leans towards acceleration: fine detail is more personal than the broad
# swing, and changes less with pace.
_FOURIER = np.exp(-2j * np.pi * np.outer(ORDERS, _CYCLE[:-1])) / (2 * np.pi)
_FOURIER *= np.sqrt(ORDERS)[:, None]
_WAVES = np.ascontiguousarray(_FOURIER.T).view(float)  # A real product is the cheaper one.
# The share of a cycle after heel strike at which a region's forward speed peaks.
_FASTEST = {"knee": 0.67, "shank": 0.68, "thigh": 0.67, "ankle": 0.73, "foot": 0.74}


class Features(NamedTuple):
    """`motion` holds the Fourier coefficients of each marker's velocity, in metres.

    It is complex (markers, 3, HARMONICS). `length_m` (lengths,) is the mean distance between two
    landmarks, and `wobble_m` its standard deviation within the cycle.
    """

    markers: tuple[str, ...]
    motion: Array
    lengths: tuple[str, ...]
    length_m: Array
    wobble_m: Array


class _Plan(NamedTuple):
    markers: tuple[str, ...]
    columns: Array
    right: Array
    clocks: tuple[tuple[int, float], ...]
    lengths: tuple[str, ...]
    ends: Array


def features(stride: Stride) -> Features:
    plan = _plan(tuple(stride.data["markers"]))
    positions_m = stride.data["positions_m"].astype(np.float64)
    steps_m = positions_m[1:] - positions_m[:-1]
    motion = (steps_m.reshape(POINTS - 1, -1).T @ _WAVES).view(complex).reshape(-1, 3, HARMONICS)
    turns = np.array(
        [cmath.phase(motion[at, FORWARD, 0]) + 2 * np.pi * lag for at, lag in plan.clocks]
    )
    motion = motion[plan.columns] * np.exp(-1j * np.outer(turns, ORDERS))[plan.right, None]
    motion[plan.right == 0, LEFT] *= -1
    ends_m = positions_m[::2].take(plan.ends, axis=1)
    spans_m = np.sqrt(np.square(ends_m[:, 0] - ends_m[:, 1]) @ np.ones(3))
    length_m = spans_m.sum(axis=0) / len(spans_m)
    wobble_m = np.sqrt(np.square(spans_m - length_m).sum(axis=0) / len(spans_m))
    return Features(plan.markers, motion, plan.lengths, length_m, wobble_m)


def marker_region(key: str) -> str:
    return region(key) or region(key[1:]) or ""


def placement_m(length: str) -> float:
    """How much a length changes when its two markers are put on again."""
    return math.hypot(*(PLACEMENT_M[name] for name in length[1:].split("-")))


def mirrored(key: str) -> str:
    """The same marker or length on the other side."""
    return {"L": "R", "R": "L"}.get(key[0], key[0]) + key[1:]


@functools.lru_cache(maxsize=512)
def _plan(names: tuple[str, ...]) -> _Plan:
    # A marker on the midline is seen from both sides.
    keyed = [
        (name if side(name) else own + name, column)
        for own in SIDES
        for column, name in enumerate(names)
        if region(name) and side(name) in (own, None)
    ]
    found = [_clock(names, own) for own in SIDES]
    column, lag = found[0] or found[1] or (0, 0.0)
    spans = {
        f"{own}{a}-{b}": (names.index(own + a), names.index(own + b))
        for own in SIDES
        for segment in _SEGMENTS
        for a, b in itertools.combinations(segment.split(), 2)
        if own + a in names and own + b in names
    }
    for name in ("ASI", "SHO"):
        if f"L{name}" in names and f"R{name}" in names:
            spans[f"={name}-{name}"] = (names.index(f"L{name}"), names.index(f"R{name}"))
    return _Plan(
        tuple(key for key, _ in keyed),
        np.array([column for _, column in keyed], dtype=int),
        np.array([key[0] == "R" for key, _ in keyed], dtype=int),
        tuple(clock or (column, lag + 0.5) for clock in found),
        tuple(spans),
        np.array(list(spans.values()), dtype=int).reshape(-1, 2).T,
    )


def _clock(names: tuple[str, ...], own: str) -> tuple[int, float] | None:
    """The marker whose swing sets one side's phase. A whole swing is steadier than an event."""
    for wanted, lag in _FASTEST.items():
        if found := [name for name in names if region(name) == wanted and side(name) == own]:
            return names.index(min(found)), lag
    return None
