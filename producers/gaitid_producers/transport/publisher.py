"""Sends frames to Kafka in order, through outages."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from pathlib import Path
from typing import Self

from gaitid_models.core.errors import GaitidError
from gaitid_producers.transport.kafka_link import ROUND_BYTES, FrameRecord, KafkaLink
from gaitid_producers.transport.spool import Spool
from gaitid_streams.connection import KafkaAddress
from gaitid_streams.frames import Frame

MEMORY_BYTES = 16 << 20
"""What may wait in memory."""

_BACK_PRESSURE_BYTES = 2 << 20
_RETRY_S = 1.0
_SYNC_S = 2.0
_FIRST_CONTACT_S = 20.0
_CLOSE_S = 3.0
_DROP_CAUSES = {
    "spool_full": "the spool is full, so the oldest go; bring Kafka back or raise spool_mb",
    "disk": "Kafka is away or behind and the spool cannot be written; free some disk space",
    "damaged": "a spool file is damaged; check the disk",
}

log = logging.getLogger(__name__)


class _Closing(Exception):
    pass


class Publisher:
    """A context manager. `send` may be called from any thread; a background thread delivers.

    With `spool_dir`, `send` never waits: frames that Kafka does not take at once go to disk, up to
    `spool_bytes`, and are sent first by this or the next publisher on that directory. Without it,
    `send` waits while Kafka is behind, and raises GaitidError after `patience_s` without progress.
    `address` may be a function, which is asked before each connection. A frame can be delivered
    twice, but never ahead of an earlier one with the same key.

    `sent` counts acknowledged frames, and `dropped` the lost ones by reason.
    """

    def __init__(
        self,
        address: KafkaAddress | Callable[[], KafkaAddress],
        spool_dir: Path | None = None,
        spool_bytes: int = 256 << 20,
        patience_s: float = 75.0,
    ) -> None:
        self.sent = 0
        self.dropped = Counter(dict.fromkeys(_DROP_CAUSES, 0))
        self._address = address
        self._patience_s = patience_s
        self._spool = None if spool_dir is None else Spool(spool_dir, spool_bytes)
        # Frames wait in the spool, then in the queue. `_gone` counts those that have left the head.
        self._queue: deque[FrameRecord] = deque()
        self._queue_bytes = self._gone = 0
        self._changed = threading.Condition()
        self._closing = self._reached = False
        self._outage: str | None = None
        self._progress_at = self._synced_at = time.monotonic()
        self._drop_logged_at = -math.inf
        if self._spool is not None:
            self.dropped["damaged"] = self._spool.damaged
            if self.waiting:
                log.info("Sending %d frames that were left in the spool.", self.waiting)
        self._thread = threading.Thread(target=self._run, name="publisher", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.close(give_up=failure is not None)

    @property
    def waiting(self) -> int:
        """The number of frames that Kafka has not acknowledged."""
        return len(self._queue) + len(self._spool or ())

    @property
    def spooled_bytes(self) -> int:
        return 0 if self._spool is None else self._spool.size_bytes

    @property
    def problem(self) -> str | None:
        """Why frames are not getting through, or None."""
        if self._outage is None and self.waiting and time.monotonic() - self._progress_at > 5:
            return "Kafka does not answer"
        return self._outage

    def send(self, frame: Frame) -> None:
        record = FrameRecord.of(frame)
        with self._changed:
            if self._closing:
                raise ValueError("the publisher is closed")
            if self._spool is None:
                self._check_patience()
                while self._queue_bytes > _BACK_PRESSURE_BYTES:
                    self._changed.wait(0.2)
                    self._check_patience()
            elif self._queue_bytes > MEMORY_BYTES:
                self._drop("disk", 1)
                return
            if not self.waiting:
                self._progress_at = time.monotonic()
            self._queue.append(record)
            self._queue_bytes += len(record.value)
            if len(self._queue) == 1:
                self._changed.notify_all()

    def flush(self, timeout_s: float = math.inf) -> bool:
        """Wait until Kafka has everything, and say whether it has. Can raise as `send` does."""
        deadline = time.monotonic() + timeout_s
        with self._changed:
            while self.waiting and (left_s := deadline - time.monotonic()) > 0:
                if self._spool is None:
                    self._check_patience()
                self._changed.wait(min(left_s, 0.2))
            return not self.waiting

    def close(self, give_up: bool = False) -> None:
        """Deliver what waits, or leave it in the spool. `give_up` is brief and never raises."""
        if self._closing:
            return
        try:
            if self._spool is None and not give_up:
                self.flush()
            else:
                with self._changed:
                    self._changed.wait_for(lambda: not self.waiting or self._outage, _CLOSE_S)
        finally:
            with self._changed:
                self._closing = True
                self._changed.notify_all()
            self._thread.join(10)

    def _check_patience(self) -> None:
        limit_s = self._patience_s if self._reached else min(self._patience_s, _FIRST_CONTACT_S)
        if self.waiting and time.monotonic() - self._progress_at > limit_s:
            raise GaitidError(
                f"{self._outage or 'Kafka does not answer'}, and {self.waiting} frames have waited "
                f"{limit_s:.0f} s; check `gaitid status` and the [kafka] settings, then try again."
            )

    def _run(self) -> None:
        while not self._closing:
            link, where = KafkaLink(self._while_waiting), ""
            try:
                address = self._address() if callable(self._address) else self._address
                where = f" at {address.servers}"
                link.connect(address)
                self._reached = True
                self._pump(link)
            except _Closing:
                pass
            except Exception as error:
                self._note_outage(where, error)
            finally:
                self._spill()
                link.close()
            retry_at = time.monotonic() + _RETRY_S
            while not self._closing and time.monotonic() < retry_at:
                with self._changed:
                    self._changed.wait(0.2)
                self._spill()
        if self._spool is not None:
            self._spill()
            self._drop_logged_at = -math.inf
            self._drop("disk", len(self._queue))
            if len(self._spool):
                log.warning("%d frames stay in the spool for the next run.", len(self._spool))
            self._spool.close()

    def _pump(self, link: KafkaLink) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self.waiting or self._closing)
            if self._closing:
                return
            if self._spool:
                self._spill()
            head = self._spool.peek() if self._spool else self._peek_queue()
            end = self._gone + len(head)
            records = [record for record in head if record is not None]
            link.deliver(records)
            if self._outage:
                log.info("Kafka takes frames now; %d were waiting.", self.waiting)
            with self._changed:
                self._release(max(0, end - self._gone))
                self.sent += len(records)
                self._drop("damaged", len(head) - len(records))
                self._outage, self._progress_at = None, time.monotonic()
                self._changed.notify_all()

    def _peek_queue(self) -> list[FrameRecord | None]:
        head: list[FrameRecord | None] = []
        size = 0
        with self._changed:
            for record in self._queue:
                size += len(record.value) + len(record.key) + 24
                if head and size > ROUND_BYTES:
                    break
                head.append(record)
        return head

    def _release(self, count: int) -> None:
        self._gone += count
        if self._spool:
            spooled = min(count, len(self._spool))
            self._spool.release(spooled)
            count -= spooled
        for _ in range(count):
            self._queue_bytes -= len(self._queue.popleft().value)

    def _while_waiting(self) -> None:
        if self._closing:
            raise _Closing
        self._spill()

    def _spill(self) -> None:
        """Move the queue to the spool. What the disk refuses stays in memory."""
        if self._spool is None:
            return
        for _ in range(len(self._queue)):
            try:
                self._spool.append(self._queue[0])
            except OSError:
                break
            trimmed = self._spool.trim()
            with self._changed:
                self._queue_bytes -= len(self._queue.popleft().value)
                self._gone += trimmed
                self._drop("spool_full", trimmed)
        if time.monotonic() - self._synced_at > _SYNC_S:
            self._spool.sync()
            self._synced_at = time.monotonic()

    def _drop(self, reason: str, count: int) -> None:
        self.dropped[reason] += count
        if count and time.monotonic() - self._drop_logged_at > 60:
            self._drop_logged_at = time.monotonic()
            log.error("%d frames dropped so far: %s.", self.dropped.total(), _DROP_CAUSES[reason])

    def _note_outage(self, where: str, error: Exception) -> None:
        name = type(error).__name__
        if isinstance(error, GaitidError):
            cause = str(error).rstrip(".")
        elif name == "UnknownTopicOrPartitionError":
            cause = "its topics are missing; `gaitid up` creates them"
        else:
            cause = "no connection" if name == "KafkaConnectionError" else str(error) or name
        with self._changed:
            known, self._outage = self._outage, f"Kafka{where} takes no frames ({cause})"
            self._changed.notify_all()
        if known is None and not self._reached and name == "KafkaConnectionError":
            # Under `up`, Kafka starts more slowly than its producers.
            meanwhile = "" if self._spool is None else ", and spooling frames to disk meanwhile"
            log.info("Waiting for Kafka%s%s.", where, meanwhile)
        elif known is None:
            plan = "trying again" if self._spool is None else "spooling them to disk"
            log.warning("%s; %s.", self._outage, plan)
