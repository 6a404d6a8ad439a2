"""The browsers that are signed in, each known by a keyed digest of its cookie."""

from __future__ import annotations

import time

from gaitid.store.database import Database

MAX_SESSIONS = 200


class Sessions:
    def __init__(self, database: Database) -> None:
        self._db = database

    def open(self, digest: str, expires_at: float) -> None:
        with self._db.transaction():
            self._db.query("INSERT INTO sessions VALUES (?, ?)", digest, expires_at)
            self._db.query(
                "DELETE FROM sessions WHERE digest NOT IN "
                "(SELECT digest FROM sessions ORDER BY expires_at DESC LIMIT ?)",
                MAX_SESSIONS,
            )

    def is_open(self, digest: str) -> bool:
        sql = "SELECT 1 FROM sessions WHERE digest = ? AND expires_at > ?"
        return bool(self._db.query(sql, digest, time.time()))

    def close(self, digest: str) -> None:
        self._db.query("DELETE FROM sessions WHERE digest = ?", digest)

    def close_all(self) -> None:
        self._db.query("DELETE FROM sessions")
