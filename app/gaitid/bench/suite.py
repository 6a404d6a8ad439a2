"""The benchmark's runs, in order."""

from __future__ import annotations

import asyncio
import os
import platform
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from gaitid import __version__
from gaitid.bench import footprint, kernels, latency, throughput
from gaitid.bench.rig import Rig
from gaitid.bench.workload import Crowd, Workload
from gaitid.context import Context
from gaitid.runtime.stack import Stack
from gaitid.runtime.topics import ensure_topics_for
from gaitid_models.kinds import Kind
from gaitid_streams.frames import FRAME_SECONDS

SENSORS = 1000
HOMES = 10

Figures = dict[str, Any]


def run(
    context: Context,
    workloads: Mapping[Kind, Workload],
    scale: float,
    walkers: int | None,
    tell: Callable[[str], None],
) -> Figures:
    """`context` is a scratch data directory. `scale` multiplies the sensors and the waits.

    `walkers` replaces the load under which latency is measured.
    """
    main = workloads[Kind.ACCELERATION]
    figures: Figures = {"version": __version__, "machine": _machine(), "scale": scale}
    tell("Timing the kernels")
    figures |= kernels.warping(main) | kernels.residents_scaling(main)
    figures["resting_segment_us"] = kernels.resting_us(main)
    tell("Timing the commands")
    figures |= footprint.command_times(context, main)
    with Stack(context, workers=0, server=False, producers=False):
        asyncio.run(ensure_topics_for(context))
        rig = Rig(context)
        figures |= _streams(rig, workloads, scale, walkers, tell)
        figures["decisions_checked"] = rig.decisions_checked
    tell("Watching an idle home")
    return figures | footprint.idle_home(context, max(20.0 * min(scale, 1.0), 1.0))


def _streams(
    rig: Rig,
    workloads: Mapping[Kind, Workload],
    scale: float,
    walkers: int | None,
    tell: Callable[[str], None],
) -> Figures:
    main, sensors = workloads[Kind.ACCELERATION], max(round(SENSORS * scale), 10)

    def rate(crowd: Crowd, at_once: int | None = None, workers: int = 1) -> throughput.Rate:
        tell(f"Working off a backlog: {crowd.name}")
        return throughput.work_off(rig, crowd, throughput.load(rig, crowd, at_once), workers)

    tell(f"Working off a backlog of {sensors:,} walkers with bare Faust, then with gaitid")
    crowd = Crowd(main, "base", sensors, HOMES)
    frames = throughput.load(rig, crowd)
    with rig.bare_agent() as agent:
        bare = throughput.measure([agent], frames)
    base = throughput.work_off(rig, crowd, frames)
    fewer = rate(Crowd(main, "fewer-sensors", sensors // 2, HOMES), at_once=sensors // 10)
    homes = rate(Crowd(main, "more-homes", sensors, 10 * HOMES))
    two = rate(Crowd(main, "two-workers", sensors, HOMES), workers=2)
    floor = rate(Crowd(workloads[Kind.FLOOR], "floor", max(sensors // 8, 2), HOMES))
    markers = rate(Crowd(workloads[Kind.MARKERS], "markers", max(sensors // 30, 2), HOMES))

    walkers = walkers or max(round(base.frames_per_s / 2 * FRAME_SECONDS * min(scale, 1.0)), 2)
    tell(f"Measuring latency with {walkers:,} walkers in real time")
    # A small run plays its few walkers faster, so that it ends sooner.
    speed = min(1 / scale, 10.0) if scale < 1 else 1.0
    psutil.cpu_times_percent()
    waits_ms, idle_mb = latency.latencies_ms(rig, Crowd(main, "latency", walkers, HOMES), speed)
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0)
    stages = kernels.stages_us(main)
    return {
        "pipeline_vs_bare_faust": base.frames_per_s / bare.frames_per_s,
        "pipeline_frames_per_s": base.frames_per_s,
        "bare_faust_frames_per_s": bare.frames_per_s,
        "walkers_per_worker": base.frames_per_s * FRAME_SECONDS,
        "latency_p50_ms": float(np.percentile(waits_ms, 50)),
        "latency_p99_ms": float(np.percentile(waits_ms, 99)),
        "latency_walkers": walkers,
        "latency_stolen_percent": stolen,
        "frame_cost_10x_sensors": base.cpu_us / fewer.cpu_us,
        "frame_cost_10x_homes": homes.cpu_us / base.cpu_us,
        "two_workers_vs_one": two.frames_per_s / base.frames_per_s,
        "floor_frames_per_s": floor.frames_per_s,
        "markers_frames_per_s": markers.frames_per_s,
        "worker_memory_mb": idle_mb,
        "worker_memory_per_sensor_kb": 1000 * max(base.peak_mb - idle_mb, 0.0) / sensors,
        "frame_cpu_us": stages | {"other": base.cpu_us - sum(stages.values()), "all": base.cpu_us},
        "bare_faust_frame_cpu_us": bare.cpu_us,
    }


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(models, platform.machine())
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}"
