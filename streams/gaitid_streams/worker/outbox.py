"""The worker's way out to Kafka."""

from __future__ import annotations

import asyncio
from collections import deque

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaTimeoutError

_FULL_RECORDS = 2000


class Outbox:
    """Records are queued without waiting and sent in order, through any outage.

    A record that Kafka refuses for good makes `run` raise. The worker then stops before any later
    checkpoint, and its successor sends the record again.
    """

    def __init__(self, producer: AIOKafkaProducer) -> None:
        self.next_offsets: dict[tuple[str, int], int] = {}  # Past the last acknowledged record.
        self._producer = producer
        self._queue: deque[tuple[str, int | None, bytes | None, bytes] | asyncio.Future] = deque()
        self._unacknowledged: set[asyncio.Future] = set()
        self._failure: BaseException | None = None
        self._wake = asyncio.Event()

    @property
    def full(self) -> bool:
        return len(self._queue) > _FULL_RECORDS

    def send(self, topic: str, partition: int | None, key: bytes | None, value: bytes) -> None:
        self._queue.append((topic, partition, key, value))
        self._wake.set()

    async def flush(self) -> None:
        """Return when Kafka has acknowledged all that was queued before the call."""
        reached = asyncio.get_running_loop().create_future()
        self._queue.append(reached)
        self._wake.set()
        if earlier := await reached:
            await asyncio.wait(earlier)
        if self._failure is not None:
            raise self._failure

    async def write(self, tp: TopicPartition, key: bytes, value: bytes) -> int:
        """Send one record past the queue, and return its offset."""
        return int((await (await self._submit(tp.topic, tp.partition, key, value))).offset)

    async def run(self) -> None:
        while self._failure is None:
            if not self._queue:
                self._wake.clear()
                await self._wake.wait()
            elif isinstance(item := self._queue.popleft(), asyncio.Future):
                if not item.done():
                    item.set_result(list(self._unacknowledged))
            else:
                sent = await self._submit(*item)
                self._unacknowledged.add(sent)
                sent.add_done_callback(self._acknowledged)
        raise self._failure

    async def _submit(
        self, topic: str, partition: int | None, key: bytes | None, value: bytes
    ) -> asyncio.Future:
        while True:
            try:
                sent: asyncio.Future = await self._producer.send(topic, value, key, partition)
                return sent
            except KafkaTimeoutError:
                continue  # The producer's buffer is full, and the record was not taken.

    def _acknowledged(self, sent: asyncio.Future) -> None:
        self._unacknowledged.discard(sent)
        error = ConnectionError("a send was cancelled") if sent.cancelled() else sent.exception()
        if error is not None:
            self._failure = error
            self._wake.set()
        elif (record := sent.result()).offset >= 0:
            self.next_offsets[record.topic, record.partition] = record.offset + 1
