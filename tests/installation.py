"""A data directory with real gaitid processes on it, and ways to watch them."""

import asyncio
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
from unittest import mock

import psutil

from gaitid import processes
from gaitid.context import Context
from gaitid.runtime.stack import readiness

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

    from gaitid_streams.aiokafka_fixes import pass_over_unreadable_batches

    pass_over_unreadable_batches()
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
        with mock.patch.dict(os.environ, self.env, clear=True):
            return self.context.kafka()

    @property
    def redis(self):
        with mock.patch.dict(os.environ, self.env, clear=True):
            return self.context.redis()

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
