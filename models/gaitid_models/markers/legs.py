"""Finds the legs among a stream's markers."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride
from gaitid_models.markers.names import SIDES, region, side

_TOPS = ("pelvis", "hip", "thigh", "knee")
_ENDS = ("foot", "ankle", "shank", "knee")

# Choosing a leg's two markers. Chosen by hand.
# Roughly how high each region is above the foot of a standing adult.
_HEIGHTS_M = {
    "pelvis": 0.95,
    "hip": 0.9,
    "thigh": 0.7,
    "knee": 0.5,
    "shank": 0.4,
    "ankle": 0.05,
    "foot": 0.0,
}
_LEAST_SPAN_M = 0.29  # The two markers' regions lie further apart than this.
_SEEN_AS_OFTEN_SHARE = 0.95  # A better pair is kept if it is seen this often beside the commonest.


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
        return (
            self.pairs[int(np.argmax(counts >= _SEEN_AS_OFTEN_SHARE * counts.max()))]
            if counts.any()
            else None
        )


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
            if _HEIGHTS_M[high] - _HEIGHTS_M[low] > _LEAST_SPAN_M
        )
        if pairs:
            legs.append(Leg(own, pairs))
    return tuple(legs)


def leg_size(stride: Stride) -> float:
    """Roughly how long the walker's leg is, as a multiple of an adult's."""
    names, positions_m = tuple(stride.data["markers"]), stride.data["positions_m"]
    top, end = find_legs(names)[0].pairs[0]
    span_m = np.linalg.norm(positions_m[:, top] - positions_m[:, end], axis=1).max()
    high_m, low_m = (_HEIGHTS_M[region(names[at]) or ""] for at in (top, end))
    return float(span_m) / (high_m - low_m)


def _ranked(names: tuple[str, ...], own: str, regions: tuple[str, ...]) -> list[tuple[int, str]]:
    return [
        (names.index(name), wanted)
        for wanted in regions
        for name in sorted(names, key=lambda x: (x[1:] not in ("HEE", "ASI"), side(x) != own, x))
        if region(name) == wanted and (wanted == "pelvis" or side(name) == own)
    ]
