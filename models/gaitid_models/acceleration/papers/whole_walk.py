"""The scorer of the papers' methods, which cut their own cycles from all of a walk so far."""

from __future__ import annotations

from collections.abc import Callable

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride, Walk

NO_MATCH = -20.0
"""The score of a person whose enrolment gave the method nothing to compare."""

# Scoring a walk that goes on. Chosen by hand.
EARLY_PENALTY = 0.25  # Taken off the score, since each early look is a stranger's chance.
_EAGER_STRIDES = 8  # The walk is scored after each of its first so many strides,
_LATER_EVERY = 8  # and then after every so many.


class WholeWalk:
    """Scores the walk afresh after its first strides, then now and again, and at its end."""

    __slots__ = ("_score", "_scored", "_scores", "_strides")

    def __init__(self, score: Callable[[Walk], Array | None]) -> None:
        self._score = score
        self._strides: list[Stride] = []
        self._scored = 0
        self._scores: Array | None = None

    def add(self, stride: Stride) -> None:
        self._strides.append(stride)

    def scores(self, final: bool) -> Array | None:
        count = len(self._strides)
        if not final and count > _EAGER_STRIDES:
            count -= count % _LATER_EVERY
        if self._scored != count:
            self._scores, self._scored = self._score(self._strides[:count]), count
        return self._scores if final or self._scores is None else self._scores - EARLY_PENALTY
