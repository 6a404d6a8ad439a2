"""Bouts of walking, the times at which sensors had data, and the walks that say who walked."""

from __future__ import annotations

import json
import time
from collections.abc import Iterable
from typing import NamedTuple

from gaitid.store.database import Database
from gaitid_models.core.kinds import Kind
from gaitid_models.mobility.attribution import DecidedWalk, SensedBout
from gaitid_models.mobility.bout import Bout, Coverage
from gaitid_models.mobility.gait import Gait

HOUR_S = 3600

_GAIT = ", ".join(Gait._fields)

_WALKS = """
    SELECT sensor, seen_at, json_extract(event, '$.start'), json_extract(event, '$.end'), walker,
        (SELECT outcome = 'unknown' FROM standing WHERE number = d.number),
        (SELECT json_group_array(person) FROM corrections WHERE walk_id = d.walk_id AND NOT was),
        coalesce(json_extract(event, '$.activity'), 'walking') = 'walking',
        EXISTS (SELECT 1 FROM sightings WHERE walk_id = d.walk_id AND others IS NOT NULL)
    FROM decisions AS d WHERE home = ? AND seen_at >= ? AND seen_at < ? AND final
        AND (? OR NOT replay)
    ORDER BY seen_at
"""

_THEIRS = "person = ?1 OR (person IS NULL AND owner = ?1)"


class Covered(NamedTuple):
    """A quarter of an hour in which a sensor had data. `owner` is an id."""

    at: float
    sensor: str
    worn: bool
    owner: str | None


class Bouts:
    def __init__(self, database: Database) -> None:
        self._db = database

    def add(self, event: Bout | Coverage, seen_at: float, owner_id: str | None) -> None:
        """Store an event that ended at this Unix time, unless it is known or was erased."""
        worn = Kind(event.kind).spec.worn
        if isinstance(event, Coverage):
            sql = "INSERT INTO coverage VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"
            self._db.query(sql, event.home, seen_at, event.sensor, worn, owner_id)
            return
        self._db.query(
            f"INSERT INTO bouts (id, home, sensor, worn, seen_at, start_s, end_s, {_GAIT}, replay, "
            "owner) SELECT ?1, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ? "
            "WHERE NOT EXISTS (SELECT 1 FROM erased WHERE walk_id = ?1) ON CONFLICT DO NOTHING",
            *(event.id, event.home, event.sensor, worn, seen_at, event.start, event.end),
            *(*event.gait, event.replay, owner_id),
        )

    def between(self, home: str, since: float, until: float) -> list[SensedBout]:
        rows = self._db.query(
            f"SELECT id, sensor, worn, seen_at, start_s, end_s, {_GAIT}, replay, owner, person, "
            "assumed, level, joined FROM bouts WHERE home = ? AND seen_at >= ? AND seen_at < ?",
            *(home, since, until),
        )
        return [SensedBout._make((*row[:6], Gait._make(row[6:12]), *row[12:])) for row in rows]

    def covered(self, home: str, since: float, until: float) -> list[Covered]:
        sql = "SELECT at, sensor, worn, owner FROM coverage WHERE home = ? AND at >= ? AND at < ?"
        return [Covered._make(row) for row in self._db.query(sql, home, since, until)]

    def walks(
        self, home: str, since: float, until: float, replays: bool
    ) -> dict[str, list[DecidedWalk]]:
        """By sensor, the final walks in history, in order."""
        found: dict[str, list[DecidedWalk]] = {}
        for sensor, *row, denied, level, joined in self._db.query(
            _WALKS, home, since, until, replays
        ):
            walk = DecidedWalk._make((*row, json.loads(denied), level, joined))
            found.setdefault(sensor, []).append(walk)
        return found

    def used_by(self, person_id: str, since: float, until: float) -> dict[str, bool]:
        """The sensors that gave a person steps in this time, and whether each is worn."""
        sql = "SELECT DISTINCT sensor, worn FROM bouts WHERE person = ? AND seen_at BETWEEN ? AND ?"
        return dict(self._db.query(sql, person_id, since, until))

    def owned_by(self, home: str, since: float, until: float) -> list[Covered]:
        """The latest quarter of an hour in this time of each sensor that then had an owner."""
        rows = self._db.query(
            "SELECT max(at), sensor, worn, owner FROM coverage "
            "WHERE home = ? AND at >= ? AND at < ? GROUP BY sensor",
            *(home, since, until),
        )
        return [Covered._make(row) for row in rows if row[-1]]

    def set_walkers(self, bouts: Iterable[SensedBout]) -> None:
        sql = "UPDATE bouts SET person = ?, assumed = ?, level = ?, joined = ? WHERE id = ?"
        for bout in bouts:
            self._db.query(sql, bout.person, bout.assumed, bout.level, bout.joined, bout.id)

    def stale_homes(self) -> list[str]:
        return [home for (home,) in self._db.query("SELECT DISTINCT home FROM stale_hours")]

    def take_stale_hours(self, home: str) -> list[float]:
        """The Unix times of the hours in which something has changed since the last call."""
        rows = self._db.query("DELETE FROM stale_hours WHERE home = ? RETURNING hour", home)
        return [hour * HOUR_S for (hour,) in rows]

    def erase(self, person_id: str) -> None:
        """Remove for good a person's bouts, and those on their sensors that went to nobody."""
        sql = f"INSERT OR IGNORE INTO erased SELECT id, ?2 FROM bouts WHERE {_THEIRS}"
        self._db.query(sql, person_id, time.time())
        self._db.query(f"DELETE FROM bouts WHERE {_THEIRS}", person_id)

    def expire(self, home: str, before: float) -> None:
        self._db.query("DELETE FROM bouts WHERE home = ? AND seen_at < ?", home, before)
        self._db.query("DELETE FROM coverage WHERE home = ? AND at < ?", home, before)
