"""The decisions that the server has seen."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import NamedTuple

import msgspec

from gaitid.store.database import Database
from gaitid.store.erasing import erase_walk, is_erased
from gaitid.store.sightings import JointOutcome
from gaitid_models.core.decision import IDENTIFIED, Decision

# Kept in columns, where a rename or a `forget` reaches them.
_NOT_IN_EVENT = ("person", "candidate", "candidate_id", "owner", "outcome", "score")

BY_OWNER_SQL = "coalesce(s.by_owner, json_extract(d.event, '$.basis') IS 'owner')"
"""Whether the name of decision `d`, with its sighting `s`, rests on a sensor's having an owner."""

_SELECT = f"""
    SELECT number, event, d.outcome, score, d.candidate, candidate.name, owner.name, d.walker,
        walker.name, d.seen_at, room, sure, dismissed,
        EXISTS (SELECT 1 FROM details WHERE walk_id = d.walk_id),
        (SELECT json_group_array(json_array(person, name, was)) FROM corrections
            JOIN people ON people.id = person WHERE walk_id = d.walk_id),
        iif(s.id IS NULL, NULL, json_object('id', s.id, 'outcome', s.outcome,
            'candidate', joint.name, 'person', iif(s.outcome = 'identified', joint.name, NULL),
            'confidence', s.confidence, 'walks', json(s.others))),
        episode, {BY_OWNER_SQL}
    FROM decisions AS d
    LEFT JOIN sightings AS s ON s.walk_id = d.walk_id AND final AND others IS NOT NULL
    LEFT JOIN people AS joint ON joint.id = s.candidate
    LEFT JOIN people AS candidate ON candidate.id = d.candidate
    LEFT JOIN people AS owner ON owner.id = d.owner
    LEFT JOIN people AS walker ON walker.id = d.walker
"""

_WALKED = f"""
    SELECT d.seen_at, json_extract(event, '$.end') - json_extract(event, '$.start'), sensor,
        json_extract(event, '$.kind'), json_extract(event, '$.direction'),
        replay, room, owner, walker, sure, others IS NOT NULL,
        coalesce(s.outcome, d.outcome), iif(s.id IS NULL, d.candidate, s.candidate),
        iif(s.id IS NULL, json_extract(event, '$.confidence'), s.confidence), {BY_OWNER_SQL},
        (SELECT json_group_object(person, was) FROM corrections WHERE walk_id = d.walk_id)
    FROM decisions AS d LEFT JOIN sightings AS s ON s.walk_id = d.walk_id AND others IS NOT NULL
    WHERE home = ? AND d.seen_at > ? AND d.seen_at <= ? AND final AND (? OR NOT replay)
"""


class BriefWalk(NamedTuple):
    """What presence needs of a final walk. People are given by id; `said` holds the corrections."""

    seen_at: float
    duration_s: float
    sensor: str
    kind: str
    direction: str | None
    replay: bool
    room: str | None
    owner: str | None
    walker: str | None
    sure: bool
    joined: bool
    outcome: str
    candidate: str | None
    confidence: float | None
    by_owner: bool
    said: dict[str, bool]


class OtherWalk(NamedTuple):
    """The latest that was heard of a walk on another sensor. `owner` is that sensor's, by name."""

    began_at: float
    seen_at: float
    final: bool
    outcome: str
    kind: str
    owner: str | None


class Correction(NamedTuple):
    person_id: str
    name: str
    was: bool


@dataclass(frozen=True)
class HistoryRow:
    """A decision with people's present names, and what became of it.

    `seen_at` is the Unix time of the walk's end. `room` is where it led. `walker` is who it was,
    after joining and corrections. With `has_strides` the walk can still be drawn and learned.
    It is `probably` that walker's if only the sensor's being theirs gave it their name.
    """

    number: int
    decision: Decision
    seen_at: float
    room: str | None
    sure: bool
    walker_id: str | None
    walker: str | None
    dismissed: bool
    has_strides: bool
    corrections: tuple[Correction, ...]
    sighting: JointOutcome | None
    episode_id: str | None
    probably: bool

    @property
    def standing(self) -> Decision | JointOutcome:
        """The sighting if other sensors saw the walk, and otherwise the decision."""
        return self.sighting or self.decision

    @property
    def confirmed(self) -> bool:
        return any(correction.was for correction in self.corrections)


