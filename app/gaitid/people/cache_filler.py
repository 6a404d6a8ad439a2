"""Keeps Redis filled from the store."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import logging
import time
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from redis import RedisError

from gaitid.config import Config
from gaitid.config.sensors import SensorSettings
from gaitid.context import Context
from gaitid.people.galleries import catalogue_of, keys_in_use, packed_gallery
from gaitid.store import Store
from gaitid_models.core.errors import GaitidError
from gaitid_streams import gallery_cache
from gaitid_streams.catalogue import GalleryKey
from gaitid_streams.gallery_cache import CachedHome, GalleryCache, stamp_origin

log = logging.getLogger(__name__)

T = TypeVar("T")

STORE_POLL_S = 0.5
REDIS_POLL_S = 1.0
TURN_S = 0.2
AFTER_A_FAULT_S = 5.0


class _StoreReader:
    """The filler's connection, on a thread of its own."""

    def __init__(self, context: Context) -> None:
        self._thread = ThreadPoolExecutor(1, "galleries")
        self._store = self._thread.submit(context.open_store)
        self._versions: tuple[int, dict[str, int]] | None = None

    def __call__(self, work: Callable[[Store], T]) -> Awaitable[T]:
        return asyncio.wrap_future(self._thread.submit(lambda: work(self._store.result())))

    def versions(self) -> Awaitable[dict[str, int]]:
        return self(self._read_versions)

    def close(self) -> None:
        self._thread.submit(lambda: self._store.result().close())
        self._thread.shutdown(wait=False)

    def _read_versions(self, store: Store) -> dict[str, int]:
        changes = store.database.changes_elsewhere()
        if self._versions is None or self._versions[0] != changes:
            self._versions = changes, store.people.versions()
        return self._versions[1]


