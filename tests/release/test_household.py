"""What release 5e750db added to the stored data: a household's life with two kinds of sensor.

Ada carries a phone across a floor, which learns her from it. The settings were made on the page.
"""

import asyncio
import copy
import json
from pathlib import Path

import pytest

from gaitid.context import Context
from gaitid.people.galleries import StoreRules
from gaitid.server.ingest.intake import take
from gaitid.server.ingest.reading import TopicRecord
from gaitid.server.settings.removed import removed_sensors
from gaitid_models.fusion.sighting import read_sighting
from gaitid_streams.sightings.reports import decode_report
from gaitid_streams.topics import DECISIONS, HOMES, REJECTED, SIGHTINGS, WALKS
from tests.release import stored, surface
from tests.release.stored import SECOND, Worker, assert_holds

EXPECTED = stored.expected(SECOND)
RECORDS = stored.one_of_each_topic(SECOND)


@pytest.fixture
def context(tmp_path):
    return Context.load(stored.data_dir(tmp_path, SECOND))


def test_the_server_answers_as_the_release_did(context):
    """People, enrolments, history with its sightings and corrections, settings and sensors."""

    async def ask():
        async with surface.client_of(context) as client:
            return {path: await (await client.get(path)).json() for path in EXPECTED["answers"]}

    expected = copy.deepcopy(EXPECTED["answers"])
    for advice in expected["/api/v1/people/Ada/enrolments"]["advice"]:
        del advice["sentence"]  # It is for people, and may be reworded.
    assert_holds(asyncio.run(ask()), expected)


def test_learned_strides_are_kept_and_no_more_are_learned_on_the_releases_word(context):
    """The release let a wearable's own matches vouch for a walk, so those that wait are dropped."""
    assert len(EXPECTED["learned_later"]) > len(EXPECTED["learned"])
    with context.open_store() as store:
        assert not store.learned.learn("home", float("inf"))
        assert_holds(stored.learned_contents(store), EXPECTED["learned"])


def test_the_password_and_the_removed_sensor_are_remembered(context):
    assert Path(context.config.mqtt.password_file).read_text().strip() == EXPECTED["password"]
    assert stored.plain(removed_sensors(context)) == EXPECTED["removed"]


def test_a_walk_report_decodes():
    report, sent_at = decode_report(RECORDS[HOMES][1])
    found = {
        "sent_at": sent_at,
        "decision": report.decision.to_dict(),
        "llr": report.llr,
        "residents": report.residents,
        "spans_s": stored.plain(report.motion.spans_s),
    }
    assert_holds(found, EXPECTED["report"])


def test_a_sighting_decodes_and_stands_above_its_decision(context):
    event = json.loads(RECORDS[SIGHTINGS][1])
    assert_holds(read_sighting(RECORDS[SIGHTINGS][1]).to_dict(), event)
    topics, end = (WALKS, DECISIONS, SIGHTINGS), event["walks"][0]["end"]
    with context.open_store() as store:
        batch = [TopicRecord(topic, 0, 0, end, *RECORDS[topic]) for topic in topics]
        assert take(store, context.config, batch).unreadable == 0
        assert store.history.walk(event["walk_id"]).walker == event["person"] == "Ada"


def test_every_stream_of_a_checkpoint_in_mid_session_gets_its_final_decision(context):
    """One is in a session's third walk, one waits for its gallery, and one has fallen silent."""
    expected = EXPECTED["checkpoints"]["session"]
    worker = Worker("acceleration", stored.records("checkpoint-session", SECOND))
    with context.open_store() as store:
        worker.get = StoreRules(store, context.config, "home").get
        assert worker.resume() == expected["offset"]
        list(worker.partition.decide_waiting())
    finals = {final["sensor"]: final for final in worker.finals()}
    assert len(worker.finals()) == len(expected["walks"]) == 3
    for sensor, walk in expected["walks"].items():
        assert finals[sensor]["start"] == pytest.approx(walk["start"], abs=walk["slack_s"])
        assert finals[sensor]["end"] == pytest.approx(walk["end"], abs=1.5)
    assert worker.values(REJECTED) == []


def test_a_walk_in_the_homes_agents_checkpoint_is_joined_with_a_later_one():
    expected = EXPECTED["checkpoints"]["homes"]
    worker = Worker("homes", stored.records("checkpoint-homes", SECOND))
    assert worker.resume() == expected["offset"]
    sightings = map(read_sighting, worker.values(SIGHTINGS))
    found = [[one.revision, *(walk.walk_id for walk in one.walks)] for one in sightings]
    assert found == expected["sightings"]