@dataclass(frozen=True)
class HistoryFilter:
    """Which entries to list. `before` is the `seen_at` and `number` of the last one of a page."""

    home: str
    walker_id: str | None = None
    sensor: str | None = None
    outcome: str | None = None
    replay: bool | None = None
    since: float | None = None
    until: float | None = None
    before: tuple[float, int] | None = None
    early: bool = False
    to_review: bool = False
    corrected: bool = False


class History:
    def __init__(self, database: Database) -> None:
        self._db = database

    def add(
        self, decision: Decision, seen_at: float, room: str | None, sure: bool, owner_id: str | None
    ) -> bool:
        """Store a decision whose `candidate_id` is enrolled or None. False if it is not new."""
        if is_erased(self._db, decision.walk_id):
            return False
        event = {k: v for k, v in decision.to_dict().items() if k not in _NOT_IN_EVENT}
        walker = decision.candidate_id if decision.outcome == IDENTIFIED else None
        return bool(
            self._db.query(
                "INSERT INTO decisions (id, walk_id, home, sensor, final, replay, outcome, score, "
                "candidate, owner, walker, seen_at, room, sure, event) "
                "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) "
                "ON CONFLICT DO NOTHING RETURNING number",
                *(decision.id, decision.walk_id, decision.home, decision.sensor, decision.final),
                *(decision.replay, decision.outcome, decision.score, decision.candidate_id),
                *(owner_id, walker, seen_at, room, sure, json.dumps(event)),
            )
        )

    def erase(self, walk_id: str) -> None:
        """Refuse a walk from now on, unless a final decision on it is stored."""
        if not self._db.query("SELECT 1 FROM decisions WHERE walk_id = ? AND final", walk_id):
            erase_walk(self._db, walk_id)

    def entry(self, decision_id: str) -> HistoryRow | None:
        return next(iter(self._select("d.id = ?", decision_id)), None)

    def walk(self, walk_id: str) -> HistoryRow | None:
        """The latest decision on a walk."""
        found = self._select("d.walk_id = ? ORDER BY final DESC, number DESC LIMIT 1", walk_id)
        return next(iter(found), None)

    def find(self, wanted: HistoryFilter, limit: int) -> list[HistoryRow]:
        """The newest entries first."""
        where, values = conditions_of(wanted)
        return self._select(f"{where} ORDER BY d.seen_at DESC, number DESC LIMIT ?", *values, limit)

    def briefly(self, home: str, after: float, until: float, replays: bool) -> list[BriefWalk]:
        """A home's final walks between two Unix times, in no order."""
        rows = self._db.query(_WALKED, home, after, until, replays)
        return [BriefWalk._make((*row[:-1], json.loads(row[-1]))) for row in rows]

    def seen_at_before(self, home: str, walks: int) -> float:
        """The Unix time since which a home has had so many final walks, or else 0."""
        sql = "SELECT seen_at FROM decisions WHERE home = ? AND final ORDER BY 1 DESC LIMIT ?, 1"
        return next((float(at) for (at,) in self._db.query(sql, home, walks)), 0.0)

    def heard_elsewhere(self, home: str, sensor: str, since: float) -> list[OtherWalk]:
        """The recent live walks on a home's other sensors, whether they have ended or not."""
        rows = self._db.query(
            "SELECT seen_at - json_extract(event, '$.end') + json_extract(event, '$.start'), "
            "seen_at, final, outcome, json_extract(event, '$.kind'), name, max(number) "
            "FROM decisions AS d LEFT JOIN people ON people.id = owner "
            "WHERE d.home = ? AND seen_at >= ? AND sensor != ? AND NOT replay GROUP BY walk_id",
            *(home, since, sensor),
        )
        return [OtherWalk(*row[:-1]) for row in rows]

    def count(self, wanted: HistoryFilter) -> int:
        where, values = conditions_of(wanted)
        rows = self._db.query(f"SELECT count(*) FROM decisions AS d WHERE {where}", *values)
        return int(rows[0][0])

    def expire(self, home: str, before: float) -> int:
        """Delete what is older than `before`, and say how many decisions that were."""
        with self._db.transaction():
            gone = self._db.query(
                "DELETE FROM decisions WHERE home = ? AND seen_at < ? RETURNING walk_id, final",
                *(home, before),
            )
            for walk_id, final in gone:
                if final:
                    self._db.query("DELETE FROM details WHERE walk_id = ?", walk_id)
        return len(gone)

    def expire_erased(self, before: float) -> None:
        self._db.query("DELETE FROM erased WHERE at < ?", before)

    def homes(self) -> list[str]:
        """By one step through the index for each home, however long its history."""
        rows = self._db.query(
            "WITH RECURSIVE found (home) AS (SELECT min(home) FROM decisions UNION ALL "
            "SELECT (SELECT min(home) FROM decisions WHERE home > found.home) FROM found "
            "WHERE home IS NOT NULL) SELECT home FROM found WHERE home IS NOT NULL"
        )
        return [home for (home,) in rows]

    def _select(self, where: str, *values: object) -> list[HistoryRow]:
        return [_entry(row) for row in self._db.query(f"{_SELECT} WHERE {where}", *values)]


