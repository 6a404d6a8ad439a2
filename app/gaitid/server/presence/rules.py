"""The rules that move a person. docs/home-assistant.md states them for users."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from gaitid.config import Config
from gaitid.config.home import PresenceSettings
from gaitid.store import Store
from gaitid.store.history import HistoryFilter, HistoryRow
from gaitid.store.presence import AWAY, HOME, Whereabouts
from gaitid_models.decision import IDENTIFIED, Decision
from gaitid_models.errors import GaitidError
from gaitid_models.kinds import Kind
from gaitid_models.registry import get_method

OUTSIDE = "outside"

PAUSE_S = 5.0
"""Walks closer together than this are one stretch of walking."""

DOORSTEP_S = 300.0
"""For this long after leaving, a wearable without a room is taken to be still outside."""

LATE_S = 60.0
"""A walk that ended this long before the last one seen says nothing of the present."""

REPLAYED_WALKS = 200


class Sighting(NamedTuple):
    """One walk of one person. `room` is None where the sensor only shows that they are home."""

    began: float
    ended: float
    sensor: str
    room: str | None
    sure: bool
    worn: bool = False


def observe(now: Whereabouts, seen: Sighting, settings: PresenceSettings) -> Whereabouts:
    """A person's whereabouts after one more walk."""
    if seen.ended < max(now.placed_at, (now.last_seen or 0.0) - LATE_S):
        return now
    state = AWAY if seen.room == OUTSIDE else HOME
    room = None if state == AWAY else seen.room or now.room
    if (state, room) == (now.state, now.room):
        return _noted(now, seen, placed=seen.room is not None and not seen.worn)
    if seen.worn and seen.sensor != now.sensor and _accounted_for(now, seen):
        return replace(now, walked_until=max(now.walked_until, seen.ended))
    if seen.sure or _seconded(now.doubt, seen, settings):
        return _noted(replace(now, state=state, room=room, since=seen.ended), seen, placed=True)
    return replace(now, doubt=(seen.room, seen.ended))


def lapse(now: Whereabouts, at: float, settings: PresenceSettings) -> Whereabouts:
    """Whereabouts after time without a walk: the same, unless `away_after_hours` is set."""
    if settings.away_after_hours is None or now.state != HOME or now.last_seen is None:
        return now
    due = now.last_seen + 3600 * settings.away_after_hours
    return replace(now, state=AWAY, room=None, since=due, doubt=None) if at >= due else now


def _accounted_for(now: Whereabouts, worn: Sighting) -> bool:
    """A wearable reports the walk through a door after the floor has, and stays in reach beyond."""
    leaving = now.state == AWAY and worn.room is None and worn.began < now.placed_at + DOORSTEP_S
    return leaving or worn.began < now.walked_until + PAUSE_S


def _seconded(
    doubt: tuple[str | None, float] | None, seen: Sighting, settings: PresenceSettings
) -> bool:
    if doubt is None or abs(seen.ended - doubt[1]) > settings.confirm_s:
        return False
    return doubt[0] == seen.room


def _noted(now: Whereabouts, seen: Sighting, placed: bool) -> Whereabouts:
    return replace(
        now,
        last_seen=max(now.last_seen or 0.0, seen.ended),
        sensor=seen.sensor if placed else now.sensor,
        placed_at=seen.ended if placed else now.placed_at,
        walked_until=max(now.walked_until, seen.ended),
        doubt=now.doubt if seen.room is None and now.doubt and now.doubt[0] else None,
    )


def room_of(decision: Decision, config: Config) -> str | None:
    """Where a walk leads: to one side of a floor, or else to its sensor's room."""
    sensor = config.sensors.get(decision.sensor)
    if sensor is None or config.home_of(decision.sensor) != decision.home:
        return None
    sides = {"forward": sensor.forward_to, "backward": sensor.backward_to}
    room = sides.get(decision.direction or "") or sensor.room
    return OUTSIDE if room and room.strip().casefold() == OUTSIDE else room or None


def is_sure(decision: Decision, config: Config) -> bool:
    """Whether a decision is clear enough of the threshold to move a person by itself."""
    if decision.outcome != IDENTIFIED or decision.score is None:
        return False
    try:
        thresholds = get_method(Kind(decision.kind), decision.method).thresholds
    except GaitidError:  # A newer worker's method, on a scale that is not known here.
        return False
    steps = config.strictness + config.presence.sure_margin
    return decision.score >= thresholds.accept + steps * thresholds.step


def counts(decision: Decision, config: Config) -> bool:
    """Whether a decision may move a person or trigger anything."""
    return decision.final and (config.presence.replays or not decision.replay)


def sighting(entry: HistoryRow) -> Sighting:
    decision = entry.decision
    return Sighting(
        began=entry.seen_at - max(0.0, decision.end - decision.start),
        ended=entry.seen_at,
        sensor=decision.sensor,
        room=entry.room,
        sure=entry.sure or entry.confirmed,
        # Replayed walks come faster than they were walked, so they cannot be said to overlap.
        worn=decision.kind == Kind.ACCELERATION and not decision.replay,
    )


def reconsider(store: Store, home: str, person_id: str, config: Config) -> None:
    """Work out a person's whereabouts again from history, after a correction."""
    wanted = HistoryFilter(
        home, walker_id=person_id, replay=None if config.presence.replays else False
    )
    now = Whereabouts()
    for entry in reversed(store.history.find(wanted, REPLAYED_WALKS)):
        now = observe(now, sighting(entry), config.presence)
    store.presence.set(person_id, now)
