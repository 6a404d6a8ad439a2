"""Turns records of the decisions, sightings and walks topics into history, episodes and presence.

The rows, the events to send and the bookmarks are written in one transaction, so each record takes
effect once. A walk's three records may come in any order.
"""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from gaitid.config import Config
from gaitid.people import correcting
from gaitid.server.ingest.alerts import hold_alert
from gaitid.server.ingest.events import is_being_enrolled, queue_event
from gaitid.server.ingest.reading import DAY_S, TopicRecord
from gaitid.server.presence import rules as presence
from gaitid.store import Store
from gaitid.store.erasing import erase_walk, is_erased
from gaitid.store.history import HistoryRow
from gaitid.store.people import fold
from gaitid_models.core.decision import IDENTIFIED, UNCERTAIN, Decision
from gaitid_models.core.errors import GaitidError
from gaitid_models.fusion.sighting import Sighting
from gaitid_models.mobility.bout import Bout, Coverage
from gaitid_streams.walks import WalkDetail


@dataclass
class Taken:
    """What was new in a batch.

    `entries` are its decisions, of which those in `hushed` are not to be announced. History has
    changed otherwise in `homes_changed`. `moved` has the time of the newest walk in each home whose
    presence was worked out again. `faults` says why each unreadable record was skipped.
    """

    entries: list[HistoryRow] = field(default_factory=list)
    hushed: set[str] = field(default_factory=set)
    homes_changed: set[str] = field(default_factory=set)
    moved: dict[str, float] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    alert_held: bool = False

    @property
    def unreadable(self) -> int:
        return len(self.faults)


def take(store: Store, config: Config, records: Sequence[TopicRecord]) -> Taken:
    """Only a failure of the store itself is raised. No record can make this fail for ever."""
    batch = _Intake(store, config)
    with store.database.transaction():
        for record in records:
            batch.add(record)
        batch.finish()
        for record in {(r.topic, r.partition): r for r in records}.values():
            store.bookmarks.set(record.bookmark)
    return batch.taken


