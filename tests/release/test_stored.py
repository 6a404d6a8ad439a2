"""What each release stored still opens whole.

Stored scores and outcomes must read back as they were written. None is computed and compared.
"""

import json
import shutil

import pytest

from gaitid import Decision, Home
from gaitid.cli.main import main
from gaitid.context import Context
from gaitid.server.ingest.intake import take
from gaitid.server.ingest.reading import TopicRecord
from gaitid.server.views import presence_json
from gaitid_streams.topics import DECISIONS, PRESENCE, REJECTED, WALKS
from tests.release import stored
from tests.release.stored import KINDS, Worker, assert_holds

pytestmark = pytest.mark.parametrize("release", stored.RELEASES)


def assert_store_is_whole(folder, release):
    with Context.load(folder).open_store() as store:
        assert_holds(stored.store_contents(store), stored.expected(release)["store"])


def test_the_store_opens_whole_and_again_once_migrated(tmp_path, release):
    assert_store_is_whole(stored.data_dir(tmp_path, release), release)
    assert_store_is_whole(tmp_path, release)


def test_the_store_still_serves_to_identify(tmp_path, release):
    home = Home(stored.data_dir(tmp_path, release))
    decisions = home.identify(stored.path("walks.gaitrec", release))
    assert {decision.kind for decision in decisions} == set(KINDS)
    assert {decision.candidate for decision in decisions} & {"Ada", "Zoë"}


def test_the_backup_restores_whole(tmp_path, release):
    assert (
        main(["--data-dir", str(tmp_path), "restore", str(stored.path("backup.zip", release))]) == 0
    )
    assert_store_is_whole(tmp_path, release)
    for name, text in stored.expected(release)["backup"].items():
        assert (tmp_path / name).read_text() == text.replace("$DATA_DIR", str(tmp_path))


def test_the_recording_gives_every_sample(release):
    assert_holds(
        stored.recording_contents(stored.path("walks.gaitrec", release)),
        stored.expected(release)["recording"],
    )


def test_the_spool_gives_every_frame_in_order(tmp_path, release):
    folder = shutil.copytree(stored.path("spool", release), tmp_path / "spool")
    assert_holds(stored.spool_contents(folder), stored.expected(release)["spool"])


@pytest.mark.parametrize("kind", KINDS)
def test_a_checkpointed_walk_goes_on(kind, release):
    expected = stored.expected(release)["checkpoints"][kind]
    worker = Worker(kind, stored.records(f"checkpoint-{kind}", release))
    assert worker.resume() == expected["offset"] > 0
    (final,) = worker.finals()
    assert (final["walk_id"], final["start"]) == (expected["walk_id"], expected["start"])
    assert final["end"] == pytest.approx(expected["end"], abs=0.5)
    assert worker.values(REJECTED) == []


@pytest.mark.parametrize("topic", stored.expected()["frames"])
def test_a_frame_decodes(topic, release):
    assert_holds(
        stored.frame_contents(stored.one_of_each_topic(release)[topic][1]),
        stored.expected(release)["frames"][topic],
    )


def test_a_decision_and_its_walk_decode_and_enter_history(tmp_path, release):
    records = stored.one_of_each_topic(release)
    event = json.loads(records[DECISIONS][1])
    assert_holds(Decision.from_dict(event).to_dict(), event)
    assert_holds(stored.walk_contents(records[WALKS][1]), stored.expected(release)["walk"])
    (tmp_path / "config.toml").write_text(stored.expected(release)["backup"]["config.toml"])
    context = Context.load(stored.data_dir(tmp_path, release))
    batch = [
        TopicRecord(topic, 0, 0, event["end"], *records[topic]) for topic in (WALKS, DECISIONS)
    ]
    with context.open_store() as store:
        assert store.history.walk(event["walk_id"]) is None
        assert take(store, context.config, batch).unreadable == 0
        assert store.history.walk(event["walk_id"]).decision.id == event["id"]
        assert len(store.review.kept(event["walk_id"]).strides) == event["strides"]


def test_presence_is_told_as_before(tmp_path, release):
    with Context.load(stored.data_dir(tmp_path, release)).open_store() as store:
        told = presence_json(store.presence.everybody()[0])
    assert_holds(told, json.loads(stored.one_of_each_topic(release)[PRESENCE][1]))


def test_a_rejected_frame_is_reported_as_before(release):
    worker, released = (
        Worker("acceleration"),
        json.loads(stored.one_of_each_topic(release)[REJECTED][1]),
    )
    worker.feed([b"junk"])
    del released["detail"]  # A sentence for people, which may be reworded.
    assert_holds(json.loads(worker.values(REJECTED)[0]), released)