class CacheFiller:
    """`problem` is None once Redis has every home of this server, and while it is kept current."""

    def __init__(self, context: Context) -> None:
        self.problem: str | None = "the galleries are not in Redis yet"
        self._context = context
        self._configs: dict[str, Config] = {}
        self._written: dict[str, str] = {}
        self._extra: dict[str, list[GalleryKey]] = {}
        self._filling = True
        self._caught_up: dict[str, int] = {}  # The versions when no home was left to write.
        self._wake, self._settled = asyncio.Event(), asyncio.Event()
        self.reconfigure(context.config)

    def reconfigure(self, config: Config) -> None:
        """Write again the homes for which the config has changed."""
        sensors: dict[str, dict[str, SensorSettings]] = {self._context.home: {}, config.home: {}}
        for name, sensor in config.sensors.items():
            sensors.setdefault(config.home_of(name), {})[name] = sensor
        before = {home: self._config_of(home) for home in self._written}
        self._without_sensors = dataclasses.replace(config, sensors={})
        self._configs = {
            home: dataclasses.replace(config, sensors=own) for home, own in sensors.items()
        }
        for home, was in before.items():
            if self._config_of(home) != was:
                del self._written[home]
        self._settled.clear()
        self._wake.set()

    async def settled(self) -> None:
        """Return once Redis holds what the latest config implies."""
        await self._settled.wait()

    async def run(self) -> None:
        while True:
            try:
                await self._serve()
            except (RedisError, OSError):
                self._note("Redis does not answer")
            except GaitidError as error:
                self._note(str(error))
            except Exception as error:  # Such as a gallery that cannot be built. Serving goes on.
                problem = f"the galleries cannot be built: {error!r}"
                if self.problem != problem:
                    log.exception("The galleries cannot be built.")
                self.problem = problem
                await asyncio.sleep(AFTER_A_FAULT_S)
            await asyncio.sleep(0.5)

    async def _serve(self) -> None:
        async with contextlib.AsyncExitStack() as opened:
            cache = GalleryCache(gallery_cache.connect(self._context.redis()))
            opened.push_async_callback(cache.redis.aclose)
            store = opened.enter_context(contextlib.closing(_StoreReader(self._context)))
            store_id = await store(lambda store: store.id)
            self._filling, self._caught_up = True, await store.versions()
            await cache.mark_served(store_id, filling=True)
            opened.callback(asyncio.create_task(self._beat(cache, store_id)).cancel)
            while True:
                self._wake.clear()
                versions = await store.versions()
                if await self._reconcile(cache, store, store_id, versions):
                    await self._idle(store, versions)

    async def _idle(self, store: _StoreReader, versions: dict[str, int]) -> None:
        for _ in range(round(REDIS_POLL_S / STORE_POLL_S)):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(STORE_POLL_S):
                    await self._wake.wait()
            if self._wake.is_set() or await store.versions() != versions:
                return

    async def _reconcile(
        self, cache: GalleryCache, store: _StoreReader, store_id: str, enrolled: dict[str, int]
    ) -> bool:
        """Write the most urgent homes for a moment. Returns whether none is left."""
        versions = dict.fromkeys(self._configs, 0) | enrolled
        for home, key in await cache.take_wanted(store_id):
            if home in versions:
                self._add_extra(home, key)
        stamps = await cache.stamps(list(versions))
        stale, problem = await self._stale(cache, store_id, versions, stamps)
        if any(home not in stamps for home in stale) and not self._filling:
            self._filling = True
            await cache.mark_served(store_id, filling=True)
        if self._filling and stale and (self.problem or not stamps):
            self.problem = f"the galleries of {len(stale)} of {len(versions)} homes are being built"
        # Walks wait for an awaited home, and a user waits for one that has just been changed.
        awaited = await cache.awaited() if len(stale) > 1 else set()
        changed = {home for home in stale if versions[home] != self._caught_up.get(home, 0)}
        stale.sort(key=lambda home: (home not in awaited, home not in changed))
        deadline = time.monotonic() + TURN_S
        for home in stale:
            if time.monotonic() > deadline:
                return False
            await self._write(cache, store, home)
        self._filling, self._caught_up = False, enrolled
        self._note(problem)
        if not self._wake.is_set():
            self._settled.set()
        return True

    async def _stale(
        self, cache: GalleryCache, store_id: str, versions: dict[str, int], stamps: dict[str, str]
    ) -> tuple[list[str], str | None]:
        """The homes to write, and a problem if another server has one of ours."""
        stale, problem, served = [], None, {store_id: False}
        for home, version in versions.items():
            stamp = stamps.get(home)
            writer, cached_version = stamp_origin(stamp) if stamp else (store_id, None)
            if cached_version == version and stamp == self._written.get(home):
                continue
            if writer not in served:
                served[writer] = await cache.is_served(writer)
            if served[writer]:
                problem = f"another data directory serves a home called {home!r}; set `home` apart"
            else:
                stale.append(home)
        return stale, problem

    async def _write(self, cache: GalleryCache, store: _StoreReader, home: str) -> None:
        config, extra = self._config_of(home), self._extra.get(home, ())
        cached = await store(lambda store: _build(store, config, home, extra))
        await cache.write(home, cached)
        if config == self._config_of(home):
            self._written[home] = cached.stamp

    async def _beat(self, cache: GalleryCache, store_id: str) -> None:
        """Show that this server lives, also while it builds a gallery."""
        while True:
            await asyncio.sleep(1.5)
            with contextlib.suppress(RedisError, OSError):
                await cache.mark_served(store_id, self._filling)

    def _config_of(self, home: str) -> Config:
        return self._configs.get(home) or self._without_sensors

    def _add_extra(self, home: str, text: str) -> None:
        with contextlib.suppress(ValueError):
            key, extra = GalleryKey.parse(text), self._extra.get(home, [])
            if key not in extra:
                self._extra[home] = [*extra, key][-gallery_cache.MAX_WANTED :]
                self._written.pop(home, None)

    def _note(self, problem: str | None) -> None:
        if problem and self.problem is None:
            log.warning("Galleries cannot be published: %s", problem)
        self.problem = problem


def wait_until_cached(context: Context, version: int, timeout_s: float = 30.0) -> bool:
    """Wait for a running server to publish a version. False at once when none is running."""
    with contextlib.suppress(GaitidError, RedisError, OSError), context.open_store() as store:
        address, deadline = context.redis(), time.monotonic() + timeout_s
        with gallery_cache.connect_blocking(address) as redis:
            while time.monotonic() < deadline:
                cached = gallery_cache.served_version(redis, store.id, context.home)
                if cached is None or cached >= version:
                    return cached is not None
                time.sleep(0.05)
    return False


def _build(store: Store, config: Config, home: str, extra: Iterable[GalleryKey]) -> CachedHome:
    while True:
        catalogue = catalogue_of(store, config, home)
        keys = keys_in_use(catalogue) | set(filter(catalogue.has_people, extra))
        galleries = {str(key): _packed_or_empty(store, home, key) for key in keys}
        if store.people.version(home) == catalogue.version:
            return CachedHome.of(store.id, catalogue, galleries)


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
