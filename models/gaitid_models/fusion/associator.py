"""Holds one home's recent walks, and finds those that were the same walk."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable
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
_SENSOR_RHYTHMS, _HOME_RHYTHMS = 2, 32  # So many are kept worked out, for the next comparison.

_Sensor = tuple[str, str, str]


@dataclass(slots=True, eq=False)
class _Held:
    """`odds` is by the walk ids of those in step with it, and `said` sums up its last sighting."""

    report: WalkReport
    since_s: float
    odds: dict[str, float] = field(default_factory=dict)
    revision: int = -1
    said: str = ""
    sensor: _Sensor = field(init=False)
    start_s: float = field(init=False)
    end_s: float = field(init=False)

    def __post_init__(self) -> None:
        decision = self.report.decision
        self.sensor = self.report.occasion or "", decision.sensor, decision.kind
        self.start_s, self.end_s = decision.start, decision.end

    def overlaps(self, other: _Held) -> bool:
        return self.start_s < other.end_s and other.start_s < self.end_s

    @property
    def final(self) -> bool:
        return self.report.decision.final

    def can_speak_for(self, other: _Held) -> bool:
        """An open walk must have outlasted the other: each look at a part risks an accident."""
        return self.final or (other.final and self.end_s > other.end_s)


class TrackAssociator:
    """It never waits: a walk has its sighting at once, and a later partner revises it.

    A walk that still goes on has no sighting, but stands in as a partner until its next report.
    """

    def __init__(self, model: StepModel | None = None) -> None:
        self._model = model
        self._held: dict[str, _Held] = {}
        self._clocks: dict[tuple[_Sensor, _Sensor], Array] = {}
        # The rest only saves work, and is no part of a snapshot.
        self._by_sensor: dict[_Sensor, dict[str, _Held]] = {}
        self._rhythms: dict[_Held, Rhythm] = {}  # The least recently used comes first.
        self._residents: dict[str, str] | None = None  # Those that every held walk has.
        self._oldest_s = math.inf  # No held walk is older.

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
            self._hold(new)
        near = [*(self._held[walk_id] for walk_id in new.odds), *former]
        rivals = [self._held[walk_id] for walk in near for walk_id in walk.odds]
        sightings = self._news(dict.fromkeys([new, *near, *rivals]))
        self._make_room(new.sensor, report.other_sensors)
        return sightings

    def expire(self, now_s: float) -> bool:
        """Let go of the walks that have waited long enough, and say whether there were any."""
        if now_s - self._oldest_s <= HOLD_S:
            return False
        old = [walk_id for walk_id, walk in self._held.items() if now_s - walk.since_s > HOLD_S]
        self._drop(old)
        self._oldest_s = min((walk.since_s for walk in self._held.values()), default=math.inf)
        return bool(old)

    def snapshot(self) -> State:
        return self.deferred_snapshot()()

    def deferred_snapshot(self) -> Callable[[], State]:
        """Note the state as it is now, which is quick. The result writes it out when called."""
        held = [
            (w.report, w.since_s, dict(w.odds), w.revision, w.said) for w in self._held.values()
        ]
        beliefs = list(self._clocks.items())
        return lambda: {
            "held": [(report.to_state(), *rest) for report, *rest in held],
            "clocks": beliefs,
        }

    @classmethod
    def restored(cls, state: State) -> TrackAssociator:
        associator = cls()
        for report, *rest in state["held"]:
            associator._hold(_Held(WalkReport.from_state(report), *rest))
        associator._clocks = {(tuple(a), tuple(b)): belief for (a, b), belief in state["clocks"]}
        return associator

    def _hold(self, walk: _Held) -> None:
        walk_id = walk.report.decision.walk_id
        self._held[walk_id] = self._by_sensor.setdefault(walk.sensor, {})[walk_id] = walk
        self._oldest_s = min(self._oldest_s, walk.since_s)

    def _agree_on_residents(self, report: WalkReport) -> WalkReport:
        """Walks decided before somebody was renamed or forgotten must not bring the name back."""
        if self._residents is not None and report.residents == self._residents:
            return report
        reports = [*(walk.report for walk in self._held.values()), report]
        newest = max(reversed(reports), key=lambda each: each.decision.gallery_version or -1)
        residents = self._residents = newest.residents
        if residents is None:
            return report
        for walk in self._held.values():
            if walk.report.residents != residents:
                walk.report = walk.report.among(residents)
        return report if report.residents == residents else report.among(residents)

    def _lead_in(self, new: _Held) -> None:
        own = self._by_sensor.get(new.sensor)
        if own and (earlier := own[next(reversed(own))].report.motion) and new.report.motion:
            new.report = replace(new.report, motion=new.report.motion.led_in_by(earlier))

    def _rhythm(self, walk: _Held) -> Rhythm:
        assert walk.report.motion is not None
        known = self._rhythms.pop(walk, None)
        rhythm = self._rhythms[walk] = known or Rhythm(walk.report.motion)
        return rhythm

    def _link(self, new: _Held) -> None:
        from_s, until_s = new.start_s - MAX_OFFSET_S, new.end_s + MAX_OFFSET_S
        others = [
            walk
            for walk in self._held.values()
            if walk.end_s > from_s
            and walk.start_s < until_s
            and walk.sensor != new.sensor
            and walk.report.occasion == new.report.occasion
            and walk.can_speak_for(new)
            and new.can_speak_for(walk)
        ]
        if not others or sum(walk.overlaps(new) for walk in others) > _CROWD:
            return
        model = self._model or shipped_model()
        for walk in others:
            one, two = (new, walk) if new.sensor < walk.sensor else (walk, new)
            if not (fits := alignments(self._rhythm(one), self._rhythm(two), model)):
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
        heard = len(self._by_sensor) > (sensor in self._by_sensor)
        room = _SENSOR_STRIDES if other_sensors or self._clocks or heard else _LONE_STRIDES
        for walk_id, walk in reversed(list(self._by_sensor.get(sensor, {}).items())):
            if (room := room - walk.report.decision.strides) < 0:
                self._drop([walk_id])
        self._drop(list(self._held)[:-_HOME_WALKS])
        while len(self._rhythms) > min(_SENSOR_RHYTHMS * len(self._by_sensor), _HOME_RHYTHMS):
            del self._rhythms[next(iter(self._rhythms))]

    def _drop(self, walk_ids: Iterable[str]) -> None:
        """A walk that loses a partner is settled: a revision would know less than its sighting."""
        for walk_id in walk_ids:
            for partner in self._unlink(walk_id):
                partner.said = ""

    def _unlink(self, walk_id: str) -> list[_Held]:
        """Let go of a walk, and give those that were in step with it."""
        walk = self._held.pop(walk_id)
        self._rhythms.pop(walk, None)
        del self._by_sensor[walk.sensor][walk_id]
        if not self._by_sensor[walk.sensor]:
            del self._by_sensor[walk.sensor]
        partners = [self._held[partner_id] for partner_id in walk.odds]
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
    associator = TrackAssociator(model)
    by_id = {report.decision.walk_id: report for report in reports}
    last = {
        sighting.walk_id: sighting
        for report in sorted(by_id.values(), key=lambda report: report.decision.end)
        for sighting in associator.add(report, report.decision.end)
    }
    return [last[walk_id] for walk_id in by_id]
