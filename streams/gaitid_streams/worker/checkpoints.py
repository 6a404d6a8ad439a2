"""Checkpoints, and the order that makes them safe.

A checkpoint is one partition's whole state together with the offset that it was taken at.

1. Take the snapshot, with no await between it and the offset.
2. Wait until Kafka has every decision made before it.
3. Write its pieces, then the index record that names them.
4. Only then may the offset be committed.

So any index record is a true starting point, even one written late by a worker that had lost the
partition: going on from it repeats decisions, with the same ids, and loses none.
"""

from __future__ import annotations

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable

import orjson
from aiokafka import TopicPartition

from gaitid_models.state import pack, unpack
from gaitid_streams import topics
from gaitid_streams.log_reader import LogReader
from gaitid_streams.worker import metrics
from gaitid_streams.worker.outbox import Outbox
from gaitid_streams.worker.partition import MAX_RECORD_BYTES, Partition

log = logging.getLogger(__name__)

CHECKPOINT_FORMAT = 1
"""Raise it whenever a segmenter's snapshot changes. An upgrade then costs the open walks only."""

_INDEX, _PIECE = b"index", b"piece"
_PARTS_AT_ONCE = 16
_MAX_DECISIONS_READ = 50_000
_TOPIC_OF = {topics.SAMPLES[kind]: topic for kind, topic in topics.CHECKPOINTS.items()}


class Checkpoints:
    """The checkpoints of one partition."""

    def __init__(self, partition: Partition, outbox: Outbox) -> None:
        self._partition, self._outbox = partition, outbox
        self._own = TopicPartition(_TOPIC_OF[partition.topic], partition.number)
        self._samples = TopicPartition(partition.topic, partition.number)
        self._decisions = TopicPartition(topics.DECISIONS, partition.number)
        # Decisions that follow from the last checkpoint lie at or after this offset.
        self._decisions_from = 0
        # An earlier owner cannot have read past this offset of the samples.
        self._redelivered_until = 0

    async def save(self) -> int:
        """Write a checkpoint, and return the offset that may now be committed."""
        partition = self._partition
        offset, parts, partition.changed = partition.next_offset, partition.snapshot(), False
        if offset >= self._redelivered_until and not partition.waiting:
            partition.published.clear()
            acknowledged = self._outbox.next_offsets.get(self._decisions, 0)
            self._decisions_from = max(self._decisions_from, acknowledged)
        packed = []
        for part in parts:
            packed.append(part)
            if len(packed) % _PARTS_AT_ONCE == 0:
                await asyncio.sleep(0)
        state = pack(packed)
        await self._outbox.flush()
        *pieces, last = (
            state[start : start + MAX_RECORD_BYTES]
            for start in range(0, len(state), MAX_RECORD_BYTES)
        )
        index = {
            "format": CHECKPOINT_FORMAT,
            "offset": offset,
            "decisions_from": self._decisions_from,
            "pieces": [await self._outbox.write(self._own, _PIECE, piece) for piece in pieces],
            "last_piece": last,
        }
        await self._outbox.write(self._own, _INDEX, pack(index))
        metrics.CHECKPOINTS.inc()
        metrics.CHECKPOINT_BYTES.inc(len(state))
        return offset

    async def load(self, reader: LogReader, committed: Callable[[], Awaitable[int]]) -> None:
        """Restore the partition from its newest checkpoint, or start it at `committed`."""
        partitions = (self._own, self._samples, self._decisions)
        starts, ends = await reader.starts(partitions), await reader.ends(partitions)
        self._redelivered_until = ends[self._samples]
        try:
            found = await self._restore(reader, starts[self._own], ends[self._own])
        except (ValueError, KeyError, TypeError, IndexError) as error:
            log.warning("Starting %s without its checkpoint: %s", self._own.topic, error)
            found = False
        if not found and (offset := await committed()) <= self._redelivered_until:
            self._partition.next_offset = offset
        last = ends[self._decisions]
        if self._partition.next_offset < self._redelivered_until or self._partition.waiting:
            first = max(self._decisions_from, starts[self._decisions], last - _MAX_DECISIONS_READ)
            async for records in reader.read({self._decisions: first}, {self._decisions: last}):
                for record in records:
                    with contextlib.suppress(ValueError, KeyError, TypeError):
                        self._partition.published.add(orjson.loads(record.value)["id"])
        else:
            self._decisions_from = last

    async def _restore(self, reader: LogReader, start: int, end: int) -> bool:
        # A worker that died while writing leaves pieces after the last index.
        for offset in range(end - 1, start - 1, -1):
            records = await reader.read_range(self._own, offset, offset + 1)
            if records and records[0].key == _INDEX:
                break
        else:
            return False
        index = unpack(records[0].value)
        if index["format"] != CHECKPOINT_FORMAT:
            raise ValueError(f"its format is {index['format']}, not {CHECKPOINT_FORMAT}")
        if index["offset"] > self._redelivered_until:
            raise ValueError("it is ahead of the samples, which must have been deleted")
        pieces = [
            (await reader.read_range(self._own, at, at + 1))[0].value for at in index["pieces"]
        ]
        self._partition.restore(index["offset"], unpack(b"".join([*pieces, index["last_piece"]])))
        self._decisions_from = index["decisions_from"]
        return True
