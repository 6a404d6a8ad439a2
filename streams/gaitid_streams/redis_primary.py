"""Connections to the one Redis server that holds gaitid's keys.

An address may name a plain server, a node of a cluster or a Sentinel. Every key has the same hash
tag, so in a cluster too they all lie on one primary, where transactions work as on a plain server.
Each new connection asks where that primary is, and is dropped when the server has lost that role.
"""

from __future__ import annotations

import contextlib
from typing import Any
from urllib.parse import urlsplit

from redis import exceptions
from redis.asyncio import Connection, ConnectionPool, Redis, SSLConnection
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.crc import key_slot

from gaitid_streams.certificates import certificate_problem
from gaitid_streams.connection import REDIS_PREFIX, RedisAddress

Node = tuple[str, int]
"""A host and a port."""

_PORT = 6379


class NoPrimary(exceptions.ConnectionError):
    """The cluster or the Sentinel answers, but names no server to use."""


class PrimaryFinder:
    """Reads two options of the URL: `primary`, a Sentinel's name for it, and `fallback`."""

    def __init__(self, address: RedisAddress) -> None:
        self.options: dict[str, Any] = address.client_options() | dict(parse_url(address.url))
        self._name = self.options.pop("primary", None)
        others = [urlsplit(f"//{one}") for one in self.options.pop("fallback", "").split(",")]
        self._nodes = [(self.options.get("host", ""), self.options.get("port", _PORT))]
        self._nodes += [(one.hostname, one.port or _PORT) for one in others if one.hostname]
        self._plain = self.clustered = False

    async def find(self) -> Node:
        """Raises the first node's error if no node can tell."""
        if self._plain:
            return self._nodes[0]
        failures = []
        for node in self._nodes:
            try:
                return await self._ask_logged_in(node)
            except (exceptions.RedisError, OSError) as error:
                failures.append(error)
        raise failures[0]

    async def _ask_logged_in(self, node: Node) -> Node:
        try:
            return await self._ask(node)
        except exceptions.AuthenticationError:
            # A Sentinel often has no password, though its primary has one.
            with contextlib.suppress(exceptions.AuthenticationError):
                return await self._ask(node, username=None, password=None)
            return node  # Connecting to it raises the refusal.

    async def _ask(self, node: Node, **login: None) -> Node:
        host, port = node
        options: dict[str, Any] = self.options | login
        options |= {"host": host, "port": port, "db": 0, "protocol": 2}
        async with Redis.from_pool(ConnectionPool(**options)) as client:
            try:
                info = await client.info("server")
            except exceptions.ResponseError:  # A managed server may forbid the command.
                info = {}
            mode = info.get("redis_mode") or info.get("server_mode")
            if mode == "cluster":
                self.clustered = True
                return _slot_owner(await client.execute_command("CLUSTER", "SLOTS"), host)
            if mode == "sentinel":
                return _watched(await client.sentinel_masters(), self._name)
        self._plain = len(self._nodes) == 1
        return node


def _slot_owner(ranges: list[Any], asked_host: str) -> Node:
    slot = key_slot(REDIS_PREFIX.encode())
    for first, last, (host, port, *_), *_ in ranges:
        if first <= slot <= last:
            return host.decode() if host else asked_host, port
    raise NoPrimary(f"no node of the cluster serves the slot {slot}")


def _watched(primaries: Any, name: str | None) -> Node:
    chosen = [one for its_name, one in primaries.items() if name in (None, its_name)]
    if len(chosen) != 1:
        watched = ", ".join(sorted(primaries)) or "nothing"
        raise NoPrimary(f"the Sentinel watches {watched}; name one in the URL, as ?primary=NAME")
    return chosen[0]["ip"], chosen[0]["port"]


class _ToPrimary(Connection):
    def __init__(self, *, finder: PrimaryFinder, **options: Any) -> None:
        super().__init__(**options)
        self._finder = finder

    async def _connect(self) -> None:
        self.host, self.port = await self._finder.find()
        await super()._connect()

    async def read_response(self, *arguments: Any, **options: Any) -> Any:
        try:
            return await super().read_response(*arguments, **options)
        except (exceptions.AskError, exceptions.ReadOnlyError) as error:  # MOVED is an AskError.
            await self.disconnect()
            raise NoPrimary(f"{self.host}:{self.port} is not the primary: {error}") from None


class _ToPrimaryOverTls(_ToPrimary, SSLConnection):
    pass


def primary_pool(address: RedisAddress) -> ConnectionPool:
    """Its connections fail fast, since their users have retry loops of their own."""
    finder = PrimaryFinder(address)
    options: dict[str, Any] = finder.options | {"retry": Retry(NoBackoff(), 1)}
    if "path" not in options:  # A Unix socket leads to one server only.
        tls = options.get("connection_class") is SSLConnection
        options |= {"connection_class": _ToPrimaryOverTls if tls else _ToPrimary, "finder": finder}
    return ConnectionPool(**options)


def is_cluster(client: Redis) -> bool:
    """Whether a client of `primary_pool` has found a cluster."""
    finder = client.connection_pool.connection_kwargs.get("finder")
    return bool(finder and finder.clustered)


def redis_problem(address: RedisAddress, error: Exception) -> str:
    """A sentence on why Redis cannot be used, with the remedy."""
    server = f"Redis at {address}"
    if isinstance(error.__context__, NoPrimary):  # redis-py wraps what connecting raises.
        error = error.__context__
    if isinstance(error, exceptions.AuthenticationError):
        return f"{server} refuses the login; check the password under [redis]."
    if isinstance(error, NoPrimary | exceptions.ResponseError | ValueError):
        return f"{server} cannot be used ({str(error).rstrip('.')})."
    return certificate_problem(error, server, "redis") or (
        f"{server} does not answer; check that it runs there, and the settings under [redis]."
    )
