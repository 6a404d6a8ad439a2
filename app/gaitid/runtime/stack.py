"""Everything that `gaitid up` runs on one data directory."""

from __future__ import annotations

import contextlib
import fcntl
import functools
import http.client
import json
import logging
import os
import secrets
import ssl
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urlsplit

from gaitid import processes
from gaitid.config.private_files import write_private
from gaitid.context import Context
from gaitid.runtime.compiling import compiling_meanwhile
from gaitid.runtime.kafka import KafkaNode
from gaitid.runtime.ports import bind_error, free_port
from gaitid.runtime.producers import STAGE as _PRODUCERS
from gaitid.runtime.producers import ProducerKeeper
from gaitid.runtime.redis import RedisNode
from gaitid.runtime.supervisor import Child, Supervisor, kill_orphans, remove_dead_records
from gaitid_models.core.errors import GaitidError

log = logging.getLogger(__name__)

STATE_FORMAT = 1
# The services stop last, so that everybody can finish writing.
_CONSUMERS, _SERVICES = _PRODUCERS + 1, _PRODUCERS + 2
_FAILED_STARTS = 3
_REMIND_S = 30.0


class Stack:
    """A context manager that starts all the processes, restarts them, and stops them at its end.

        with Stack(context, port=0) as stack:
            url = stack.wait_ready()

    `port` is the server's: 0 takes any, and None the configured one or else a free one. `host`
    and `workers` replace the configured ones. With `server` off, `wait_ready` has nothing to ask.
    """

    def __init__(
        self,
        context: Context,
        port: int | None = None,
        *,
        host: str | None = None,
        workers: int | None = None,
        server: bool = True,
        producers: bool = True,
    ) -> None:
        self.context = context
        self._host, self._port = host or context.config.server.host, port
        self._workers = context.config.worker.count if workers is None else workers
        self._server, self._producers = server, producers
        self._folder = context.data_dir / "services"
        self._exits = contextlib.ExitStack()
        self._supervisor = Supervisor(self._folder, [])

    def __enter__(self) -> Stack:
        with contextlib.ExitStack() as exits:
            self.context.make_data_dir()
            self._folder.mkdir(mode=0o700, exist_ok=True)
            exits.enter_context(self._only_one())
            kill_orphans(self._folder)
            remove_dead_records(self.context.data_dir)
            exits.callback(remove_dead_records, self.context.data_dir)

            state = self._load_state()
            own = self._own_children(state)
            with compiling_meanwhile():
                services, addresses = self._services(state)
            write_private(self._folder / "state.json", json.dumps(state))
            exits.enter_context(processes.registered(self.context.data_dir, "up", **addresses))
            self._supervisor = Supervisor(self._folder, services + own, self._keeper(addresses))
            exits.callback(self._supervisor.stop)
            self._supervisor.start()
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def hurry(self) -> None:
        """Kill the children at the end instead of waiting for them."""
        self._supervisor.hurry()

    def wait_ready(
        self, timeout_s: float | None = None, stop: threading.Event | None = None
    ) -> str:
        """The server's URL once `/readyz` answers 200, or "" if `stop` is set before that."""
        stop, began, reminded = stop or threading.Event(), time.monotonic(), 0
        while not stop.is_set():
            self._check_starts()
            url = self._server_url()
            problem = readiness(url) if url else "the server has not started"
            if url and problem is None:
                return url
            waited_s = time.monotonic() - began
            if timeout_s is not None and waited_s > timeout_s:
                raise GaitidError(
                    f"gaitid is not ready after {timeout_s:g} s ({problem}); run `gaitid doctor`."
                )
            if waited_s > _REMIND_S * 2**reminded:
                log.warning("Not ready yet: %s", problem)
                reminded += 1
            stop.wait(0.2 if waited_s < _REMIND_S else 1.0)
        return ""

    def _server_url(self) -> str | None:
        ours = {process.pid for child in self._supervisor.children if (process := child.process)}
        servers = processes.running(self.context.data_dir, "server")
        return next((server.details.get("url") for server in servers if server.pid in ours), None)

    def _check_starts(self) -> None:
        """Give up on a part that cannot start at all. A missing device is no reason to."""
        for child in self._supervisor.children:
            if child.stage != _PRODUCERS and child.exits >= _FAILED_STARTS:
                lines = list(child.last_lines)
                causes = [line for line in lines if "Exception" in line or "Error:" in line]
                last = (causes or lines or [child.last_exit])[-1].removeprefix("gaitid: ")
                where = child.log_path or "the lines above"
                raise GaitidError(f"The {child.name} does not start ({last[:300]}); see {where}.")

    @contextlib.contextmanager
    def _only_one(self) -> Iterator[None]:
        with (self._folder / "up.lock").open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                others = processes.running(self.context.data_dir, "up")
                which = f" as process {others[0].pid}" if others else ""
                raise GaitidError(
                    f"gaitid is already running on {self.context.data_dir}{which}; stop it, or "
                    "choose another --data-dir."
                ) from None
            yield

    def _load_state(self) -> dict[str, Any]:
        """Ports and the password are kept, so that processes started by hand outlive a restart."""
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
            state = json.loads((self._folder / "state.json").read_text())
            if state["format"] == STATE_FORMAT:
                ports = {name: int(port) for name, port in dict(state["ports"]).items()}
                return state | {"ports": ports, "redis_password": str(state["redis_password"])}
        return {"format": STATE_FORMAT, "ports": {}, "redis_password": secrets.token_hex(24)}

    def _own_children(self, state: dict[str, Any]) -> list[Child]:
        command = self.context.command
        children = [Child("worker", command("worker"), _CONSUMERS) for _ in range(self._workers)]
        if self._server:
            port = str(self._server_port(state["ports"]))
            serve = command("serve", "--host", self._host, "--port", port, "--no-link")
            children.append(Child("server", serve, _CONSUMERS))
        return children

    def _keeper(self, addresses: dict[str, str]) -> Callable[[Supervisor], None]:
        def report(failures: dict[str, str]) -> None:
            data_dir = self.context.data_dir
            processes.register(data_dir, "up", os.getpid(), **addresses, failures=failures)

        if not self._producers:
            return lambda supervisor: None
        report({})
        return ProducerKeeper(self.context, report).tend

    def _server_port(self, ports: dict[str, int]) -> int:
        host = self._host
        wanted = self.context.config.server.port if self._port is None else self._port
        error = bind_error(wanted, host) if wanted else None
        if error and self._port:
            raise GaitidError(
                f"Port {wanted} of {host} cannot be used ({error}); choose another with --port."
            )
        if wanted and not error:
            ports["server"] = wanted
        else:
            ports["server"] = free_port(ports.get("server"), host=host)
            if error:
                log.warning(
                    "Port %d cannot be used (%s); using %d.", wanted, error, ports["server"]
                )
        return ports["server"]

    def _services(self, state: dict[str, Any]) -> tuple[list[Child], dict[str, str]]:
        """The services that are not configured, and the addresses of both."""
        config, ports = self.context.config, state["ports"]
        children = []

        def port(name: str) -> int:
            others = [number for other, number in ports.items() if other != name]
            ports[name] = free_port(ports.get(name), avoid=others)
            return int(ports[name])

        if kafka := config.kafka.address():
            servers = kafka.servers
        else:
            broker = KafkaNode(
                self._folder / "kafka",
                port("kafka"),
                port("kafka_controller"),
                config.kafka.heap_mb,
                os.environ.get("GAITID_KAFKA_HOME") or config.kafka.installation,
            )
            children.append(self._service("kafka", "Kafka broker", broker))
            servers = broker.servers
        if redis := config.redis.address():
            url = str(redis)
        else:
            cache = RedisNode(self._folder / "redis", port("redis"), state["redis_password"])
            children.append(self._service("redis", "Redis server", cache))
            url = cache.url
        return children, {"kafka": servers, "redis": url}

    def _service(self, role: str, name: str, node: KafkaNode | RedisNode) -> Child:
        on_start = functools.partial(processes.register, self.context.data_dir, role)
        log_path = self._folder / f"{role}.log"
        return Child(
            name, node.prepare(), _SERVICES, 20.0, node.folder, log_path, on_start, node.env
        )


def readiness(url: str, timeout_s: float = 5.0) -> str | None:
    """Why the server of this machine at `url` is not ready, or None."""
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc, timeout=timeout_s)
    if parts.scheme == "https":
        # Its certificate names the address that others use, and the request carries no secret.
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
        connection = http.client.HTTPSConnection(parts.netloc, timeout=timeout_s, context=tls)
    try:
        connection.request("GET", "/readyz")
        response = connection.getresponse()
        body = " ".join(response.read(1000).decode(errors="replace").split())
        return None if response.status == 200 else body or f"status {response.status}"
    except (OSError, http.client.HTTPException):
        return "the server does not answer"
    finally:
        connection.close()
