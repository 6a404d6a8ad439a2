"""Holds one home's recent walks, and finds those that were the same walk."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from gaitid_models.core.decision import Decision
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.fusion import clocks
from gaitid_models.fusion.report import WalkReport
from gaitid_models.fusion.rhythm import Rhythm
from gaitid_models.fusion.score_fusion import Partner, sighting_of
from gaitid_models.fusion.sighting import Sighting
from gaitid_models.fusion.synchrony import MAX_OFFSET_S, StepModel, alignments, shipped_model

HOLD_S = 600.0
"""How long a walk waits for a sensor that reports late."""

_SENSOR_STRIDES = 600  # The most that is held of one sensor.
_LONE_STRIDES = 90  # The same in a home with no sign of a second sensor, for small checkpoints.
_HOME_WALKS = 200
_CROWD = 16  # Among more walks at once, some are bound to be in step.
_CLOCKS = 32

_Sensor = tuple[str, str, str]


@dataclass(slots=True)
class _Held:
    """`odds` is by the walk ids of those in step with it, and `said` sums up its last sighting."""

    report: WalkReport
    since_s: float
    odds: dict[str, float] = field(default_factory=dict)
    revision: int = -1
    said: str = ""

    @property
    def sensor(self) -> _Sensor:
        return self.report.occasion or "", self.report.decision.sensor, self.report.decision.kind

    def overlaps(self, other: _Held, slack_s: float = 0.0) -> bool:
        one, two = self.report.decision, other.report.decision
        return one.start - slack_s < two.end and two.start - slack_s < one.end

    @property
    def final(self) -> bool:
        return self.report.decision.final

    def can_speak_for(self, other: _Held) -> bool:
        """An open walk must have outlasted the other: each look at a part risks an accident."""
        return self.final or (other.final and self.report.decision.end > other.report.decision.end)


class TrackAssociator:
    """It never waits: a walk has its sighting at once, and a later partner revises it.

    A walk that still goes on has no sighting, but stands in as a partner until its next report.
    """

    def __init__(self, model: StepModel | None = None) -> None:
        self._model = model
        self._held: dict[str, _Held] = {}
        self._clocks: dict[tuple[_Sensor, _Sensor], Array] = {}

    @property
    def empty(self) -> bool:
        return not self._held and not self._clocks

    def add(self, report: WalkReport, now_s: float) -> list[Sighting]:
        """This walk's sighting, then those that it revises. `now_s` only ages the held walks."""
        self.expire(now_s)
        decision, former = report.decision, []
        if known := self._held.get(decision.walk_id):
            if _progress(known.report.decision) >= _progress(decision):
                return []
            former = self._unlink(decision.walk_id)
        new = _Held(self._agree_on_residents(report), now_s)
        if report.motion is not None:
            self._lead_in(new)
            self._link(new)
            self._held[decision.walk_id] = new
        near = [*(self._held[walk_id] for walk_id in new.odds), *former]
        rivals = [self._held[walk_id] for walk in near for walk_id in walk.odds]
        sightings = self._news([new, *near, *rivals])
        self._make_room(new.sensor, report.other_sensors)
        return sightings

    def expire(self, now_s: float) -> bool:
        """Let go of the walks that have waited long enough, and say whether there were any."""
        old = [walk_id for walk_id, walk in self._held.items() if now_s - walk.since_s > HOLD_S]
        self._drop(old)
        return bool(old)

    def snapshot(self) -> State:
        """It shares with the joiner only what never changes."""
        held = [
            (walk.report.to_state(), walk.since_s, dict(walk.odds), walk.revision, walk.said)
            for walk in self._held.values()
        ]
        return {"held": held, "clocks": list(self._clocks.items())}

    @classmethod
    def restored(cls, state: State) -> TrackAssociator:
        associator = cls()
        walks = [_Held(WalkReport.from_state(report), *rest) for report, *rest in state["held"]]
        associator._held = {walk.report.decision.walk_id: walk for walk in walks}
        associator._clocks = {(tuple(a), tuple(b)): belief for (a, b), belief in state["clocks"]}
        return associator

    def _agree_on_residents(self, report: WalkReport) -> WalkReport:
        """Walks judged before somebody was renamed or forgotten must not bring the name back."""
        reports = [*(walk.report for walk in self._held.values()), report]
        newest = max(reversed(reports), key=lambda each: each.decision.gallery_version or -1)
        if (residents := newest.residents) is None:
            return report
        for walk in self._held.values():
            if walk.report.residents != residents:
                walk.report = walk.report.among(residents)
        return report if report.residents == residents else report.among(residents)

    def _lead_in(self, new: _Held) -> None:
        own = [walk.report.motion for walk in self._held.values() if walk.sensor == new.sensor]
        if own and own[-1] and new.report.motion:
            new.report = replace(new.report, motion=new.report.motion.led_in_by(own[-1]))

    def _link(self, new: _Held) -> None:
        others = [
            walk
            for walk in self._held.values()
            if walk.sensor != new.sensor
            and walk.report.occasion == new.report.occasion
            and walk.overlaps(new, MAX_OFFSET_S)
            and walk.can_speak_for(new)
            and new.can_speak_for(walk)
        ]
        if not others or sum(walk.overlaps(new) for walk in others) > _CROWD:
            return
        model = self._model or shipped_model()
        rhythms = {id(w): Rhythm(w.report.motion) for w in (new, *others) if w.report.motion}
        for walk in others:
            one, two = sorted((new, walk), key=lambda each: each.sensor)
            if not (fits := alignments(rhythms[id(one)], rhythms[id(two)], model)):
                continue
            pair = one.sensor, two.sensor
            belief = self._clocks.pop(pair, clocks.UNKNOWN_OFFSET)
            odds, learned = clocks.weigh(belief, fits)
            self._clocks[pair] = learned if odds > 1 and new.final and walk.final else belief
            if len(self._clocks) > _CLOCKS:
                del self._clocks[next(iter(self._clocks))]
            if odds > 1:
                new.odds[walk.report.decision.walk_id] = odds
                walk.odds[new.report.decision.walk_id] = odds

    def _partners(self, walk: _Held) -> list[Partner]:
        """The best of each other sensor. Two walkers side by side cannot both carry one phone."""
        best: dict[_Sensor, Partner] = {}
        for walk_id, odds in walk.odds.items():
            other = self._held[walk_id]
            rivals = sum(
                rivals_odds
                for rivals_id, rivals_odds in other.odds.items()
                if (rival := self._held[rivals_id]) is not walk
                and rival.sensor == walk.sensor
                and rival.overlaps(walk)
            )
            partner = Partner(other.report, odds / (1 + rivals))
            if other.sensor not in best or partner.odds > best[other.sensor].odds:
                best[other.sensor] = partner
        return [best[sensor] for sensor in sorted(best)]

    def _news(self, walks: Iterable[_Held]) -> list[Sighting]:
        sightings = []
        for walk in walks:
            if walk.final and (walk.revision < 0 or walk.said):
                sighting = sighting_of(walk.report, self._partners(walk), walk.revision + 1)
                if (said := _gist(sighting)) != walk.said:
                    walk.revision, walk.said = sighting.revision, said
                    sightings.append(sighting)
        return sightings

    def _make_room(self, sensor: _Sensor, other_sensors: bool) -> None:
        heard = (walk.sensor != sensor for walk in self._held.values())
        room = _SENSOR_STRIDES if other_sensors or self._clocks or any(heard) else _LONE_STRIDES
        for walk_id, walk in reversed(list(self._held.items())):
            if walk.sensor == sensor and (room := room - walk.report.decision.strides) < 0:
                self._drop([walk_id])
        self._drop(list(self._held)[:-_HOME_WALKS])

    def _drop(self, walk_ids: Iterable[str]) -> None:
        """A walk that loses a partner is settled: a revision would know less than its sighting."""
        for walk_id in walk_ids:
            for partner in self._unlink(walk_id):
                partner.said = ""

    def _unlink(self, walk_id: str) -> list[_Held]:
        """Let go of a walk, and give those that were in step with it."""
        partners = [self._held[partner_id] for partner_id in self._held.pop(walk_id).odds]
        for partner in partners:
            del partner.odds[walk_id]
        return partners


def _progress(decision: Decision) -> tuple[bool, int]:
    return decision.final, 0 if decision.final else decision.strides


def _gist(sighting: Sighting) -> str:
    """What makes a revision worth publishing, without the person's id."""
    walks = [(walk.walk_id, walk.final) for walk in sighting.walks]
    said = (walks, sighting.outcome, sighting.candidate_id, sighting.walk.established)
    return hashlib.blake2b(repr(said).encode(), digest_size=8).hexdigest()


def join_recordings(
    reports: Iterable[WalkReport], model: StepModel | None = None
) -> list[Sighting]:
    """The last sighting of each of one home's walks, in the order of `reports`."""
    associator, by_id = (
        TrackAssociator(model),
        {report.decision.walk_id: report for report in reports},
    )
    last = {
        sighting.walk_id: sighting
        for report in sorted(by_id.values(), key=lambda report: report.decision.end)
        for sighting in associator.add(report, report.decision.end)
    }
    return [last[walk_id] for walk_id in by_id]
