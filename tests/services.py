"""Real Kafka, real Redis and a whole `gaitid up`, for tests.

| Fixture | Gives |
|---|---|
| `kafka`, `redis` | the session's `Broker` (topics made) and `Cache`, with `address`, `wipe()` |
| `clean_kafka`, `clean_redis` | the same, wiped before the test |
| `gaitid` | the session's running `Installation`; use a `--home` or sensor ids of your own |
| `installation` | an `Installation` in a new directory, not started |
"""

import asyncio
import contextlib
from pathlib import Path

import pytest

from gaitid.runtime.kafka import KafkaNode
from gaitid.runtime.ports import free_port
from gaitid.runtime.redis import RedisNode
from gaitid.runtime.supervisor import Child, Supervisor
from gaitid_streams.connection import KafkaAddress, RedisAddress
from tests.installation import (
    DEADLINE_S,
    Installation,
    alive,
    listening,
    read_topic,
    read_topic_async,
    wait_for,
)

__all__ = [
    "DEADLINE_S",
    "Installation",
    "alive",
    "listening",
    "read_topic",
    "read_topic_async",
    "wait_for",
    "Broker",
    "Cache",
]


class _Service:
    """A node that stays down between `kill()` or `stop()` and the next `start()`."""

    def __init__(self, node):
        self.node = node
        self._supervisor = None

    def launch(self):
        folder = self.node.folder
        self.child = Child(
            "service", self.node.prepare(), cwd=folder, log_path=folder / "log", env=self.node.env
        )
        self._supervisor = Supervisor(folder, [self.child])
        self._supervisor.start()

    def wait_listening(self):
        wait_for(lambda: self.child.exits or listening(self.node.port), "the service to listen")
        assert not self.child.exits, "\n".join(self.child.last_lines)

    def start(self):
        self.launch()
        self.wait_listening()
        return self

    def stop(self):
        if self._supervisor:
            self._supervisor.stop()
            self._supervisor = None

    def kill(self):
        if self._supervisor:
            self._supervisor.kill()
            self._supervisor = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()


class Broker(_Service):
    """`with Broker(folder) as broker:` runs a Kafka of your own, to kill and start again."""

    def __init__(self, folder, port=None, controller_port=None, **options):
        port = port or free_port()
        controller_port = controller_port or free_port(avoid=[port])
        super().__init__(KafkaNode(Path(folder), port, controller_port, **options))
        self.address = KafkaAddress(self.node.servers)

    def start(self):
        super().start()
        self.ensure_topics()
        return self

    def ensure_topics(self, plan=None):
        from gaitid_streams.admin import KafkaUnavailable, ensure_topics

        def made():
            with contextlib.suppress(KafkaUnavailable):
                return asyncio.run(ensure_topics(self.address, plan))
            return None

        return wait_for(made, "the topics")

    def read(self, topic):
        return read_topic(self.address, topic)

    def wipe(self):
        """Delete every record. Offsets go on from where they were, as after retention."""
        asyncio.run(self._wipe())

    async def _wipe(self):
        from aiokafka import TopicPartition
        from aiokafka.admin import RecordsToDelete

        from gaitid_streams import admin, topics

        async with admin.connected(self.address, DEADLINE_S) as client:
            doomed = {
                TopicPartition(topic["topic"], part["partition"]): RecordsToDelete(-1)
                for topic in await client.describe_topics()
                if topic["topic"].startswith("gaitid.") and topic["topic"] != topics.PRESENCE
                for part in topic["partitions"]
            }
            await client.delete_records(doomed)
            # Kafka deletes no records from a compacted topic.
            await client.delete_topics([topics.PRESENCE])
            while topics.PRESENCE in await client.list_topics():
                await asyncio.sleep(0.05)
        await admin.ensure_topics(self.address)


class Cache(_Service):
    """`with Cache(folder) as cache:` runs a Redis of your own."""

    def __init__(self, folder, password="test-redis-password", port=None, **options):
        super().__init__(RedisNode(Path(folder), port or free_port(), password, **options))
        self.address = RedisAddress(self.node.url)

    def client(self):
        from redis import Redis

        return Redis.from_url(self.address.url, **self.address.client_options())

    def wipe(self):
        with self.client() as client:
            client.flushall()


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker


@pytest.fixture(scope="session")
def redis(tmp_path_factory):
    with Cache(tmp_path_factory.mktemp("redis")) as cache:
        yield cache


@pytest.fixture
def clean_kafka(kafka):
    kafka.wipe()
    return kafka


@pytest.fixture
def clean_redis(redis):
    redis.wipe()
    return redis


@pytest.fixture
def installation(tmp_path):
    with Installation(tmp_path) as made:
        yield made


@pytest.fixture(scope="session")
def gaitid(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("gaitid")) as made:
        yield made.start()
