"""What a user waits for, and what an idle home costs."""

from __future__ import annotations

import contextlib
import statistics
import subprocess
import time

import numpy as np
import psutil

from gaitid import processes
from gaitid.bench.rig import child, wait_for
from gaitid.bench.workload import Workload
from gaitid.context import Context
from gaitid.people.enrolment import enrol_walks
from gaitid.runtime.stack import readiness
from gaitid_models.samples import StreamInfo

_WALK_S = 10.0
_SETTLE_S = 20.0


def command_times(context: Context, workload: Workload) -> dict[str, float]:
    """Also enrols the workload's residents in `context`."""
    info = StreamInfo(context.home, "bench", "enrolment", workload.layout)
    for name, walks in workload.people.items():
        enrol_walks(context, name, {info: walks})
    signal, path = workload.signals[0], context.data_dir / "walk.csv"
    rows = np.column_stack([signal.time_s, signal.values])[signal.time_s < _WALK_S]
    np.savetxt(path, rows, "%.4f", ",", header="time_s,ax_mps2,ay_mps2,az_mps2", comments="")
    return {
        "help_s": _warm_s(context.command("--help")),
        "identify_s": _warm_s(context.command("identify", str(path))),
    }


def idle_home(context: Context, idle_s: float) -> dict[str, float]:
    """A whole `up` on a data directory whose Kafka has run before."""

    def ready() -> bool:
        servers = processes.running(context.data_dir, "server")
        return bool(servers) and readiness(servers[0].details["url"]) is None

    began = time.perf_counter()
    with child(context, context.command("up", "--port", "0")) as up:
        wait_for(ready, "`up` to be ready", interval_s=0.25)
        ready_s = time.perf_counter() - began
        time.sleep(min(_SETTLE_S, idle_s))
        family = [psutil.Process(up.pid), *psutil.Process(up.pid).children(recursive=True)]
        before_s = _cpu_s(family)
        time.sleep(idle_s)
        return {
            "up_ready_s": ready_s,
            "idle_cpu_percent": 100 * (_cpu_s(family) - before_s) / idle_s,
            "idle_memory_mb": sum(process.memory_info().rss for process in family) / 1e6,
        }


def _warm_s(command: list[str]) -> float:
    times = []
    for _ in range(4):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return statistics.median(times[1:])


def _cpu_s(family: list[psutil.Process]) -> float:
    total_s = 0.0
    for process in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            total_s += sum(process.cpu_times()[:2])
    return total_s
