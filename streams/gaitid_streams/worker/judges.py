"""The worker's copy of the galleries, kept current from Redis off the path of the frames."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from redis import RedisError

from gaitid_models.gallery import Gallery
from gaitid_models.judge import Judge
from gaitid_models.registry import DEFAULT_PLACEMENT
from gaitid_models.samples import StreamInfo
from gaitid_streams.catalogue import GalleryKey
from gaitid_streams.gallery_cache import CHANGES, CachedHome, GalleryCache, stamp_origin
from gaitid_streams.worker import metrics

log = logging.getLogger(__name__)

UNSERVED_AFTER_S = 15.0
"""A home that running servers leave out of Redis for this long is taken to have no server."""


@dataclass
class _Home:
    cached: CachedHome | None = None
    galleries: dict[GalleryKey, Gallery] = field(default_factory=dict)
    judges: dict[tuple[str | None, ...], Judge] = field(default_factory=dict)
    wanted: set[GalleryKey] = field(default_factory=set)
    missing_since: float | None = None
    unserved: bool = False


class Judges:
    """A home that was read once stays usable while Redis is empty or away.

    `on_change` is called with the homes whose judges have changed.
    """

    def __init__(self, cache: GalleryCache, on_change: Callable[[Collection[str]], None]) -> None:
        self.problem: str | None = "Redis has not answered yet"
        self._cache, self._on_change = cache, on_change
        self._homes: dict[str, _Home] = {}
        self._changed: set[str] = set()
        self._revision: bytes | None = None
        self._wake = asyncio.Event()

    def get(self, info: StreamInfo) -> Judge | None:
        """The judge of a stream, or None while its gallery is being fetched."""
        home = self._homes.get(info.home)
        if home is None:
            self._homes[info.home] = _Home()
            self._wake.set()
            return None
        if home.cached is None:
            return _without_gallery(info) if home.unserved else None
        # Sensors without settings of their own share a judge, however many there are.
        sensor = info.sensor if info.sensor in home.cached.catalogue.sensors else None
        choice = (sensor, info.layout.kind, info.placement, info.method)
        judge = home.judges.get(choice)
        if judge is None and (judge := self._make(home, home.cached, info)) is not None:
            if len(home.judges) > 1000:
                home.judges.clear()
            home.judges[choice] = judge
        return judge

    def keep_only(self, homes: Collection[str]) -> None:
        for name in self._homes.keys() - homes:
            if self._homes.pop(name).cached is not None:
                metrics.GALLERY_VERSION.remove(name)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._listen())
            while True:
                self._wake.clear()
                try:
                    await self._refresh()
                    self.problem = None
                except (RedisError, OSError) as error:
                    if self.problem is None:
                        log.warning("Redis is away (%s); using the galleries at hand", error)
                    self.problem = "Redis does not answer"
                    for home in self._homes.values():
                        home.missing_since = None
                if self._changed:
                    self._on_change(self._changed)
                    self._changed = set()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(1.0):
                        await self._wake.wait()

    def _make(self, home: _Home, cached: CachedHome, info: StreamInfo) -> Judge | None:
        key = cached.catalogue.key_for(info)
        if not cached.catalogue.has_people(key):
            return cached.catalogue.judge(info, Gallery.build(key.kind, key.method, {}))
        if key not in home.galleries:
            packed = cached.galleries.get(str(key))
            if packed is None:
                if key not in home.wanted:
                    home.wanted.add(key)
                    self._wake.set()
                return None
            try:
                home.galleries[key] = Gallery.from_bytes(packed)
            except ValueError as error:
                log.error("The gallery %s of %s cannot be used: %s", key, info.home, error)
                return _without_gallery(info)
        return cached.catalogue.judge(info, home.galleries[key])

    async def _listen(self) -> None:
        while True:
            with contextlib.suppress(RedisError, OSError):
                async with self._cache.redis.pubsub(ignore_subscribe_messages=True) as changes:
                    await changes.subscribe(CHANGES)
                    while True:
                        if await changes.get_message(timeout=4):
                            self._wake.set()
            await asyncio.sleep(1)

    async def _refresh(self) -> None:
        revision, served, _ = await self._cache.status()
        homes = {
            name: home
            for name, home in self._homes.items()
            if revision != self._revision or home.cached is None or home.wanted
        }
        stamps = await self._cache.stamps(list(homes))
        for name, home in homes.items():
            if name in stamps and (home.cached is None or home.cached.stamp != stamps[name]):
                await self._load(name, home)
            if home.cached is None:
                self._note_missing(name, home, served)
            else:
                for key in list(home.wanted):
                    await self._cache.want(stamp_origin(home.cached.stamp)[0], name, str(key))
        self._revision = revision

    async def _load(self, name: str, home: _Home) -> None:
        try:
            cached = await self._cache.read(name)
        except (ValueError, KeyError, TypeError) as error:
            log.error("The catalogue of %s cannot be read: %r", name, error)
            return
        if cached is None or self._homes.get(name) is not home:
            return
        before = home.cached.galleries if home.cached else {}
        unchanged = {
            key: gallery
            for key, gallery in home.galleries.items()
            if cached.galleries.get(str(key)) == before[str(key)]
        }
        home.cached, home.galleries, home.judges, home.wanted = cached, unchanged, {}, set()
        metrics.GALLERY_VERSION.labels(name).set(cached.catalogue.version)
        self._changed.add(name)

    def _note_missing(self, name: str, home: _Home, served: bool) -> None:
        now = time.monotonic()
        if not served or home.missing_since is None:
            home.missing_since = now
        elif now - home.missing_since > UNSERVED_AFTER_S and not home.unserved:
            log.warning("No server knows the home %r, so its walks are called uncertain", name)
            home.unserved = True
            self._changed.add(name)


def _without_gallery(info: StreamInfo) -> Judge:
    gallery = Gallery.build(info.layout.kind, info.method, {})
    return Judge(gallery, version=None, placement=info.placement or DEFAULT_PLACEMENT)
