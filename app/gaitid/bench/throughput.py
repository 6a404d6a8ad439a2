"""How fast a backlog of frames is worked off, by the worker and by its yardsticks."""

from __future__ import annotations

import asyncio
import gc
import importlib.util
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from gaitid.bench import kernels
from gaitid.bench.rig import Consumer, Figures, Rig, cpu_s, wait_for
from gaitid.bench.workload import Crowd, Workload
from gaitid.bench.yardsticks import QUIX_DECISIONS, PlainCore
from gaitid_models.core.kinds import Kind
from gaitid_producers.transport.publisher import Publisher
from gaitid_streams import frames

HOMES = 10
_WARM_UP_SHARE = 0.05
_BARE_SHARE = 0.3  # The bare agent keeps no state, so its pace is the same throughout.
_SENSORS_SHARE = {Kind.FLOOR: 0.4, Kind.MARKERS: 0.15}


class Rate(NamedTuple):
    """`cpu_us` is the consumers' processor time per frame, and `grown_mb` the first one's peak of
    memory over what it began with."""

    frames_per_s: float
    cpu_us: float
    grown_mb: float = 0.0


def pipeline(
    rig: Rig,
    workloads: Mapping[Kind, Workload],
    sensors: int,
    rounds: int,
    tell: Callable[[str], None],
) -> Figures:
    """The contenders take turns, in an order that changes from round to round.

    The other kinds run in the same rounds, since a machine's speed drifts.
    """
    main, others = (
        workloads[Kind.ACCELERATION],
        [kind for kind in _SENSORS_SHARE if kind in workloads],
    )
    rates: dict[str, list[Rate]] = defaultdict(list)
    for number in range(rounds):
        tell(f"Working off a backlog of {sensors:,} walkers, round {number + 1} of {rounds}")
        for name, rate in _round(rig, Crowd(main, f"round-{number}", sensors, HOMES), number):
            rates[name].append(rate)
        fewer = Crowd(main, f"fewer-{number}", max(sensors // 2, 2), HOMES)
        rates["fewer"].append(_fresh(rig, fewer, at_once=max(sensors // 10, 1)))
        for kind in others:
            count = max(round(_SENSORS_SHARE[kind] * sensors), 2)
            rates[kind].append(
                _fresh(rig, Crowd(workloads[kind], f"{kind}-{number}", count, HOMES))
            )
    median = {
        name: Rate(*map(statistics.median, zip(*found, strict=True)))
        for name, found in rates.items()
    }
    ours, stages = median["pipeline"], kernels.stages_us(main)
    figures: Figures = {"pipeline_frames_per_s": ours.frames_per_s}
    for name in ("quix", "core", "bare_faust"):
        theirs = median.get(name)
        figures[f"{name}_frames_per_s"] = theirs and theirs.frames_per_s
        figures[f"pipeline_vs_{name}"] = theirs and ours.frames_per_s / theirs.frames_per_s
        figures[f"{name}_frame_cpu_us"] = theirs and theirs.cpu_us
    for kind in others:
        figures[f"{kind}_frames_per_s"] = per_s = median[kind].frames_per_s
        figures[f"{kind}_vs_bare_faust"] = per_s / median["bare_faust"].frames_per_s
    return figures | {
        "walkers_per_worker": ours.frames_per_s * frames.FRAME_SECONDS,
        "frame_cost_10x_sensors": ours.cpu_us / median["fewer"].cpu_us,
        "worker_memory_per_sensor_kb": 1000 * ours.grown_mb / sensors,
        "frame_cpu_us": stages | {"other": ours.cpu_us - sum(stages.values()), "all": ours.cpu_us},
    }


def variants(rig: Rig, main: Workload, sensors: int, usual: Figures) -> Figures:
    """Other backlogs, once each. `usual` is what `pipeline` gave."""
    usual_us = usual["frame_cpu_us"]["all"]
    resting = _fresh(rig, Crowd(main.at_rest(), "resting", 3 * sensors, HOMES), at_once=sensors)
    homes = _fresh(rig, Crowd(main, "more-homes", sensors, 10 * HOMES))
    two = _fresh(rig, Crowd(main, "two-workers", sensors, HOMES), workers=2)
    return {
        "resting_frame_cpu_us": resting.cpu_us,
        "resting_vs_walking": resting.cpu_us / usual_us,
        "frame_cost_10x_homes": homes.cpu_us / usual_us,
        "two_workers_vs_one": two.frames_per_s / usual["pipeline_frames_per_s"],
    }


def _round(rig: Rig, crowd: Crowd, number: int) -> list[tuple[str, Rate]]:
    backlog = _load(rig, crowd, crowd.sensors)

    def quix() -> Rate:
        with rig.yardstick("quix", crowd) as consumer:
            rate = _measure([consumer], len(backlog))
            asyncio.run(rig.watch_decisions(crowd, QUIX_DECISIONS))
        return rate

    def bare_faust() -> Rate:
        with rig.yardstick("bare_faust", crowd) as consumer:
            return _measure([consumer], round(_BARE_SHARE * len(backlog)))

    runs = [
        ("pipeline", lambda: _work_off(rig, crowd, len(backlog), 1)),
        *([("quix", quix)] if importlib.util.find_spec("quixstreams") else []),
        ("core", lambda: _plain_loop(crowd, backlog)),
        ("bare_faust", bare_faust),
    ]
    first = number % len(runs)
    return [(name, run()) for name, run in runs[first:] + runs[:first]]


def _fresh(rig: Rig, crowd: Crowd, at_once: int | None = None, workers: int = 1) -> Rate:
    return _work_off(rig, crowd, len(_load(rig, crowd, at_once or crowd.sensors)), workers)


def _load(rig: Rig, crowd: Crowd, at_once: int) -> list[frames.Frame]:
    """Make a crowd's frames the only ones in Kafka."""
    rig.empty_topics()
    rig.install(crowd)
    backlog = [timed.frame for timed in crowd.schedule(at_once)]
    with Publisher(rig.kafka) as publisher:
        for frame in backlog:
            publisher.send(frame)
    return backlog


def _work_off(rig: Rig, crowd: Crowd, count: int, workers: int) -> Rate:
    """Start new workers on the backlog, and check every decision that they make."""
    with rig.workers(workers) as started:
        rate = _measure(started, count)
        asyncio.run(rig.watch_decisions(crowd))
    return rate


def _plain_loop(crowd: Crowd, backlog: list[frames.Frame]) -> Rate:
    take, encoded = (
        PlainCore(crowd.workload.gallery.to_bytes()).take,
        [*map(frames.encode, backlog)],
    )
    warm = round(_WARM_UP_SHARE * len(encoded))
    gc.freeze()
    for data in encoded[:warm]:
        take(data)
    timed, began, began_cpu = encoded[warm:], time.perf_counter(), time.thread_time()
    for data in timed:
        take(data)
    seconds, used_s = time.perf_counter() - began, time.thread_time() - began_cpu
    gc.unfreeze()
    return Rate(len(timed) / seconds, 1e6 * used_s / len(timed))


def _measure(consumers: Sequence[Consumer], count: int) -> Rate:
    """From when every consumer is under way until the backlog is nearly gone."""
    family = [consumer.process for consumer in consumers]
    readings: list[tuple[float, int, float]] = []
    memory_mb: list[float] = []

    def done() -> bool:
        counts = [consumer.frames() for consumer in consumers]
        if not sum(counts):
            del memory_mb[:]
        if sum(counts) >= count or (all(counts) and sum(counts) >= _WARM_UP_SHARE * count):
            readings.append((time.perf_counter(), sum(counts), cpu_s(family)))
        memory_mb.append(consumers[0].memory_mb())
        return sum(counts) >= count

    began = time.perf_counter(), 0, 0.0
    wait_for(done, "the frames to be read", interval_s=0.2)
    # The last reading includes some idle time. A tiny backlog leaves nothing better.
    first, *_, last = readings[:-1] if len(readings) > 2 else [began, readings[-1]]
    seconds, counted, used_s = (b - a for a, b in zip(first, last, strict=True))
    return Rate(counted / seconds, 1e6 * used_s / max(counted, 1), max(memory_mb) - memory_mb[0])
