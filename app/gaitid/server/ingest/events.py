"""Which walks and alerts Home Assistant is told of, and when."""

from __future__ import annotations

import math
import time

from gaitid.config import Config
from gaitid.people.galleries import still_learning
from gaitid.server.presence.rules import is_entering
from gaitid.store import Store
from gaitid.store.history import HistoryRow
from gaitid.store.progress import PendingEvent
from gaitid_models.core.decision import IDENTIFIED, INCOMPLETE, UNCERTAIN, UNKNOWN
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import DEFAULT_PLACEMENT
from gaitid_models.episodes.alert import Alert
from gaitid_models.presence.belief import was_elsewhere

EVENT_TYPES = (IDENTIFIED, UNKNOWN)

FRESH_S = 60.0
"""A walk that ended longer ago fires no event, and no event is sent this long after it was due."""

JOINING_S = 3.0
"""How long a stranger's walk waits for the sighting, when another sensor saw one at that time."""

REMINDER_S = 15.0
"""The same while a resident's walk on a wearable goes on. It is reported every eight strides."""

OPEN_WALK_S = 40.0
"""The longest that a wearable takes to report a walk, which ends after 30 strides."""

_ALERT = "alert/"
"""In the outbox, an alert stands under this and its id, where a walk's event has the walk's id."""


def queue_event(store: Store, config: Config, entry: HistoryRow) -> None:
    """Let the walk's standing outcome replace any event of it that has not gone yet."""
    if not _has_audience(config):
        return
    walk_id, standing, now = entry.decision.walk_id, entry.standing, time.time()
    store.outbox.withdraw(walk_id)
    if now - entry.seen_at > FRESH_S or is_being_enrolled(store, entry):
        return
    if standing.outcome in EVENT_TYPES or may_be_awaited(entry):
        due = now if standing.outcome == IDENTIFIED else now + wait_s(store, config, entry)
        store.outbox.put(PendingEvent(walk_id, standing.id, due))


def queue_alert(store: Store, config: Config, alert: Alert) -> None:
    if _has_audience(config):
        store.outbox.put(PendingEvent(f"{_ALERT}{alert.id}", alert.id, alert.raised_at))


def due_events(
    config: Config, store: Store
) -> tuple[list[tuple[PendingEvent, HistoryRow | Alert | None]], float]:
    """Each due event with what to send for it, if anything; and when the next one is due."""
    with store.database.transaction(write=False):
        pending, now = store.outbox.pending(), time.time()
        due = [(event, _content(store, config, event)) for event in pending if event.due <= now]
    return due, min((event.due for event in pending if event.due > now), default=math.inf)


def is_to_be_sent(store: Store, config: Config, entry: HistoryRow) -> bool:
    """Of a walk whose event is due."""
    if may_be_awaited(entry):
        return awaited_are_elsewhere(store, config, entry)
    return entry.standing.outcome in EVENT_TYPES


def may_be_awaited(entry: HistoryRow) -> bool:
    """Whether the walker is nobody whom the sensor knows, while it has yet to learn somebody."""
    decision = entry.decision
    unmatched = (decision.outcome, decision.basis) == (UNCERTAIN, INCOMPLETE)
    return unmatched and entry.sighting is None and not Kind(decision.kind).spec.worn


def awaited_are_elsewhere(store: Store, config: Config, entry: HistoryRow) -> bool:
    """A floor that awaits residents calls a walker a stranger only if they are all elsewhere."""
    decision = entry.decision
    place = Kind(decision.kind), decision.placement or DEFAULT_PLACEMENT
    awaited = still_learning(store, config, decision.home).get(place, [])
    entering = is_entering(decision.sensor, decision.direction, entry.room, config)
    began = _began(entry)
    return bool(awaited) and all(
        was_elsewhere(store.presence.of(person), began, entering) for person in awaited
    )


def is_being_enrolled(store: Store, entry: HistoryRow) -> bool:
    """Whether a walker is unknown only because their enrolment has not been saved yet."""
    decision = entry.decision
    return (entry.standing.outcome == UNKNOWN or may_be_awaited(entry)) and store.live.covers(
        decision.home, decision.sensor, decision.start, decision.end
    )


def wait_s(store: Store, config: Config, entry: HistoryRow) -> float:
    """How long to hold back a stranger's walk, in case another sensor is seeing it too.

    A floor's stranger may be a resident whose phone is about to say so. Somebody else's phone
    says nothing about the stranger who carries this one, however much it is being walked with.
    """
    if may_be_awaited(entry):  # Their wearable gets the time to report.
        return OPEN_WALK_S
    if entry.sighting:
        return 0.0
    decision, began = entry.decision, _began(entry)
    worn, longest_s = Kind(decision.kind).spec.worn, 0.0
    for other in store.history.heard_elsewhere(decision.home, decision.sensor, began - OPEN_WALK_S):
        other_worn = Kind(other.kind).spec.worn
        one_wearer = decision.owner is not None and other.owner == decision.owner
        if (worn and other_worn and not one_wearer) or other.began_at > entry.seen_at:
            continue
        if not other.final and other.outcome == IDENTIFIED and not worn:
            return REMINDER_S
        if not other.final or other.seen_at >= began:
            longest_s = JOINING_S
    return longest_s


def _content(store: Store, config: Config, event: PendingEvent) -> HistoryRow | Alert | None:
    if event.walk_id.startswith(_ALERT):
        return store.alerts.get(event.id)
    entry = store.history.walk(event.walk_id)
    return entry if entry and is_to_be_sent(store, config, entry) else None


def _has_audience(config: Config) -> bool:
    return bool(config.mqtt.host) and config.mqtt.home_assistant


def _began(entry: HistoryRow) -> float:
    return entry.seen_at - (entry.decision.end - entry.decision.start)
