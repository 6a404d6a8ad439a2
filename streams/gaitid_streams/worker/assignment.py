"""The partitions that this worker owns: taking them over, feeding them, handing them on."""

from __future__ import annotations

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError
from faust.types import TP

from gaitid_streams import topics
from gaitid_streams.connection import kafka_failure
from gaitid_streams.gallery_cache import GalleryCache
from gaitid_streams.log_reader import LogReader
from gaitid_streams.partition_state import PartitionState
from gaitid_streams.sightings.partition import HomePartition
from gaitid_streams.worker.checkpoints import Checkpoints
from gaitid_streams.worker.outbox import Outbox
from gaitid_streams.worker.partition import Partition
from gaitid_streams.worker.rule_cache import RuleCache
from gaitid_streams.worker.settings import WorkerOptions

log = logging.getLogger(__name__)

T = TypeVar("T")

MAX_WAITING_STRIDES = 20_000
"""With more strides than this waiting for galleries, the home that holds the most waits no longer.
Only where `RuleCache.worth_a_pause` does reading pause instead, and Kafka keep the rest."""

TURN_S = 0.005
"""How long frames are handled before decisions, fetches and heartbeats get the loop."""


@dataclass
class Owned:
    """A restored partition. `to_commit` is a checkpointed offset that Kafka has yet to be told."""

    partition: PartitionState
    checkpoints: Checkpoints
    to_commit: int | None
    since: float = field(default_factory=time.monotonic)
    saved_at: float = field(default_factory=time.monotonic)

    def checkpoint_due_at(self, usual_s: float) -> float:
        last_bytes = self.checkpoints.last_bytes
        return self.saved_at + self.partition.checkpoint_interval_s(usual_s, last_bytes)


class Assignment:
    def __init__(
        self,
        reader: LogReader,
        outbox: Outbox,
        cache: GalleryCache,
        options: WorkerOptions,
        committed: Callable[[TP], Awaitable[int]],
    ) -> None:
        self._committed = committed
        self.assigned: set[TP] = set()
        self.owned: dict[TP, Owned] = {}
        self.rules = RuleCache(cache, self._galleries_changed)
        self.paused = False
        self._reader, self._outbox, self._options = reader, outbox, options
        self._reading = asyncio.Lock()
        self._generation = -1
        self._turn_ends_at = 0.0
        self._reassigned = asyncio.Event()
        self._changed_homes: set[str] = set()
        self._decidable = asyncio.Event()
        self._deciding = False

    def assign(self, partitions: Collection[TP], generation: int) -> None:
        # After a missed generation somebody else may have had any of them, and is further on.
        kept = partitions if generation == self._generation + 1 else ()
        self.owned = {tp: owned for tp, owned in self.owned.items() if tp in kept}
        self.assigned, self._generation = set(partitions), generation
        self._reassigned.set()

    async def run(self) -> None:
        """Restore what is assigned, also where no frame comes: a walk may be open there."""
        while True:
            await self._reassigned.wait()
            self._reassigned.clear()
            for tp in sorted(self.assigned):
                await self._own(tp)

    async def take(self, tp: TP, records: Sequence[ConsumerRecord]) -> None:
        """Handle a run of one partition's records, less those that its state covers already."""
        owned = await self._own(tp)
        if owned is None:
            return
        partition = owned.partition
        if records[0].offset > partition.next_offset:
            await self._persist(lambda: self._fill_gap(partition, records[0].offset))
        await self._handle(partition, records)

    async def decide_held(self) -> None:
        """Work off the strides that waited for a gallery, in turns with frames and heartbeats."""
        while True:
            await self._decidable.wait()
            self._decidable.clear()
            homes, self._changed_homes, self._deciding = self._changed_homes, set(), True
            for partition in self.of_samples():
                partition.drop_scores(homes)
                for _ in partition.decide_waiting():
                    if time.monotonic() > self._turn_ends_at:
                        await self._next_turn(lambda: self._outbox.full)
                        if partition not in self.of_samples():
                            break
            self._deciding = False

    def of_samples(self) -> list[Partition]:
        partitions = (owned.partition for owned in self.owned.values())
        return [partition for partition in partitions if isinstance(partition, Partition)]

    def strides_waiting(self) -> Counter[str]:
        """By home."""
        held: Counter[str] = Counter()
        for partition in self.of_samples():
            for stream in partition.waiting.values():
                held[stream.info.home] += len(stream.events)
        return held

    async def _own(self, tp: TP) -> Owned | None:
        async def restore() -> None:
            while tp in self.assigned and tp not in self.owned:
                generation = self._generation
                partition = self._new_partition(tp)
                checkpoints = Checkpoints(partition, self._outbox)
                await checkpoints.load(self._reader, lambda: self._committed(tp))
                if generation == self._generation:
                    self.owned[tp] = Owned(partition, checkpoints, partition.next_offset or None)
                    self._decidable.set()

        if tp not in self.owned:
            await self._persist(restore)
        return self.owned.get(tp)

    def _new_partition(self, tp: TP) -> PartitionState:
        if tp.topic == topics.HOMES:
            return HomePartition(tp.partition, self._outbox.send)
        return Partition(*tp, self.rules, self._outbox.send, self._options)

    async def _fill_gap(self, partition: PartitionState, until: int) -> None:
        """Read what lies between the state and Faust's position.

        That is nothing, unless the newest checkpoint is older than the committed offset or Faust
        dropped records in a rebalance.
        """
        tp = TopicPartition(partition.topic, partition.number)
        async for records in self._reader.read({tp: partition.next_offset}, {tp: until}):
            await self._handle(partition, records)

    async def _handle(self, partition: PartitionState, records: Sequence[ConsumerRecord]) -> None:
        for _ in partition.handle_all(records):
            if time.monotonic() > self._turn_ends_at:
                await self._next_turn(self._must_pause)

    async def _next_turn(self, must_pause: Callable[[], bool]) -> None:
        await asyncio.sleep(0)
        while must_pause():
            self.paused = True
            await asyncio.sleep(0.02)
        self.paused = False
        self._turn_ends_at = time.monotonic() + TURN_S

    def _must_pause(self) -> bool:
        held = self.strides_waiting()
        if held.total() <= MAX_WAITING_STRIDES:
            return self._outbox.full
        ((home, count),) = held.most_common(1)
        if not (self._deciding or self._decidable.is_set() or self.rules.worth_a_pause(home)):
            self.rules.give_up(home, f"{count} strides have waited for its gallery")
        return True

    async def _persist(self, read: Callable[[], Awaitable[T]]) -> T:
        told = None
        while True:
            try:
                async with self._reading:
                    return await read()
            except (KafkaError, TimeoutError) as error:
                if told != (told := kafka_failure(error)):
                    log.warning("A partition cannot be restored yet: Kafka %s", told)
                await asyncio.sleep(0.5)

    def _galleries_changed(self, homes: Collection[str]) -> None:
        self._changed_homes.update(homes)
        self._decidable.set()
