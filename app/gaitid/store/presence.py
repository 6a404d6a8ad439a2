"""Where each person is."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass
from typing import NamedTuple

from gaitid.store.database import Database

HOME, AWAY, UNSEEN = "home", "away", "unknown"


@dataclass(frozen=True)
class Whereabouts:
    """Times are Unix times. `since` is when the state or the room last changed.

    The rest is what the rules remember: `placed_at` is when the place was last shown by a sensor
    that knows it, `walked_until` the end of the latest walking that the place accounts for, and
    `doubt` a weak sighting elsewhere, as its room and time, which waits for a second.
    """

    state: str = UNSEEN
    room: str | None = None
    since: float | None = None
    last_seen: float | None = None
    sensor: str | None = None
    placed_at: float = 0.0
    walked_until: float = 0.0
    doubt: tuple[str | None, float] | None = None


class Resident(NamedTuple):
    id: str
    home: str
    name: str
    whereabouts: Whereabouts


class Presence:
    def __init__(self, database: Database) -> None:
        self._db = database

    def everybody(self) -> list[Resident]:
        rows = self._db.query(
            "SELECT id, home, name, whereabouts FROM people "
            "LEFT JOIN presence ON person = id ORDER BY people.rowid"
        )
        return [Resident(id_, home, name, _read(text)) for id_, home, name, text in rows]

    def of(self, person_id: str) -> Whereabouts:
        rows = self._db.query("SELECT whereabouts FROM presence WHERE person = ?", person_id)
        return _read(rows[0][0] if rows else None)

    def set(self, person_id: str, whereabouts: Whereabouts) -> None:
        """Does nothing for a person who is not enrolled."""
        self._db.query(
            "REPLACE INTO presence SELECT id, ? FROM people WHERE id = ?",
            *(json.dumps(dataclasses.asdict(whereabouts)), person_id),
        )


def _read(text: str | None) -> Whereabouts:
    fields = json.loads(text or "{}")
    doubt = fields.pop("doubt", None)
    return Whereabouts(**fields, doubt=(doubt[0], doubt[1]) if doubt else None)
