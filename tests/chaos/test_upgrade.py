"""Release 8debe81 stops in the middle of a walk on each kind of sensor, and this code goes on.

tests/release/data holds what that release left in the data directory and in Kafka.
"""

import asyncio
import json

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import RecordsToDelete

from gaitid_streams import admin, topics
from tests.release import stored
from tests.services import Broker, Cache, Installation, wait_for

NEW_TOPICS = [topics.HOMES, topics.HOME_CHECKPOINTS, topics.SIGHTINGS]


def send(broker, records):
    async def produce():
        async with AIOKafkaProducer(**broker.address.client_options()) as producer:
            for topic, key, value in records:
                await producer.send_and_wait(topic, value, key, partition=0)

    asyncio.run(produce())


async def as_the_release_left_it(broker):
    """Without the later topics, and without the frames that its checkpoints cover."""
    covered = {
        TopicPartition(topics.SAMPLES[kind], 0): RecordsToDelete(walk["offset"])
        for kind, walk in stored.expected()["checkpoints"].items()
    }
    async with admin.connected(broker.address, 120) as client:
        await client.delete_topics(NEW_TOPICS)
        await client.delete_records(covered)


def test_an_upgrade_in_the_middle_of_a_walk_neither_cuts_nor_repeats_it(tmp_path):
    config, walks = stored.expected()["backup"]["config.toml"], stored.expected()["checkpoints"]
    earlier, later = [], []
    for kind, walk in walks.items():
        records = stored.records(f"checkpoint-{kind}")
        frames = [record for record in records if record[0] == topics.SAMPLES[kind]]
        unsent = frames[walk["offset"] + 2 :]
        earlier += [record for record in records if record not in unsent]
        later += unsent
    with (
        Broker(tmp_path / "kafka") as kafka,
        Cache(tmp_path / "redis") as redis,
        Installation(tmp_path, config + "[worker]\nsilence_s = 600\n", kafka, redis) as site,
    ):
        stored.data_dir(site.data_dir)
        send(kafka, earlier)
        asyncio.run(as_the_release_left_it(kafka))
        site.start()
        send(kafka, later)

        def in_history():
            with site.context.open_store() as store:
                rows = {kind: store.history.walk(walk["walk_id"]) for kind, walk in walks.items()}
            return all(row and row.decision.final for row in rows.values()) and rows

        for kind, row in wait_for(in_history, site.log).items():
            assert row.decision.start == walks[kind]["start"]
            assert abs(row.decision.end - walks[kind]["end"]) < 0.5
            assert row.decision.gallery_version and row.decision.candidate_id
        ids = {walk["walk_id"] for walk in walks.values()}
        events = site.decisions()
        assert {event["walk_id"] for event in events} == ids
        assert len({event["id"] for event in events}) == len(events)
        wait_for(
            lambda: {json.loads(r.value)["walk_id"] for r in kafka.read(topics.SIGHTINGS)} == ids,
            "a sighting of each walk",
        )
        assert "Traceback" not in site.log() and "checkpoint" not in site.log()
