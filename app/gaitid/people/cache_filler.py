"""Keeps Redis filled from the store."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time
from collections.abc import Iterable

from redis import Redis, RedisError

from gaitid.context import Context
from gaitid.people.galleries import catalogue_of, keys_in_use, packed_gallery
from gaitid.store import Store
from gaitid_models.errors import GaitidError
from gaitid_streams import gallery_cache
from gaitid_streams.catalogue import GalleryKey
from gaitid_streams.gallery_cache import CachedHome, GalleryCache, stamp_origin

log = logging.getLogger(__name__)

STORE_POLL_S = 0.2
REDIS_POLL_S = 1.0


class CacheFiller:
    """`problem` is None while Redis holds what the store holds, for every home of this server."""

    def __init__(self, context: Context) -> None:
        self.problem: str | None = "the galleries are not in Redis yet"
        self._context = context
        config = context.config
        self._configured = {context.home, config.home, *map(config.home_of, config.sensors)}
        self._written: dict[str, str] = {}
        self._extra: dict[str, list[GalleryKey]] = {}

    async def run(self) -> None:
        while True:
            try:
                await self._serve()
            except (RedisError, OSError):
                self._note("Redis does not answer")
            except GaitidError as error:
                self._note(str(error))
            await asyncio.sleep(0.5)

    async def _serve(self) -> None:
        redis = gallery_cache.connect(self._context.redis())
        cache = GalleryCache(redis)
        with await asyncio.to_thread(self._context.open_store) as store:
            store_id = store.id
            beating = asyncio.create_task(_beat(cache, store_id))
            try:
                while True:
                    versions = store.people.versions()
                    await self._reconcile(cache, store_id, versions)
                    for _ in range(round(REDIS_POLL_S / STORE_POLL_S)):
                        await asyncio.sleep(STORE_POLL_S)
                        if store.people.versions() != versions:
                            break
            finally:
                beating.cancel()
                await redis.aclose()

    async def _reconcile(
        self, cache: GalleryCache, store_id: str, enrolled: dict[str, int]
    ) -> None:
        versions = dict.fromkeys(self._configured, 0) | enrolled
        for home, key in await cache.take_wanted(store_id):
            if home in versions:
                self._add_extra(home, key)
        stamps, problem = await cache.stamps(list(versions)), None
        for home, version in versions.items():
            stamp = stamps.get(home)
            writer, cached_version = stamp_origin(stamp) if stamp else (store_id, None)
            if cached_version == version and stamp == self._written.get(home):
                continue
            if writer != store_id and await cache.is_served(writer):
                problem = f"another data directory serves a home called {home!r}; set `home` apart"
                continue
            cached = await asyncio.to_thread(self._build, home, self._extra.get(home, ()))
            await cache.write(home, cached)
            self._written[home] = cached.stamp
        self._note(problem)

    def _add_extra(self, home: str, text: str) -> None:
        with contextlib.suppress(ValueError):
            key, extra = GalleryKey.parse(text), self._extra.get(home, [])
            if key not in extra:
                self._extra[home] = [*extra, key][-gallery_cache.MAX_WANTED :]
                self._written.pop(home, None)

    def _build(self, home: str, extra: Iterable[GalleryKey]) -> CachedHome:
        with self._context.open_store() as store:
            while True:
                catalogue = catalogue_of(store, self._context.config, home)
                keys = keys_in_use(catalogue) | set(filter(catalogue.has_people, extra))
                galleries = {str(key): _packed_or_empty(store, home, key) for key in keys}
                if store.people.version(home) == catalogue.version:
                    return CachedHome.of(store.id, catalogue, galleries)

    def _note(self, problem: str | None) -> None:
        if problem and self.problem is None:
            log.warning("Galleries cannot be published: %s", problem)
        self.problem = problem


def wait_until_cached(context: Context, version: int, timeout_s: float = 30.0) -> bool:
    """Wait for a running server to publish a version. False at once when none is running."""
    with contextlib.suppress(GaitidError, RedisError, OSError), context.open_store() as store:
        address, deadline = context.redis(), time.monotonic() + timeout_s
        with Redis.from_url(address.url, retry=None, **address.client_options()) as redis:
            while time.monotonic() < deadline:
                cached = gallery_cache.served_version(redis, store.id, context.home)
                if cached is None or cached >= version:
                    return cached is not None
                time.sleep(0.05)
    return False


async def _beat(cache: GalleryCache, store_id: str) -> None:
    """Show that this server lives, also while it builds a gallery."""
    while True:
        with contextlib.suppress(RedisError, OSError):
            await cache.mark_served(store_id)
        await asyncio.sleep(1.5)


def _packed_or_empty(store: Store, home: str, key: GalleryKey) -> bytes:
    """One method that cannot be built must not keep the home's other galleries back."""
    try:
        return packed_gallery(store, home, key)
    except GaitidError as error:
        if error.__cause__ is not None:  # The store failed, which may pass.
            raise
        log.error("The gallery %s of %s cannot be built: %s", key, home, error)
    except Exception:
        log.exception("The gallery %s of %s cannot be built", key, home)
    return b""
