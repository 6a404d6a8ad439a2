import contextlib
import fcntl
import sqlite3

import pytest

from gaitid.store import Store, database
from gaitid.store.schema import MIGRATIONS
from gaitid_models.core.errors import GaitidError
from tests.release import stored


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "gaitid.db") as opened:
        yield opened


def write_in_a_transaction(store):
    with store.database.transaction():
        store.count_replay("one")


@pytest.mark.parametrize(
    "work",
    [
        write_in_a_transaction,
        lambda store: store.count_replay("one"),
        lambda store: store.database.query("WITH none AS (SELECT 1) DELETE FROM replays"),
        lambda store: store.database.flush_log(),
        lambda store: store.database.scrub(),
    ],
)
def test_no_write_or_checkpoint_overlaps_another(store, monkeypatch, work):
    """That overlap is what SQLite's WAL-reset bug needs. Reading needs no turn."""
    monkeypatch.setattr(database, "_PATIENCE_S", 0.0)
    with open(f"{store.database.path}-lock") as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        assert store.people.all("home") == []
        with pytest.raises(GaitidError, match="kept busy"):
            work(store)
        fcntl.flock(other, fcntl.LOCK_UN)
        work(store)
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_a_transaction_that_only_reads_cannot_write_out_of_turn(store):
    with store.database.transaction(write=False), pytest.raises(RuntimeError):
        store.count_replay("one")


def test_the_released_store_gains_single_enrolments_and_no_guests(tmp_path):
    with Store(stored.data_dir(tmp_path) / "gaitid.db") as store:
        people = store.people.all("home")
        assert people and not any(person.guest for person in people)
        for person in people:
            single = store.mending.enrolments(person)
            assert sum(one.strides for one in single) == sum(e.strides for e in person.enrolments)
        store.mending.merge(people[0], people[1])
        store.people.forget("home", people[1].name)
        assert store.database.query("PRAGMA foreign_key_check") == []


def test_walks_of_the_first_format_are_one_enrolment_if_they_came_together(tmp_path):
    walks = [("enrolled", 10.0), ("enrolled", 10.1), ("confirmed", 50.0), ("confirmed", 50.1)]
    walks += [("enrolled", 90.0), ("enrolled", 90.2), ("enrolled", 90.4)]
    with contextlib.closing(sqlite3.connect(tmp_path / "gaitid.db")) as old:
        old.executescript(f"{MIGRATIONS[0]}; PRAGMA user_version = 1")
        old.execute("INSERT INTO people VALUES ('a', 'home', 'Ada', 'ada', 0)")
        sql = "INSERT INTO walks VALUES (NULL, 'a', 'floor', 'default', ?1, ?2, 4, ?2, '')"
        old.executemany(sql, walks)
        old.commit()
    with Store(tmp_path / "gaitid.db") as store:
        found = store.mending.enrolments(store.people.get("home", "Ada"))
    assert [(one.id, one.walks) for one in found] == [(1, 2), (3, 1), (4, 1), (5, 3)]


def test_a_migration_may_hold_semicolons_and_fails_whole(store, monkeypatch):
    script = """
    CREATE TABLE notes (text TEXT DEFAULT 'a; -- b');  -- One; two.
    CREATE TRIGGER noted AFTER INSERT ON replays BEGIN
        DELETE FROM notes; INSERT INTO notes (rowid) VALUES (1);
    END  -- No semicolon follows.
    """
    monkeypatch.setattr(database, "MIGRATIONS", [*MIGRATIONS, script, "DROP TABLE missing"])
    with pytest.raises(GaitidError, match="missing"):
        Store(store.database.path)
    monkeypatch.setattr(database, "MIGRATIONS", [*MIGRATIONS, script])
    with Store(store.database.path) as migrated:
        migrated.count_replay("one")
        assert migrated.database.query("SELECT text FROM notes") == [("a; -- b",)]
