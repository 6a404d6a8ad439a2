"""How fast a backlog of frames is worked off, by the worker and by its yardsticks."""

from __future__ import annotations

import asyncio
import gc
import importlib.util
import statistics
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gaitid.bench import kernels
from gaitid.bench.checking import TOPICS, Output
from gaitid.bench.crowd import Crowd
from gaitid.bench.rig import Consumer, Counts, Figures, Rig, cpu_s, wait_for
from gaitid.bench.workload import SEATS, Workload
from gaitid.bench.yardsticks import CHECKPOINT_S, PARTITIONS, QUIX, SAMPLES, Agents
from gaitid_models.core.kinds import Kind
from gaitid_producers.transport.publisher import Publisher
from gaitid_streams import frames, topics
from gaitid_streams.worker.faust_app import FETCH_BYTES

_WARM_UP_SHARE = 0.05
_BARE_SHARE = 0.25  # The bare agent keeps no state, so its pace is the same throughout.
_SENSORS_SHARE = {Kind.FLOOR: 0.4, Kind.MARKERS: 0.15}


class Rate(NamedTuple):
    """What was measured in the timed part of a run.

    `cpu_us` is the consumers' processor time per frame, `grown_mb` the first one's peak of memory
    over what it began with, and `checkpoints` the mean number that a partition in use has had.
    """

    frames_per_s: float
    cpu_us: float
    grown_mb: float = 0.0
    checkpoints: float = 0.0


@dataclass(slots=True)
class _Record:
    offset: int
    key: bytes | None
    value: bytes | None


def pipeline(
    rig: Rig, main: Workload, sensors: int, rounds: int, tell: Callable[[str], None]
) -> Figures:
    """The contenders take turns, in an order that changes from round to round."""
    rates: dict[str, list[Rate]] = defaultdict(list)
    for number in range(rounds):
        tell(f"Working off a backlog of {sensors:,} walkers, round {number + 1} of {rounds}")
        for name, rate in _round(rig, Crowd(main, f"round-{number}", sensors), number):
            rates[name].append(rate)
        rates["replay"].append(_fresh(rig, Crowd(main, f"replay-{number}", sensors, replay=True)))
    median = {
        name: Rate(*map(statistics.median, zip(*found, strict=True)))
        for name, found in rates.items()
    }
    ours, stages = median["pipeline"], kernels.stages_us(main)
    figures: Figures = {"pipeline_frames_per_s": ours.frames_per_s}
    for name in ("quix", "core", "bare_faust", "replay"):
        theirs = median.get(name)
        ratio = "live_vs_replay" if name == "replay" else f"pipeline_vs_{name}"
        figures[f"{name}_frames_per_s"] = theirs and theirs.frames_per_s
        figures[ratio] = theirs and ours.frames_per_s / theirs.frames_per_s
        figures[f"{name}_frame_cpu_us"] = theirs and theirs.cpu_us
    return figures | {
        "checkpoints_per_round": min(rate.checkpoints for rate in rates["pipeline"]),
        "walkers_per_worker": ours.frames_per_s * frames.FRAME_SECONDS,
        "worker_memory_per_sensor_kb": 1000 * ours.grown_mb / sensors,
        "frame_cpu_us": stages | {"other": ours.cpu_us - sum(stages.values()), "all": ours.cpu_us},
    }


