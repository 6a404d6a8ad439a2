"""Keeps each resident's belief in step with history. docs/home-assistant.md tells it to users."""

from __future__ import annotations

import math
import operator
from bisect import bisect_right

from gaitid.config import Config
from gaitid.config.sensors import SensorSettings
from gaitid.store import Store
from gaitid.store.history import BriefWalk
from gaitid.store.presence import StoredBelief
from gaitid_models.core.decision import BY_OWNER, BY_SESSION, IDENTIFIED, Decision
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import get_method
from gaitid_models.presence.belief import Belief, Surroundings, follow
from gaitid_models.presence.cues import OUTSIDE, Cue, SeenWalk
from gaitid_models.presence.timeline import Stay, stays

OPEN_S = 900.0
"""Cues stay open for this long, so that a late walk or a revised one costs little."""

KEEP_EVERY_S = 6 * 3600.0
"""How often the beliefs are kept as they then stand, so that nothing starts from a blank."""

MAX_WALKS = 1000
"""A change to anything before a home's last so many walks leaves the beliefs of that time alone."""

SURE_CONFIDENCE = 0.9
"""For a name that rests on more than the walk's own score."""

_UNKEPT_LOOK_BACK_S = 2 * 86400.0
_AT = operator.attrgetter("at")


def reconsider(store: Store, home: str, config: Config, changed_at: float = 0.0) -> None:
    """Work out a home's beliefs again, after a change to what happened at that Unix time."""
    with store.database.transaction():
        before = store.presence.stored(home)
        starts = _starts(store, home, before, changed_at)
        after = min((start.settled_at for start in starts.values()), default=math.inf)
        if not (cues := _cues(store, home, config, after, math.inf)):
            return
        around = surroundings(home, config)
        for person, start in starts.items():
            if start is not before[person]:
                store.presence.drop_past(person, start.settled_at)
            stored, known = _advanced(store, start, person, cues, around), before[person].latest
            # An earlier gaitid kept no past beliefs. Who left before history begins is still away.
            if stored.latest.since is None and known.since is not None and known.since < cues[0].at:
                stored = StoredBelief(known, known, stored.settled_at)
                store.presence.drop_past(person, start.settled_at)
                store.presence.keep_past(person, start.settled_at, known)
            store.presence.set(person, stored)


def stays_between(
    store: Store, home: str, config: Config, since: float, until: float
) -> dict[str, list[Stay]]:
    """Where each resident was between two Unix times, by their id."""
    with store.database.transaction(write=False):
        at, past = store.presence.past(home, since)
        after = at or since - _UNKEPT_LOOK_BACK_S
        cues = _cues(store, home, config, after, until + OPEN_S)
        residents = [resident.id for resident in store.presence.everybody(home)]
    around = surroundings(home, config)
    return {p: stays(past.get(p, Belief()), p, cues, around, since, until) for p in residents}


def _cues(store: Store, home: str, config: Config, after: float, until: float) -> list[Cue]:
    """In the order of time."""
    walks = store.history.briefly(home, after, until, config.presence.replays)
    cues: list[Cue] = [_seen(row, config) for row in walks]
    return sorted(cues + store.presence.cues(home, after, until), key=_AT)


def _starts(
    store: Store, home: str, stored: dict[str, StoredBelief], changed_at: float
) -> dict[str, StoredBelief]:
    """What each belief goes on from: the stored one, unless the change lies before that."""
    behind = [p for p, belief in stored.items() if not 0 < belief.settled_at < changed_at]
    if not behind:
        return stored
    earliest = store.history.seen_at_before(home, MAX_WALKS)
    # Somebody new has no belief yet, and may have walks from before this change.
    if all(stored[person].settled_at for person in behind):
        earliest = max(earliest, changed_at)
    at, past = store.presence.past(home, earliest)
    return stored | {p: StoredBelief(settled=past.get(p, Belief()), settled_at=at) for p in behind}


def _advanced(
    store: Store, stored: StoredBelief, person: str, cues: list[Cue], around: Surroundings
) -> StoredBelief:
    """Follow the cues, and keep the belief at each multiple of `KEEP_EVERY_S` that has news."""

    def between(after: float, until: float) -> list[Cue]:
        return cues[bisect_right(cues, after, key=_AT) : bisect_right(cues, until, key=_AT)]

    settled, at = stored.settled, stored.settled_at
    settled_at = max(cues[-1].at - OPEN_S, at)
    times = [at, *(cue.at for cue in between(at, settled_at))]
    slots = sorted({KEEP_EVERY_S * math.ceil(time / KEEP_EVERY_S) for time in times})
    for until in [*(slot for slot in slots if at < slot <= settled_at), None]:
        end = settled_at if until is None else until
        settled, at = follow(settled, person, between(at, end + OPEN_S), around, end), end
        if until is not None:
            store.presence.keep_past(person, until, settled)
    return StoredBelief(follow(settled, person, between(at, math.inf), around), settled, at)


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
    if decision.outcome != IDENTIFIED or decision.score is None or decision.basis == BY_OWNER:
        return False
    if not config.presence.sure_margin:
        return True
    if decision.basis == BY_SESSION and (decision.confidence or 0) >= SURE_CONFIDENCE:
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
        sure=confirmed or bool(sure and not row.by_owner),
        room=row.room,
        entering=is_entering(row.sensor, row.direction, row.room, config),
        # Replayed walks come faster than they were walked, so they cannot be said to overlap.
        worn=Kind(row.kind).spec.worn and not row.replay,
        owner=row.owner,
        ruled_out=tuple(person for person, was in row.said.items() if not was),
        by_owner=bool(row.by_owner) and not confirmed,
    )
