"""Watches how far the worker has read: for lag, readiness and the silence of sensors."""

from __future__ import annotations

import asyncio
import logging
import time
from collections import deque
from collections.abc import Awaitable

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from faust.types import TP

from gaitid_streams.connection import kafka_failure
from gaitid_streams.log_reader import LogReader
from gaitid_streams.worker import metrics
from gaitid_streams.worker.assignment import Assignment, Owned

log = logging.getLogger(__name__)

PROBE_S = 1.0
OUTAGE_S = 5.0
BEHIND_S = 15.0
STUCK_S = 45.0


class StuckError(RuntimeError):
    """Kafka answers, and yet one of its clients makes no progress. A new process is the remedy."""


class _Position:
    """What is known of one partition. All that was written before `read_until` has been read."""

    def __init__(self, owned: Owned, now: float) -> None:
        self.owned = owned
        self.lag = 0
        self.read_until: float | None = None
        self.moved_at = now
        self._offset = -1
        self._ends: deque[tuple[float, int]] = deque(maxlen=3600)

    def update(self, start: int, end: int, now: float) -> None:
        offset = max(self.owned.partition.next_offset, start)
        self.lag = max(end - offset, 0)
        self._ends.append((now, end))
        while self._ends and self._ends[0][1] <= offset:
            self.read_until = self._ends.popleft()[0]
        if offset != self._offset or offset == end:
            self._offset, self.moved_at = offset, now


class ReadProgress:
    def __init__(self, assignment: Assignment, reader: LogReader) -> None:
        self._assignment, self._reader = assignment, reader
        self._positions: dict[TP, _Position] = {}
        self._answered_at = self._healthy_since = time.monotonic()
        self._failure = "does not answer"

    @property
    def lag(self) -> int:
        return sum(position.lag for position in self._positions.values())

    def problem(self) -> str | None:
        now, assignment = time.monotonic(), self._assignment
        if now - self._answered_at > OUTAGE_S:
            return f"Kafka {self._failure}"
        positions = [self._positions.get(tp) for tp in assignment.assigned]
        if not all(positions):
            return "it is restoring its partitions"
        oldest = min((p.read_until or p.owned.since for p in positions if p), default=now)
        if now - oldest > BEHIND_S:
            return f"it is {self.lag} frames and {now - oldest:.0f} s behind"
        return None

    async def unless_stuck(self, job: Awaitable[None], what: str, patience_s: float) -> None:
        """Await a job, for as long as an outage lasts and `patience_s` beyond it."""
        began, task = time.monotonic(), asyncio.ensure_future(job)
        try:
            while not (await asyncio.wait([task], timeout=PROBE_S))[0]:
                if self._answered_at - max(began, self._healthy_since) > patience_s:
                    raise StuckError(f"{what} has hung for {patience_s:.0f} s")
            task.result()
        finally:
            task.cancel()

    async def run(self) -> None:
        while True:
            try:
                async with asyncio.timeout(OUTAGE_S):
                    await self._probe()
            except (KafkaError, TimeoutError, OSError) as error:
                self._failure = kafka_failure(error)
                if self._healthy_since <= self._answered_at:
                    log.warning("Kafka %s; waiting for it", self._failure)
                self._healthy_since = time.monotonic()
            else:
                self._tidy()
            await asyncio.sleep(self._pause_s())

    def _pause_s(self) -> float:
        if not self._positions:
            return 0.1
        quiet = not any(p.owned.partition.awaits_silence for p in self._positions.values())
        return 3 * PROBE_S if quiet and not self.problem() else PROBE_S

    async def _probe(self) -> None:
        asked_at, owned = time.monotonic(), dict(self._assignment.owned)
        ends = await self._reader.ends(TopicPartition(*tp) for tp in owned) if owned else {}
        # Retention may have deleted what was never read.
        unread = [tp for tp, end in ends.items() if end > owned[tp].partition.next_offset]
        starts = await self._reader.starts(unread) if unread else {}
        now = time.monotonic()
        if now - self._answered_at > OUTAGE_S or self._healthy_since > self._answered_at:
            self._healthy_since = now
        self._answered_at = now
        for tp in self._positions.keys() - owned.keys():
            del self._positions[tp]
            metrics.LAG.remove(*tp)
        for tp, mine in owned.items():
            if tp not in self._positions or self._positions[tp].owned is not mine:
                self._positions[tp] = _Position(mine, now)
            self._positions[tp].update(starts.get(tp, 0), ends[tp], asked_at)
            metrics.LAG.labels(*tp).set(self._positions[tp].lag)
            await self._skip_markers(self._positions[tp], ends[tp])

    async def _skip_markers(self, position: _Position, end: int) -> None:
        """A transactional producer's last offsets hold no record, and would look like lag."""
        partition = position.owned.partition
        if 0 < position.lag <= 8 and time.monotonic() - position.moved_at > PROBE_S:
            tp = TopicPartition(partition.topic, partition.number)
            if not await self._reader.read_range(tp, partition.next_offset, end):
                partition.next_offset = max(partition.next_offset, end)

    def _tidy(self) -> None:
        assignment, now = self._assignment, time.monotonic()
        for tp, position in self._positions.items():
            if position.read_until is not None and assignment.owned.get(tp) is position.owned:
                position.owned.partition.sweep(self._healthy_since, position.read_until)
        partitions = assignment.of_samples()
        assignment.rules.keep_only({home for partition in partitions for home in partition.homes()})
        metrics.STREAMS.set(sum(len(partition.streams) for partition in partitions))
        metrics.WAITING.set(assignment.strides_waiting().total())
        for tp, position in self._positions.items():
            if assignment.paused:
                position.moved_at = now
            elif now - max(position.moved_at, self._healthy_since) > STUCK_S:
                raise StuckError(f"no frame of {tp.topic}:{tp.partition} came for {STUCK_S:.0f} s")
