"""Finds the legs among a stream's markers."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.markers.names import SIDES, region, side

_TOPS = ("pelvis", "hip", "thigh", "knee")
_ENDS = ("foot", "ankle", "shank", "knee")
# Rough heights as shares of the pelvis's, to keep a leg's two markers well apart.
_HEIGHTS = {"pelvis": 1, "hip": 0.9, "thigh": 0.7, "knee": 0.5, "shank": 0.4, "ankle": 0.1}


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
