"""What release 8debe81 stored still opens whole.

Stored scores and outcomes must read back as they were written. None is computed and compared.
"""

import asyncio
import json
import shutil
from unittest import mock

import pytest

from gaitid import Decision, Home
from gaitid.cli.main import main
from gaitid.context import Context
from gaitid.server.ingest.intake import take
from gaitid.server.ingest.reading import TopicRecord
from gaitid.server.views import presence_json
from gaitid_streams.topics import DECISIONS, PRESENCE, REJECTED, WALKS
from tests.release import stored
from tests.release.stored import DATA, KINDS, Worker

EXPECTED = json.loads((DATA / "contents.json").read_text())
RECORDS = {topic: (key, value) for topic, key, value in stored.records("topics")}


def assert_holds(found, expected, where="$"):
    """Equal, except that a dict may have gained keys."""
    if isinstance(expected, dict):
        for key, item in expected.items():
            assert key in found, f"{where}.{key} is gone"
            assert_holds(found[key], item, f"{where}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for number, item in enumerate(expected):
            assert_holds(found[number], item, f"{where}[{number}]")
    else:
        assert found == expected, where


def assert_store_is_whole(folder):
    with Context.load(folder).open_store() as store:
        assert_holds(stored.store_contents(store), EXPECTED["store"])


def test_the_store_opens_whole_and_again_once_migrated(tmp_path):
    assert_store_is_whole(stored.data_dir(tmp_path))
    assert_store_is_whole(tmp_path)


def test_the_store_still_serves_to_identify(tmp_path):
    home = Home(stored.data_dir(tmp_path))
    decisions = home.identify(DATA / "walks.gaitrec")
    assert {decision.kind for decision in decisions} == set(KINDS)
    assert {decision.candidate for decision in decisions} & {"Ada", "Zoë"}


def test_the_backup_restores_whole(tmp_path):
    assert main(["--data-dir", str(tmp_path), "restore", str(DATA / "backup.zip")]) == 0
    assert_store_is_whole(tmp_path)
    for name, text in EXPECTED["backup"].items():
        assert (tmp_path / name).read_text() == text


def test_the_recording_gives_every_sample():
    assert_holds(stored.recording_contents(DATA / "walks.gaitrec"), EXPECTED["recording"])


def test_the_spool_gives_every_frame_in_order(tmp_path):
    folder = shutil.copytree(DATA / "spool", tmp_path / "spool")
    assert_holds(stored.spool_contents(folder), EXPECTED["spool"])


@pytest.mark.parametrize("kind", KINDS)
def test_a_checkpointed_walk_goes_on(kind):
    expected = EXPECTED["checkpoints"][kind]
    worker = Worker(kind, stored.records(f"checkpoint-{kind}"))
    asyncio.run(worker.checkpoints.load(worker, mock.AsyncMock(return_value=0)))
    assert worker.partition.next_offset == expected["offset"] > 0
    following = worker.values(worker.partition.topic)[expected["offset"] :]
    worker.feed(following, f"home/{kind}".encode())
    (final,) = worker.finals()
    assert (final["walk_id"], final["start"]) == (expected["walk_id"], expected["start"])
    assert final["end"] == pytest.approx(expected["end"], abs=0.5)
    assert worker.values(REJECTED) == []


@pytest.mark.parametrize("topic", EXPECTED["frames"])
def test_a_frame_decodes(topic):
    assert_holds(stored.frame_contents(RECORDS[topic][1]), EXPECTED["frames"][topic])


def test_a_decision_and_its_walk_decode_and_enter_history(tmp_path):
    event = json.loads(RECORDS[DECISIONS][1])
    assert_holds(Decision.from_dict(event).to_dict(), event)
    assert_holds(stored.walk_contents(RECORDS[WALKS][1]), EXPECTED["walk"])
    (tmp_path / "config.toml").write_text(EXPECTED["backup"]["config.toml"])
    context = Context.load(stored.data_dir(tmp_path))
    batch = [
        TopicRecord(topic, 0, 0, event["end"], *RECORDS[topic]) for topic in (WALKS, DECISIONS)
    ]
    with context.open_store() as store:
        assert store.history.walk(event["walk_id"]) is None
        assert take(store, context.config, batch).unreadable == 0
        assert store.history.walk(event["walk_id"]).decision.id == event["id"]
        assert len(store.review.kept(event["walk_id"]).strides) == event["strides"]


def test_presence_is_told_as_before(tmp_path):
    with Context.load(stored.data_dir(tmp_path)).open_store() as store:
        told = presence_json(store.presence.everybody()[0])
    assert_holds(told, json.loads(RECORDS[PRESENCE][1]))


def test_a_rejected_frame_is_reported_as_before():
    worker, released = Worker("acceleration"), json.loads(RECORDS[REJECTED][1])
    worker.feed([b"junk"])
    del released["detail"]  # A sentence for people, which may be reworded.
    assert_holds(json.loads(worker.values(REJECTED)[0]), released)
