"""What has been said about a change in somebody's walking, so that it is said only once."""

from __future__ import annotations

import datetime
import time
from collections.abc import Iterable
from dataclasses import dataclass

from gaitid.store.database import Database
from gaitid_models.mobility.changes import LOWER, MEASURES

NO_WALK = "no_walk"
NOTICE_TYPES = (*MEASURES, NO_WALK)

FRESH_S = 86400.0
"""A notice that nobody could be told of for this long is no longer sent."""

_WORDS = {
    "speed": ("more slowly", "faster", "{:.2f}", "m/s"),
    "cadence": ("with slower steps", "with quicker steps", "{:.0f}", "steps a minute"),
    "steps": ("less", "more", "{:,.0f}", "steps a day"),
}
_WORTH_A_MENTION = 0.2  # Steps that went to nobody, as a share of the person's own.

_SELECT = """
    SELECT n.id, home, person, name, what, direction, since, value, usual_low, usual_high,
        unattributed_steps, noticed_at
    FROM mobility_notices AS n JOIN people ON people.id = person
"""


@dataclass(frozen=True)
class Notice:
    """A change in one person's walking. It describes, and makes no diagnosis.

    Attributes:
        what: "speed", "cadence", "steps", or "no_walk" for no walk by the usual hour.
        direction: "lower" or "higher"; None for "no_walk", as are the three figures.
        since: The first day outside the usual range, as an ISO date.
        value: The median of the days outside that range.
        unattributed_steps: Steps a day on their sensors that went to nobody in that time.
        noticed_at: Unix time.
    """

    id: int
    home: str
    person_id: str
    person: str
    what: str
    direction: str | None
    since: str
    value: float | None
    usual_low: float | None
    usual_high: float | None
    unattributed_steps: int
    noticed_at: float

    @property
    def text(self) -> str:
        """The notice in a household's words."""
        since = datetime.date.fromisoformat(self.since)
        day = f"{since.day} {since:%B}"
        if self.what == NO_WALK:
            return (
                f"{self.person} seems to be home, but no walk of theirs was seen by their usual "
                f"hour on {day}."
            )
        lower, higher, number, unit = _WORDS[self.what]
        value, low, high = map(number.format, (self.value, self.usual_low, self.usual_high))
        text = (
            f"{self.person} has been walking {lower if self.direction == LOWER else higher} than "
            f"usual since {day}: {value} {unit}, where {low} to {high} is usual for them."
        )
        if self.what == "steps" and self.unattributed_steps > _WORTH_A_MENTION * (self.value or 0):
            text += f" Another {self.unattributed_steps:,} a day on their sensors went to nobody."
        return text


class Notices:
    def __init__(self, database: Database) -> None:
        self._db = database

    def add(
        self,
        person_id: str,
        what: str,
        since: datetime.date,
        noticed_at: float,
        direction: str | None = None,
        figures: tuple[float, float, float] | None = None,
        unattributed_steps: int = 0,
    ) -> None:
        """`figures` are the value, and the low and high ends of the usual range."""
        self._db.query(
            "INSERT INTO mobility_notices VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0)",
            *(person_id, what, direction, str(since), *(figures or [None] * 3)),
            *(unattributed_steps, noticed_at),
        )

    def of(self, person_id: str) -> list[Notice]:
        """The newest first."""
        return self._select("person = ? ORDER BY noticed_at DESC, n.id", person_id)

    def unsent(self) -> list[Notice]:
        """Those that Home Assistant has yet to be told of, in every home."""
        return self._select("NOT sent AND noticed_at > ? ORDER BY n.id", time.time() - FRESH_S)

    def mark_sent(self, ids: Iterable[int]) -> None:
        for id_ in ids:
            self._db.query("UPDATE mobility_notices SET sent = 1 WHERE id = ?", id_)

    def _select(self, where: str, *values: object) -> list[Notice]:
        return [Notice(*row) for row in self._db.query(f"{_SELECT} WHERE {where}", *values)]