def conditions_of(wanted: HistoryFilter) -> tuple[str, list[object]]:
    """The SQL that a filter asks of the decision `d`, and its values."""
    compared = {
        "d.home = ?": wanted.home,
        "d.walker = ?": wanted.walker_id,
        "sensor = ?": wanted.sensor,
        "(SELECT outcome FROM standing WHERE number = d.number) = ?": wanted.outcome,
        "replay = ?": wanted.replay,
        "d.seen_at >= ?": wanted.since,
        "d.seen_at < ?": wanted.until,
    }
    conditions = [sql for sql, value in compared.items() if value is not None]
    values: list[object] = [value for value in compared.values() if value is not None]
    if wanted.before:
        conditions.append("(d.seen_at, number) < (?, ?)")
        values += wanted.before
    if not wanted.early:
        conditions.append("final")
    if wanted.to_review:
        conditions.append("d.walker IS NULL AND NOT dismissed")
        conditions.append("d.walk_id IN (SELECT walk_id FROM details)")
    if wanted.corrected:
        conditions.append("(dismissed OR d.walk_id IN (SELECT walk_id FROM corrections))")
    return " AND ".join(conditions), values


def _entry(row: tuple) -> HistoryRow:
    number, event, outcome, score, candidate_id, candidate, owner, walker_id, walker = row[:9]
    seen_at, room, sure, dismissed, has_strides, corrections, sighting, episode, by_owner = row[9:]
    said = tuple(Correction(p, n, bool(was)) for p, n, was in json.loads(corrections))
    person = candidate if outcome == IDENTIFIED else None
    kept = (person, candidate, candidate_id, owner, outcome, score)
    decision = Decision.from_dict(json.loads(event) | dict(zip(_NOT_IN_EVENT, kept, strict=True)))
    if candidate_id is None:
        decision.confidence = None
    return HistoryRow(
        number=number,
        decision=decision,
        seen_at=seen_at,
        room=room,
        sure=bool(sure),
        walker_id=walker_id,
        walker=walker,
        dismissed=bool(dismissed),
        has_strides=bool(has_strides),
        corrections=said,
        sighting=sighting and msgspec.json.decode(sighting, type=JointOutcome),
        episode_id=episode,
        probably=bool(by_owner and walker_id) and not any(one.was for one in said),
    )
