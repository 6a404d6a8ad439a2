"""Which walks Home Assistant is told of, and when."""

from __future__ import annotations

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
from gaitid_models.presence.belief import was_elsewhere

EVENT_TYPES = (IDENTIFIED, UNKNOWN)

FRESH_S = 60.0
"""A walk that ended longer ago triggers nothing."""

JOINING_S = 3.0
"""How long an alarm waits for the sighting, when another sensor saw a walk at the same time."""

OPEN_WALK_S = 40.0
"""The same while that other walk goes on. A wearable's walk ends after 30 strides."""


def queue_event(store: Store, entry: HistoryRow) -> None:
    """Let the walk's standing outcome replace any event of it that has not gone yet."""
    walk_id, standing, now = entry.decision.walk_id, entry.standing, time.time()
    store.outbox.withdraw(walk_id)
    if now - entry.seen_at > FRESH_S or is_being_enrolled(store, entry):
        return
    if _may_be_awaited(entry):  # Their wearable gets the time to report.
        store.outbox.put(PendingEvent(walk_id, standing.id, now + OPEN_WALK_S))
    elif standing.outcome in EVENT_TYPES:
        alone = standing.outcome == UNKNOWN and entry.sighting is None
        due = now + (_wait_s(store, entry) if alone else 0.0)
        store.outbox.put(PendingEvent(walk_id, standing.id, due))


def is_to_be_sent(store: Store, config: Config, entry: HistoryRow) -> bool:
    """Of a due event. A floor that awaits residents calls a stranger only if they are elsewhere."""
    if not _may_be_awaited(entry):
        return entry.standing.outcome in EVENT_TYPES
    decision = entry.decision
    place = Kind(decision.kind), decision.placement or DEFAULT_PLACEMENT
    awaited = still_learning(store, config, decision.home).get(place, [])
    entering = is_entering(decision.sensor, decision.direction, entry.room, config)
    began = _began(entry)
    return bool(awaited) and all(
        was_elsewhere(store.presence.of(person), began, entering) for person in awaited
    )


def _may_be_awaited(entry: HistoryRow) -> bool:
    """Whether the walker is nobody whom the sensor knows, while it has yet to learn somebody."""
    decision = entry.decision
    unmatched = (decision.outcome, decision.basis) == (UNCERTAIN, INCOMPLETE)
    return unmatched and entry.sighting is None and not Kind(decision.kind).spec.worn


def is_being_enrolled(store: Store, entry: HistoryRow) -> bool:
    """Whether a walker is unknown only because their enrolment has not been saved yet."""
    decision = entry.decision
    return (entry.standing.outcome == UNKNOWN or _may_be_awaited(entry)) and store.live.covers(
        decision.home, decision.sensor, decision.start, decision.end
    )


def _wait_s(store: Store, entry: HistoryRow) -> float:
    """A floor's stranger may be a resident whose phone is about to say so."""
    decision, began = entry.decision, _began(entry)
    others = store.history.heard_elsewhere(decision.home, decision.sensor, began - OPEN_WALK_S)
    if any(not final for _, final in others):
        return OPEN_WALK_S
    return JOINING_S if any(seen_at >= began for seen_at, _ in others) else 0.0


def _began(entry: HistoryRow) -> float:
    return entry.seen_at - (entry.decision.end - entry.decision.start)
