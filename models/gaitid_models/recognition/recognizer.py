"""The recognition core: samples in, decisions out, on the samples' own time.

`identify`, `evaluate` and the stream worker all run this code.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from gaitid_models.core.decision import (
    BY_OWNER,
    BY_SESSION,
    BY_WALK,
    IDENTIFIED,
    INCOMPLETE,
    UNCERTAIN,
    WALKING,
    Decision,
)
from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.samples import Layout, Samples, StreamInfo
from gaitid_models.core.state import State
from gaitid_models.core.strides import MAX_WALK_STRIDES, Event, Stride, StrideFound, WalkEnded
from gaitid_models.numerics.odds import probabilities
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery, WalkScores
from gaitid_models.recognition.session import SessionTracker, WalkSummary

EAGER_STRIDES, THEN_EVERY = 8, 4
"""An open walk is judged after each of its first strides, and less often after that."""

REPORT_EVERY = 8
"""The strides after which an open walk tells the home's other sensors its name again."""


class ScoredWalk(NamedTuple):
    """A decision with what it rests on: the strides, and each person's score and evidence by id.

    `llr` includes what a wearing carried over. `established` is the id of the person whom the
    wearing's other walks make sure of, if this walk goes on from them: only then may it teach.
    A `reminder` repeats an early decision for the home's other sensors, and is not published.
    """

    decision: Decision
    strides: list[Stride]
    scores: dict[str, float]
    crowded: bool
    llr: dict[str, float]
    established: str | None = None
    reminder: bool = False


@dataclass(slots=True)
class _OpenWalk:
    strides: list[Stride] = field(default_factory=list)
    crowded: bool = False
    direction: str | None = None
    activity: str | None = None
    # The outcome and person id last announced.
    said: tuple[str, str | None] = (UNCERTAIN, None)
    tentative: bool = False
    # Derived from the strides, so never part of a snapshot.
    scores: WalkScores | None = None
    gallery: Gallery | None = None


