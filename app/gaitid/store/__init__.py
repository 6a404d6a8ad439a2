"""The record of truth: one SQLite file in the data directory."""

from __future__ import annotations

from pathlib import Path
from typing import Self

from gaitid.store.alerts import Alerts
from gaitid.store.database import Database
from gaitid.store.episodes import Episodes
from gaitid.store.history import History
from gaitid.store.learned import LearnedWalks
from gaitid.store.live import LiveEnrolmentTimes
from gaitid.store.mending import Mending
from gaitid.store.mobility.figures import Mobility
from gaitid.store.people import People
from gaitid.store.presence import Presence
from gaitid.store.progress import Bookmarks, EventOutbox, Retained
from gaitid.store.review import Review
from gaitid.store.sessions import Sessions
from gaitid.store.sightings import Sightings


class Store:
    """One connection to the store, for one thread at a time."""

    def __init__(self, path: Path) -> None:
        self.database = Database(path)
        self.people = People(self.database)
        self.history = History(self.database)
        self.learned = LearnedWalks(self.database, self.people)
        self.review = Review(self.database, self.people, self.learned)
        self.live = LiveEnrolmentTimes(self.database, self.review)
        self.mending = Mending(self.database, self.people, self.review, self.learned)
        self.sightings = Sightings(self.database)
        self.episodes = Episodes(self.database)
        self.alerts = Alerts(self.database)
        self.presence = Presence(self.database)
        self.mobility = Mobility(self.database)
        self.bookmarks = Bookmarks(self.database)
        self.retained = Retained(self.database)
        self.outbox = EventOutbox(self.database)
        self.sessions = Sessions(self.database)

    @property
    def id(self) -> str:
        """Tells this store from others that share a Redis."""
        return str(self.database.query("SELECT id FROM identity")[0][0])

    def count_replay(self, stream: str) -> int:
        """Note a replay of a recording, and return how many came before it."""
        rows = self.database.query(
            "INSERT INTO replays VALUES (?, 0) "
            "ON CONFLICT DO UPDATE SET count = count + 1 RETURNING count",
            stream,
        )
        return int(rows[0][0])

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
