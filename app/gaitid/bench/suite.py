"""The benchmark's runs, in order."""

from __future__ import annotations

import asyncio
import os
import platform
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from gaitid import __version__
from gaitid.bench import footprint, homes, kernels, latency, throughput
from gaitid.bench.rig import Figures, Rig
from gaitid.bench.workload import ENROLLED_STRIDES, Workload, simulated
from gaitid.context import Context
from gaitid.runtime.compiling import warm_up
from gaitid.runtime.stack import Stack
from gaitid.runtime.topics import ensure_topics_for
from gaitid_models.core.kinds import Kind
from gaitid_producers.simulators.by_kind import SIMULATORS

SENSORS = 1000
HOMES = 1000
_SEARCH_STEPS = 3


@dataclass(frozen=True)
class BenchPlan:
    """`scale` multiplies sensors, homes and waits. `walkers` is the load for latency."""

    parts: Collection[str]
    scale: float
    rounds: int
    walkers: int | None

    @property
    def sensors(self) -> int:
        return max(round(SENSORS * self.scale), 10)

    @property
    def strides(self) -> int:
        """Of each resident. A small run, which is only a check, makes do with a tenth."""
        return ENROLLED_STRIDES if self.scale >= 0.1 else ENROLLED_STRIDES // 10

    @property
    def speed(self) -> float:
        return min(max(1 / self.scale, 1.0), 10.0)


def run(
    context: Context,
    recorded: Mapping[Kind, Workload],
    plan: BenchPlan,
    tell: Callable[[str], None],
) -> Figures:
    """`context` is a scratch data directory. Kinds that are not `recorded` are simulated."""
    warm_up()
    kinds = list(SIMULATORS) if "variants" in plan.parts else [Kind.ACCELERATION]
    workloads = {
        kind: recorded.get(kind) or simulated(kind, strides=plan.strides) for kind in kinds
    }
    main = workloads[Kind.ACCELERATION]
    figures: Figures = {"version": __version__, "machine": _machine(), "scale": plan.scale}
    if "kernels" in plan.parts:
        tell("Timing the kernels")
        figures |= kernels.warping(main) | kernels.residents_scaling(main, plan.strides)
        figures["resting_segment_us"] = kernels.resting_us(main)
        figures["join_ms_per_walk"] = kernels.joining_ms(main)
    if {"pipeline", "variants", "latency"} & set(plan.parts):
        with Stack(context, workers=0, server=False, producers=False):
            asyncio.run(ensure_topics_for(context))
            figures |= _streams(Rig(context), workloads, plan, tell)
    if "home" in plan.parts:
        tell("Timing the commands, and watching one home")
        own = Context.load(context.data_dir / "home")
        footprint.enrol(own, main)
        figures |= footprint.command_times(own, main, plan.rounds)
        figures |= footprint.one_home(own, main, plan.speed)
    if "homes" in plan.parts:
        own = Context.load(context.data_dir / "homes")
        figures |= homes.run(own, max(round(HOMES * plan.scale), 1), plan.speed, tell)
    return figures


def _streams(
    rig: Rig, workloads: Mapping[Kind, Workload], plan: BenchPlan, tell: Callable[[str], None]
) -> Figures:
    main, figures = workloads[Kind.ACCELERATION], Figures()
    if "pipeline" in plan.parts or "variants" in plan.parts:
        figures |= throughput.pipeline(rig, main, plan.sensors, plan.rounds, tell)
        figures["rounds"] = plan.rounds
    if "variants" in plan.parts:
        figures |= throughput.variants(rig, workloads, plan.sensors, figures, tell)
    if "latency" in plan.parts:
        ceiling = min(figures.get("walkers_per_worker", SENSORS * 8), 8 * plan.sensors)
        steps = 0 if plan.walkers else _SEARCH_STEPS if plan.scale >= 1 else 1
        walkers = plan.walkers or plan.sensors
        figures |= latency.run(rig, main, walkers, ceiling, steps, plan.speed, tell)
    return figures | {f"{name}_checked": count for name, count in rig.checked.items()}


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(models, platform.machine())
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}"