def variants(
    rig: Rig,
    workloads: Mapping[Kind, Workload],
    sensors: int,
    usual: Figures,
    tell: Callable[[str], None],
) -> Figures:
    """Other backlogs, once each. `usual` is what `pipeline` gave."""
    main, usual_us = workloads[Kind.ACCELERATION], usual["frame_cpu_us"]["all"]
    tell("Working off other backlogs: larger homes, fewer sensors, two workers")
    large = _fresh(rig, Crowd(main, "large-homes", sensors, SEATS))
    middling = _fresh(rig, Crowd(main, "homes-of-ten", sensors, SEATS // 10))
    fewer = _fresh(rig, Crowd(main, "fewer", max(sensors // 2, 2)), max(sensors // 10, 1))
    two = _fresh(rig, Crowd(main, "two-workers", sensors), workers=2)
    tell("Working off other backlogs: at rest, a day's mix, other kinds")
    resting = _fresh(rig, Crowd(main.at_rest(), "resting", 2 * sensors), sensors)
    day = _fresh(rig, Crowd(main.as_in_a_day(), "day", 2 * sensors))
    figures: Figures = {
        "frame_cost_large_home": large.cpu_us / usual_us,
        "frame_cost_10x_homes": middling.cpu_us / large.cpu_us,
        "frame_cost_10x_sensors": usual_us / fewer.cpu_us,
        "two_workers_vs_one": two.frames_per_s / usual["pipeline_frames_per_s"],
        "resting_frame_cpu_us": resting.cpu_us,
        "resting_vs_walking": resting.cpu_us / usual_us,
        "day_frames_per_s": day.frames_per_s,
        "day_frame_cpu_us": day.cpu_us,
    }
    for kind, share in _SENSORS_SHARE.items():
        rate = _fresh(rig, Crowd(workloads[kind], str(kind), max(round(share * sensors), 2)))
        figures[f"{kind}_frames_per_s"] = rate.frames_per_s
        figures[f"{kind}_vs_bare_faust"] = rate.frames_per_s / usual["bare_faust_frames_per_s"]
    return figures


def _round(rig: Rig, crowd: Crowd, number: int) -> list[tuple[str, Rate]]:
    backlog = _load(rig, crowd, crowd.sensors)

    def quix() -> Rate:
        with rig.yardstick("quix", crowd) as consumer:
            rate = _measure([consumer], Counts(len(backlog), crowd.walks))
            asyncio.run(rig.watch(crowd, QUIX))
        return rate

    def bare_faust() -> Rate:
        with rig.yardstick("bare_faust", crowd) as consumer:
            return _measure([consumer], Counts(round(_BARE_SHARE * len(backlog))))

    runs = [
        ("pipeline", lambda: _work_off(rig, crowd, len(backlog), 1)),
        *([("quix", quix)] if importlib.util.find_spec("quixstreams") else []),
        ("core", lambda: plain_loop(crowd, backlog)),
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
    """Start new workers on the backlog, and check all that they publish."""
    with rig.workers(workers, CHECKPOINT_S) as started:
        rate = _measure(started, Counts(count, crowd.walks))
        asyncio.run(rig.watch(crowd))
    return rate


def plain_loop(crowd: Crowd, backlog: list[frames.Frame]) -> Rate:
    """Both agents in this process, fed from memory in batches the size of a worker's fetches."""
    sent: list[tuple[str, bytes]] = []
    reports: list[tuple[int, _Record]] = []

    def send(topic: str, number: int | None, key: bytes | None, value: bytes) -> None:
        if topic in TOPICS:
            sent.append((topic, value))
        if topic == topics.HOMES:
            reports.append((_partition_of(key or b""), _Record(len(sent), key, value)))

    def take(number: int, records: list[_Record]) -> None:
        agents.take(SAMPLES, number, records)
        for home_partition, report in reports:
            agents.take(topics.HOMES, home_partition, [report])
        reports.clear()

    agents, fetches = Agents(crowd.galleries_and_catalogues(), send), _fetches(backlog)
    warm = round(_WARM_UP_SHARE * len(fetches))
    gc.freeze()
    for fetch in fetches[:warm]:
        take(*fetch)
    began, began_cpu = time.perf_counter(), time.thread_time()
    for fetch in fetches[warm:]:
        take(*fetch)
    seconds, used_s = time.perf_counter() - began, time.thread_time() - began_cpu
    gc.unfreeze()
    output, count = Output(crowd), sum(len(records) for _, records in fetches[warm:])
    for topic, value in sent:
        output.take(topic, value)
    output.check()
    return Rate(count / seconds, 1e6 * used_s / count)


def _fetches(backlog: list[frames.Frame]) -> list[tuple[int, list[_Record]]]:
    """Each is a partition's number and its next records."""
    fetches: list[tuple[int, list[_Record]]] = []
    filling, room = dict[int, list[_Record]](), [0] * PARTITIONS
    for offset, frame in enumerate(backlog):
        key, value = topics.sensor_key(frame.info.home, frame.info.sensor), frames.encode(frame)
        if room[number := _partition_of(key)] <= 0:
            filling[number], room[number] = [], FETCH_BYTES
            fetches.append((number, filling[number]))
        filling[number].append(_Record(offset, key, value))
        room[number] -= len(key) + len(value)
    return fetches


def _partition_of(key: bytes) -> int:
    return zlib.adler32(key) % PARTITIONS


def _measure(consumers: Sequence[Consumer], wanted: Counts) -> Rate:
    """From when every consumer is under way until the last frame and walk have been taken."""
    family = [consumer.process for consumer in consumers]
    readings: list[tuple[float, ...]] = []
    memory_mb: list[float] = []

    def done() -> bool:
        each = [consumer.counts() for consumer in consumers]
        counts = Counts(*map(sum, zip(*each, strict=True)))
        finished = counts.frames >= wanted.frames and counts.walk_reports >= wanted.walk_reports
        under_way = all(one.frames for one in each)
        if finished or (under_way and counts.frames >= _WARM_UP_SHARE * wanted.frames):
            readings.append((time.perf_counter(), cpu_s(family), counts.frames, counts.checkpoints))
        if not counts.frames:
            del memory_mb[:]
        memory_mb.append(consumers[0].memory_mb())
        # Asking costs the consumer, so it is done often only when the end is near.
        if counts.frames < 0.85 * wanted.frames or counts.walk_reports < 0.85 * wanted.walk_reports:
            time.sleep(0.2)
        return finished

    began = time.perf_counter(), 0.0, 0.0, 0.0
    wait_for(done, "the frames to be read", interval_s=0.04)
    # A tiny backlog is gone between two readings, and is timed from the start.
    first = readings[0] if readings[0][2] < readings[-1][2] else began
    seconds, used_s, counted, saved = (b - a for a, b in zip(first, readings[-1], strict=True))
    grown_mb = max(memory_mb) - memory_mb[0]
    return Rate(counted / seconds, 1e6 * used_s / counted, grown_mb, saved / (2 * PARTITIONS))
