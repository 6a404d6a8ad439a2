"""The time from when the deciding frame was due to reading the decision, under a steady load."""

from __future__ import annotations

import asyncio
import contextlib
import gc
import math
import os
import time
from collections.abc import Callable, Iterator

import numpy as np
import psutil

from gaitid.bench.crowd import Crowd
from gaitid.bench.rig import Consumer, Figures, Player, Rig, cpu_s, wait_until_ready
from gaitid.bench.workload import TimedFrame, Workload
from gaitid_models.core.samples import Array
from gaitid_streams.log_reader import open_log
from gaitid_streams.topics import DECISIONS
from gaitid_streams.worker.settings import WorkerOptions

LIVE_LIMIT_MS = 100.0
_CHECKPOINT_S = WorkerOptions().checkpoint_s
_WINDOW_S = 2 * _CHECKPOINT_S  # Every partition is checkpointed twice in it.


def run(
    rig: Rig,
    main: Workload,
    walkers: int,
    ceiling: float,
    tries: int,
    speed: float,
    tell: Callable[[str], None],
) -> Figures:
    """Latency with `walkers`, then `tries` steps of a search for the most, below `ceiling`."""
    short, tried = main.shortened(_WINDOW_S), dict[int, float]()
    rig.empty_topics()
    with rig.workers(1, _CHECKPOINT_S) as (worker,), contextlib.ExitStack() as exits:
        wait_until_ready([worker])
        exits.enter_context(_own_core(worker.process))
        idle_mb = worker.memory_mb()

        def waits_ms(count: int) -> Array:
            tell(f"Measuring latency with {count:,} walkers in real time")
            crowd = Crowd(short, f"live-{len(tried)}-{count}", 2 * count)
            rig.install(crowd)
            found = asyncio.run(_play(rig, worker, crowd, speed))
            tried[count] = float(np.percentile(found, 99))
            return found

        psutil.cpu_times_percent()
        first = waits_ms(walkers)
        stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0)
        for _ in range(tries):
            high = min((n for n, ms in tried.items() if ms >= LIVE_LIMIT_MS), default=ceiling)
            low = max((n for n in tried if n < high), default=high / 4)
            waits_ms(max(round(math.sqrt(low * high)), 1))
    return {
        "latency_p50_ms": float(np.percentile(first, 50)),
        "latency_p99_ms": float(np.percentile(first, 99)),
        "latency_walkers": walkers,
        "latency_stolen_percent": stolen,
        "live_walkers": max((n for n, ms in tried.items() if ms < LIVE_LIMIT_MS), default=0),
        "latency_p99_ms_by_walkers": {str(count): tried[count] for count in sorted(tried)},
        "worker_memory_mb": idle_mb,
    }


@contextlib.contextmanager
def _own_core(worker: psutil.Process) -> Iterator[None]:
    """Keep Kafka, Redis and the sender off the worker's core, where the system allows that."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()

    def place(workers: set[int], others: set[int]) -> None:
        for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                for thread in process.threads():
                    with contextlib.suppress(OSError):
                        os.sched_setaffinity(thread.id, workers if process == worker else others)

    if len(cores) > 1:
        place({max(cores)}, cores - {max(cores)})
    try:
        yield
    finally:
        if len(cores) > 1:
            place(cores, cores)


async def _play(rig: Rig, worker: Consumer, crowd: Crowd, speed: float) -> Array:
    """Each sensor takes over from another, so the load is even in the middle third.

    Only that third is played in real time, and only its decisions are timed. All that the crowd
    has caused is checked afterwards, so that checking takes no time from the worker.
    """
    thirds: list[list[TimedFrame]] = [[], [], []]
    for timed in crowd.schedule(crowd.sensors // 2, spread=1.0):
        third, due_s = divmod(timed.due_s, _WINDOW_S)
        thirds[min(int(third), 2)].append(timed._replace(due_s=due_s))
    gc.freeze()  # Walking the schedule in a collection would count as the worker's latency.
    arrivals: list[tuple[float, bytes]] = []

    async def listen() -> None:
        async with open_log(rig.kafka) as log:
            async for records in log.read(await log.ends(await log.partitions([DECISIONS]))):
                arrivals.extend((time.perf_counter(), record.value) for record in records)

    async def send(player: Player, schedule: list[TimedFrame]) -> None:
        until = worker.counts().frames + len(schedule)
        await player.play(schedule)
        while True:
            await asyncio.sleep(0.1)
            if worker.counts().frames >= until:
                return

    listening = asyncio.create_task(listen())
    await send(Player(rig.kafka, math.inf, 0.0), thirds[0])
    await _until_idle(worker)
    player = Player(rig.kafka, speed)
    await send(player, thirds[1])
    await send(Player(rig.kafka, math.inf, 0.0), thirds[2])
    output = await rig.watch(crowd)
    listening.cancel()
    await asyncio.wait([listening])
    due = {(sensor, frame.seq): player.due(due_s) for due_s, sensor, frame in thirds[1]}
    waits_s = []
    for read_at, value in arrivals:
        if decision := output.decision(value):
            sensor, outcome = decision
            if (cause := (sensor, crowd.seat(sensor).script.expected[outcome])) in due:
                waits_s.append(read_at - due[cause])
    gc.unfreeze()
    return 1000 * np.array(waits_s)


async def _until_idle(worker: Consumer) -> None:
    """Frames that have been read may still have strides that waited for a gallery."""
    for _ in range(100):
        before_s = cpu_s([worker.process])
        await asyncio.sleep(0.25)
        if cpu_s([worker.process]) - before_s < 0.05:
            return
