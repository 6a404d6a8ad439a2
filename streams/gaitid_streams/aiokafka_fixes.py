"""What aiokafka has no setting for. pyproject.toml caps its version for the sake of these."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time
from collections.abc import Iterator
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.conn import AIOKafkaConnection, CloseReason
from aiokafka.consumer import fetcher
from aiokafka.record.default_records import DefaultRecord

log = logging.getLogger(__name__)

LOOK_AGAIN_MS = 3000
"""For `consumer_timeout_ms`. Whatever concerns a fetcher wakes it, so it need hardly poll."""

_send = AIOKafkaConnection.send


def new_event_loop() -> asyncio.AbstractEventLoop:
    """Make uvloop, where it runs, the loop of this thread and of those that make one later."""
    with contextlib.suppress(ImportError):
        import uvloop

        asyncio.set_event_loop_policy(uvloop.EventLoopPolicy())
        AIOKafkaConnection.send = _send_unless_reset
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    return loop


def _send_unless_reset(self: AIOKafkaConnection, *arguments: Any, **options: Any) -> Any:
    """Raise the error that aiokafka retries on, for a connection that has just been reset.

    uvloop would raise RuntimeError, which ends the client's background task without a word
    (aiokafka #1038). Its fetches or commits then wait for ever.
    """
    if self._writer is not None and self._writer.is_closing():
        self.close(reason=CloseReason.CONNECTION_BROKEN)
    return _send(self, *arguments, **options)


def pass_over_unreadable_batches() -> None:
    """Make this process's consumers give a record without key or value for a batch that they
    cannot unpack. aiokafka raises instead, at every attempt, so that nothing after it is read.
    """
    fetcher.PartitionRecords = _TolerantRecords


class _TolerantRecords(fetcher.PartitionRecords):
    next_fetch_offset: int

    def _unpack_records(self) -> Iterator[Any]:
        if self._isolation_level == fetcher.READ_COMMITTED:
            yield from super()._unpack_records()
            return
        bare = self._value_deserializer is _bare
        while self._records.has_next():
            batch = self._records.next_batch()
            for record in () if batch.is_control_batch else self._unpack(batch):
                if (offset := record.offset) >= self.next_fetch_offset:
                    self.next_fetch_offset = offset + 1
                    yield record if bare else self._consumer_record(self._tp, record)
            self.next_fetch_offset = batch.next_offset

    def _unpack(self, batch: Any) -> list[Any]:
        records: list[Any] = []
        try:
            if self._check_crcs and not batch.validate_crc():
                raise ValueError("its checksum is wrong")
            records.extend(batch)
        except Exception as error:
            last = batch.next_offset - 1
            log.error("%s:%d cannot be unpacked up to offset %d: %r", *self._tp, last, error)
            records.append(DefaultRecord(last, batch.max_timestamp, 1, None, None, []))
        return records


def give_bare_records(consumer: AIOKafkaConsumer) -> None:
    """Records then have `offset`, `key` and `value`, and cost a fraction of a `ConsumerRecord`."""
    pass_over_unreadable_batches()
    consumer._fetcher._value_deserializer = _bare


def _bare(value: bytes | None) -> bytes | None:
    return value


def fetch_partitions_together(consumer: AIOKafkaConsumer) -> None:
    """For a consumer that always takes records from all its partitions.

    When records wait for over 0.1 s, aiokafka fetches the other partitions alone. Those are often
    idle, so the broker holds that fetch for its full time, and the busy ones queue behind it.
    """
    consumer._fetcher._prefetch_backoff = 30.0
    consumer._fetcher._fetcher_timeout = LOOK_AGAIN_MS / 1000


def space_out_fetches(consumer: AIOKafkaConsumer, gap_s: float) -> None:
    """Ask each broker at most once in `gap_s`.

    Pausing before taking the records instead would let what is already fetched grow stale.
    """
    fetch, due_at = consumer._fetcher._proc_fetch_request, dict[int, float]()

    async def fetch_when_due(assignment: Any, broker: int, request: Any) -> Any:
        try:
            await asyncio.sleep(due_at.get(broker, 0.0) - time.monotonic())
        except asyncio.CancelledError:
            return False  # What aiokafka expects of a fetch that it has called off.
        due_at[broker] = time.monotonic() + gap_s
        return await fetch(assignment, broker, request)

    consumer._fetcher._proc_fetch_request = fetch_when_due


def poll_for_longer(consumer: AIOKafkaConsumer, wait_s: float) -> None:
    """Let the broker hold an empty fetch, which spares an idle one. New records end it at once.

    Call it after asking for offsets, since such requests queue behind a held fetch.
    """
    consumer._fetcher._fetch_max_wait_ms = round(1000 * wait_s)
