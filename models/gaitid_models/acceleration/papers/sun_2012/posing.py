"""Lays a probe's cycles over enrolled ones: in the same phase, and facing the same way.

The paper's sensor is mounted with care, and an ankle has one clear impact. Elsewhere either step's
impact may be the stronger, and "forward" is found from the signal, which leaves its sign ambiguous.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gaitid_models.acceleration.curves import resample
from gaitid_models.core.samples import Array

Piece = list[Array]
"""Up to four gait patterns, each (n, 3) in g at 50 Hz. A pattern ends on the next one's start."""

# Posing. Chosen by hand.
SHIFTS = 10  # The phases of a cycle that are tried.
_POINTS = 50  # The length of the outlines on which they are tried.

_ABOUT_FACE = np.array([1.0, -1.0, -1.0])


class Poses:
    """For each held piece, the one of `SHIFTS` phases and two headings at which a probe fits it."""

    def __init__(self, held: Sequence[Piece], *, may_turn: bool) -> None:
        self._outlines = np.array([_outline(piece).ravel() for piece in held])
        headings = [np.ones(3), _ABOUT_FACE] if may_turn else [np.ones(3)]
        self._poses = [(shift / SHIFTS, signs) for signs in headings for shift in range(SHIFTS)]

    def of(self, probe: Piece) -> Iterator[tuple[Array, Piece]]:
        """Each pose of the probe that is needed, with the numbers of the pieces that it is for."""
        outline = _outline(probe)
        posed = [np.roll(outline, -round(s * _POINTS), axis=0) * signs for s, signs in self._poses]
        best = (self._outlines @ np.reshape(posed, (len(posed), -1)).T).argmax(axis=1)
        for pose in np.unique(best):
            share, signs = self._poses[pose]
            yield np.flatnonzero(best == pose), [cycle * signs for cycle in _recut(probe, share)]


def _outline(piece: Piece) -> Array:
    """The mean cycle, smoothed to the width of a shift."""
    mean = np.mean([resample(cycle, _POINTS + 1)[:-1] for cycle in piece], axis=0)
    smooth: Array = np.sum([(3 - abs(k)) * np.roll(mean, k, axis=0) for k in range(-2, 3)], axis=0)
    return smooth - smooth.mean(axis=0)


def _recut(piece: Piece, share: float) -> Piece:
    """The cycles from `share` of the way into each. The last one goes on with the first."""
    cuts = [round(share * (len(cycle) - 1)) for cycle in piece]
    heads = [cycle[: cut + 1] for cycle, cut in zip(piece, cuts, strict=True)]
    tails = [cycle[cut:-1] for cycle, cut in zip(piece, cuts, strict=True)]
    joined = [np.concatenate(pair) for pair in zip(tails, heads[1:] + heads[:1], strict=True)]
    return joined if share else piece
