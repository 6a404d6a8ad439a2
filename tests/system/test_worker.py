"""A worker's recovery in the cases that killing processes rarely reaches. See also tests/chaos."""

import asyncio
import json
from unittest import mock

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy

from gaitid import processes
from gaitid.runtime.stack import readiness
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, StreamInfo
from gaitid_models.core.state import pack
from gaitid_streams import admin, frames, topics
from gaitid_streams.monitoring import total
from tests import simulated
from tests.services import Broker, Cache, Installation, wait_for

KIND = Kind.ACCELERATION
# Other programs' variables, which Faust would take for its own settings.
FOREIGN = {"BROKER_URL": "memory://", "APP_VERSION": "1.2.3-beta", "APP_ENV_PREFIX": "APP"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worker")
    with (
        Broker(folder / "kafka") as kafka,
        Cache(folder / "redis") as redis,
        Installation(folder, "[worker]\nsilence_s = 600\n", kafka, redis, FOREIGN) as made,
    ):
        made.run(
            "enroll", "Ada", simulated.write_csv(folder / "a.csv", simulated.enrolment(KIND, 0))
        )
        made.spawn("serve", "--port", 0)
        made.broker = kafka
        yield made


def encoded(sensor):
    info = StreamInfo("home", sensor, "r", ACCELERATION)
    return [frames.encode(frame) for frame in simulated.frames_of(info, simulated.walk(KIND, 0))]


def send(site, values, topic=topics.SAMPLES[KIND], key=b"home/hip", headers=None, **options):
    transactional_id = options.get("transactional_id")

    async def produce():
        async with AIOKafkaProducer(**site.kafka.client_options(), **options) as producer:
            if transactional_id:
                await producer.begin_transaction()
            for value in values:
                await producer.send_and_wait(topic, value, key, partition=0, headers=headers)
            if transactional_id:
                await producer.commit_transaction()

    asyncio.run(produce())


def work(site):
    """Run a worker until it has nothing left to read, and stop it, which writes a checkpoint."""
    worker = site.spawn("worker")

    def caught_up():
        assert worker.poll() is None, site.log()
        running = processes.running(site.data_dir, "worker")
        if not running or readiness(
            url := running[0].details["metrics_url"].removesuffix("/metrics")
        ):
            return False
        site.url = url
        return not total(site.get("/metrics")[1], "gaitid_consumer_lag", "gaitid_strides_waiting")

    wait_for(caught_up, lambda: f"the worker to catch up:\n{site.log()}")
    worker.terminate()
    assert worker.wait(60) == 0


def finals(site, sensor):
    mine = (
        r.value for r in site.broker.read(topics.DECISIONS) if r.key == f"home/{sensor}".encode()
    )
    found = [d for d in map(json.loads, mine) if d["final"]]
    return [(d["person"], d["strides"], d["score"]) for d in found]


def test_a_stale_checkpoint_written_last_loses_and_repeats_nothing(site):
    checkpoints, sent = topics.CHECKPOINTS[KIND], encoded("stale")
    send(site, [*encoded("whole"), *sent[:20]])
    work(site)
    stale = site.broker.read(checkpoints)[-1]
    send(site, sent[20:35])
    work(site)
    send(site, [stale.value], checkpoints, stale.key)
    send(site, [b"what a worker wrote before it died"], checkpoints, b"piece")
    send(site, sent[35:])
    work(site)
    assert finals(site, "stale") == finals(site, "whole") != []
    ids = [decision["id"] for decision in site.decisions()]
    assert len(ids) == len(set(ids))


def test_nothing_that_stands_on_a_topic_stops_the_worker(site):
    junk = [b"junk", None, b"[" * 5000, pack({"format": 999}), pack({"format": 1, "offset": -1})]
    for topic in admin.TopicPlan().configs():
        send(site, junk, topic, b"index")
    codecs = ("gzip", "snappy", "lz4", "zstd")
    for codec in codecs:
        send(site, encoded(codec), compression_type=codec)
    send_with_a_header_that_is_not_text(site)
    send(site, encoded("in-transaction"), transactional_id="test")
    work(site)
    decided = {sensor: finals(site, sensor) for sensor in (*codecs, "in-transaction")}
    assert decided == dict.fromkeys(decided, decided["gzip"]) and decided["gzip"][0][0] == "Ada"
    rejected = [r.value for r in site.broker.read(topics.REJECTED) if r.value not in junk]
    reasons = [json.loads(report)["reason"] for report in rejected]
    assert reasons == ["malformed"] * (len(topics.SAMPLES) * len(junk) + 1)
    seen = (r.value for r in site.broker.read(topics.SIGHTINGS) if r.key == b"home")
    assert any(b'"zstd"' in sighting for sighting in seen)
    assert "cannot be unpacked" in site.log() and "does not answer" not in site.log()


def send_with_a_header_that_is_not_text(site):
    """Kafka takes it, and aiokafka can neither write nor read it."""

    class Latin1(str):
        def encode(self, *_):
            return b"\xff"

    builder = {"DefaultRecordBatchBuilder": _DefaultRecordBatchBuilderPy}
    with (
        mock.patch.multiple("aiokafka.producer.producer", **builder),
        mock.patch.multiple("aiokafka.producer.message_accumulator", **builder),
    ):
        send(site, [b"x"], headers=[(Latin1("k"), b"")])
