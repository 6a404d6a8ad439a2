"""A full disk, and a kill during enrolment."""

import contextlib
import os
import random
import sqlite3
import subprocess
import time

import numpy as np
import pytest

from gaitid_producers.simulators.acceleration import simulate_walk
from tests.chaos.site import ChaosHouse
from tests.services import Installation, wait_for


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=128m,mode=0700", "tmpfs", folder]
    if os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a small tmpfs")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@contextlib.contextmanager
def full(disk, spare_bytes=0):
    filler = disk / "filler"
    with contextlib.suppress(OSError), filler.open("wb", buffering=0) as file:
        while True:
            file.write(bytes(1 << 20))
    os.truncate(filler, filler.stat().st_size - spare_bytes)
    try:
        yield
    finally:
        filler.unlink()


def recording(path, person, seconds):
    walk = simulate_walk(person, seconds)
    rows = np.column_stack([walk.time_s, walk.values])
    np.savetxt(path, rows, "%.4f", ",", header="time,x,y,z", comments="")
    return path


def strides_by_name(installation):
    """What the store holds, once SQLite has found it whole."""
    with contextlib.closing(sqlite3.connect(installation.data_dir / "gaitid.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("PRAGMA foreign_key_check").fetchall() == []
    with installation.context.open_store() as store:
        people = store.people.all("home")
    return {person.name: sum(e.strides for e in person.enrolments) for person in people}


@pytest.mark.parametrize("spare_bytes", [0, 80_000], ids=["at once", "in mid-write"])
def test_an_enrolment_on_a_full_disk_changes_nothing(small_disk, tmp_path, spare_bytes):
    installation, walk = Installation(small_disk), recording(tmp_path / "ben.csv", 2, 120)
    installation.run("enroll", "Ada", recording(tmp_path / "ada.csv", 1, 20))
    before = strides_by_name(installation)
    with full(small_disk, spare_bytes):
        done = installation.run("enroll", "Ben", walk, check=False)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1 and "free space" in done.stderr
    assert strides_by_name(installation) == before
    installation.run("enroll", "Ben", walk)
    assert strides_by_name(installation).keys() == {"Ada", "Ben"}


def test_an_enrolment_killed_while_it_writes_is_all_or_nothing(installation, tmp_path):
    walk = recording(tmp_path / "walk.csv", 1, 300)
    installation.run("enroll", "Ada", walk)
    whole = strides_by_name(installation)["Ada"]
    chance, killed = random.Random(0), 0
    for number in range(4):
        with contextlib.closing(sqlite3.connect(installation.data_dir / "gaitid.db", 0)) as probe:
            enrolling = installation.spawn("enroll", f"Person {number}", walk)
            while enrolling.poll() is None and not is_being_written(probe):
                time.sleep(0.0005)
            time.sleep(number * chance.uniform(0, 0.004))
            enrolling.kill()
        killed += enrolling.wait() < 0
        assert set(strides_by_name(installation).values()) == {whole}
    assert killed


def is_being_written(connection):
    try:
        connection.execute("BEGIN IMMEDIATE")
    except sqlite3.OperationalError:
        return True
    connection.rollback()
    return False


def test_a_running_installation_loses_nothing_when_the_disk_fills_for_a_while(small_disk, tmp_path):
    (tmp_path / "data").symlink_to(small_disk)
    with ChaosHouse(tmp_path) as site:
        site.start()
        with site.walking("disk") as feed, full(small_disk):
            feed.allow(1.0)
            wait_for(site.problem, "/readyz to show it")
            wait_for(lambda: "Kafka broker exited" in site.log(), site.log)
        assert strides_by_name(site).keys() == {"Ada", "Ben"}
