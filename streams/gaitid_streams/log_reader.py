"""Reads topics by offset, without a consumer group."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterable, Mapping

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError

from gaitid_models.core.errors import GaitidError
from gaitid_streams.aiokafka_fixes import LOOK_AGAIN_MS, pass_over_unreadable_batches
from gaitid_streams.connection import KafkaAddress, kafka_failure

Offsets = dict[TopicPartition, int]

TIMEOUT_S = 20.0


class LogReader:
    """One read at a time. Raises KafkaError or TimeoutError when Kafka does not answer."""

    def __init__(self, consumer: AIOKafkaConsumer) -> None:
        self._consumer = consumer

    async def partitions(self, topics: Iterable[str]) -> list[TopicPartition]:
        cluster = await self._consumer._client.fetch_all_metadata()
        return [
            TopicPartition(topic, number)
            for topic in topics
            for number in sorted(cluster.partitions_for_topic(topic) or ())
        ]

    async def starts(self, partitions: Iterable[TopicPartition]) -> Offsets:
        async with asyncio.timeout(TIMEOUT_S):
            return dict(await self._consumer.beginning_offsets(list(partitions)))

    async def ends(self, partitions: Iterable[TopicPartition]) -> Offsets:
        async with asyncio.timeout(TIMEOUT_S):
            return dict(await self._consumer.end_offsets(list(partitions)))

    async def read(
        self, starts: Mapping[TopicPartition, int], ends: Mapping[TopicPartition, int] | None = None
    ) -> AsyncIterator[list[ConsumerRecord]]:
        """Batches of records from `starts` up to `ends`, which are excluded.

        Without `ends` it follows the partitions through any outage, and yields an empty batch
        four times a second when nothing comes.
        """
        consumer, loop = self._consumer, asyncio.get_running_loop()
        left = {tp for tp in starts if ends is None or starts[tp] < ends[tp]}
        consumer.unsubscribe()
        if left:
            consumer.assign(list(left))
        for tp in left:
            consumer.seek(tp, starts[tp])
        progress_at = loop.time()
        while left:
            fetched = await consumer.getmany(*left, timeout_ms=250)
            records = [
                record
                for tp, batch in fetched.items()
                for record in batch
                if ends is None or record.offset < ends[tp]
            ]
            if ends is not None:
                async with asyncio.timeout(TIMEOUT_S):
                    done = [tp for tp in left if await consumer.position(tp) >= ends[tp]]
                consumer.pause(*done)
                left.difference_update(done)
                if not fetched and loop.time() - progress_at > TIMEOUT_S:
                    raise TimeoutError
            yield records
            if fetched:
                progress_at = loop.time()

    async def read_range(self, tp: TopicPartition, start: int, end: int) -> list[ConsumerRecord]:
        return [record async for batch in self.read({tp: start}, {tp: end}) for record in batch]


@contextlib.asynccontextmanager
async def open_log(address: KafkaAddress) -> AsyncIterator[LogReader]:
    """Connect. An outage that ends the block comes out as a GaitidError."""
    pass_over_unreadable_batches()
    consumer = AIOKafkaConsumer(
        **address.client_options(),
        client_id="gaitid-reader",
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        consumer_timeout_ms=LOOK_AGAIN_MS,
        fetch_max_wait_ms=100,
        request_timeout_ms=int(TIMEOUT_S * 1000),
    )
    try:
        await consumer.start()
        yield LogReader(consumer)
    except (KafkaError, TimeoutError) as error:
        raise GaitidError(
            f"Kafka at {address.servers} {kafka_failure(error)}; check it with `gaitid doctor`."
        ) from error
    finally:
        # aiokafka lets the cancellation of its own tasks escape from stop().
        await asyncio.wait([asyncio.ensure_future(consumer.stop())], timeout=5)
