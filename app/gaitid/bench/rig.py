"""Real Kafka and Redis, with workers to start and a check on what they decide."""

from __future__ import annotations

import asyncio
import contextlib
import gc
import http.client
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import urlsplit

import orjson
import psutil
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from gaitid import processes
from gaitid.bench.workload import Crowd, Outcome, TimedFrame, outcome_of
from gaitid.context import Context
from gaitid.runtime.stack import readiness
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.registry import DEFAULT_PLACEMENT
from gaitid_producers.transport.publisher import Publisher
from gaitid_streams import admin, gallery_cache, topics
from gaitid_streams.catalogue import Catalogue, GalleryKey
from gaitid_streams.connection import KafkaAddress
from gaitid_streams.log_reader import open_log
from gaitid_streams.monitoring import total

T = TypeVar("T")

PATIENCE_S = 180.0
_TICK_S = 0.005

Figures = dict[str, Any]

Decided = dict[tuple[int, Outcome], float]
"""By sensor and decision, the `time.perf_counter()` at which it was read."""


@dataclass(frozen=True)
class Consumer:
    """A running worker or yardstick."""

    process: psutil.Process
    metrics_url: str

    def frames(self) -> int:
        parts = urlsplit(self.metrics_url)
        with contextlib.closing(http.client.HTTPConnection(parts.netloc, timeout=30)) as connection:
            connection.request("GET", parts.path)
            return round(total(connection.getresponse().read().decode(), "gaitid_frames_total"))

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
    def yardstick(self, name: str, crowd: Crowd) -> Iterator[Consumer]:
        gallery = self.context.data_dir / "gallery"
        gallery.write_bytes(crowd.workload.gallery.to_bytes())
        arguments = [name, self.kafka.servers, str(gallery), str(gc.get_threshold()[0])]
        command = [sys.executable, "-m", "gaitid.bench.yardsticks", *arguments]
        with child(self.context, command, subprocess.PIPE) as process:
            assert process.stdout is not None
            if not (url := process.stdout.readline().decode().strip()):
                last = (self.context.data_dir / "bench.log").read_text().splitlines()[-1]
                raise GaitidError(f"The yardstick {name} does not start ({last}).")
            yield Consumer(psutil.Process(process.pid), url)
            process.kill()

    def empty_topics(self) -> None:
        """So that the next consumer finds one backlog, and nothing to restore."""

        async def delete() -> None:
            async with admin.connected(self.kafka, PATIENCE_S) as client:
                doomed = {
                    TopicPartition(topic["topic"], part["partition"]): RecordsToDelete(-1)
                    for topic in await client.describe_topics()
                    if topic["topic"] != topics.PRESENCE and not topic["is_internal"]
                    for part in topic["partitions"]
                }
                await client.delete_records(doomed)

        asyncio.run(delete())

    async def watch_decisions(self, crowd: Crowd, topic: str = topics.DECISIONS) -> Decided:
        """Read until the crowd's decisions are all there, and fail on any that is wrong."""
        expected = {(n, one) for n in range(crowd.sensors) for one in crowd.script_of(n).expected}
        decided: Decided = {}
        homes, deadline = set(crowd.home_names()), time.monotonic() + PATIENCE_S
        async with open_log(self.kafka) as log:
            async for records in log.read(await log.starts(await log.partitions([topic]))):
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


class Player:
    """Sends each frame when it is due. A small run plays at a `speed` above 1, to end sooner."""

    def __init__(self, kafka: KafkaAddress, speed: float, lead_s: float = 0.5) -> None:
        self._kafka, self._speed = kafka, speed
        self._began = time.perf_counter() + lead_s

    def due(self, time_s: float) -> float:
        """The `time.perf_counter()` of a time in the schedule."""
        return self._began + time_s / self._speed

    def unix_offset(self, seconds: float) -> float:
        """What dates a schedule of that length as a live device would, and never in the future."""
        return time.time() + self.due(seconds) - time.perf_counter() - seconds

    async def play(self, schedule: Iterable[TimedFrame]) -> None:
        publisher = Publisher(self._kafka)
        try:
            sending_until = 0.0
            for due_s, _, frame in schedule:
                now = time.perf_counter()
                if (wait_s := self.due(due_s) - now) > 0 or now > sending_until:
                    await asyncio.sleep(max(wait_s, _TICK_S) if wait_s > 0 else 0)
                    sending_until = time.perf_counter() + _TICK_S
                frame.sent_at = time.time()
                publisher.send(frame)
            await asyncio.to_thread(publisher.flush)
        finally:
            publisher.close(give_up=True)


@contextlib.contextmanager
def running_up(context: Context, config: str) -> Iterator[tuple[psutil.Process, str]]:
    """A whole `up`, once it is ready, and its server's URL."""
    (context.make_data_dir() / "config.toml").write_text(config)

    def url() -> str | None:
        urls = (server.details["url"] for server in processes.running(context.data_dir, "server"))
        return next((url for url in urls if readiness(url) is None), None)

    with child(context, context.command("up", "--port", "0")) as up:
        yield psutil.Process(up.pid), wait_for(url, "`up` to be ready", interval_s=0.25)


def cpu_s(family: Iterable[psutil.Process]) -> float:
    total_s = 0.0
    for process in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            total_s += sum(process.cpu_times()[:2])
    return total_s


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
