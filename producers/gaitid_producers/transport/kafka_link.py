"""One connection to Kafka, on which nothing outlasts its deadline."""

from __future__ import annotations

import asyncio
import functools
import logging
import time
from collections.abc import Callable, Coroutine, Sequence
from typing import Any, NamedTuple

from gaitid_streams import topics
from gaitid_streams.connection import KafkaAddress
from gaitid_streams.frames import Frame, encode

REQUEST_S = 10.0
ROUND_BYTES = 600 * 1024
"""About how much one `deliver` may be given."""

_TICK_S = 0.2

log = logging.getLogger(__name__)


class FrameRecord(NamedTuple):
    topic: str
    key: bytes
    value: bytes

    @classmethod
    def of(cls, frame: Frame) -> FrameRecord:
        info = frame.info
        key = topics.sensor_key(info.home, info.sensor)
        return cls(topics.SAMPLES[info.layout.kind], key, encode(frame))


class KafkaLink:
    """A synchronous face on aiokafka, for one thread. After any error, close it and open another.

    aiokafka's own retries can hang or, when a batch expires, let the next one overtake it. So
    `deliver` has one batch in flight for each partition, and the caller repeats a round that
    failed. That can duplicate frames but never reorder them. `waiting` is called several times a
    second during a wait, and may raise to abandon it.
    """

    def __init__(self, waiting: Callable[[], None]) -> None:
        self._waiting = waiting
        self._producer: Any = None
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda _, what: log.debug("aiokafka: %s", what["message"]))

    def connect(self, address: KafkaAddress) -> None:
        self._run(self._connect(address))

    def deliver(self, records: Sequence[FrameRecord]) -> None:
        """Return once every replica has the records, which must fit in one request."""
        self._run(self._deliver(records))

    def close(self) -> None:
        if self._producer is not None:
            for step in (self._producer.stop, self._producer.client.close):
                self._settle({self._loop.create_task(step())})
        for _ in range(3):
            tasks = asyncio.all_tasks(self._loop)
            for task in tasks:
                task.cancel()
            self._settle(tasks)
        self._loop.close()

    def _settle(self, tasks: set[asyncio.Task[Any]]) -> None:
        if tasks:
            self._loop.run_until_complete(asyncio.wait(tasks, timeout=_TICK_S))

    def _run(self, work: Coroutine[Any, Any, None]) -> None:
        task = self._loop.create_task(work)
        deadline = time.monotonic() + REQUEST_S + 2
        self._settle({task})
        while not task.done():
            self._waiting()
            if time.monotonic() > deadline:
                raise TimeoutError("it does not answer")
            self._settle({task})
        task.result()

    async def _connect(self, address: KafkaAddress) -> None:
        from aiokafka import AIOKafkaProducer

        self._producer = AIOKafkaProducer(
            **address.client_options(),
            client_id="gaitid-producer",
            acks="all",
            max_batch_size=1 << 22,
            request_timeout_ms=int(1000 * REQUEST_S),
        )
        await self._producer.start()

    async def _deliver(self, records: Sequence[FrameRecord]) -> None:
        producer = self._producer
        counts = {
            topic: len(await producer.partitions_for(topic))
            for topic in {record.topic for record in records}
        }
        batches: dict[tuple[str, int], Any] = {}
        now_ms = int(1000 * time.time())
        for topic, key, value in records:
            where = topic, _partition(key, counts[topic])
            if where not in batches:
                batches[where] = producer.create_batch()
            if batches[where].append(key=key, value=value, timestamp=now_ms) is None:
                raise ValueError("the records do not fit in one request")
        receipts = [
            await producer.send_batch(batch, topic, partition=partition)
            for (topic, partition), batch in batches.items()
        ]
        for receipt in receipts:
            await receipt


@functools.lru_cache(maxsize=1 << 14)
def _partition(key: bytes, count: int) -> int:
    """The partition that Kafka's standard clients choose for a key."""
    from aiokafka.partitioner import DefaultPartitioner

    partitions = list(range(count))
    return int(DefaultPartitioner()(key, partitions, partitions))
