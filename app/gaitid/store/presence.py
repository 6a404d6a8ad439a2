"""What is believed of each person's whereabouts, and the cues for it that are not walks."""

from __future__ import annotations

import json
from typing import NamedTuple

import msgspec

from gaitid.store.database import Database
from gaitid_models.presence.belief import AWAY, CERTAIN, HOME, Belief
from gaitid_models.presence.cues import ByHand, OtherCue, Reach, Tracked

PRESENCE_FORMAT = 2

_NOT_KNOWN = -1
_OF_HOME = "person IN (SELECT id FROM people WHERE home = ?1)"


class StoredBelief(msgspec.Struct, frozen=True):
    """`settled` holds the cues up to `settled_at`. `latest` follows from it and the later ones."""

    latest: Belief = Belief()
    settled: Belief = Belief()
    settled_at: float = 0.0
    format: int = PRESENCE_FORMAT


class Resident(NamedTuple):
    id: str
    home: str
    name: str
    whereabouts: Belief


class Presence:
    """Guests have none."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def everybody(self, home: str | None = None) -> list[Resident]:
        rows = self._select(*(("home = ?", home) if home else ("1",)))
        return [Resident(id_, its, name, _read(text).latest) for id_, its, name, text in rows]

    def stored(self, home: str) -> dict[str, StoredBelief]:
        return {row[0]: _read(row[3]) for row in self._select("home = ?", home)}

    def of(self, person_id: str) -> Belief:
        rows = self._select("id = ?", person_id)
        return _read(rows[0][3] if rows else None).latest

    def set(self, person_id: str, stored: StoredBelief) -> None:
        text = msgspec.json.encode(stored).decode()
        self._db.query("REPLACE INTO presence VALUES (?, ?)", person_id, text)

    def keep_past(self, person_id: str, at: float, belief: Belief) -> None:
        """Keep a belief that holds every cue up to a Unix time."""
        text = msgspec.json.encode(StoredBelief(latest=belief)).decode()
        self._db.query("REPLACE INTO past_presence VALUES (?, ?, ?)", person_id, at, text)

    def past(self, home: str, before: float) -> tuple[float, dict[str, Belief]]:
        """The time of the last beliefs kept before a Unix time, or 0; and those, by person."""
        rows = self._db.query(
            "SELECT max(at), person, whereabouts FROM past_presence "
            f"WHERE {_OF_HOME} AND at < ?2 GROUP BY person",
            *(home, before),
        )
        at = max((row[0] for row in rows), default=0.0)
        return at, {person: _read(text).latest for _, person, text in rows}

    def drop_past(self, person_id: str, after: float) -> None:
        self._db.query("DELETE FROM past_presence WHERE person = ? AND at > ?", person_id, after)

    def add_cue(self, home: str, cue: OtherCue) -> None:
        """One about somebody who is not a resident of the home is dropped."""
        if isinstance(cue, Reach):
            sql = "INSERT INTO cues (home, at, sensor, present, resting) VALUES (?, ?, ?, ?, ?)"
            self._db.query(sql, home, cue.at, cue.sensor, cue.reporting, cue.resting)
            return
        self._db.query(
            "INSERT INTO cues (home, at, person, present, tracker) SELECT home, ?, id, ?, ? "
            "FROM people WHERE home = ? AND id = ? AND NOT guest",
            *(cue.at, _NOT_KNOWN if cue.home is None else cue.home),
            *(cue.source if isinstance(cue, Tracked) else None, home, cue.person),
        )

    def cues(self, home: str, after: float, until: float) -> list[OtherCue]:
        rows = self._db.query(
            "SELECT at, sensor, person, present, resting, tracker FROM cues "
            "WHERE home = ? AND at > ? AND at <= ?",
            *(home, after, until),
        )
        return [_cue(*row) for row in rows]

    def wearables_in_reach(self) -> list[tuple[str, str]]:
        """The home and id of each wearable that was reporting when last noted."""
        rows = self._db.query(
            "SELECT home, sensor, present, max(rowid) FROM cues WHERE sensor IS NOT NULL "
            "GROUP BY home, sensor"
        )
        return [(home, sensor) for home, sensor, present, _ in rows if present]

    def expire(self, before: float) -> None:
        """Each person's last belief before that time stays, in place of all that led to it."""
        self._db.query("DELETE FROM cues WHERE at < ?", before)
        self._db.query(
            "DELETE FROM past_presence AS old WHERE at < ?1 AND EXISTS (SELECT 1 FROM "
            "past_presence WHERE person = old.person AND at > old.at AND at < ?1)",
            before,
        )

    def _select(self, where: str, *values: object) -> list[tuple]:
        return self._db.query(
            "SELECT id, home, name, whereabouts FROM people LEFT JOIN presence ON person = id "
            f"WHERE NOT guest AND {where} ORDER BY people.rowid",
            *values,
        )


def _cue(
    at: float, sensor: str, person: str | None, present: int, resting: int, tracker: str | None
) -> OtherCue:
    if person is None:
        return Reach(at, sensor, bool(present), bool(resting))
    if tracker is None:
        return ByHand(at, person, bool(present))
    return Tracked(at, person, None if present == _NOT_KNOWN else bool(present), tracker)


def _read(text: str | None) -> StoredBelief:
    if text is None:
        return StoredBelief()
    if '"format":' in text:
        return msgspec.json.decode(text, type=StoredBelief)
    first = json.loads(text)  # The first format held a place, with no doubt about it.
    kept = ("state", "room", "since", "last_seen", "sensor", "placed_at")
    chance = {HOME: CERTAIN, AWAY: 1 - CERTAIN}.get(first["state"], 0.5)
    left_at = first["placed_at"] if first["state"] == AWAY else 0.0
    belief = Belief(**{key: first[key] for key in kept}, chance=chance, left_at=left_at)
    return StoredBelief(belief, belief, max(first["walked_until"], first["last_seen"] or 0.0))
