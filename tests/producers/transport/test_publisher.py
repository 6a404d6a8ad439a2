import asyncio
import resource
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from gaitid.runtime.ports import free_port
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_producers.transport.publisher import Publisher
from gaitid_streams.connection import KafkaAddress
from gaitid_streams.frames import Frame, encode
from gaitid_streams.topics import SAMPLES
from tests.producers.frames import frames_of
from tests.services import Broker, wait_for
from tests.shared import ROOT

SAMPLES_OF_A_FRAME = Samples.of(np.arange(25) / 100, np.ones((25, 3)))


def frame(sensor, seq):
    return Frame(StreamInfo("publishing", sensor, "1", ACCELERATION), seq, SAMPLES_OF_A_FRAME)


def first_deliveries(kafka, sensor):
    return list(dict.fromkeys(frame.seq for frame in frames_of(kafka, sensor)))


@pytest.fixture
def nowhere():
    return KafkaAddress(f"127.0.0.1:{free_port()}")


def test_streams_arrive_once_in_order_where_other_clients_put_them(kafka):
    from aiokafka import AIOKafkaProducer

    sensors, topic = [f"many{n}" for n in range(6)], SAMPLES[Kind.ACCELERATION]

    async def send_with_another_client():
        async with AIOKafkaProducer(**kafka.address.client_options()) as producer:
            for sensor in sensors:
                key = f"publishing/{sensor}".encode()
                await producer.send_and_wait(topic, encode(frame(sensor, 800)), key)

    with Publisher(kafka.address) as publisher:
        for seq in range(800):
            for sensor in sensors:
                publisher.send(frame(sensor, seq))
    assert publisher.sent == 4800
    asyncio.run(send_with_another_client())
    records = kafka.read(topic)
    for sensor in sensors:
        own = [record for record in records if record.key == f"publishing/{sensor}".encode()]
        assert len({record.partition for record in own}) == 1
        assert [record.value for record in own] == [encode(frame(sensor, n)) for n in range(801)]


def test_nothing_is_lost_or_reordered_when_the_broker_is_killed(tmp_path):
    stop, count = threading.Event(), 0
    with (
        Broker(tmp_path / "kafka") as broker,
        Publisher(broker.address, tmp_path / "spool") as live,
        Publisher(broker.address, patience_s=300) as replay,
    ):

        def keep_sending():
            nonlocal count
            while not stop.wait(0.01):
                live.send(frame("live", count))
                replay.send(frame("replay", count))
                count += 1

        sender = threading.Thread(target=keep_sending)
        sender.start()
        try:
            wait_for(lambda: live.sent > 20 and replay.sent > 20)
            broker.kill()
            wait_for(lambda: live.spooled_bytes > 20_000)
            broker.start()
            before = count
            wait_for(lambda: live.sent > before + 20)
        finally:
            stop.set()
            sender.join()
        assert live.flush(120) and replay.flush(120)
        assert first_deliveries(broker, "live") == list(range(count))
        assert first_deliveries(broker, "replay") == list(range(count))
    assert not live.dropped.total() and not list((tmp_path / "spool").glob("*.spool"))


def test_the_spool_outlives_a_killed_producer(kafka, nowhere, tmp_path):
    script = f"""
import os, pathlib, time
from tests.producers.transport.test_publisher import KafkaAddress, Publisher, frame
publisher = Publisher(KafkaAddress({nowhere.servers!r}), pathlib.Path({str(tmp_path)!r}))
for seq in range(1000):
    publisher.send(frame("killed", seq))
while publisher._queue:
    time.sleep(0.05)
os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == -signal.SIGKILL
    with Publisher(kafka.address, tmp_path) as publisher:
        publisher.send(frame("killed", 1000))
        assert publisher.flush(120)
    assert [frame.seq for frame in frames_of(kafka, "killed")] == list(range(1001))


def test_a_full_spool_counts_and_logs_what_it_drops(kafka, nowhere, tmp_path, caplog):
    with Publisher(nowhere, tmp_path, spool_bytes=50_000) as publisher:
        for seq in range(300):
            publisher.send(frame("full", seq))
        assert nowhere.servers in wait_for(lambda: publisher.problem)
    dropped = publisher.dropped["spool_full"]
    assert 200 < dropped < 250 and "the spool is full" in caplog.text
    with Publisher(kafka.address, tmp_path) as publisher:
        assert publisher.flush(120)
    assert [frame.seq for frame in frames_of(kafka, "full")] == list(range(dropped, 300))


def test_frames_that_the_disk_refuses_wait_in_memory(kafka, nowhere, tmp_path):
    addresses = [nowhere]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with Publisher(lambda: addresses[-1], tmp_path) as publisher:
        wait_for(lambda: publisher.problem)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
        try:
            for seq in range(50):
                publisher.send(frame("disk", seq))
            wait_for(lambda: publisher.spooled_bytes)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        addresses.append(kafka.address)
        assert publisher.flush(120)
    assert [frame.seq for frame in frames_of(kafka, "disk")] == list(range(50))


def test_without_a_spool_it_gives_up_with_a_sentence(nowhere):
    with (
        pytest.raises(GaitidError, match="frames have waited"),
        Publisher(nowhere, patience_s=0.5) as publisher,
    ):
        for seq in range(100_000):
            publisher.send(frame("lost", seq))
    assert publisher.waiting < 5000