class _Intake:
    def __init__(self, store: Store, config: Config) -> None:
        self._store = store
        self._config = config
        self._kept_from = time.time() - config.retention.history_days * DAY_S
        self._ids_in = functools.cache(store.people.ids_in)
        self._new: list[str] = []
        self._ruled_before: dict[str, tuple[str, str | None] | None] = {}
        self.taken = Taken()

    def add(self, record: TopicRecord) -> None:
        if record.home is not None and not self._is_ours(record.home):
            return None
        try:
            at, content = record.read()
        except Exception as error:
            return self._skip(record, error)
        if not self._is_ours(content.home) or at < self._kept_from:
            return None
        try:
            with self._store.database.savepoint():
                if isinstance(content, Decision):
                    self._add_decision(content, at)
                elif isinstance(content, Sighting):
                    self._add_sighting(content, at)
                elif isinstance(content, WalkDetail):
                    self._add_strides(content, at)
                else:
                    self._add_bout(content, at)
        except GaitidError:
            raise
        except Exception as error:
            self._skip(record, error)

    def finish(self) -> None:
        """Act on each walk once, on what stands of it after the whole batch."""
        store, config, taken = self._store, self._config, self.taken
        changed_at: dict[str, float] = {}
        changed: dict[str, list[HistoryRow]] = {}
        for walk_id, before in self._ruled_before.items():
            if (entry := store.history.walk(walk_id)) is None:
                continue
            home = entry.decision.home
            changed.setdefault(home, []).append(entry)
            if presence.counts(entry.decision, config):
                changed_at[home] = min(changed_at.get(home, math.inf), entry.seen_at)
                taken.moved[home] = max(taken.moved.get(home, 0.0), entry.seen_at)
                if _ruling(entry) != before:
                    queue_event(store, config, entry)
        for home in store.live.credit():
            taken.homes_changed.add(home)
            changed_at[home], taken.moved[home] = 0.0, time.time()
        for home, walks in changed.items():
            self._regroup(home, walks)
        for home, at in changed_at.items():
            presence.reconsider(store, home, config, at)
        entries = filter(None, map(store.history.entry, self._new))
        taken.entries = sorted(entries, key=lambda entry: entry.seen_at)
        taken.hushed = {e.decision.id for e in taken.entries if is_being_enrolled(store, e)}

    def _regroup(self, home: str, changed: list[HistoryRow]) -> None:
        store, config = self._store, self._config
        times = [entry.seen_at for entry in changed]
        may_alert = {e.decision.walk_id for e in changed if presence.counts(e.decision, config)}
        new = {walk_id for walk_id, before in self._ruled_before.items() if before is None}
        for episode in store.episodes.regroup(home, min(times), max(times)):
            if correcting.carry_on(store, episode, new):
                self.taken.homes_changed.add(home)
            if any(one.id in may_alert for one in episode):
                self.taken.alert_held |= hold_alert(store, config, episode, may_alert)

    def _skip(self, record: TopicRecord, error: Exception) -> None:
        where = f"{record.topic}:{record.partition} at offset {record.offset}"
        self.taken.faults.append(f"{where} ({type(error).__name__}: {error})")

    def _is_ours(self, home: str) -> bool:
        """Other data directories may share the cluster."""
        return home in self._config.homes or self._store.people.version(home) > 0

    def _id_of(self, home: str, person: str | None) -> str | None:
        """The present id for an id or a name, or None for somebody who is forgotten."""
        return self._ids_in(home).get(fold(person)) if person else None

    def _add_decision(self, decision: Decision, seen_at: float) -> None:
        store, config = self._store, self._config
        named = decision.person or decision.candidate
        decision.candidate_id = self._id_of(decision.home, decision.candidate_id or named)
        owner = self._id_of(decision.home, decision.owner)
        if decision.candidate_id is None:
            may_be_theirs = named and decision.outcome == UNCERTAIN and owner is None
            if decision.outcome == IDENTIFIED or may_be_theirs:
                if decision.final:
                    store.history.erase(decision.walk_id)
                return
            decision.score = None
        room, sure = presence.room_of(decision, config), presence.is_sure(decision, config)
        if store.history.add(decision, seen_at, room, sure, owner):
            self._new.append(decision.id)
            if decision.final:
                store.review.settle(decision.walk_id)
                self._ruled_before.setdefault(decision.walk_id, None)

    def _add_sighting(self, sighting: Sighting, seen_at: float) -> None:
        store, walk_id = self._store, sighting.walk_id
        if is_erased(store.database, walk_id):
            return
        sighting.candidate_id = self._id_of(sighting.home, sighting.candidate_id)
        sighting.walk.established = self._id_of(sighting.home, sighting.walk.established)
        store.learned.note(sighting, seen_at, self._config.learning.enabled)
        if len(sighting.walks) == 1 and not sighting.revision:  # It repeats the decision.
            return
        entry = store.history.walk(walk_id)
        if sighting.candidate_id is None:
            if sighting.outcome == IDENTIFIED:  # It was somebody who has been forgotten.
                if not (entry and entry.walker_id):
                    erase_walk(store.database, walk_id)
                    self.taken.homes_changed.add(sighting.home)
                return
            sighting.confidence = None
        if store.sightings.add(sighting, seen_at) and entry and entry.decision.final:
            store.review.settle(walk_id)
            self._ruled_before.setdefault(walk_id, _ruling(entry))
            self.taken.homes_changed.add(sighting.home)

    def _add_bout(self, event: Bout | Coverage, seen_at: float) -> None:
        if self._config.presence.replays or not event.replay:
            sensor = self._config.homes.get(event.home, {}).get(event.sensor)
            owner = self._id_of(event.home, sensor.owner if sensor else None)
            self._store.mobility.bouts.add(event, seen_at, owner)

    def _add_strides(self, detail: WalkDetail, sent_at: float) -> None:
        best = max(detail.scores, key=detail.scores.__getitem__, default=None)
        resembles = best is not None and detail.scores[best] >= detail.reject
        forgotten = resembles and self._id_of(detail.home, best) is None
        expired = sent_at < time.time() - self._config.retention.review_days * DAY_S
        if not (forgotten or expired) and self._store.review.keep(detail, sent_at):
            self.taken.homes_changed.add(detail.home)


def _ruling(entry: HistoryRow) -> tuple[str, str | None]:
    return entry.standing.outcome, entry.standing.person
