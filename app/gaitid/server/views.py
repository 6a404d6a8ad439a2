"""The forms in which decisions and presence leave the server."""

from __future__ import annotations

from typing import Annotated, Any

import msgspec

from gaitid.store.history import HistoryRow
from gaitid.store.presence import Resident
from gaitid_models.core.decision import about
from gaitid_models.presence.belief import AWAY, HOME, UNSEEN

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
        "sighting": msgspec.to_builtins(entry.sighting),
        "episode_id": entry.episode_id,
        "probably": entry.probably,
    }


class PresenceEvent(msgspec.Struct, kw_only=True):
    """Where a resident is. Later versions may add fields."""

    schema: int
    home: str
    person_id: str
    person: str
    state: Annotated[str, about("`unknown` before any walk, or in deep doubt.", HOME, AWAY, UNSEEN)]
    room: str | None
    since: Annotated[float | None, about("Unix time of the last change of state or room.")]
    last_seen: Annotated[float | None, about("Unix time.")]
    sensor: Annotated[str | None, about("The sensor that placed them.")]
    confidence: Annotated[float | None, about("An estimate of how likely the state is right.")]
    doubt: Annotated[str | None, about("Why the state may be wrong; null when it is sure.")]
    by_hand: Annotated[bool, about("Whether the state is as the user set it.")]

    @classmethod
    def of(cls, resident: Resident) -> PresenceEvent:
        now = resident.whereabouts
        return cls(
            schema=PRESENCE_SCHEMA,
            home=resident.home,
            person_id=resident.id,
            person=resident.name,
            state=now.state,
            room=now.room,
            since=now.since,
            last_seen=now.last_seen,
            sensor=now.sensor,
            confidence=now.confidence and round(now.confidence, 2),
            doubt=now.doubt,
            by_hand=now.by_hand,
        )


def presence_json(resident: Resident) -> Json:
    return msgspec.structs.asdict(PresenceEvent.of(resident))
