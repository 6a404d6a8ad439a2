"""What a user waits for, and what an idle home costs."""

from __future__ import annotations

import asyncio
import statistics
import subprocess
import time

import numpy as np
import orjson

from gaitid.bench.mqtt_sink import MqttSink
from gaitid.bench.rig import Figures, Player, cpu_s, running_up, wait_for
from gaitid.bench.workload import TimedFrame, Workload, shifted
from gaitid.context import Context
from gaitid.people.enrolment import enrol_walks
from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_producers.simulators.acceleration import simulate_rest
from gaitid_streams.log_reader import open_log
from gaitid_streams.topics import DECISIONS

_WALK_S = 10.0
_STAND_S = 4.0
_STAGGER_S = 0.3
_SETTLE_S = 15.0
_IDLE_S = 20.0


def enrol(context: Context, workload: Workload) -> None:
    info = StreamInfo(context.home, "bench", "enrolment", workload.layout)
    for name, walks in workload.people.items():
        enrol_walks(context, name, {info: walks})


def command_times(context: Context, workload: Workload, rounds: int) -> Figures:
    signal, path = workload.signals[0], context.data_dir / "walk.csv"
    rows = np.column_stack([signal.time_s, signal.values])[signal.time_s < _WALK_S]
    np.savetxt(path, rows, "%.4f", ",", header="time_s,ax_mps2,ay_mps2,az_mps2", comments="")
    return {
        "help_s": _warm_s(context.command("--help"), rounds),
        "identify_s": _warm_s(context.command("identify", str(path)), rounds),
    }


def one_home(context: Context, workload: Workload, speed: float) -> Figures:
    """A whole `up` that talks to an MQTT broker: first idle, then while its residents walk."""
    began = time.perf_counter()
    with MqttSink() as broker, running_up(context, broker.config) as (up, _):
        ready_s = time.perf_counter() - began
        time.sleep(_SETTLE_S / speed)
        family = [up, *up.children(recursive=True)]
        before_s = cpu_s(family)
        time.sleep(_IDLE_S / speed)
        return {
            "up_ready_s": ready_s,
            "idle_cpu_percent": 100 * (cpu_s(family) - before_s) * speed / _IDLE_S,
            "idle_memory_mb": sum(process.memory_info().rss for process in family) / 1e6,
            **asyncio.run(_felt(context, workload, broker, speed)),
        }


async def _felt(context: Context, workload: Workload, broker: MqttSink, speed: float) -> Figures:
    """Each resident stands, walks and stands again, a little after the one before."""
    player, count = Player(context.kafka(), speed, 1.0), len(workload.people)
    seconds = 2 * _STAND_S + _WALK_S + count * _STAGGER_S
    offset_s, stand = player.unix_offset(seconds), simulate_rest(_STAND_S)
    first_steps = {f"felt-{n}": _STAND_S + n * _STAGGER_S for n in range(count)}
    schedule: list[TimedFrame] = []
    for (sensor, step_s), walk in zip(
        first_steps.items(), workload.shortened(_WALK_S).signals, strict=False
    ):
        signal = Samples.join([shifted(stand, -_STAND_S), walk, shifted(stand, _WALK_S)])
        (script,) = workload.playing([shifted(signal, offset_s + step_s)]).scripts
        info = StreamInfo(context.home, sensor, "felt", workload.layout)
        schedule += script.timed(0, info, -offset_s)
    named: dict[str, float] = {}

    async def watch() -> None:
        async with open_log(context.kafka()) as log:
            async for records in log.read(await log.ends(await log.partitions([DECISIONS]))):
                for event in (orjson.loads(record.value) for record in records):
                    if event["person"]:
                        named.setdefault(event["sensor"], time.perf_counter())

    watching = asyncio.create_task(watch())
    await player.play(sorted(schedule, key=lambda timed: timed.due_s))
    await asyncio.to_thread(wait_for, lambda: named and broker.events, "Home Assistant to be told")
    watching.cancel()
    await asyncio.wait([watching])
    told = {sensor: at for sensor in first_steps if (at := broker.first_event_on(sensor))}
    return {
        "first_step_to_name_s": statistics.median(
            at - player.due(first_steps[sensor]) for sensor, at in named.items()
        ),
        "last_step_to_home_assistant_s": statistics.median(
            at - player.due(first_steps[sensor] + _WALK_S) for sensor, at in told.items()
        ),
    }


def _warm_s(command: list[str], rounds: int) -> float:
    times = []
    for _ in range(1 + rounds):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return statistics.median(times[1:])
