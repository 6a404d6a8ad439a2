"""How fast a backlog of frames is worked off."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Sequence
from dataclasses import dataclass

from gaitid.bench.rig import Consumer, Rig, wait_for
from gaitid.bench.workload import Crowd
from gaitid_producers.transport.publisher import Publisher

_WARM_UP_SHARE = 0.05


@dataclass(frozen=True)
class Rate:
    """`cpu_us` is the consumers' processor time per frame, and `peak_mb` the first one's memory."""

    frames_per_s: float
    cpu_us: float
    peak_mb: float


def load(rig: Rig, crowd: Crowd, at_once: int | None = None) -> int:
    """Put a crowd's frames in Kafka, and return their number."""
    rig.install(crowd)
    schedule = crowd.schedule(at_once or crowd.sensors)
    with Publisher(rig.kafka) as publisher:
        for _, _, frame in schedule:
            publisher.send(frame)
    return len(schedule)


def work_off(rig: Rig, crowd: Crowd, frames: int, workers: int = 1) -> Rate:
    """Start new workers on the backlog, and check every decision that they make."""
    with rig.workers(workers) as started:
        rate = measure(started, frames)
        asyncio.run(rig.watch_decisions(crowd))
    return rate


def measure(consumers: Sequence[Consumer], frames: int) -> Rate:
    """From when every consumer is under way until the backlog is nearly gone."""
    readings: list[tuple[float, int, float]] = []
    peak_mb = 0.0

    def done() -> bool:
        nonlocal peak_mb
        counts = [consumer.frames() for consumer in consumers]
        if not all(counts) or sum(counts) < _WARM_UP_SHARE * frames:
            del readings[:]
        readings.append((time.perf_counter(), sum(counts), sum(c.cpu_s() for c in consumers)))
        peak_mb = max(peak_mb, consumers[0].memory_mb())
        return sum(counts) >= frames

    began = time.perf_counter(), 0, 0.0
    wait_for(done, "the frames to be read", interval_s=0.25)
    # The last reading includes some idle time. A tiny backlog leaves nothing better.
    first, *_, last = readings[1:-1] if len(readings) > 3 else [began, readings[-1]]
    seconds, counted, cpu_s = (b - a for a, b in zip(first, last, strict=True))
    return Rate(counted / seconds, 1e6 * cpu_s / max(counted, 1), peak_mb)
