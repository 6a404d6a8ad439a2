"""Real Kafka and Redis, with workers to start and a check on what they decide."""

from __future__ import annotations

import asyncio
import contextlib
import http.client
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import urlsplit

import orjson
import psutil

from gaitid import processes
from gaitid.bench.workload import Crowd, Outcome, outcome_of
from gaitid.context import Context
from gaitid.runtime.stack import readiness
from gaitid_models.errors import GaitidError
from gaitid_models.registry import DEFAULT_PLACEMENT
from gaitid_streams import gallery_cache, topics
from gaitid_streams.catalogue import Catalogue, GalleryKey
from gaitid_streams.log_reader import open_log

T = TypeVar("T")

PATIENCE_S = 180.0

Decided = dict[tuple[int, Outcome], float]
"""By sensor and decision, the `time.perf_counter()` at which it was read."""


@dataclass(frozen=True)
class Consumer:
    """A running worker, or the bare agent."""

    process: psutil.Process
    metrics_url: str

    def frames(self) -> int:
        parts = urlsplit(self.metrics_url)
        with contextlib.closing(http.client.HTTPConnection(parts.netloc, timeout=30)) as connection:
            connection.request("GET", parts.path)
            lines = connection.getresponse().read().decode().splitlines()
        counts = (line.split()[-1] for line in lines if line.startswith("gaitid_frames_total"))
        return round(sum(map(float, counts)))

    def cpu_s(self) -> float:
        return float(sum(self.process.cpu_times()[:2]))

    def memory_mb(self) -> float:
        return float(self.process.memory_info().rss / 1e6)


class Rig:
    """The services of `context` must be running, with their topics made."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.kafka = context.kafka()
        self.decisions_checked = 0

    def install(self, crowd: Crowd) -> None:
        """Put the workload's gallery in Redis for each of a crowd's homes, as a server would."""
        gallery = crowd.workload.gallery
        key = GalleryKey(gallery.kind, DEFAULT_PLACEMENT, gallery.method)
        names = {person: person for person in gallery.people}
        catalogue = Catalogue(1, 0.0, names, {}, [f"{key.kind}/{key.placement}"])
        cached = gallery_cache.CachedHome.of("bench", catalogue, {str(key): gallery.to_bytes()})

        async def write() -> None:
            async with gallery_cache.connect(self.context.redis()) as redis:
                for home in crowd.home_names():
                    await gallery_cache.GalleryCache(redis).write(home, cached)

        asyncio.run(write())

    @contextlib.contextmanager
    def workers(self, count: int = 1) -> Iterator[list[Consumer]]:
        with contextlib.ExitStack() as exits:
            command = self.context.command("worker")
            started = [exits.enter_context(child(self.context, command)) for _ in range(count)]

            def consumers() -> list[Consumer] | None:
                running = processes.running(self.context.data_dir, "worker")
                urls = {process.pid: process.details["metrics_url"] for process in running}
                if not all(one.pid in urls for one in started):
                    return None
                return [Consumer(psutil.Process(one.pid), urls[one.pid]) for one in started]

            yield wait_for(consumers, "a worker to start")

    @contextlib.contextmanager
    def bare_agent(self) -> Iterator[Consumer]:
        command = [sys.executable, "-m", "gaitid.bench.bare_agent", self.kafka.servers]
        with child(self.context, command, subprocess.PIPE) as agent:
            assert agent.stdout is not None
            yield Consumer(psutil.Process(agent.pid), agent.stdout.readline().decode().strip())

    async def watch_decisions(self, crowd: Crowd, live: asyncio.Event | None = None) -> Decided:
        """Read until the crowd's decisions are all there, and fail on any that is wrong.

        With `live` it reads only what comes after that event is set.
        """
        expected = {(n, one) for n in range(crowd.sensors) for one in crowd.script_of(n).expected}
        decided: Decided = {}
        homes, deadline = set(crowd.home_names()), time.monotonic() + PATIENCE_S
        async with open_log(self.kafka) as log:
            partitions = await log.partitions([topics.DECISIONS])
            offsets = await (log.ends(partitions) if live else log.starts(partitions))
            if live:
                live.set()
            async for records in log.read(offsets):
                now = time.perf_counter()
                for event in (orjson.loads(record.value) for record in records):
                    if event["home"] in homes:
                        decided.setdefault((int(event["sensor"]), outcome_of(event)), now)
                        deadline = time.monotonic() + PATIENCE_S
                if len(decided) >= len(expected) or time.monotonic() > deadline:
                    break
        if wrong := expected ^ decided.keys():
            sensors = len({sensor for sensor, _ in wrong})
            raise GaitidError(
                f"The decisions of {sensors} of {crowd.sensors} sensors differ from those "
                f"made offline in the run {crowd.name!r}, so no figure stands; please report this."
            )
        self.decisions_checked += len(decided)
        return decided


@contextlib.contextmanager
def child(
    context: Context, command: list[str], stdout: int | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """A process that logs to the scratch directory, and is stopped at the end of the block."""
    with (
        (context.data_dir / "bench.log").open("ab") as log,
        subprocess.Popen(
            command, stdout=stdout or log, stderr=log, cwd=context.data_dir
        ) as process,
    ):
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(60)
            except subprocess.TimeoutExpired:
                process.kill()


def wait_until_ready(workers: Iterable[Consumer]) -> None:
    urls = [worker.metrics_url.removesuffix("/metrics") for worker in workers]
    wait_for(lambda: not any(map(readiness, urls)), "the workers to be ready")


def wait_for(condition: Callable[[], T | None], what: str, interval_s: float = 0.1) -> T:
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise GaitidError(f"The benchmark waited in vain for {what}; try a quieter machine.")
        time.sleep(interval_s)
    return value
