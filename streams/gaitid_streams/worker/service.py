"""The worker as a whole. Anything unforeseen ends it; the next one goes on from the checkpoints."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import logging
import math
import os
import socket
import time
from typing import Any

import faust
from aiokafka import AIOKafkaProducer
from faust.types import TP
from redis import RedisError

from gaitid_streams import gallery_cache, health, topics
from gaitid_streams.connection import KafkaAddress, RedisAddress
from gaitid_streams.log_reader import LogReader, open_log
from gaitid_streams.worker import faust_app
from gaitid_streams.worker.assignment import Assignment
from gaitid_streams.worker.outbox import Outbox
from gaitid_streams.worker.progress import STUCK_S, ReadProgress
from gaitid_streams.worker.settings import WorkerOptions

log = logging.getLogger(__name__)

_COMMIT_PATIENCE_S = 15.0

HANDOVER_S = 4.0
"""How long a last checkpoint may hold up a rebalance or a shutdown."""


class Worker:
    """`problem` says why it is not ready. It may be read from any thread."""

    def __init__(self, kafka: KafkaAddress, redis: RedisAddress, options: WorkerOptions) -> None:
        self.id = f"{socket.gethostname()}-{os.getpid()}"
        self._kafka, self._redis, self._options = kafka, redis, options
        self._problem: str | None = "it is starting"
        self._checked_at = time.monotonic()
        self._saving = asyncio.Lock()

    def problem(self) -> str | None:
        stalled = time.monotonic() - self._checked_at > health.FRESH_S
        return self._problem or ("it has stalled" if stalled else None)

    async def run(self, stop: asyncio.Event) -> None:
        """Work until `stop` is set. The topics must exist."""
        producer = AIOKafkaProducer(
            **self._kafka.client_options(),
            client_id="gaitid-worker",
            enable_idempotence=True,
            max_batch_size=256 * 1024,
        )
        redis = gallery_cache.connect(self._redis)
        async with open_log(self._kafka) as reader, open_log(self._kafka) as prober:
            try:
                await producer.start()
                await self._work(Outbox(producer), reader, prober, redis, stop)
            finally:
                # With Kafka away, an idempotent producer never stops (aiokafka #1101).
                await _within(1, producer.stop(), redis.hdel(health.KEY, self.id))
                await _within(1, redis.aclose())

    async def _work(
        self, outbox: Outbox, reader: LogReader, prober: LogReader, redis: Any, stop: asyncio.Event
    ) -> None:
        app = faust_app.new_app(self._kafka, topics.WORKER_GROUP)
        cache = gallery_cache.GalleryCache(redis)
        committed = functools.partial(faust_app.committed, app)
        assignment = Assignment(reader, outbox, cache, self._options, committed)
        progress = ReadProgress(assignment, prober)
        failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._attach(app, assignment, failed)
        jobs = (
            outbox.run(),
            assignment.run(),
            assignment.decide_held(),
            assignment.rules.run(),
            progress.run(),
            self._checkpoint_regularly(assignment, progress),
            _commit_regularly(app, assignment, progress),
            self._report(app, assignment, progress, redis),
            _run_faust(app),
            stop.wait(),
        )
        tasks: list[asyncio.Future[Any]] = [failed, *(asyncio.create_task(job) for job in jobs)]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
            await _within(HANDOVER_S, self._checkpoint_all(app, assignment))
        finally:
            self._problem = "it is stopping"
            await _within(HANDOVER_S, app.stop())
            for task in tasks:
                task.cancel()

    def _attach(self, app: faust.App, assignment: Assignment, failed: asyncio.Future[None]) -> None:
        async def take_fetches(stream: Any) -> None:
            try:
                async for event in stream.noack().events():
                    fetch: faust_app.Fetch = event.message.value
                    for tp, records in fetch.items():
                        await assignment.take(TP(*tp), records)
            except Exception as error:
                # Faust would restart the agent, and the process would look well (#175).
                if not failed.done():
                    failed.set_exception(error)

        async def revoked(*_: Any, **__: Any) -> None:
            await _within(HANDOVER_S, self._checkpoint_all(app, assignment))

        async def assigned(*arguments: Any, **__: Any) -> None:
            _, partitions = arguments
            log.info("Working on %d partitions", len(partitions))
            assignment.assign(partitions, app.consumer_generation_id)

        agents = {"gaitid.recognize": topics.SAMPLES.values(), "gaitid.join": [topics.HOMES]}
        for name, read in agents.items():
            channel = app.topic(*read, acks=False, allow_empty=True)
            app.agent(channel, name=name, use_reply_headers=False)(take_fetches)
        app.on_partitions_revoked.connect(revoked)
        app.on_partitions_assigned.connect(assigned)

    async def _checkpoint_regularly(self, assignment: Assignment, progress: ReadProgress) -> None:
        """One partition at a time, spread evenly, so that they take little from the frames."""
        interval_s = self._options.checkpoint_s
        while True:
            due_at = {
                tp: owned.checkpoint_due_at(interval_s)
                for tp, owned in assignment.owned.items()
                if owned.partition.changed
            }
            first = min(due_at, key=due_at.__getitem__, default=None)
            if first and due_at[first] <= time.monotonic():
                pause = asyncio.sleep(interval_s / max(len(due_at), 4))
                saving = self._checkpoint(assignment, first)
                await asyncio.gather(progress.unless_stuck(saving, "a checkpoint", STUCK_S), pause)
            else:
                wait_s = due_at[first] - time.monotonic() if first else math.inf
                await asyncio.sleep(min(wait_s, interval_s / 4))

    async def _checkpoint_all(self, app: faust.App, assignment: Assignment) -> None:
        """The small ones first, since a handover may not wait for all."""
        sizes = {tp: owned.checkpoints.last_bytes for tp, owned in assignment.owned.items()}
        for tp in sorted(sizes, key=sizes.__getitem__):
            await self._checkpoint(assignment, tp)
        await _commit(app, assignment)

    async def _checkpoint(self, assignment: Assignment, tp: TP) -> None:
        async with self._saving:
            owned = assignment.owned.get(tp)
            if owned is None or not owned.partition.changed:
                return
            owned.saved_at = time.monotonic()
            owned.to_commit = await owned.checkpoints.save()

    async def _report(
        self, app: faust.App, assignment: Assignment, progress: ReadProgress, redis: Any
    ) -> None:
        while True:
            joining = app.rebalancing or not app.rebalancing_count
            self._problem = (
                ("it is joining its group" if joining else None)
                or progress.problem()
                or assignment.rules.problem
                or ("it is waiting for galleries or for Kafka" if assignment.paused else None)
            )
            self._checked_at = time.monotonic()
            names = [f"{tp.topic}:{tp.partition}" for tp in sorted(assignment.assigned)]
            with contextlib.suppress(RedisError, OSError):
                now_s, _ = await redis.time()
                report = health.WorkerReport(self.id, now_s, names, progress.lag, self._problem)
                await redis.hset(health.KEY, self.id, report.encode())
            await asyncio.sleep(0.2 if self._problem else health.FRESH_S / 3)


async def _commit_regularly(app: faust.App, assignment: Assignment, progress: ReadProgress) -> None:
    while True:
        await asyncio.sleep(1.0)
        if any(owned.to_commit for owned in assignment.owned.values()):
            await progress.unless_stuck(_commit(app, assignment), "a commit", _COMMIT_PATIENCE_S)


async def _commit(app: faust.App, assignment: Assignment) -> None:
    """A commit only tells Faust where to begin, so one that a rebalance would refuse can wait."""
    offsets = {tp: owned.to_commit for tp, owned in assignment.owned.items() if owned.to_commit}
    if offsets and not app.rebalancing and await faust_app.commit(app, offsets):
        for tp, owned in assignment.owned.items():
            if owned.to_commit == offsets.get(tp):
                owned.to_commit = None


async def _run_faust(app: faust.App) -> None:
    app.finalize()
    await app.start()
    await app.wait()  # Until it stops or crashes.
    raise app.crash_reason or RuntimeError("Faust stopped")


async def _within(seconds: float, *jobs: Any) -> None:
    """Give jobs a deadline, on a path where their failure changes nothing."""
    tasks = [asyncio.ensure_future(job) for job in jobs]
    await asyncio.wait(tasks, timeout=seconds)
    for task in tasks:
        if not task.cancel() and not task.cancelled() and task.exception():
            log.debug("Ignored while handing over: %r", task.exception())
