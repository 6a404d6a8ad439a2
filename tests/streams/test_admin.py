import asyncio
import random

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.structs import OffsetAndMetadata

from gaitid.runtime.ports import free_port
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_streams import admin, topic_policy, topics
from gaitid_streams.connection import KafkaAddress
from tests.services import Broker, wait_for

FLOOR = topics.SAMPLES[Kind.FLOOR]


async def configs_of(address, name):
    async with admin.connected(address, 60) as client:
        (answer,) = await client.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    return {key: value for key, value, *_ in answer.resources[0][4]}


async def partition_counts(address):
    async with admin.connected(address, 60) as client:
        found = await client.describe_topics()
    return {t["topic"]: len(t["partitions"]) for t in found if t["topic"].startswith("gaitid.")}


async def send(address, values, **options):
    async with AIOKafkaProducer(**address.client_options()) as producer:
        for value in values:
            await producer.send_and_wait(FLOOR, value, partition=0, **options)


def test_every_topic_exists_and_is_bounded(kafka):
    names = [*topics.SAMPLES.values(), *topics.CHECKPOINTS.values()]
    names += [topics.DECISIONS, topics.REJECTED, topics.WALKS]
    names += [topics.HOMES, topics.HOME_CHECKPOINTS, topics.SIGHTINGS, topics.BOUTS, topics.ALERTS]
    assert asyncio.run(partition_counts(kafka.address)) == dict.fromkeys(
        [*names, topics.PRESENCE], 4
    )
    for name in names:
        config = asyncio.run(configs_of(kafka.address, name))
        assert config["cleanup.policy"] == "delete"
        assert 0 < 8 * int(config["segment.ms"]) <= int(config["retention.ms"])
        shares = 1 if name == topics.REJECTED else 8
        assert 0 < shares * int(config["segment.bytes"]) <= int(config["retention.bytes"])
    assert asyncio.run(configs_of(kafka.address, topics.PRESENCE))["cleanup.policy"] == "compact"
    assert asyncio.run(admin.sample_partitions(kafka.address)) == 12


def test_checkpoints_keep_their_room_when_samples_get_little():
    configs = admin.TopicPlan(partition_mb=4).configs()
    assert int(configs[topics.CHECKPOINTS[Kind.FLOOR]]["retention.bytes"]) >= 512 << 20


def test_the_default_segments_are_large_enough_for_confluent_cloud():
    sizes = [int(config["segment.bytes"]) for config in admin.TopicPlan().configs().values()]
    assert min(sizes) >= 52_428_800


def test_refused_tuning_gives_way_and_other_refusals_are_explained(kafka):
    def ensure(name, settings):
        class Plan(admin.TopicPlan):
            def configs(self):
                return {name: settings}

        asyncio.run(admin.ensure_topics(kafka.address, Plan(partitions=1)))

    def has(key, value):
        return wait_for(lambda: asyncio.run(configs_of(kafka.address, "policy"))[key] == value)

    # Kafka itself refuses a segment under 1 MiB: when it creates a topic, then when it alters one.
    for retention_ms in ("7000000", "8000000"):
        ensure("policy", {"segment.bytes": "1000", "retention.ms": retention_ms})
        assert has("segment.bytes", "1048576") and has("retention.ms", retention_ms)
    with pytest.raises(GaitidError, match="retention.ms.*change samples_hours"):
        ensure("refused", {"retention.ms": "-5"})
    with pytest.raises(GaitidError, match="cleanup.policy.*no setting of gaitid"):
        ensure("refused", {"cleanup.policy": "shred"})


@pytest.mark.parametrize(
    ("refusal", "instead"),
    [
        ("'segment.ms' with value '1000' is lower than the minimum of 600000.", "600000"),
        ("segment.ms must lie between 600000 and 86400000", "600000"),
        ("Config property 'segment.ms' cannot be set.", None),
    ],
)
def test_a_refused_setting_takes_the_stated_minimum_or_the_default(refusal, instead):
    settings = topic_policy.give_way("t", {"segment.ms": "1000", "retention.ms": "5"}, refusal)
    assert settings.get("segment.ms") == instead and settings["retention.ms"] == "5"


def test_lag_counts_what_is_kept_and_not_committed(clean_kafka):
    address = clean_kafka.address

    async def scenario():
        await send(address, [b"x"] * 5)
        assert (await admin.consumer_lag(address, "lag-test", 60))[FLOOR] == 5
        options = {"group_id": "lag-test", "enable_auto_commit": False}
        async with AIOKafkaConsumer(**options, **address.client_options()) as consumer:
            partition = TopicPartition(FLOOR, 0)
            consumer.assign([partition])
            end = (await consumer.end_offsets([partition]))[partition]
            await consumer.commit({partition: OffsetAndMetadata(end - 2, "")})
        assert sum((await admin.consumer_lag(address, "lag-test", 60)).values()) == 2

    asyncio.run(scenario())
    clean_kafka.wipe()
    assert clean_kafka.read(FLOOR) == []
    assert asyncio.run(admin.consumer_lag(address, "lag-test", 60))[FLOOR] == 0


def test_changed_settings_apply_and_retention_really_deletes(tmp_path):
    quick = {"log.retention.check.interval.ms": 200, "log.initial.task.delay.ms": 0}
    with Broker(tmp_path, overrides=quick) as broker:
        address = broker.address

        async def change():
            async with admin.connected(address, 60) as client:
                own = {"compression.type": "gzip"}
                await client.alter_configs([ConfigResource(ConfigResourceType.TOPIC, FLOOR, own)])
            while (await configs_of(address, FLOOR))["compression.type"] != "gzip":
                await asyncio.sleep(0.05)
            plan = admin.TopicPlan(partitions=5, partition_mb=2)
            return await asyncio.gather(*(admin.ensure_topics(address, plan) for _ in range(3)))

        assert asyncio.run(change()) == [5, 5, 5]
        assert set(asyncio.run(partition_counts(address)).values()) == {5}
        wait_for(lambda: asyncio.run(configs_of(address, FLOOR))["retention.bytes"] == "2097152")
        assert asyncio.run(configs_of(address, FLOOR))["compression.type"] == "gzip"
        assert asyncio.run(admin.ensure_topics(address, admin.TopicPlan(9), update=False)) == 5

        # From a device whose clock says 1970, which must not count as old.
        noise = [random.Random(n).randbytes(200_000) for n in range(40)]
        asyncio.run(send(address, noise, timestamp_ms=1))
        wait_for(lambda: len(broker.read(FLOOR)) <= 16, "the size limit to apply")
        assert len(broker.read(FLOOR)) >= 10

        assert broker.ensure_topics(admin.TopicPlan(partitions=2, samples_hours=0.0003)) == 5
        wait_for(lambda: not broker.read(FLOOR), "the time limit to apply")


def test_an_absent_kafka_is_named():
    servers = f"127.0.0.1:{free_port()}"
    with pytest.raises(admin.KafkaUnavailable, match=f"{servers} does not answer"):
        asyncio.run(admin.ensure_topics(KafkaAddress(servers)))
