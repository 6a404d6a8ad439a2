"""The SQLite file: its version and transactions."""

from __future__ import annotations

import contextlib
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

from gaitid.store.schema import MIGRATIONS
from gaitid_models.errors import GaitidError

_FLUSH_TRIES = 50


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
        if not self.flush_log():
            raise GaitidError(
                f"The data is deleted, but traces stay in {self.path}-wal while another program "
                "reads the store; close it, and they go when gaitid next stops."
            )

    def flush_log(self) -> bool:
        """Empty the write-ahead log. Returns False if a reader stood in the way."""
        for _ in range(_FLUSH_TRIES):
            began = time.monotonic()
            if not self.query("PRAGMA wal_checkpoint(TRUNCATE)")[0][0]:
                return True
            # Against another checkpoint it gives up at once, without SQLite's own wait.
            if time.monotonic() - began > 1:
                break
            time.sleep(0.1)
        return False

    def changes_elsewhere(self) -> int:
        """A number that changes whenever another connection has written."""
        return int(self.query("PRAGMA data_version")[0][0])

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
