"""Checkpoints, and the order that makes them safe.

A checkpoint is one partition's whole state together with the offset that it was taken at.

1. Take the snapshot, with no await between it and the offset.
2. Write its pieces.
3. Wait until Kafka has every decision made before the snapshot.
4. Write the index record that names the pieces.
5. Only then may the offset be committed.

So any index record is a true starting point, even one written late by a worker that had lost the
partition: going on from it repeats decisions, with the same ids, and loses none.
"""

from __future__ import annotations

import contextlib
import logging
import struct
from collections.abc import Awaitable, Callable, Iterator

import orjson
from aiokafka import TopicPartition

from gaitid_models.state import State, pack, unpack
from gaitid_streams import topics
from gaitid_streams.log_reader import LogReader
from gaitid_streams.worker import metrics
from gaitid_streams.worker.outbox import Outbox
from gaitid_streams.worker.partition import Partition

log = logging.getLogger(__name__)

CHECKPOINT_FORMAT = 1
"""Raise it whenever a segmenter's snapshot changes. An upgrade then costs the open walks only."""

_INDEX, _PIECE = b"index", b"piece"
_PIECE_BYTES = 128 * 1024  # Frames wait while a piece is packed, and decisions while it is sent.
_PIECES_READ_AT_ONCE = 32
_SIZE = struct.Struct("<I")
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
        pieces, rest = [], bytearray()
        for part in parts:
            rest += _SIZE.pack(len(part)) + part
            while len(rest) > _PIECE_BYTES:
                piece, rest = bytes(rest[:_PIECE_BYTES]), rest[_PIECE_BYTES:]
                pieces.append(await self._outbox.write(self._own, _PIECE, piece))
        await self._outbox.flush()
        index = {
            "format": CHECKPOINT_FORMAT,
            "offset": offset,
            "decisions_from": self._decisions_from,
            "pieces": pieces,
            "last_piece": bytes(rest),
        }
        await self._outbox.write(self._own, _INDEX, pack(index))
        metrics.CHECKPOINTS.inc()
        metrics.CHECKPOINT_BYTES.inc(len(pieces) * _PIECE_BYTES + len(rest))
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
        if (index := await self._newest_index(reader, start, end)) is None:
            return False
        if index["format"] != CHECKPOINT_FORMAT:
            raise ValueError(f"its format is {index['format']}, not {CHECKPOINT_FORMAT}")
        if index["offset"] > self._redelivered_until:
            raise ValueError("it is ahead of the samples, which must have been deleted")
        pieces = {}
        if offsets := index["pieces"]:
            records = await reader.read_range(self._own, max(offsets[0], start), offsets[-1] + 1)
            pieces = {record.offset: record.value for record in records}
        state = b"".join([*(pieces[offset] for offset in offsets), index["last_piece"]])
        self._partition.restore(index["offset"], _parts(state))
        self._decisions_from = index["decisions_from"]
        return True

    async def _newest_index(self, reader: LogReader, start: int, end: int) -> State | None:
        # A worker that died while writing leaves pieces after the last index.
        count = 1
        while end > start:
            first = max(end - count, start)
            for record in reversed(await reader.read_range(self._own, first, end)):
                if record.key == _INDEX:
                    index: State = unpack(record.value)
                    return index
            end, count = first, _PIECES_READ_AT_ONCE
        return None


def _parts(state: bytes) -> Iterator[bytes]:
    """Each part stands behind its size."""
    at = 0
    while at + _SIZE.size <= len(state):
        first = at + _SIZE.size
        at = first + _SIZE.unpack_from(state, at)[0]
        yield state[first:at]
