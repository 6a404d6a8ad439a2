"""What several sensors together made of a walk. It stands above the walk's own decision."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import msgspec

from gaitid.store.database import Database
from gaitid_models.core.decision import BY_OWNER, OUTCOMES, about
from gaitid_models.fusion.sighting import Sighting


@dataclass(frozen=True)
class JoinedWalk:
    """Another sensor's walk that was the same walk."""

    walk_id: str
    sensor: str
    kind: str
    outcome: Annotated[str, about("What that sensor said by itself.", *OUTCOMES)]


@dataclass(frozen=True)
class JointOutcome:
    """The newest sighting of a walk that other sensors saw too."""

    id: str
    outcome: Annotated[str, about("By all the sensors together.", *OUTCOMES)]
    person: str | None
    candidate: str | None
    confidence: float | None
    walks: list[JoinedWalk]


class Sightings:
    def __init__(self, database: Database) -> None:
        self._db = database

    def add(self, sighting: Sighting, seen_at: float) -> bool:
        """Store one whose `candidate_id` is enrolled or None. False unless it is the newest."""
        others = [JoinedWalk(w.walk_id, w.sensor, w.kind, w.outcome) for w in sighting.walks[1:]]
        return bool(
            self._db.query(
                "REPLACE INTO sightings SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9 WHERE NOT EXISTS "
                "(SELECT 1 FROM sightings WHERE walk_id = ?1 AND revision >= ?2) RETURNING 1",
                *(sighting.walk_id, sighting.revision, sighting.id, seen_at, sighting.outcome),
                *(sighting.candidate_id, sighting.confidence),
                msgspec.json.encode(others).decode() if others else None,
                sighting.basis == BY_OWNER,
            )
        )

    def expire(self, before: float) -> None:
        self._db.query("DELETE FROM sightings WHERE seen_at < ?", before)
