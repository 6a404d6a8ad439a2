"""The recognition core: samples in, decisions out, on the samples' own time.

`identify`, `evaluate` and the stream worker all run this code.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import NamedTuple

from gaitid_models.core.decision import (
    BY_OWNER,
    BY_SESSION,
    BY_WALK,
    IDENTIFIED,
    INCOMPLETE,
    UNCERTAIN,
    UNKNOWN,
    Decision,
)
from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.samples import Array, Layout, Samples, StreamInfo
from gaitid_models.core.state import State
from gaitid_models.core.strides import MAX_WALK_STRIDES, Event, Stride, StrideFound, WalkEnded
from gaitid_models.mobility.gait import decision_fields
from gaitid_models.numerics.odds import probabilities
from gaitid_models.recognition.decision_rule import DecisionRule, Verdict
from gaitid_models.recognition.odd_walks import OddWalks
from gaitid_models.recognition.open_walk import OpenWalk
from gaitid_models.recognition.session import SessionTracker, WalkSummary

# When an open walk is decided on, in strides. Chosen by hand.
EAGER_STRIDES = 8  # After each of its first so many,
THEN_EVERY = 4  # and then at this interval.
REPORT_EVERY = 8  # Its name is repeated to the home's other sensors at this interval.


class ScoredWalk(NamedTuple):
    """A decision with what it rests on: the strides, and each person's score and llr by id.

    `scores` and `llr` include what a wear session carried over. `verified` is the id of the person
    whom this final walk alone surely matches, by their enrolled strides alone: only then may
    it vouch for another sensor's walk. A `reminder` repeats an early decision for the home's other
    sensors, and is not published.
    """

    decision: Decision
    strides: list[Stride]
    scores: dict[str, float]
    crowded: bool
    llr: dict[str, float]
    verified: str | None = None
    reminder: bool = False


class _Ruling(NamedTuple):
    """A verdict, the scores that it was reached on, and the decision's `basis`."""

    verdict: Verdict
    scores: list[float]
    basis: str


