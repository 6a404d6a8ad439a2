"""The galleries in Redis. Servers write them and workers read them; SQLite holds the truth."""

from __future__ import annotations

import asyncio
import hashlib
import secrets
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import redis as blocking
from redis.asyncio import Redis

from gaitid_streams.catalogue import Catalogue
from gaitid_streams.connection import REDIS_PREFIX, RedisAddress
from gaitid_streams.redis_primary import PrimaryFinder, is_cluster, primary_pool

CHANGES = "gaitid:changes"
"""The channel on which a changed home is announced. Announcements can be missed."""

_REVISION = f"{REDIS_PREFIX}revision"  # Changes with every write, so one read shows a missed one.
_STAMPS = f"{REDIS_PREFIX}stamps"  # By home: "<store id>:<gallery version>:<digest>".
_SERVED = f"{REDIS_PREFIX}served"  # Exists while some server keeps the cache filled.
_FILLING = f"{REDIS_PREFIX}filling"  # Exists while some server has homes left to write.
_AWAITED = f"{REDIS_PREFIX}awaited"  # The homes that workers hold strides for.
_WANTED = f"{REDIS_PREFIX}wanted"  # By store: the galleries that workers have asked for.
_PROBE = f"{REDIS_PREFIX}probe"
_GALLERY = "gallery:"
MAX_WANTED = 8


def home_key(home: str) -> str:
    return f"{REDIS_PREFIX}home:{home}"


def connect(address: RedisAddress) -> Any:
    """An asyncio client, which follows the primary of a cluster or a Sentinel."""
    return Redis.from_pool(primary_pool(address))


def connect_blocking(address: RedisAddress) -> Any:
    """A client of the present primary, for a short task outside any event loop."""
    finder = PrimaryFinder(address)
    options: dict[str, Any] = finder.options | {"retry": None}
    options.pop("connection_class", None)
    if "path" in options:
        return blocking.Redis(unix_socket_path=options.pop("path"), **options)
    options["host"], options["port"] = asyncio.run(finder.find())
    return blocking.Redis(ssl=address.url.startswith("rediss:"), **options)


@dataclass(frozen=True)
class CachedHome:
    """A catalogue with its packed galleries by key. An empty one could not be built."""

    stamp: str
    catalogue: Catalogue
    galleries: dict[str, bytes]

    @classmethod
    def of(cls, store: str, catalogue: Catalogue, galleries: Mapping[str, bytes]) -> CachedHome:
        digest = hashlib.blake2b(catalogue.encode(), digest_size=8)
        for key in sorted(galleries):
            digest.update(key.encode() + galleries[key])
        return cls(f"{store}:{catalogue.version}:{digest.hexdigest()}", catalogue, dict(galleries))


class CacheStatus(NamedTuple):
    """`revision` is None while the cache is empty. The flags are true if they are of any server."""

    revision: bytes | None
    served: bool
    filling: bool


def stamp_origin(stamp: str) -> tuple[str, int]:
    """The store that wrote a home, and the gallery version that it wrote."""
    store, version, _ = stamp.split(":")
    return store, int(version)


