"""A worker's recovery in the cases that killing processes rarely reaches. See also tests/chaos."""

import asyncio

import pytest
from aiokafka import AIOKafkaProducer

from gaitid import processes
from gaitid.runtime.stack import readiness
from gaitid_models.kinds import Kind
from gaitid_models.samples import ACCELERATION, StreamInfo
from gaitid_models.state import pack
from gaitid_streams import frames, topics
from tests import simulated
from tests.services import Broker, Cache, Installation, wait_for

KIND = Kind.ACCELERATION


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worker")
    with (
        Broker(folder / "kafka") as kafka,
        Cache(folder / "redis") as redis,
        Installation(folder, "[worker]\nsilence_s = 600\n", kafka, redis) as made,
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


def send(site, values, topic=topics.SAMPLES[KIND], key=b"home/hip", transactional_id=None):
    async def produce():
        options = {**site.kafka.client_options(), "transactional_id": transactional_id}
        async with AIOKafkaProducer(**options) as producer:
            if transactional_id:
                await producer.begin_transaction()
            for value in values:
                await producer.send_and_wait(topic, value, key, partition=0)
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
        lines = site.get("/metrics")[1].splitlines()
        waiting = ("gaitid_consumer_lag{", "gaitid_strides_waiting")
        return all(line.endswith(" 0.0") for line in lines if line.startswith(waiting))

    wait_for(caught_up, lambda: f"the worker to catch up:\n{site.log()}")
    worker.terminate()
    assert worker.wait(60) == 0


def finals(site, sensor):
    found = [d for d in site.decisions() if d["sensor"] == sensor and d["final"]]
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


def test_an_unreadable_checkpoint_and_a_transactional_producer_stop_nothing(site):
    send(site, [pack({"format": 999})], topics.CHECKPOINTS[KIND], b"index")
    work(site)
    send(site, encoded("in-transaction"), transactional_id="test")
    work(site)
    assert [person for person, _, _ in finals(site, "in-transaction")] == ["Ada"]
