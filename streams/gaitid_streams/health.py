"""Workers' reports on their progress, kept in Redis so that any machine can read them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import msgspec

from gaitid_streams import topics
from gaitid_streams.connection import REDIS_PREFIX

KEY = f"{REDIS_PREFIX}workers"
"""A hash from worker id to report."""

FRESH_S = 6.0


@dataclass(frozen=True)
class WorkerReport:
    """`problem` says why a worker is not making progress. `at` is by Redis's clock."""

    worker: str
    at: float
    partitions: list[str]
    lag: int
    problem: str | None

    def encode(self) -> bytes:
        return msgspec.json.encode(self)


async def read_workers(redis: Any) -> list[WorkerReport]:
    """The reports of the living workers, through a `redis.asyncio` client."""
    now_s, _ = await redis.time()
    reports = []
    for worker, data in (await redis.hgetall(KEY)).items():
        try:
            report = msgspec.json.decode(data, type=WorkerReport)
        except ValueError:
            continue
        if now_s - report.at <= FRESH_S:
            reports.append(report)
        elif now_s - report.at > 10 * FRESH_S:
            await redis.hdel(KEY, worker)
    return reports


def workers_problem(reports: list[WorkerReport], partitions: int) -> str | None:
    """Why the workers are not keeping up with all `partitions` of the samples, or None."""
    if not reports:
        return "no worker is running"
    for report in reports:
        if report.problem:
            return f"worker {report.worker}: {report.problem}"
    held = {name for report in reports for name in report.partitions}
    missing = partitions - sum(name.partition(":")[0] in topics.SAMPLES.values() for name in held)
    return f"{missing} of {partitions} partitions have no worker" if missing > 0 else None