class Decider:
    """Turns one stream's strides into an early decision, changes of mind and a final decision."""

    __slots__ = ("_info", "_odd_walks", "_session", "_walks")

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._walks: dict[int, OpenWalk] = {}
        self._session = SessionTracker()
        self._odd_walks = OddWalks()

    @property
    def walking(self) -> bool:
        return bool(self._walks)

    def decide(
        self, events: Iterable[Event], rule: DecisionRule, reminders: bool = False
    ) -> list[ScoredWalk]:
        decided = []
        for event in events:
            ended = isinstance(event, WalkEnded)
            if not ended and event.track not in self._walks:
                self._walks[event.track] = OpenWalk(event.track, tentative=True)
            if (walk := self._walks.get(event.track)) is not None:
                walk.take(event)
                count = len(walk.strides)
                if final := ended or count >= MAX_WALK_STRIDES:
                    del self._walks[event.track]
                due = final or event.crowded or count <= EAGER_STRIDES or not count % THEN_EVERY
                remind = reminders and not count % REPORT_EVERY
                if due and (scored := self._decide_walk(walk, rule, final, remind)):
                    decided.append(scored)
            if isinstance(event, WalkEnded):
                self._session.pause(event.put_down)
                if event.put_down:
                    self._odd_walks.put_down()
        return decided

    def drop_scores(self) -> None:
        """Let go of everything taken from a gallery; open walks are scored again when needed."""
        for walk in self._walks.values():
            walk.drop_scores()

    def snapshot(self) -> State:
        return {
            "walks": [walk.to_state() for walk in self._walks.values()],
            "wearing": self._session.snapshot(),
            "odd_walks": asdict(self._odd_walks),
        }

    def restore(self, state: State) -> None:
        self._walks = {walk.track: walk for walk in map(OpenWalk.from_state, state["walks"])}
        self._session.restore(state.get("wearing"))
        self._odd_walks = OddWalks(**state.get("odd_walks", {}))

    def _decide_walk(
        self, walk: OpenWalk, rule: DecisionRule, final: bool, remind: bool
    ) -> ScoredWalk | None:
        """None if the movement is not taken for walking, or if there is nothing new to say."""
        gallery = rule.gallery
        own_scores = walk.scores(gallery, final)
        if walk.tentative:
            needed = gallery.thresholds.familiar if final else gallery.thresholds.accept
            if own_scores is None or own_scores.max() < needed:
                if final:
                    self._odd_walks.note_chore(walk.strides)
                return None
            walk.tentative = False
        ruling = self._rule_on(walk, own_scores, rule, final)
        named = ruling.verdict.outcome == IDENTIFIED and ruling.verdict.best is not None
        person_id = gallery.people[ruling.verdict.best or 0] if named else None
        said = ruling.verdict.outcome, person_id
        reminder = not final and said == walk.said
        if reminder and not (remind and named):
            return None
        walk.said = said
        llr = gallery.llr(ruling.scores)
        verified = None
        if final and person_id and own_scores is not None and walk.level and not walk.crowded:
            verified = person_id if gallery.verifies(person_id, walk.strides, own_scores) else None
        return ScoredWalk(
            self._decision(walk, rule, ruling, llr, final),
            list(walk.strides),
            dict(zip(gallery.people, ruling.scores, strict=False)),
            walk.crowded,
            dict(zip(gallery.people, llr, strict=False)),
            verified,
            reminder,
        )

    def _rule_on(
        self, walk: OpenWalk, scores: Array | None, rule: DecisionRule, final: bool
    ) -> _Ruling:
        """Apply the decision rule, to the wear session's scores if the walk goes on from one."""
        strides, level, basis, owner_gain = walk.strides, walk.level, BY_WALK, 0.0
        if scores is not None and (session_rule := rule.gallery.thresholds.session) is not None:
            summary = WalkSummary(scores, walk.embedding(), len(strides))
            carried = self._session.carry(
                summary, strides, rule.gallery.digest, session_rule, level=level, final=final
            )
            if carried is not None:
                scores, basis = carried.scores, BY_SESSION
                owner_gain = max(session_rule.owner_gain - carried.gain, 0.0)
            elif level:
                owner_gain = session_rule.owner_gain
        listed = [] if scores is None else scores.tolist()
        verdict = rule.apply(listed, len(strides), walk.crowded, owner_gain)
        worn, named = self._info.layout.kind.spec.worn, verdict.outcome == IDENTIFIED
        odd = worn and verdict.outcome == UNKNOWN and self._odd_walks.excuses(strides)
        if odd or not (named or level):
            verdict = Verdict(UNCERTAIN, verdict.best)
        if final and worn and (named or level):
            self._odd_walks.note_walk(strides, named)
        if verdict.incomplete or verdict.by_owner:
            basis = INCOMPLETE if verdict.incomplete else BY_OWNER
        return _Ruling(verdict, listed, basis)

    def _decision(
        self, walk: OpenWalk, rule: DecisionRule, ruling: _Ruling, llr: list[float], final: bool
    ) -> Decision:
        info, strides, (verdict, scores, basis) = self._info, walk.strides, ruling
        best, start_s = verdict.best, float(strides[0].start_s)
        stream = info.home, info.sensor, info.stream
        walk_id = _digest(*stream, walk.track, start_s)
        candidate = None if best is None else rule.names[best]
        began_s = self._session.began_s if final else None
        return Decision(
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
            outcome=verdict.outcome,
            person=candidate if verdict.outcome == IDENTIFIED else None,
            candidate=candidate,
            score=None if best is None else round(scores[best], 4),
            final=final,
            method=rule.gallery.method,
            gallery_version=rule.version,
            candidate_id=None if best is None else rule.gallery.people[best],
            placement=rule.placement,
            direction=walk.direction,
            owner=rule.owner,
            is_owner=verdict.is_owner,
            confidence=round(probabilities(llr)[best or 0], 4) if llr else None,
            activity=walk.activity,
            basis=basis,
            session=None if began_s is None else _digest(*stream, "session", began_s),
            **decision_fields(info.layout.kind, strides),
        )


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
    walks: dict[int, OpenWalk] = {}
    for event in events:
        walk = walks.setdefault(event.track, OpenWalk(event.track))
        walk.take(event)
        if not isinstance(event, StrideFound) or len(walk.strides) >= MAX_WALK_STRIDES:
            del walks[event.track]
            if walk.strides and not walk.crowded:
                yield walk.strides


def _digest(*parts: object) -> str:
    return hashlib.blake2b("\0".join(map(str, parts)).encode(), digest_size=12).hexdigest()
