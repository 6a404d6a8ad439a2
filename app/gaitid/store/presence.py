"""What is believed of each person's whereabouts, and the cues for it that are not walks."""

from __future__ import annotations

import json
from typing import NamedTuple

import msgspec

from gaitid.store.database import Database
from gaitid_models.presence.belief import AWAY, CERTAIN, HOME, Belief
from gaitid_models.presence.cues import ByHand, Reach

PRESENCE_FORMAT = 2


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

    def add_cue(self, home: str, cue: Reach | ByHand) -> None:
        sql = "INSERT INTO cues VALUES (?, ?, ?, ?, ?)"
        if isinstance(cue, Reach):
            self._db.query(sql, home, cue.at, cue.sensor, None, cue.reporting)
        else:
            self._db.query(sql, home, cue.at, None, cue.person, cue.home)

    def cues(self, home: str, after: float) -> list[Reach | ByHand]:
        sql = "SELECT at, sensor, person, present FROM cues WHERE home = ? AND at > ?"
        return [
            ByHand(at, person, bool(present)) if person else Reach(at, sensor, bool(present))
            for at, sensor, person, present in self._db.query(sql, home, after)
        ]

    def wearables_in_reach(self) -> list[tuple[str, str]]:
        """The home and id of each wearable that was reporting when last noted."""
        rows = self._db.query(
            "SELECT home, sensor, present, max(rowid) FROM cues WHERE sensor IS NOT NULL "
            "GROUP BY home, sensor"
        )
        return [(home, sensor) for home, sensor, present, _ in rows if present]

    def expire(self, before: float) -> None:
        self._db.query("DELETE FROM cues WHERE at < ?", before)

    def _select(self, where: str, *values: object) -> list[tuple]:
        return self._db.query(
            "SELECT id, home, name, whereabouts FROM people LEFT JOIN presence ON person = id "
            f"WHERE NOT guest AND {where} ORDER BY people.rowid",
            *values,
        )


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
