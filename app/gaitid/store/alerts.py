"""Alerts: those that wait for a second sensor's word, and those that were raised."""

from __future__ import annotations

import json
from collections.abc import Collection
from typing import NamedTuple

import msgspec

from gaitid.store.database import Database
from gaitid_models.episodes.alert import Alert

# The owner's name is not stored in the event, so that a rename or a `forget` reaches it.
_RAISED = """
    SELECT alerts.event, people.name FROM alerts
    JOIN decisions AS d ON d.walk_id = alerts.walk_id AND final
    LEFT JOIN people ON people.id = d.owner WHERE raised_at IS NOT NULL AND
"""

_IN_EPISODES = """
    SELECT episode, alerts.id, raised_at FROM decisions CROSS JOIN alerts USING (walk_id)
    WHERE final AND episode IN (SELECT value FROM json_each(?)) ORDER BY raised_at DESC
"""


class WaitingAlert(NamedTuple):
    """It is raised at the Unix time `due`, if its walk is still a stranger's then."""

    id: str
    home: str
    walk_id: str
    due: float


class Alerts:
    def __init__(self, database: Database) -> None:
        self._db = database

    def hold(self, alert: WaitingAlert) -> None:
        sql = "INSERT OR IGNORE INTO alerts (id, home, walk_id, due) VALUES (?, ?, ?, ?)"
        self._db.query(sql, *alert)

    def waiting(self) -> list[WaitingAlert]:
        sql = "SELECT id, home, walk_id, due FROM alerts WHERE raised_at IS NULL ORDER BY due"
        return [WaitingAlert(*row) for row in self._db.query(sql)]

    def drop(self, alert_id: str) -> None:
        self._db.query("DELETE FROM alerts WHERE id = ?", alert_id)

    def mark_raised(self, alert: Alert) -> None:
        event = msgspec.json.encode(msgspec.structs.replace(alert, owner=None)).decode()
        sql = "UPDATE alerts SET raised_at = ?, event = ? WHERE id = ?"
        self._db.query(sql, alert.raised_at, event, alert.id)

    def raised_in(self, episode_ids: Collection[str]) -> dict[str, float]:
        """By episode id, the Unix time of its alert."""
        rows = self._db.query(_IN_EPISODES, json.dumps([*episode_ids]))
        return {episode: at for episode, _, at in rows if at is not None}

    def get(self, alert_id: str) -> Alert | None:
        return next(iter(self._raised("alerts.id = ?", alert_id)), None)

    def recent(self, home: str, since: float, limit: int) -> list[Alert]:
        """The newest first."""
        where = "alerts.home = ? AND raised_at >= ? ORDER BY raised_at DESC LIMIT ?"
        return self._raised(where, home, since, limit)

    def unpublished(self, limit: int) -> list[Alert]:
        """Those that Kafka is not known to have, the oldest first."""
        return self._raised("NOT published ORDER BY raised_at LIMIT ?", limit)

    def mark_published(self, alert_ids: Collection[str]) -> None:
        sql = "UPDATE alerts SET published = 1 WHERE id IN (SELECT value FROM json_each(?))"
        self._db.query(sql, json.dumps([*alert_ids]))

    def expire(self) -> None:
        """An alert goes with its walk."""
        self._db.query(
            "DELETE FROM alerts WHERE NOT EXISTS "
            "(SELECT 1 FROM decisions WHERE walk_id = alerts.walk_id AND final)"
        )

    def _raised(self, where: str, *values: object) -> list[Alert]:
        return [
            msgspec.structs.replace(msgspec.json.decode(event, type=Alert), owner=owner)
            for event, owner in self._db.query(f"{_RAISED} {where}", *values)
        ]
