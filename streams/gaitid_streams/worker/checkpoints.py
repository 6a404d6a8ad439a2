"""Checkpoints, and the order that makes them safe.

A checkpoint is one partition's whole state together with the offset that it was taken at.

1. Begin the snapshot, with no await between that and the offset.
2. Write its pieces.
3. Wait until Kafka has every event made before the snapshot.
4. Write the index record that names the pieces.
5. Only then may the offset be committed.

So any index record is a true starting point, even one written late by a worker that had lost the
partition: going on from it repeats events, with the same ids, and loses none.
"""

from __future__ import annotations

import contextlib
import logging
import struct
from collections.abc import Awaitable, Callable, Iterator
from typing import Annotated

import msgspec
from aiokafka import TopicPartition

from gaitid_models.core.state import unpack
from gaitid_streams.log_reader import LogReader
from gaitid_streams.partition_state import PartitionState
from gaitid_streams.versioned import of_format
from gaitid_streams.worker import metrics
from gaitid_streams.worker.outbox import Outbox

log = logging.getLogger(__name__)

CHECKPOINT_FORMAT = 1
"""Of the index and the pieces. Segmenters and deciders version their own snapshots."""

_INDEX, _PIECE = b"index", b"piece"
PIECE_BYTES = 512 * 1024  # Frames wait while a piece is packed, and decisions while it is sent.
_PIECES_READ_AT_ONCE = 32
_SIZE = struct.Struct("<I")
_MAX_EVENTS_READ = 50_000
_MAX_SEARCHED = 4096  # Records that are searched for an index.

_Offset = Annotated[int, msgspec.Meta(ge=0)]


class _Index(msgspec.Struct):
    format: int
    offset: _Offset
    events_from: _Offset = msgspec.field(name="decisions_from")
    pieces: list[_Offset]
    last_piece: bytes


class _Event(msgspec.Struct):
    id: str


class Checkpoints:
    """The checkpoints of one partition. `last_bytes` is the size of the latest."""

    def __init__(self, partition: PartitionState, outbox: Outbox) -> None:
        self._partition, self._outbox = partition, outbox
        self.last_bytes = 0
        self._own = TopicPartition(partition.checkpoint_topic, partition.number)
        self._input = TopicPartition(partition.topic, partition.number)
        self._output = TopicPartition(partition.output_topic, partition.number)
        # Events that follow from the last checkpoint lie at or after this offset.
        self._events_from = 0
        # An earlier owner cannot have read past this offset of the input.
        self._redelivered_until = 0

    async def save(self) -> int:
        """Write a checkpoint, and return the offset that may now be committed."""
        partition = self._partition
        offset, parts, partition.changed = partition.next_offset, partition.snapshot(), False
        if offset >= self._redelivered_until and not partition.owes_events:
            partition.published.clear()
            acknowledged = self._outbox.next_offsets.get(self._output, 0)
            self._events_from = max(self._events_from, acknowledged)
        pieces, rest = [], bytearray()
        for part in parts:
            rest += _SIZE.pack(len(part)) + part
            while len(rest) > PIECE_BYTES:
                piece = bytes(rest[:PIECE_BYTES])
                del rest[:PIECE_BYTES]
                pieces.append(await self._outbox.write(self._own, _PIECE, piece))
        await self._outbox.flush()
        index = _Index(CHECKPOINT_FORMAT, offset, self._events_from, pieces, bytes(rest))
        await self._outbox.write(self._own, _INDEX, msgspec.msgpack.encode(index))
        metrics.CHECKPOINTS.inc()
        self.last_bytes = len(pieces) * PIECE_BYTES + len(rest)
        metrics.CHECKPOINT_BYTES.inc(self.last_bytes)
        return offset

    async def load(self, reader: LogReader, committed: Callable[[], Awaitable[int]]) -> None:
        """Restore the partition from its newest checkpoint, or start it at `committed`."""
        partitions = (self._own, self._input, self._output)
        starts, ends = await reader.starts(partitions), await reader.ends(partitions)
        self._redelivered_until = ends[self._input]
        found = await self._restore(reader, starts[self._own], ends[self._own])
        if not found and (offset := await committed()) <= self._redelivered_until:
            self._partition.next_offset = offset
        last = ends[self._output]
        if self._partition.next_offset < self._redelivered_until or self._partition.owes_events:
            first = max(self._events_from, starts[self._output], last - _MAX_EVENTS_READ)
            async for records in reader.read({self._output: first}, {self._output: last}):
                for record in records:
                    with contextlib.suppress(ValueError, RecursionError):
                        event = msgspec.json.decode(record.value or b"", type=_Event)
                        self._partition.published.add(event.id)
        else:
            self._events_from = last

    async def _restore(self, reader: LogReader, start: int, end: int) -> bool:
        if (index := await self._newest_index(reader, start, end)) is None:
            return False
        pieces = {}
        if offsets := index.pieces:
            first, last = max(offsets[0], start), min(offsets[-1] + 1, end)
            pieces = {r.offset: r.value for r in await reader.read_range(self._own, first, last)}
        try:
            if index.offset > self._redelivered_until:
                raise ValueError("it is ahead of its topic, which must have been deleted")
            state = b"".join([*(pieces[offset] for offset in offsets), index.last_piece])
            self._partition.restore(index.offset, _parts(state))
            self.last_bytes = len(state)
        except Exception as error:
            log.warning("Starting %s:%d without its checkpoint: %r", *self._input, error)
            return False
        self._events_from = index.events_from
        return True

    async def _newest_index(self, reader: LogReader, start: int, end: int) -> _Index | None:
        # A worker that died while writing leaves pieces after the last index.
        start, count = max(start, end - _MAX_SEARCHED), 1
        while end > start:
            first = max(end - count, start)
            for record in reversed(await reader.read_range(self._own, first, end)):
                if record.key == _INDEX:
                    try:
                        return of_format(unpack(record.value), CHECKPOINT_FORMAT, _Index)
                    except ValueError as error:
                        log.warning("Passing over a checkpoint in %s:%d: %s", *self._own, error)
            end, count = first, _PIECES_READ_AT_ONCE
        return None


def _parts(state: bytes) -> Iterator[bytes]:
    """Each part stands behind its size."""
    at = 0
    while at + _SIZE.size <= len(state):
        first = at + _SIZE.size
        at = first + _SIZE.unpack_from(state, at)[0]
        yield state[first:at]
