"""Reads the decisions, sightings and walks topics from where the store left off."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable

from aiokafka import ConsumerRecord, TopicPartition

from gaitid.server.ingest.reading import TOPICS, TopicRecord
from gaitid.server.links import Partitions, assigned_consumer, sent_at
from gaitid.server.threads import StoreThread
from gaitid_streams.aiokafka_fixes import fetch_partitions_together, poll_for_longer
from gaitid_streams.connection import KafkaAddress

BATCH_RECORDS = 500
POLL_S = 5.0
PAUSE_S = 0.05
"""Between batches, so that a busy topic costs few commits."""


class Feed:
    """It needs no consumer group: the offsets live in SQLite, with the rows that they produced."""

    def __init__(
        self, db: StoreThread, handle: Callable[[list[TopicRecord]], Awaitable[None]]
    ) -> None:
        self._db = db
        self._handle = handle
        self.live = False
        self.lag = 0

    async def run(self, address: KafkaAddress, partitions: Partitions) -> None:
        async with assigned_consumer(address, partitions, TOPICS) as consumer:
            fetch_partitions_together(consumer)
            ends = await consumer.end_offsets(list(consumer.assignment()))
            # The bookmarked record is read once more. Another in its place, or none, means that
            # Kafka was wiped; reading from the start is safe, since known ids are skipped.
            expected = {}
            for bookmark in await self._db(lambda store: store.bookmarks.all()):
                part = TopicPartition(bookmark.topic, bookmark.partition)
                if bookmark.offset < ends.get(part, 0):
                    consumer.seek(part, bookmark.offset)
                    expected[part] = bookmark
            poll_for_longer(consumer, POLL_S)
            self.live = True
            try:
                while True:
                    found = await consumer.getmany(timeout_ms=60_000, max_records=BATCH_RECORDS)
                    batch = []
                    for part, messages in found.items():
                        records = [_record(message) for message in messages]
                        known = expected.pop(part, None)
                        if known is None or known.offset != records[0].offset:
                            batch += records
                        elif known == records[0].bookmark:
                            batch += records[1:]
                        else:
                            await consumer.seek_to_beginning(part)
                    if batch:
                        await self._handle(batch)
                    self.lag = sum(
                        max(0, (consumer.highwater(part) or 0) - messages[-1].offset - 1)
                        for part, messages in found.items()
                    )
                    if not self.lag:
                        await asyncio.sleep(PAUSE_S)
            finally:
                self.live = False


def _record(message: ConsumerRecord) -> TopicRecord:
    where = (message.topic, message.partition, message.offset)
    return TopicRecord(*where, sent_at(message), message.key, message.value or b"")
