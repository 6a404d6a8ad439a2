"""Real Kafka, real Redis and a whole `gaitid up`, for tests.

| Fixture | Gives |
|---|---|
| `kafka`, `redis` | the session's `Broker` (topics made) and `Cache`, with `address`, `wipe()` |
| `clean_kafka`, `clean_redis` | the same, wiped before the test |
| `gaitid` | the session's running `Installation`; use a `--home` or sensor ids of your own |
| `installation` | an `Installation` in a new directory, not started |
"""

import asyncio
import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import psutil
import pytest

from gaitid import processes
from gaitid.context import Context
from gaitid.services.kafka import KafkaNode
from gaitid.services.ports import free_port
from gaitid.services.redis import RedisNode
from gaitid.services.stack import readiness
from gaitid.services.supervisor import Child, Supervisor
from gaitid_streams.connection import KafkaAddress, RedisAddress

DEADLINE_S = 180


def wait_for(condition, what="the condition", timeout_s=DEADLINE_S, interval_s=0.1):
    """The first true value of `condition()`. `what` may be a function that words the failure."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout_s} s for {what() if callable(what) else what}")
        time.sleep(interval_s)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def read_topic(address, topic):
    """Every record now in a topic, through a plain consumer, in order within each partition."""
    return asyncio.run(read_topic_async(address, topic))


async def read_topic_async(address, topic):
    from aiokafka import AIOKafkaConsumer

    consumer = AIOKafkaConsumer(topic, auto_offset_reset="earliest", **address.client_options())
    records = []
    try:
        async with asyncio.timeout(DEADLINE_S):
            await consumer.start()
            while not consumer.assignment():
                await asyncio.sleep(0.05)
            for partition, end in (await consumer.end_offsets(list(consumer.assignment()))).items():
                while await consumer.position(partition) < end:
                    batches = await consumer.getmany(timeout_ms=200)
                    records += [record for batch in batches.values() for record in batch]
    finally:
        await consumer.stop()
    return records


class _Service:
    """A node that stays down between `kill()` or `stop()` and the next `start()`."""

    def __init__(self, node):
        self.node = node
        self._supervisor = None

    def launch(self):
        folder = self.node.folder
        self.child = Child("service", self.node.prepare(), cwd=folder, log_path=folder / "log")
        self._supervisor = Supervisor(folder, [self.child])
        self._supervisor.start()

    def wait_listening(self):
        wait_for(lambda: self.child.exits or listening(self.node.port), "the service to listen")
        assert not self.child.exits, "\n".join(self.child.last_lines)

    def start(self):
        self.launch()
        self.wait_listening()
        return self

    def stop(self):
        if self._supervisor:
            self._supervisor.stop()
            self._supervisor = None

    def kill(self):
        if self._supervisor:
            self._supervisor.kill()
            self._supervisor = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()


class Broker(_Service):
    """`with Broker(folder) as broker:` runs a Kafka of your own, to kill and start again."""

    def __init__(self, folder, port=None, controller_port=None, **options):
        port = port or free_port()
        controller_port = controller_port or free_port(avoid=[port])
        super().__init__(KafkaNode(Path(folder), port, controller_port, **options))
        self.address = KafkaAddress(self.node.servers)

    def start(self):
        super().start()
        self.ensure_topics()
        return self

    def ensure_topics(self, plan=None):
        from gaitid_streams.admin import KafkaUnavailable, ensure_topics

        def made():
            with contextlib.suppress(KafkaUnavailable):
                return asyncio.run(ensure_topics(self.address, plan))
            return None

        return wait_for(made, "the topics")

    def read(self, topic):
        return read_topic(self.address, topic)

    def wipe(self):
        """Delete every record. Offsets go on from where they were, as after retention."""
        asyncio.run(self._wipe())

    async def _wipe(self):
        from aiokafka import TopicPartition
        from aiokafka.admin import RecordsToDelete

        from gaitid_streams import admin, topics

        async with admin.connected(self.address, DEADLINE_S) as client:
            doomed = {
                TopicPartition(topic["topic"], part["partition"]): RecordsToDelete(-1)
                for topic in await client.describe_topics()
                if topic["topic"].startswith("gaitid.") and topic["topic"] != topics.PRESENCE
                for part in topic["partitions"]
            }
            await client.delete_records(doomed)
            # Kafka deletes no records from a compacted topic.
            await client.delete_topics([topics.PRESENCE])
            while topics.PRESENCE in await client.list_topics():
                await asyncio.sleep(0.05)
        await admin.ensure_topics(self.address)


class Cache(_Service):
    """`with Cache(folder) as cache:` runs a Redis of your own."""

    def __init__(self, folder, password="test-redis-password", **options):
        super().__init__(RedisNode(Path(folder), free_port(), password, **options))
        self.address = RedisAddress(self.node.url)

    def client(self):
        from redis import Redis

        return Redis.from_url(self.address.url, **self.address.client_options())

    def wipe(self):
        with self.client() as client:
            client.flushall()


class Installation:
    """A data directory, the commands run on it, and its `gaitid up`.

    With `kafka` or `redis` (fixtures), it uses those instead of embedded ones. Its end stops every
    process that it started.
    """

    def __init__(self, folder, config="", kafka=None, redis=None, env=None):
        self.folder = Path(folder)
        self.data_dir = self.folder / "data"
        self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        if config:
            self.configure(config)
        self.env = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("GAITID_") or name in ("GAITID_CACHE_DIR", "GAITID_KAFKA_HOME")
        }
        if kafka:
            self.env["GAITID_KAFKA"] = kafka.address.servers
        if redis:
            self.env["GAITID_REDIS"] = redis.address.url
        self.env.update(env or {})
        self.up = None
        self.url = None
        self._spawned = []

    def configure(self, text):
        (self.data_dir / "config.toml").write_text(text)

    @property
    def context(self):
        return Context.load(self.data_dir)

    @property
    def kafka(self):
        servers = self.env.get("GAITID_KAFKA")
        return KafkaAddress(servers) if servers else self.context.kafka()

    @property
    def redis(self):
        url = self.env.get("GAITID_REDIS")
        return RedisAddress(url) if url else self.context.redis()

    def command(self, *arguments):
        own = [sys.executable, "-m", "gaitid", "--data-dir", str(self.data_dir)]
        return [*own, *map(str, arguments)]

    def run(self, *arguments, check=True, **options):
        """Run a command to its end."""
        options = {"capture_output": True, "text": True, "timeout": DEADLINE_S, **options}
        done = subprocess.run(self.command(*arguments), env=self.env, **options)
        assert not check or done.returncode == 0, f"{arguments}: {done.stderr}"
        return done

    def json(self, *arguments):
        """The objects that a command prints with --json."""
        return [json.loads(line) for line in self.run(*arguments, "--json").stdout.splitlines()]

    def spawn(self, *arguments, **options):
        """Start a command in the background. What it prints goes to `log()`."""
        with (self.folder / "log.txt").open("ab") as log:
            options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **options}
            process = subprocess.Popen(self.command(*arguments), env=self.env, **options)
        self._spawned.append(process)
        return process

    def log(self):
        path = self.folder / "log.txt"
        return path.read_text(errors="replace") if path.exists() else ""

    def start(self, port=0):
        """Run `up` until it is ready."""
        self.up = self.spawn("up", "--port", port)
        self.wait_ready()
        return self

    def problem(self):
        """Why `/readyz` does not answer 200, or None."""
        servers = processes.running(self.data_dir, "server")
        if not servers:
            return "no server is running"
        self.url = servers[0].details["url"]
        return readiness(self.url)

    def wait_ready(self):
        def ready():
            assert self.up is None or self.up.poll() is None, f"`up` ended:\n{self.log()}"
            return self.problem() is None

        wait_for(ready, lambda: f"readiness ({self.problem()}):\n{self.log()}", interval_s=0.2)

    def get(self, path, headers=None):
        """The status and text of the server's answer."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        request = urllib.request.Request(self.url.rstrip("/") + path, headers=headers or {})
        try:
            with opener.open(request, timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def status(self):
        return self.json("status")[0]

    def pids(self, role=None):
        return [process.pid for process in processes.running(self.data_dir, role)]

    def kill(self, role):
        """SIGKILL one process of that role, and return its pid."""
        pid = wait_for(lambda: self.pids(role), f"a {role} to run")[0]
        os.kill(pid, signal.SIGKILL)
        wait_for(lambda: not alive(pid), f"the {role} to die")
        return pid

    def decisions(self):
        """Every event now in the decisions topic, redeliveries included."""
        from gaitid_streams.topics import DECISIONS

        return [json.loads(record.value) for record in read_topic(self.kafka, DECISIONS)]

    def stop(self):
        """Stop `up` as a user would, and return its exit status."""
        self.up.terminate()
        up, self.up = self.up, None
        return up.wait(DEADLINE_S)

    def close(self):
        for process in reversed(self._spawned):
            process.terminate()
            process.send_signal(signal.SIGCONT)
            try:
                process.wait(60)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self.up = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker


@pytest.fixture(scope="session")
def redis(tmp_path_factory):
    with Cache(tmp_path_factory.mktemp("redis")) as cache:
        yield cache


@pytest.fixture
def clean_kafka(kafka):
    kafka.wipe()
    return kafka


@pytest.fixture
def clean_redis(redis):
    redis.wipe()
    return redis


@pytest.fixture
def installation(tmp_path):
    with Installation(tmp_path) as made:
        yield made


@pytest.fixture(scope="session")
def gaitid(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("gaitid")) as made:
        yield made.start()
