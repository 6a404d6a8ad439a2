"""The time from sending the deciding frame to reading the decision, under a steady load."""

from __future__ import annotations

import asyncio
import gc
import time

import numpy as np

from gaitid.bench.rig import Decided, Rig, wait_until_ready
from gaitid.bench.workload import Crowd
from gaitid_models.samples import Array
from gaitid_producers.transport.publisher import Publisher

_TICK_S = 0.01

_Sent = dict[tuple[int, int], float]


def latencies_ms(rig: Rig, crowd: Crowd, speed: float = 1.0) -> tuple[Array, float]:
    """Play a crowd in real time. Returns every decision's latency and the idle worker's memory."""
    rig.install(crowd)
    with rig.workers() as (worker,):
        wait_until_ready([worker])
        idle_mb = worker.memory_mb()
        sent, decided = asyncio.run(_play(rig, crowd, speed))
    seconds = [
        read_at - sent[sensor, crowd.script_of(sensor).expected[outcome]]
        for (sensor, outcome), read_at in decided.items()
    ]
    return 1000 * np.array(seconds), idle_mb


async def _play(rig: Rig, crowd: Crowd, speed: float) -> tuple[_Sent, Decided]:
    schedule = crowd.schedule(crowd.sensors)
    gc.freeze()  # Walking the schedule in a collection would count as the worker's latency.
    listening = asyncio.Event()
    watching = asyncio.create_task(rig.watch_decisions(crowd, listening))
    await listening.wait()
    sent: _Sent = {}
    with Publisher(rig.kafka) as publisher:
        began = time.perf_counter() + 0.5
        for due_s, sensor, frame in schedule:
            if (wait_s := began + due_s / speed - time.perf_counter()) > 0:
                await asyncio.sleep(max(wait_s, _TICK_S))
            sent[sensor, frame.seq] = time.perf_counter()
            publisher.send(frame)
        return sent, await watching
