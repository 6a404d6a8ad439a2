"""The SQLite file: its schema, version and transactions."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from gaitid_models.errors import GaitidError

# Entry n takes the store from format n to n + 1; `PRAGMA user_version` holds the format.
MIGRATIONS = [
    """
    CREATE TABLE identity (id TEXT NOT NULL);
    INSERT INTO identity VALUES (lower(hex(randomblob(8))));
    CREATE TABLE homes (id TEXT PRIMARY KEY, version INTEGER NOT NULL);
    CREATE TABLE people (
        id TEXT PRIMARY KEY,
        home TEXT NOT NULL,
        name TEXT NOT NULL,
        folded_name TEXT NOT NULL,
        created_at REAL NOT NULL,
        UNIQUE (home, folded_name)
    );
    CREATE TABLE walks (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
        kind TEXT NOT NULL,
        placement TEXT NOT NULL,
        origin TEXT NOT NULL CHECK (origin IN ('enrolled', 'confirmed', 'negative')),
        digest TEXT NOT NULL,
        strides INTEGER NOT NULL,
        created_at REAL NOT NULL,
        data BLOB NOT NULL,
        UNIQUE (person, kind, placement, digest)
    );
    CREATE TABLE galleries (
        home TEXT NOT NULL,
        key TEXT NOT NULL,
        fingerprint TEXT NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (home, key)
    );
    CREATE TABLE replays (stream TEXT PRIMARY KEY, count INTEGER NOT NULL);
    """
]


class Database:
    """One connection, for one thread at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.touch(mode=0o600)
        with self._explained():
            self._connection = sqlite3.connect(
                path, timeout=30, isolation_level=None, check_same_thread=False
            )
            try:
                for pragma in (
                    "journal_mode=WAL",
                    "synchronous=FULL",
                    "foreign_keys=ON",
                    "secure_delete=ON",
                ):
                    self._connection.execute(f"PRAGMA {pragma}")
                self._migrate()
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._connection.close()

    def query(self, sql: str, *parameters: object) -> list[tuple]:
        with self._explained():
            return self._connection.execute(sql, parameters).fetchall()

    @contextlib.contextmanager
    def transaction(self, write: bool = True) -> Iterator[None]:
        """All or nothing; without `write`, one consistent view. A nested block joins the outer."""
        if self._connection.in_transaction:
            yield
            return
        self.query("BEGIN IMMEDIATE" if write else "BEGIN")
        try:
            yield
            self.query("COMMIT")
        finally:
            self._connection.rollback()

    def scrub(self) -> None:
        """Leave no trace of deleted rows in free pages or in the write-ahead log."""
        self.query("VACUUM")
        self.query("PRAGMA wal_checkpoint(TRUNCATE)")

    def _migrate(self) -> None:
        if self.query("PRAGMA user_version")[0][0] == len(MIGRATIONS):
            return
        with self.transaction():
            found = self.query("PRAGMA user_version")[0][0]
            if found > len(MIGRATIONS):
                raise GaitidError(f"{self.path} was written by a newer gaitid; upgrade to open it.")
            for statement in ";".join(MIGRATIONS[found:]).split(";"):
                self.query(statement)
            self.query(f"PRAGMA user_version = {len(MIGRATIONS)}")

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
            raise
        except sqlite3.DatabaseError as error:
            remedy = "check the disk's free space and the file's permissions"
            if error.sqlite_errorcode in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                remedy = "bring back a backup with `gaitid restore`"
            raise GaitidError(
                f"The store {self.path} cannot be used ({error}); {remedy}."
            ) from error
