"""A wear session: the walks on one worn sensor for as long as one person has it.

Walks in a row are not independent, since a pocket or a pair of shoes shifts them all. So their
scores are averaged and not added, and the mean earns a gain that levels off. They do match each
other far better than they match an enrolment, and that is how a hand-over is seen.

A session only repeats one matcher's opinion, and a look-alike's walks all score alike. It is
therefore never a ground for template adaptation.
"""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from gaitid_models.core.method import SessionRule
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Walk

SESSION_FORMAT = 2

# Following a session. Chosen by hand.
LAPSE_S = 1800.0  # So long without a stride ends it. A worker keeps a silent stream for longer.
CLOCK_SLACK_S = 1.0  # A walk may begin this long before the last one ended.
MEMORY_STRIDES = 240  # The means follow about this many of the latest strides.
FULL_WALK_STRIDES = 6  # A shorter walk counts as part of one, and is too little to end a session.

CUES = ("likeness", "fall", "short_walk", "short_session", "likeness_if_short", "constant")
"""What the hand-over classifier sees; `SessionRule.same_wearer` has a weight for each."""


class WalkSummary(NamedTuple):
    """One walk alone: each resident's score, and its embedding, a unit vector."""

    scores: Array
    embedding: Array
    strides: int

    @property
    def full_walks(self) -> float:
        return min(self.strides / FULL_WALK_STRIDES, 1.0)


@dataclass(slots=True)
class WearSession:
    """Means over the walks so far, weighted by their strides, in which older walks count less."""

    scores: Array
    embedding: Array
    strides: float
    walks: float

    @classmethod
    def begin(cls, walk: WalkSummary) -> WearSession:
        return cls(walk.scores, walk.embedding, walk.strides, walk.full_walks)

    def cues(self, walk: WalkSummary) -> list[float]:
        """What speaks for or against the walk being this wearer's, as `CUES` names it."""
        size = math.sqrt(self.embedding @ self.embedding) + 1e-9
        likeness = -math.log(1.01 - float(self.embedding @ walk.embedding) / size)
        wearer = self.scores.argmax()
        fall = max(float(self.scores[wearer] - walk.scores[wearer]), 0.0)
        short = walk.strides**-0.5, self.strides**-0.5
        return [likeness, fall, *short, likeness * sum(short), 1.0]

    def goes_on_with(self, walk: WalkSummary, rule: SessionRule) -> bool:
        return sum(a * b for a, b in zip(rule.same_wearer, self.cues(walk), strict=True)) > 0

    def with_walk(self, walk: WalkSummary) -> WearSession:
        strides = min(self.strides + walk.strides, MEMORY_STRIDES)
        share = walk.strides / strides
        return WearSession(
            self.scores + share * (walk.scores - self.scores),
            self.embedding + np.float32(share) * (walk.embedding - self.embedding),
            strides,
            self.walks + walk.full_walks,
        )

    @property
    def settled(self) -> float:
        """How much of one walk's own luck has been averaged out, from 0 towards 1.

        Two walks earn nothing, since they may be one stretch of walking that was cut for length.
        """
        return max(self.walks - 2, 0.0) / (self.walks + 1)

    def carried(self, rule: SessionRule) -> Carried:
        """The mean scores, with the gain for those that leave the person in question."""
        gain = rule.gain * self.settled
        return Carried(self.scores + gain * (self.scores > rule.in_question), gain)


class Carried(NamedTuple):
    """A walk's scores within a session; `gain` is how much of them the session has earned."""

    scores: Array
    gain: float


class SessionTracker:
    """Follows the sessions of one stream.

    Scores are kept with the digest of the gallery that gave them, which covers its people and
    their order. Under any other gallery they are dropped. `began_s` is when the first walk of the
    present session began, which a change of gallery leaves as it is.
    """

    __slots__ = ("_end_s", "_gallery", "_session", "_unbroken", "began_s")

    def __init__(self) -> None:
        self.began_s: float | None = None
        self._session: WearSession | None = None
        self._gallery = ""
        self._end_s = 0.0
        self._unbroken = False  # The latest walk was the wearer's, and they are still moving.

    def pause(self, put_down: bool) -> None:
        self._unbroken = False
        if put_down:
            self._session = self.began_s = None

    def carry(
        self,
        walk: WalkSummary,
        strides: Walk,
        gallery_digest: str,
        rule: SessionRule,
        *,
        level: bool,
        final: bool,
    ) -> Carried | None:
        """What the session makes of a walk, or None if it stands alone. Only a `final` one is kept.

        Stairs and running, which are not `level`, add nothing and end nothing. They are the
        wearer's if the wearer has not stood still since.
        """
        in_time = follows(self._end_s, strides, LAPSE_S)
        same_gallery = gallery_digest == self._gallery
        before = self._session if in_time and same_gallery else None
        began_s = self.began_s if in_time else None
        carried, after = None, before
        if not level:
            if before is not None and self._unbroken:
                carried = before.carried(rule)
        elif before is not None and before.goes_on_with(walk, rule):
            after = before.with_walk(walk)
            carried = after.carried(rule)
        elif before is None or walk.strides >= min(FULL_WALK_STRIDES, before.strides):
            after = WearSession.begin(walk)
            if before is not None or began_s is None:
                began_s = float(strides[0].start_s)
        if final:
            self.began_s = began_s
            self._unbroken = carried is not None or (level and after is not before)
            self._session, self._gallery, self._end_s = after, gallery_digest, strides[-1].end_s
        return carried

    def snapshot(self) -> State:
        return {
            "format": SESSION_FORMAT,
            "session": self._session and asdict(self._session),
            "gallery": self._gallery,
            "began_s": self.began_s,
            "end_s": self._end_s,
            "unbroken": self._unbroken,
        }

    def restore(self, state: State | None) -> None:
        """The first format did not say whose its scores were, so its session begins afresh."""
        self._session = self.began_s = None
        if state and state.get("format") == SESSION_FORMAT:
            self._session = state["session"] and WearSession(**state["session"])
            self._gallery = state["gallery"]
            self._end_s, self._unbroken = state["end_s"], state["unbroken"]
            self.began_s = state["began_s"]


def follows(earlier_s: float, strides: Walk, within_s: float) -> bool:
    """Whether a walk began soon after a moment, on a clock that has not been set back."""
    return -CLOCK_SLACK_S < strides[0].start_s - earlier_s < within_s