class GalleryCache:
    """Raises redis.RedisError or OSError while Redis is away."""

    def __init__(self, redis: Any) -> None:
        self.redis = redis

    async def write(self, home: str, cached: CachedHome) -> None:
        """Replace all of a home at once, so that nothing of a forgotten person stays."""
        fields = {_GALLERY + key: data for key, data in cached.galleries.items()}
        fields |= {"stamp": cached.stamp.encode(), "catalogue": cached.catalogue.encode()}
        async with self.redis.pipeline(transaction=True) as batch:
            batch.delete(home_key(home))
            batch.hset(home_key(home), mapping=fields)
            batch.hset(_STAMPS, home, cached.stamp)
            batch.srem(_AWAITED, home)
            batch.set(_REVISION, secrets.token_hex(8))
            batch.publish(CHANGES, home)
            await batch.execute()
        if not is_cluster(self.redis):  # Earlier releases kept templates here, and had no cluster.
            await self.redis.delete(f"gaitid:home:{home}")

    async def probe(self) -> None:
        """Raise what `write` would raise, by a transaction of its kind that leaves nothing."""
        async with self.redis.pipeline(transaction=True) as batch:
            batch.set(_PROBE, 1, ex=1)
            batch.hset(f"{_PROBE}:hash", "field", 1)
            batch.delete(_PROBE, f"{_PROBE}:hash")
            batch.publish(CHANGES, "")
            await batch.execute()

    async def read(self, home: str) -> CachedHome | None:
        """Raises ValueError if what is stored is not a home of this format."""
        stored = await self.redis.hgetall(home_key(home))
        if not stored:
            # Its stamp may have outlived it; without one the server writes the home again.
            await self.redis.hdel(_STAMPS, home)
            return None
        fields = {name.decode(): value for name, value in stored.items()}
        galleries = {
            name.removeprefix(_GALLERY): value
            for name, value in fields.items()
            if name.startswith(_GALLERY)
        }
        stamp = fields.get("stamp", b"").decode()
        stamp_origin(stamp)
        return CachedHome(stamp, Catalogue.decode(fields.get("catalogue", b"")), galleries)

    async def stamps(self, homes: Sequence[str]) -> dict[str, str]:
        """The stamps of those of `homes` that are cached."""
        found = await self.redis.hmget(_STAMPS, homes) if homes else []
        stamps = zip(homes, found, strict=True)
        return {home: stamp.decode(errors="replace") for home, stamp in stamps if stamp}

    async def status(self) -> CacheStatus:
        revision, served, filling = await self.redis.mget(_REVISION, _SERVED, _FILLING)
        return CacheStatus(revision, served is not None, filling is not None)

    async def mark_served(self, store: str, filling: bool = False) -> None:
        """Show for 5 s that a server lives. While it is `filling`, workers wait for its homes."""
        async with self.redis.pipeline(transaction=True) as batch:
            if filling:
                batch.set(_FILLING, 1, ex=5)
            batch.set(_SERVED, 1, ex=5)
            batch.set(f"{_SERVED}:{store}", 1, ex=5)
            await batch.execute()

    async def is_served(self, store: str) -> bool:
        return bool(await self.redis.exists(f"{_SERVED}:{store}"))

    async def await_homes(self, homes: Collection[str]) -> None:
        """Ask whichever server has these homes to write them first."""
        async with self.redis.pipeline(transaction=False) as batch:
            batch.sadd(_AWAITED, *homes)
            batch.expire(_AWAITED, 10)
            await batch.execute()

    async def awaited(self) -> set[str]:
        return {home.decode(errors="replace") for home in await self.redis.smembers(_AWAITED)}

    async def want(self, store: str, home: str, key: str) -> None:
        """Ask a home's server for a gallery that it does not build by itself."""
        async with self.redis.pipeline(transaction=False) as batch:
            batch.sadd(f"{_WANTED}:{store}", f"{home}/{key}")
            batch.expire(f"{_WANTED}:{store}", 60)
            await batch.execute()

    async def take_wanted(self, store: str) -> list[tuple[str, str]]:
        """The homes and gallery keys that workers have asked for."""
        wanted = await self.redis.spop(f"{_WANTED}:{store}", MAX_WANTED)
        return [tuple(entry.decode().split("/", 1)) for entry in wanted or ()]


def served_version(redis: Any, store: str, home: str) -> int | None:
    """Through a blocking client: a home's cached version, or None if its server is not running."""
    if not redis.exists(f"{_SERVED}:{store}"):
        return None
    stamp = redis.hget(_STAMPS, home)
    writer, version = stamp_origin(stamp.decode()) if stamp else (store, 0)
    return version if writer == store else None
