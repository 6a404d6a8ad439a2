"""The SQLite file: its version and transactions."""

from __future__ import annotations

import contextlib
import fcntl
import functools
import os
import re
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from gaitid.store.schema import MIGRATIONS
from gaitid.store.sqlite_version import require_sqlite
from gaitid_models.core.errors import GaitidError

_FLUSH_TRIES = 50
_PATIENCE_S = 30.0

_READING = re.compile(
    r"\s*(SELECT|EXPLAIN|VACUUM INTO|PRAGMA \w+_version$"
    r"|WITH(?!.*\b(INSERT|UPDATE|DELETE|REPLACE)\s+\w))",
    re.S,
)


class Database:
    """One connection, for one thread at a time.

    SQLite before 3.51.3 can lose pages when one connection starts a checkpoint just as another
    commits (sqlite.org/wal.html#walresetbug), and its own write lock does not cover checkpoints.
    So whatever may write or checkpoint, in any process, first takes a lock on a file of ours.
    """

    def __init__(self, path: Path) -> None:
        require_sqlite()
        self.path = path
        path.touch(mode=0o600)
        self._has_turn = False
        with self._explained(), contextlib.ExitStack() as opened:
            self._turn = opened.enter_context(_lock_file(path))
            self._connection = sqlite3.connect(
                path, timeout=_PATIENCE_S, isolation_level=None, check_same_thread=False
            )
            opened.callback(self._connection.close)
            for pragma in (
                "journal_mode=WAL",
                "synchronous=FULL",
                "foreign_keys=ON",
                "secure_delete=ON",
            ):
                self._connection.execute(f"PRAGMA {pragma}")
            self._migrate()
            self._opened = opened.pop_all()

    def close(self) -> None:
        """SQLite checkpoints on closing only when no other connection is open."""
        self._opened.close()

    def query(self, sql: str, *parameters: object) -> list[tuple]:
        if self._has_turn or _only_reads(sql):
            return self._execute(sql, *parameters)
        if self._connection.in_transaction:
            raise RuntimeError(f"a transaction that only reads was given: {sql}")
        with self._taking_turn():
            return self._execute(sql, *parameters)

    @contextlib.contextmanager
    def transaction(self, write: bool = True) -> Iterator[None]:
        """All or nothing; without `write`, one consistent view. A nested block joins the outer."""
        if self._connection.in_transaction:
            yield
            return
        with self._taking_turn() if write else contextlib.nullcontext():
            self._execute("BEGIN IMMEDIATE" if write else "BEGIN")
            try:
                yield
                self._execute("COMMIT")
            finally:
                self._connection.rollback()

    @contextlib.contextmanager
    def savepoint(self) -> Iterator[None]:
        """Within a transaction: all of the block or nothing, whatever becomes of the rest."""
        self._execute("SAVEPOINT part")
        try:
            yield
        except Exception:
            if self._connection.in_transaction:
                self._execute("ROLLBACK TO part")
            raise
        self._execute("RELEASE part")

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

    def _execute(self, sql: str, *parameters: object) -> list[tuple]:
        with self._explained():
            return self._connection.execute(sql, parameters).fetchall()

    @contextlib.contextmanager
    def _taking_turn(self) -> Iterator[None]:
        deadline = time.monotonic() + _PATIENCE_S
        while True:
            try:
                fcntl.flock(self._turn, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise GaitidError(
                        f"The store {self.path} is kept busy by another gaitid; try again."
                    ) from None
                time.sleep(0.002)
        self._has_turn = True
        try:
            yield
        finally:
            self._has_turn = False
            fcntl.flock(self._turn, fcntl.LOCK_UN)

    def _migrate(self) -> None:
        if self.query("PRAGMA user_version")[0][0] == len(MIGRATIONS):
            return
        with self.transaction():
            found = self.query("PRAGMA user_version")[0][0]
            if found > len(MIGRATIONS):
                raise GaitidError(f"{self.path} was written by a newer gaitid; upgrade to open it.")
            for script in MIGRATIONS[found:]:
                for statement in statements_in(script):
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


def statements_in(script: str) -> Iterator[str]:
    """Split SQL where SQLite would: a `;` in a text, a comment or a trigger ends nothing.

    `executescript` cannot serve, since it commits the transaction that it is called in.
    """
    held = ""
    for piece in script.split(";"):
        held += f"{piece};"
        if sqlite3.complete_statement(held):
            yield held
            held = ""
    yield held


def _lock_file(store: Path) -> BinaryIO:
    descriptor = os.open(f"{store}-lock", os.O_RDWR | os.O_CREAT, 0o600)
    if os.geteuid() == 0:  # One command under sudo must not lock the store's owner out.
        with contextlib.suppress(OSError):
            os.fchown(descriptor, store.stat().st_uid, store.stat().st_gid)
    return open(descriptor, "rb", buffering=0)


@functools.lru_cache(maxsize=1024)
def _only_reads(sql: str) -> bool:
    return bool(_READING.match(sql))
