"""Turns records of the decisions and walks topics into history, review and presence.

The rows and the bookmarks are written in one transaction, and whatever is triggered follows the
commit. A crash can therefore lose an event for Home Assistant, but never repeat one.
"""

from __future__ import annotations

import math
import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gaitid.config import Config
from gaitid.server.presence import rules as presence
from gaitid.store import Store
from gaitid.store.history import HistoryRow
from gaitid.store.progress import Bookmark
from gaitid_models.decision import IDENTIFIED, UNCERTAIN, Decision, read_decision
from gaitid_models.kinds import Kind
from gaitid_streams import topics
from gaitid_streams.walks import WalkDetail

DAY_S = 86400.0

MAX_DELAY_S = 7 * DAY_S
"""A live walk dated further back than this is taken to come from a wrong clock."""


class TopicRecord(NamedTuple):
    """A Kafka record; `sent_at` is its timestamp, as Unix time."""

    topic: str
    partition: int
    offset: int
    sent_at: float
    key: bytes | None
    value: bytes

    @property
    def bookmark(self) -> Bookmark:
        mark = f"{self.sent_at:.3f}/{zlib.crc32(self.value)}"
        return Bookmark(self.topic, self.partition, self.offset, mark)


@dataclass
class Taken:
    """What was new in a batch: decisions, the homes of kept strides, and unreadable records."""

    entries: list[HistoryRow] = field(default_factory=list)
    homes_changed: set[str] = field(default_factory=set)
    unreadable: int = 0


def own_homes(store: Store, config: Config) -> list[str]:
    """The homes of this data directory, the default one first. Others may share the cluster."""
    configured = (config.home_of(sensor) for sensor in config.sensors)
    return list(dict.fromkeys((config.home, *configured, *store.people.versions())))


def take(store: Store, config: Config, records: Sequence[TopicRecord]) -> Taken:
    taken = Taken()
    with store.database.transaction():
        enrolled = store.people.names()
        homes = {home: enrolled.get(home, {}) for home in own_homes(store, config)}
        decisions, details = _read(records, homes, taken)
        for seen_at, decision in sorted(decisions, key=lambda pair: pair[0]):
            if entry := _add_decision(store, config, decision, seen_at, homes[decision.home]):
                taken.entries.append(entry)
        for sent_at, detail in details:
            if _add_strides(store, config, detail, sent_at, homes[detail.home]):
                taken.homes_changed.add(detail.home)
        for record in {(r.topic, r.partition): r for r in records}.values():
            store.bookmarks.set(record.bookmark)
    return taken


def _read(
    records: Sequence[TopicRecord], homes: dict[str, Any], taken: Taken
) -> tuple[list[tuple[float, Decision]], list[tuple[float, WalkDetail]]]:
    decisions, details = [], []
    now = time.time()
    for record in records:
        home, slash, _ = (record.key or b"").decode(errors="replace").partition("/")
        if slash and home not in homes:
            continue
        sent_at = min(record.sent_at, now)
        try:
            if record.topic == topics.DECISIONS:
                decision = read_decision(record.value)
                live = not decision.replay and decision.end > sent_at - MAX_DELAY_S
                if decision.home in homes:
                    decisions.append((min(decision.end, sent_at) if live else sent_at, decision))
            elif (detail := _read_detail(record.value)).home in homes:
                details.append((sent_at, detail))
        except ValueError:
            taken.unreadable += 1
    return decisions, details


def _read_detail(data: bytes) -> WalkDetail:
    detail = WalkDetail.decode(data)
    try:
        words = (detail.walk_id, detail.home, detail.placement, *detail.scores)
        numbers = (detail.accept, detail.reject, *detail.scores.values())
        sound = all(type(word) is str for word in words) and all(map(math.isfinite, numbers))
        if sound and Kind(detail.kind) and detail.strides():
            return detail
    except (TypeError, KeyError, AttributeError):
        pass
    raise ValueError("not a walk")


def _add_decision(
    store: Store, config: Config, decision: Decision, seen_at: float, names: dict[str, str]
) -> HistoryRow | None:
    if seen_at < time.time() - config.retention.history_days * DAY_S:
        return None
    named = decision.person or decision.candidate
    decision.candidate_id = decision.candidate_id or _id_of(named, names)
    if decision.candidate_id not in names:
        if decision.outcome == IDENTIFIED or named and decision.outcome == UNCERTAIN:
            if decision.final:
                store.history.erase(decision.walk_id)
            return None
        decision.candidate_id = decision.score = None
    room, sure = presence.room_of(decision, config), presence.is_sure(decision, config)
    if not store.history.add(decision, seen_at, room, sure, _id_of(decision.owner, names)):
        return None
    entry = store.history.entry(decision.id)
    if entry and entry.walker_id and presence.counts(decision, config):
        before = store.presence.of(entry.walker_id)
        after = presence.observe(before, presence.sighting(entry), config.presence)
        store.presence.set(entry.walker_id, after)
    return entry


def _add_strides(
    store: Store, config: Config, detail: WalkDetail, sent_at: float, names: dict[str, str]
) -> bool:
    days = min(config.retention.review_days, config.retention.history_days)
    best = max(detail.scores, key=detail.scores.__getitem__, default=None)
    forgotten = best is not None and best not in names and detail.scores[best] >= detail.reject
    if forgotten or sent_at < time.time() - days * DAY_S:
        return False
    return store.review.keep(detail, sent_at)


def _id_of(name: str | None, names: dict[str, str]) -> str | None:
    folded = name.casefold() if name else None
    return next((id_ for id_, known in names.items() if known.casefold() == folded), None)
