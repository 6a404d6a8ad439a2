"""A wearing: the walks on one worn sensor for as long as one person has it.

Walks in a row are not independent, since a pocket or a pair of shoes shifts them all. So their
scores are averaged and not added, and the mean earns a gain that levels off. They do match each
other far better than they match an enrolment, and that is how a hand-over is seen.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitid_models.core.method import SessionRule
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Walk
from gaitid_models.recognition.decision_rule import DecisionRule

LAPSE_S = 1800.0
"""So long without a stride ends a wearing. A worker keeps a silent stream for longer."""
MEMORY_STRIDES = 240
FULL_WALK_STRIDES = 6
"""A shorter walk counts as part of one, and is too little to end a wearing."""
SURE_WALKS = 3
CUES = ("likeness", "fall", "short_walk", "short_wearing", "likeness_if_short", "constant")


class WalkSummary(NamedTuple):
    """One walk alone: each resident's score, and its signature, a unit vector."""

    scores: Array
    signature: Array
    strides: int


@dataclass(slots=True)
class WearSession:
    """Means over the walks so far, by their strides, in which older walks count less."""

    scores: Array
    signature: Array
    strides: float
    walks: float

    @classmethod
    def begin(cls, walk: WalkSummary) -> WearSession:
        return cls(walk.scores, walk.signature, walk.strides, _worth(walk))

    def cues(self, walk: WalkSummary) -> list[float]:
        """What speaks for or against the walk being this wearer's, as `CUES` names it."""
        size = math.sqrt(self.signature @ self.signature) + 1e-9
        likeness = -math.log(1.01 - float(self.signature @ walk.signature) / size)
        wearer = self.scores.argmax()
        fall = max(float(self.scores[wearer] - walk.scores[wearer]), 0.0)
        short = walk.strides**-0.5, self.strides**-0.5
        return [likeness, fall, *short, likeness * sum(short), 1.0]

    def goes_on_with(self, walk: WalkSummary, session_rule: SessionRule) -> bool:
        return (
            sum(a * b for a, b in zip(session_rule.same_wearer, self.cues(walk), strict=True)) > 0
        )

    def with_walk(self, walk: WalkSummary) -> WearSession:
        strides = min(self.strides + walk.strides, MEMORY_STRIDES)
        share = walk.strides / strides
        return WearSession(
            self.scores + share * (walk.scores - self.scores),
            self.signature + np.float32(share) * (walk.signature - self.signature),
            strides,
            self.walks + _worth(walk),
        )

    @property
    def settled(self) -> float:
        """How much of one walk's own luck has been averaged out, from 0 towards 1.

        Two walks earn nothing, since they may be one stretch of walking that was cut for length.
        """
        return max(self.walks - 2, 0.0) / (self.walks + 1)

    def gained_scores(self, session_rule: SessionRule) -> Array:
        """The mean scores, with the gain for those that leave the person in question."""
        gained: Array = self.scores + session_rule.gain * self.settled * (
            self.scores > session_rule.in_question
        )
        return gained

    def sure_of(self, session_rule: SessionRule, raised_by: float) -> int | None:
        """The one resident whom these walks establish well enough to learn from."""
        sure = np.flatnonzero(self.scores >= session_rule.sure + max(raised_by, 0.0))
        return int(sure[0]) if len(sure) == 1 and self.walks >= SURE_WALKS else None


class Carried(NamedTuple):
    """A walk's scores within a wearing; `gain` is how much of them the wearing has earned."""

    scores: Array
    gain: float
    established: int | None


class SessionTracker:
    """Follows the wearings of one stream. Scores are kept under one gallery version only."""

    __slots__ = ("_end_s", "_unbroken", "_version", "_session")

    def __init__(self) -> None:
        self._session: WearSession | None = None
        self._version: int | None = None
        self._end_s = 0.0
        self._unbroken = False  # The latest walk was the wearer's, and they are still moving.

    def pause(self, put_down: bool) -> None:
        self._unbroken = False
        if put_down:
            self._session = None

    def carry(
        self,
        walk: WalkSummary,
        strides: Walk,
        rule: DecisionRule,
        session_rule: SessionRule,
        *,
        level: bool,
        final: bool,
    ) -> Carried | None:
        """What the wearing makes of a walk, or None if it stands alone. Only a `final` one is kept.

        Stairs and running, which are not `level`, add nothing and end nothing. They are the
        wearer's if the wearer has not stood still since.
        """
        before, pause_s = self._session, strides[0].start_s - self._end_s
        if before is not None and not (
            -1 < pause_s < LAPSE_S
            and rule.version == self._version
            and (before.scores.shape, before.signature.shape)
            == (walk.scores.shape, walk.signature.shape)
        ):
            before = None
        carried, after = None, before
        if not level:
            if before is not None and self._unbroken:
                carried = Carried(
                    before.gained_scores(session_rule), session_rule.gain * before.settled, None
                )
        elif before is not None and before.goes_on_with(walk, session_rule):
            after = before.with_walk(walk)
            sure = before.sure_of(session_rule, rule.accept - rule.gallery.thresholds.accept)
            carried = Carried(
                after.gained_scores(session_rule), session_rule.gain * after.settled, sure
            )
        elif before is None or walk.strides >= min(FULL_WALK_STRIDES, before.strides):
            after = WearSession.begin(walk)
        if final:
            self._unbroken = carried is not None or (level and after is not before)
            self._session, self._version, self._end_s = after, rule.version, strides[-1].end_s
        return carried

    def snapshot(self) -> State | None:
        if (now := self._session) is None:
            return None
        means = [now.scores, now.signature, now.strides, now.walks]
        return {"means": means, "rest": [self._version, self._end_s, self._unbroken]}

    def restore(self, state: State | None) -> None:
        self._session = WearSession(*state["means"]) if state else None
        if state:
            self._version, self._end_s, self._unbroken = state["rest"]


def _worth(walk: WalkSummary) -> float:
    return min(walk.strides / FULL_WALK_STRIDES, 1.0)
