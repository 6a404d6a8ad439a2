"""The server's connections to Kafka and Redis, and whether they work."""

from __future__ import annotations

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Sequence
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from redis.asyncio import Redis
from redis.exceptions import RedisError

from gaitid.context import Context
from gaitid.runtime.topics import ensure_topics_for
from gaitid.server.jobs import Job, close_quietly, in_words, run_until_one_ends
from gaitid_models.core.errors import GaitidError
from gaitid_streams import gallery_cache, topics
from gaitid_streams.aiokafka_fixes import LOOK_AGAIN_MS, pass_over_unreadable_batches
from gaitid_streams.connection import KafkaAddress
from gaitid_streams.health import read_workers, workers_problem

PROBE_EVERY_S = 5.0
PROBE_TIMEOUT_S = 10.0
CHECK_TIMEOUT_S = 3.0
TOPICS_TIMEOUT_S = 60.0

_NEEDED = (
    *topics.SAMPLES.values(),
    topics.DECISIONS,
    topics.SIGHTINGS,
    topics.WALKS,
    topics.BOUTS,
    topics.PRESENCE,
    topics.ALERTS,
)

Partitions = dict[str, list[int]]
Client = Callable[[KafkaAddress, Partitions], Coroutine[Any, Any, None]]


@contextlib.asynccontextmanager
async def assigned_consumer(
    address: KafkaAddress, partitions: Partitions, names: Iterable[str], **options: Any
) -> AsyncIterator[AIOKafkaConsumer]:
    """A consumer outside any group, at the start of every partition of the named topics."""
    pass_over_unreadable_batches()
    consumer = AIOKafkaConsumer(
        **address.client_options(),
        client_id="gaitid-server",
        consumer_timeout_ms=LOOK_AGAIN_MS,
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        **{"fetch_max_wait_ms": 1000, "fetch_max_bytes": 2 << 20, **options},
    )
    try:
        await consumer.start()
        consumer.assign([TopicPartition(name, n) for name in names for n in partitions[name]])
        yield consumer
    finally:
        await close_quietly(consumer.stop())


def sent_at(record: ConsumerRecord) -> float:
    """A record's Unix time. The writer sets it, and may leave it out."""
    return record.timestamp / 1000 if (record.timestamp or 0) > 0 else time.time()


class ServerKafka(Job):
    """Runs the server's Kafka clients, and starts them afresh after any outage or new partition.

    aiokafka retries for ever without a word, so a probe decides when Kafka is gone.
    """

    name = "Kafka"

    def __init__(self, context: Context, clients: Sequence[Client]) -> None:
        super().__init__()
        self._context = context
        self._clients = clients
        self._admin: AIOKafkaAdminClient | None = None
        self._partitions: Partitions = {}

    @property
    def sample_partitions(self) -> int:
        return sum(len(self._partitions.get(topic, ())) for topic in topics.SAMPLES.values())

    async def check(self) -> str | None:
        """Why Kafka cannot be used at this moment, or None."""
        if self.problem is None:
            try:
                await self._probe(CHECK_TIMEOUT_S)
            except Exception as error:
                return in_words(self.name, error)
        return self.problem

    async def session(self) -> None:
        address = self._context.kafka()
        admin = AIOKafkaAdminClient(**address.client_options(), client_id="gaitid-server")
        try:
            # It waits for Kafka at this address, which a restarted `up` may have left.
            await asyncio.wait_for(ensure_topics_for(self._context), TOPICS_TIMEOUT_S)
            await asyncio.wait_for(admin.start(), PROBE_TIMEOUT_S)
            self._admin = admin
            self._partitions = await self._probe(PROBE_TIMEOUT_S)
            await run_until_one_ends(
                self._watch(), *(run(address, self._partitions) for run in self._clients)
            )
        finally:
            self.problem = self.problem or "Kafka is being connected to again"
            await close_quietly(admin.close())

    async def _watch(self) -> None:
        self.working()
        while await self._probe(PROBE_TIMEOUT_S) == self._partitions:
            await asyncio.sleep(PROBE_EVERY_S)

    async def _probe(self, timeout_s: float) -> Partitions:
        assert self._admin is not None
        described = await asyncio.wait_for(self._admin.describe_topics(list(_NEEDED)), timeout_s)
        found = {t["topic"]: sorted(p["partition"] for p in t["partitions"]) for t in described}
        for topic in _NEEDED:
            if not found.get(topic):
                raise GaitidError(f"the topic {topic} is missing")
        return found


class RedisLink:
    """Reads the workers' reports when asked."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._redis: Redis | None = None

    async def check(self, partitions: int) -> tuple[str | None, str | None]:
        """Why Redis is not ready and why the workers are not, each None if they are."""
        try:
            if self._redis is None:
                self._redis = gallery_cache.connect(self._context.redis())
            reports = await asyncio.wait_for(read_workers(self._redis), CHECK_TIMEOUT_S)
        except (GaitidError, RedisError, OSError, ValueError) as error:
            await self.close()
            return in_words("Redis", error), "the workers cannot be asked"
        return None, workers_problem(reports, partitions)

    async def close(self) -> None:
        redis, self._redis = self._redis, None
        if redis is not None:
            await close_quietly(redis.aclose())
