"""Keeps each resident's belief in step with history. docs/home-assistant.md tells it to users."""

from __future__ import annotations

import math

from gaitid.config import Config
from gaitid.config.sensors import SensorSettings
from gaitid.store import Store
from gaitid.store.history import BriefWalk
from gaitid.store.presence import StoredBelief
from gaitid_models.core.decision import BY_OWNER, BY_SESSION, IDENTIFIED, Decision
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import get_method
from gaitid_models.presence.belief import Surroundings, follow
from gaitid_models.presence.cues import OUTSIDE, Cue, SeenWalk

OPEN_S = 900.0
"""Cues stay open for this long, so that a late walk or a revised one costs little."""

MAX_WALKS = 1000
"""How far back a home's beliefs are worked out again when something older changes."""

SURE_CONFIDENCE = 0.9
"""For a name that rests on more than the walk's own score."""


def reconsider(store: Store, home: str, config: Config, changed_at: float = 0.0) -> None:
    """Work out a home's beliefs again, after a change to what happened at that Unix time."""
    with store.database.transaction():
        before = store.presence.stored(home)
        starts = {person: _start(stored, changed_at) for person, stored in before.items()}
        after = min((stored.settled_at for stored in starts.values()), default=math.inf)
        rows = store.history.briefly(home, after, config.presence.replays, MAX_WALKS)
        cues: list[Cue] = [_seen(row, config) for row in rows]
        cues += store.presence.cues(home, rows[-1].seen_at if len(rows) == MAX_WALKS else after)
        if not cues:
            return
        oldest, newest = min(cue.at for cue in cues), max(cue.at for cue in cues)
        around = surroundings(home, config)
        for person, start in starts.items():
            stored = _advanced(start, person, cues, around, newest - OPEN_S)
            known = before[person].latest
            # Somebody who left before the walks that history still has is still away.
            if stored.latest.since is None and known.since is not None and known.since < oldest:
                stored = StoredBelief(known, known, stored.settled_at)
            store.presence.set(person, stored)


def _start(stored: StoredBelief, changed_at: float) -> StoredBelief:
    if changed_at > stored.settled_at + 2 * OPEN_S:  # Its open cues are long past.
        return StoredBelief(stored.latest, stored.latest, stored.settled_at + OPEN_S)
    return stored if changed_at > stored.settled_at else StoredBelief()


def _advanced(
    stored: StoredBelief, person: str, cues: list[Cue], around: Surroundings, settled_at: float
) -> StoredBelief:
    settled_at = max(settled_at, stored.settled_at)
    fresh = [cue for cue in cues if cue.at > stored.settled_at]
    settled = follow(stored.settled, person, fresh, around, settled_at)
    latest = follow(settled, person, [cue for cue in fresh if cue.at > settled_at], around)
    return StoredBelief(latest, settled, settled_at)


def surroundings(home: str, config: Config) -> Surroundings:
    settings, sensors = config.presence, config.homes.get(home, {}).values()
    return Surroundings(
        door=any(OUTSIDE in _sides(sensor).values() for sensor in sensors),
        confirm_s=settings.confirm_s,
        away_after_s=settings.away_after_hours and 3600 * settings.away_after_hours,
    )


def rooms_in(home: str, config: Config) -> list[str]:
    sensors = config.homes.get(home, {}).values()
    rooms = dict.fromkeys(room for sensor in sensors for room in _sides(sensor).values())
    return [room for room in rooms if room and room != OUTSIDE]


def room_of(decision: Decision, config: Config) -> str | None:
    """Where a walk leads: to one side of a floor, or else to its sensor's room."""
    sensor = config.homes.get(decision.home, {}).get(decision.sensor)
    return _sides(sensor).get(decision.direction) if sensor else None


def is_entering(sensor: str, direction: str | None, room: str | None, config: Config) -> bool:
    """Whether a walk that led to `room` came from outside."""
    settings = config.sensors.get(sensor)
    at_door = settings is not None and OUTSIDE in _sides(settings).values()
    return at_door and direction is not None and room != OUTSIDE


def is_sure(decision: Decision, config: Config) -> bool:
    """Whether a decision's name is clear of the threshold."""
    if decision.outcome != IDENTIFIED or decision.score is None:
        return False
    if not config.presence.sure_margin:
        return True
    if decision.basis in (BY_SESSION, BY_OWNER) and (decision.confidence or 0) >= SURE_CONFIDENCE:
        return True
    try:
        thresholds = get_method(Kind(decision.kind), decision.method).thresholds
    except GaitidError:  # A newer worker's method, on a scale that is not known here.
        return False
    steps = config.strictness + config.presence.sure_margin
    return decision.score >= thresholds.accept + steps * thresholds.step


def counts(decision: Decision, config: Config) -> bool:
    """Whether a decision may move a person or trigger anything."""
    return decision.final and (config.presence.replays or not decision.replay)


def _sides(sensor: SensorSettings) -> dict[str | None, str | None]:
    """The room to which each direction leads, and a walk without one."""
    given = {"forward": sensor.forward_to, "backward": sensor.backward_to, None: None}
    rooms = {direction: room or sensor.room or None for direction, room in given.items()}
    return {d: OUTSIDE if r and r.strip().casefold() == OUTSIDE else r for d, r in rooms.items()}


def _seen(row: BriefWalk, config: Config) -> SeenWalk:
    confirmed = any(row.said.values())
    sure = (row.confidence or 0) >= SURE_CONFIDENCE if row.joined else row.sure
    return SeenWalk(
        at=row.seen_at,
        began=row.seen_at - max(row.duration_s or 0.0, 0.0),
        sensor=row.sensor,
        outcome=IDENTIFIED if confirmed else row.outcome,
        candidate=row.walker if confirmed else row.candidate,
        confidence=row.confidence,
        sure=confirmed or bool(sure),
        room=row.room,
        entering=is_entering(row.sensor, row.direction, row.room, config),
        # Replayed walks come faster than they were walked, so they cannot be said to overlap.
        worn=Kind(row.kind).spec.worn and not row.replay,
        owner=row.owner,
        ruled_out=tuple(person for person, was in row.said.items() if not was),
    )