class Decider:
    """Turns one stream's strides into an early decision, changes of mind and a final decision."""

    __slots__ = ("_info", "_walks", "_session")

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._walks: dict[int, _OpenWalk] = {}
        self._session = SessionTracker()

    @property
    def walking(self) -> bool:
        return bool(self._walks)

    def decide(
        self, events: Iterable[Event], rule: DecisionRule, reminders: bool = False
    ) -> list[ScoredWalk]:
        decided = []
        for event in events:
            walk = self._walks.get(event.track)
            if isinstance(event, StrideFound):
                if walk is None:
                    walk = self._walks[event.track] = _OpenWalk(tentative=True)
                walk.strides.append(event.stride)
                walk.tentative &= event.tentative
                walk.activity = event.activity
                if walk.scores is not None and walk.gallery is rule.gallery:
                    walk.scores.add(event.stride)
                else:
                    walk.scores = None
                final = len(walk.strides) >= MAX_WALK_STRIDES
            else:
                final = True
            if walk is not None:
                walk.crowded |= event.crowded
                walk.direction = event.direction or walk.direction
                if final:
                    del self._walks[event.track]
                count = len(walk.strides)
                due = final or event.crowded or count <= EAGER_STRIDES or not count % THEN_EVERY
                remind = reminders and not count % REPORT_EVERY
                if due and (scored := self._score(walk, event.track, rule, final, remind)):
                    decided.append(scored)
            if isinstance(event, WalkEnded):
                self._session.pause(event.put_down)
        return decided

    def drop_scores(self) -> None:
        """Let go of everything taken from a gallery; open walks are scored again when needed."""
        for walk in self._walks.values():
            walk.scores = walk.gallery = None

    def _score(
        self, walk: _OpenWalk, track: int, rule: DecisionRule, final: bool, remind: bool
    ) -> ScoredWalk | None:
        gallery, strides, info = rule.gallery, walk.strides, self._info
        if walk.scores is None or walk.gallery is not gallery:
            walk.scores, walk.gallery = gallery.begin(strides), gallery
        found = walk.scores.scores(final)
        thresholds, carried, owner_gain = gallery.thresholds, None, 0.0
        if walk.tentative:
            alike = thresholds.familiar if final else thresholds.accept
            if found is None or found.max() < alike:
                return None
            walk.tentative = False
        level = walk.activity in (None, WALKING)
        if found is not None and (session_rule := thresholds.session) is not None:
            summary = WalkSummary(found, walk.scores.signature(), len(strides))
            carried = self._session.carry(
                summary, strides, rule, session_rule, level=level, final=final
            )
            owner_gain = session_rule.owner_gain if level or carried else 0.0
            if carried is not None:
                found, owner_gain = carried.scores, max(owner_gain - carried.gain, 0.0)
        scores = [] if found is None else found.tolist()
        judged = rule.apply(scores, len(strides), walk.crowded, owner_gain)
        outcome, best, is_owner, by_owner, incomplete = judged
        if outcome != IDENTIFIED and not level:
            outcome, is_owner = UNCERTAIN, None
        candidate_id = None if best is None else gallery.people[best]
        said = (outcome, candidate_id if outcome == IDENTIFIED else None)
        reminder = not final and said == walk.said
        if reminder and not (remind and outcome == IDENTIFIED):
            return None
        walk.said = said
        candidate = None if best is None else rule.names[best]
        llr = thresholds.llr(scores)
        with_prior = list(llr)
        if best is not None and is_owner and owner_gain:
            with_prior[best] += thresholds.slope * owner_gain
        established = None if carried is None else carried.established
        basis = BY_OWNER if by_owner else BY_WALK if carried is None else BY_SESSION
        start_s = float(strides[0].start_s)
        walk_id = _digest(info.home, info.sensor, info.stream, track, start_s)
        decision = Decision(
            id=_digest(walk_id, "final" if final else len(strides)),
            walk_id=walk_id,
            home=info.home,
            sensor=info.sensor,
            kind=str(info.layout.kind),
            source=info.source,
            replay=info.replay,
            start=round(start_s, 3),
            end=round(float(strides[-1].end_s), 3),
            strides=len(strides),
            outcome=outcome,
            person=candidate if outcome == IDENTIFIED else None,
            candidate=candidate,
            score=None if best is None else round(scores[best], 4),
            final=final,
            method=gallery.method,
            gallery_version=rule.version,
            candidate_id=candidate_id,
            placement=rule.placement,
            direction=walk.direction,
            owner=rule.owner,
            is_owner=is_owner,
            confidence=round(probabilities(with_prior)[best or 0], 4) if llr else None,
            activity=walk.activity,
            basis=INCOMPLETE if incomplete and level else basis,
        )
        by_person = dict(zip(gallery.people, scores, strict=False))
        return ScoredWalk(
            decision,
            list(strides),
            by_person,
            walk.crowded,
            dict(zip(gallery.people, llr, strict=False)),
            None if established is None else gallery.people[established],
            reminder,
        )

    def snapshot(self) -> State:
        walks = [
            (
                track,
                [_row(s) for s in walk.strides],
                walk.crowded,
                walk.direction,
                walk.said,
                walk.activity,
                walk.tentative,
            )
            for track, walk in self._walks.items()
        ]
        return {"walks": walks, "wearing": self._session.snapshot()}

    def restore(self, state: State) -> None:
        self._session.restore(state.get("wearing"))
        self._walks = {
            track: _OpenWalk(
                [Stride(*row) for row in rows],
                crowded,
                direction,
                next(iter(later), None),
                tuple(said),
                *later[1:],
            )
            for track, rows, crowded, direction, said, *later in state["walks"]
        }


def segment(layout: Layout, pieces: Iterable[Samples]) -> Iterator[Event]:
    """The events of a whole recording."""
    segmenter = new_segmenter(layout)
    for samples in pieces:
        yield from segmenter.push(samples)
    yield from segmenter.finish()


def recognize(
    info: StreamInfo, events: Iterable[Event], rule: DecisionRule
) -> Iterator[ScoredWalk]:
    """Every decision on a whole recording, early ones included."""
    decider = Decider(info)
    for event in events:
        yield from decider.decide((event,), rule)


def walks_to_enrol(events: Iterable[Event]) -> Iterator[list[Stride]]:
    """The walks among the events, less those that may mix two people."""
    walks: dict[int, _OpenWalk] = {}
    for event in events:
        walk = walks.setdefault(event.track, _OpenWalk())
        walk.crowded |= event.crowded
        if isinstance(event, StrideFound):
            walk.strides.append(event.stride)
        if isinstance(event, WalkEnded) or len(walk.strides) >= MAX_WALK_STRIDES:
            del walks[event.track]
            if walk.strides and not walk.crowded:
                yield walk.strides


def events_to_state(events: Iterable[Event]) -> list[tuple[object, ...]]:
    return [
        (_row(event.stride), *event[1:]) if isinstance(event, StrideFound) else (None, *event)
        for event in events
    ]


def events_from_state(rows: Iterable[list]) -> list[Event]:
    return [
        WalkEnded(*rest) if stride is None else StrideFound(Stride(*stride), *rest)
        for stride, *rest in rows
    ]


def _row(stride: Stride) -> tuple[float, float, State]:
    return stride.start_s, stride.end_s, stride.data


def _digest(*parts: object) -> str:
    return hashlib.blake2b("\0".join(map(str, parts)).encode(), digest_size=12).hexdigest()
