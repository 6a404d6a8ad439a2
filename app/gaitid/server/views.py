"""The JSON forms of people, decisions and presence. api/schemas.py describes them."""

from __future__ import annotations

from typing import Any

from gaitid.store.history import HistoryRow
from gaitid.store.presence import Resident

PRESENCE_SCHEMA = 1

Json = dict[str, Any]


def decision_json(entry: HistoryRow) -> Json:
    return {
        **entry.decision.to_dict(),
        "seen_at": round(entry.seen_at, 3),
        "room": entry.room,
        "walker": entry.walker,
        "walker_id": entry.walker_id,
        "corrections": [correction._asdict() for correction in entry.corrections],
        "dismissed": entry.dismissed,
        "has_strides": entry.has_strides,
    }


def presence_json(resident: Resident) -> Json:
    now = resident.whereabouts
    return {
        "schema": PRESENCE_SCHEMA,
        "home": resident.home,
        "person_id": resident.id,
        "person": resident.name,
        "state": now.state,
        "room": now.room,
        "since": now.since,
        "last_seen": now.last_seen,
        "sensor": now.sensor,
    }
