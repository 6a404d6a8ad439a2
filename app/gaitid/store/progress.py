"""How far the server has read in Kafka, and what it has told Home Assistant."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from gaitid.store.database import Database


class Bookmark(NamedTuple):
    """The last record handled. `mark` tells it from another at its offset in a new topic."""

    topic: str
    partition: int
    offset: int
    mark: str


class Bookmarks:
    def __init__(self, database: Database) -> None:
        self._db = database

    def all(self) -> list[Bookmark]:
        return [Bookmark(*row) for row in self._db.query("SELECT * FROM bookmarks")]

    def set(self, bookmark: Bookmark) -> None:
        self._db.query("REPLACE INTO bookmarks VALUES (?, ?, ?, ?)", *bookmark)


class Retained:
    """Topics that hold a retained message of ours, so that each can be cleared later."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def all(self) -> set[str]:
        return {row[0] for row in self._db.query("SELECT topic FROM retained")}

    def add(self, topics: Iterable[str]) -> None:
        with self._db.transaction():
            for topic in topics:
                self._db.query("INSERT OR IGNORE INTO retained VALUES (?)", topic)

    def remove(self, topics: Iterable[str]) -> None:
        with self._db.transaction():
            for topic in topics:
                self._db.query("DELETE FROM retained WHERE topic = ?", topic)


class PendingEvent(NamedTuple):
    walk_id: str
    id: str
    due: float


class EventOutbox:
    """The events for Home Assistant, written with the walks that cause them. One for each walk."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def put(self, event: PendingEvent) -> None:
        self._db.query("REPLACE INTO outbox VALUES (?, ?, ?)", *event)

    def withdraw(self, walk_id: str) -> None:
        self._db.query("DELETE FROM outbox WHERE walk_id = ?", walk_id)

    def pending(self) -> list[PendingEvent]:
        """In the order of sending."""
        return [
            PendingEvent(*r) for r in self._db.query("SELECT * FROM outbox ORDER BY due, rowid")
        ]

    def done(self, events: Iterable[PendingEvent]) -> None:
        with self._db.transaction():
            for event in events:
                self._db.query("DELETE FROM outbox WHERE walk_id = ? AND id = ?", *event[:2])

    def expire(self, before: float) -> None:
        self._db.query("DELETE FROM outbox WHERE due < ?", before)
