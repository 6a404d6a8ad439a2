"""Real Kafka and Redis, with workers to start and a check on what they decide."""

from __future__ import annotations

import asyncio
import contextlib
import gc
import http.client
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlencode, urlsplit

import psutil
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from gaitid import processes
from gaitid.bench import checking
from gaitid.bench.crowd import Crowd
from gaitid.bench.workload import TimedFrame
from gaitid.context import Context
from gaitid.runtime.stack import readiness
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.state import pack
from gaitid_producers.transport.kafka_link import ROUND_BYTES, FrameRecord, KafkaLink
from gaitid_streams import admin, gallery_cache, topics
from gaitid_streams.connection import KafkaAddress
from gaitid_streams.log_reader import open_log

T = TypeVar("T")

PATIENCE_S = 180.0
_TICK_S = 0.01

Figures = dict[str, Any]


class Counts(NamedTuple):
    """What a consumer has done so far. Each is the metric `gaitid_NAME_total`."""

    frames: float = 0
    walk_reports: float = 0
    checkpoints: float = 0


@dataclass(frozen=True)
class Consumer:
    """A running worker or yardstick."""

    process: psutil.Process
    metrics_url: str

    def counts(self) -> Counts:
        """It asks for these alone, since a worker of many homes takes 5 ms to write out all."""
        parts, names = urlsplit(self.metrics_url), [f"gaitid_{n}_total" for n in Counts._fields]
        with contextlib.closing(http.client.HTTPConnection(parts.netloc, timeout=30)) as connection:
            connection.request("GET", f"{parts.path}?{urlencode({'name[]': names}, doseq=True)}")
            text = connection.getresponse().read().decode()
        series = (re.findall(rf"\n{name}\S* (\S+)", text) for name in names)
        return Counts(*(sum(map(float, values)) for values in series))

    def memory_mb(self) -> float:
        return float(self.process.memory_info().rss / 1e6)


class Rig:
    """The services of `context` must be running, with their topics made."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.kafka = context.kafka()
        self.checked = Counter[str]()

    def install(self, crowd: Crowd) -> None:
        """Put the workload's gallery in Redis for each of a crowd's homes, as a server would."""
        galleries = {str(crowd.gallery_key): crowd.workload.gallery.to_bytes()}

        async def write() -> None:
            async with gallery_cache.connect(self.context.redis()) as redis:
                for home, catalogue in crowd.catalogues().items():
                    cached = gallery_cache.CachedHome.of("bench", catalogue, galleries)
                    await gallery_cache.GalleryCache(redis).write(home, cached)

        asyncio.run(write())

    @contextlib.contextmanager
    def workers(self, count: int, checkpoint_s: float) -> Iterator[list[Consumer]]:
        config = f"[worker]\ncheckpoint_s = {checkpoint_s}\n"
        (self.context.data_dir / "config.toml").write_text(config)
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
        homes = self.context.data_dir / "homes.packed"
        homes.write_bytes(pack(crowd.galleries_and_catalogues()))
        arguments = [name, self.kafka.servers, str(homes), str(gc.get_threshold()[0])]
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

    async def watch(self, crowd: Crowd, prefix: str = "") -> checking.Output:
        """Read all that a crowd causes, and fail on anything wrong. `prefix` is the topics'."""
        output, deadline = checking.Output(crowd), time.monotonic() + PATIENCE_S
        async with open_log(self.kafka) as log:
            read = await log.partitions([prefix + topic for topic in checking.TOPICS])
            async for records in log.read(await log.starts(read)):
                for record in records:
                    output.take(record.topic.removeprefix(prefix), record.value)
                    deadline = time.monotonic() + PATIENCE_S
                if output.complete() or time.monotonic() > deadline:
                    break
        self.checked.update(output.check())
        return output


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
        await asyncio.to_thread(self._send, schedule)

    def _send(self, schedule: Iterable[TimedFrame]) -> None:
        """What has come due goes in one request, since the sender shares the worker's machine."""
        with contextlib.closing(KafkaLink(lambda: None)) as link:
            link.connect(self._kafka)
            records: list[FrameRecord] = []
            size, tick_at = 0, time.perf_counter()
            for due_s, _, frame in schedule:
                if self.due(due_s) > tick_at or size > ROUND_BYTES:
                    link.deliver(records)
                    records, size = [], 0
                if self.due(due_s) > tick_at:
                    wake_at = max(self.due(due_s), tick_at + _TICK_S)
                    time.sleep(max(wake_at - time.perf_counter(), 0.0))
                    tick_at = time.perf_counter()
                frame.sent_at = time.time()
                records.append(record := FrameRecord.of(frame))
                size += len(record.key) + len(record.value)
            link.deliver(records)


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
