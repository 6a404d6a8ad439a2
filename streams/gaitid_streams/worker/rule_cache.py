"""The worker's copy of the galleries, kept current from Redis off the path of the frames."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from redis import RedisError

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.registry import DEFAULT_PLACEMENT
from gaitid_models.core.samples import StreamInfo
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_streams.catalogue import GalleryKey
from gaitid_streams.gallery_cache import CHANGES, CachedHome, GalleryCache, stamp_origin
from gaitid_streams.worker import metrics

log = logging.getLogger(__name__)

UNSERVED_AFTER_S = 15.0
"""A home that servers with nothing left to write leave out for this long has no server."""

PATIENCE_S = 600.0
"""How long a gallery is waited for, counted anew whenever an awaited home comes."""

_REFILL_STALLS_S = 60.0
_LOADED_AT_ONCE = 8  # On a backlog, each answer from Redis waits for several turns of the loop.


@dataclass
class _Home:
    asked_at: float
    cached: CachedHome | None = None
    stamp: str | None = None  # The last one read, whether or not its home could be used.
    galleries: dict[GalleryKey, Gallery] = field(default_factory=dict)
    rules: dict[tuple[str | None, ...], DecisionRule] = field(default_factory=dict)
    wanted: set[GalleryKey] = field(default_factory=set)
    given_up: bool = False

    @property
    def incomplete(self) -> bool:
        return self.cached is None or bool(self.wanted)


class RuleCache:
    """A home that was read once stays usable while Redis is empty or away.

    `on_change` is called with the homes whose decision rules have changed.
    """

    def __init__(self, cache: GalleryCache, on_change: Callable[[Collection[str]], None]) -> None:
        self.problem: str | None = "Redis has not answered yet"
        self._cache, self._on_change = cache, on_change
        self._homes: dict[str, _Home] = {}
        self._revision: bytes | None = None
        self._wake = asyncio.Event()
        self._filling = False
        self._served_since: float | None = None
        self._awaited: list[str] = []
        self._arrived_at = -math.inf  # When an awaited home last came.

    def worth_a_pause(self, name: str) -> bool:
        """Whether a server is getting on with what is awaited, or no home could be decided for."""
        if self._filling and name in self._homes:
            return self._waited_s(self._homes[name]) < _REFILL_STALLS_S
        return self._revision is None and not any(home.cached for home in self._homes.values())

    def get(self, info: StreamInfo) -> DecisionRule | None:
        """The decision rule of a stream, or None while its gallery is being fetched."""
        home = self._homes.get(info.home)
        if home is None:
            self._homes[info.home] = _Home(time.monotonic())
            self._wake.set()
            return None
        if home.cached is not None:
            # Sensors without settings of their own share a rule, however many there are.
            sensor = info.sensor if info.sensor in home.cached.catalogue.sensors else None
            choice = (sensor, info.layout.kind, info.placement, info.method)
            if (rule := home.rules.get(choice)) is not None:
                return rule
            if (rule := self._make(home, home.cached, info)) is not None:
                if len(home.rules) > 1000:
                    home.rules.clear()
                home.rules[choice] = rule
                return rule
        return _without_gallery(info) if home.given_up else None

    def give_up(self, name: str, why: str) -> None:
        """Call the walks that a home has no gallery for uncertain, until one comes."""
        home = self._homes.get(name)
        if home is not None and home.incomplete and not home.given_up:
            log.warning("The walks of the home %r are called uncertain: %s", name, why)
            home.given_up = True
        self._on_change([name])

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
                    self._served_since, self._filling = None, False
                self._give_up_overdue()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(1.0 if self._homes or self.problem else 3.0):
                        await self._wake.wait()

    def _make(self, home: _Home, cached: CachedHome, info: StreamInfo) -> DecisionRule | None:
        try:
            key = cached.catalogue.key_for(info)
            if not cached.catalogue.has_people(key):
                return cached.catalogue.decision_rule(info, Gallery.build(key.kind, key.method, {}))
        except GaitidError as error:
            log.error("A sensor of %s is set to a method that cannot be used: %s", info.home, error)
            return _without_gallery(info)
        packed = cached.galleries.get(str(key))
        if packed == b"":  # The server could not build it.
            return _without_gallery(info)
        if key not in home.galleries and key not in home.wanted:
            if packed is not None and (gallery := _unpacked(info.home, key, packed)):
                home.galleries[key] = gallery
            else:
                home.wanted.add(key)
                home.asked_at = time.monotonic()
                self._wake.set()
        return (
            cached.catalogue.decision_rule(info, home.galleries[key])
            if key in home.galleries
            else None
        )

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
        status, now = await self._cache.status(), time.monotonic()
        written = status.revision != self._revision
        self._filling = status.filling
        done = status.served and not status.filling
        self._served_since = (self._served_since or now) if done else None
        homes = {name: home for name, home in self._homes.items() if written or home.incomplete}
        stamps = await self._cache.stamps(list(homes))
        stale = [name for name, stamp in stamps.items() if homes[name].stamp != stamp]
        for first in range(0, len(stale), _LOADED_AT_ONCE):
            names = stale[first : first + _LOADED_AT_ONCE]
            loads = (self._load(name, homes[name], stamps[name]) for name in names)
            for error in await asyncio.gather(*loads, return_exceptions=True):
                if error is not None:
                    raise error
        self._revision = status.revision
        self._awaited = [name for name, home in homes.items() if home.incomplete]
        if self._awaited:
            await self._cache.await_homes(self._awaited)
        for name in self._awaited:
            if cached := homes[name].cached:
                for key in list(homes[name].wanted):
                    await self._cache.want(stamp_origin(cached.stamp)[0], name, str(key))

    async def _load(self, name: str, home: _Home, stamp: str) -> None:
        try:
            cached = await self._cache.read(name)
        except ValueError as error:
            log.error("What Redis holds of %s cannot be read: %s", name, error)
            home.stamp = stamp
            return
        if cached is None or self._homes.get(name) is not home:
            return
        if home.cached is None and name in self._awaited:
            self._arrived_at = time.monotonic()
        before = home.cached.galleries if home.cached else {}
        unchanged = {
            key: gallery
            for key, gallery in home.galleries.items()
            if cached.galleries.get(str(key)) == before[str(key)]
        }
        home.cached, home.stamp, home.galleries = cached, cached.stamp, unchanged
        home.rules, home.wanted, home.given_up = {}, set(), False
        metrics.GALLERY_VERSION.labels(name).set(cached.catalogue.version)
        self._on_change([name])

    def _waited_s(self, home: _Home) -> float:
        return time.monotonic() - max(home.asked_at, self._arrived_at)

    def _give_up_overdue(self) -> None:
        now = time.monotonic()
        for name, home in self._homes.items():
            if not home.incomplete or home.given_up:
                continue
            served_s = now - max(home.asked_at, self._served_since or now)
            if home.cached is None and served_s > UNSERVED_AFTER_S:
                self.give_up(name, "no server knows it")
            elif self._waited_s(home) > PATIENCE_S:
                self.give_up(name, f"its gallery has not come in {PATIENCE_S:.0f} s")


def _unpacked(home: str, key: GalleryKey, packed: bytes) -> Gallery | None:
    try:
        return Gallery.from_bytes(packed)
    except Exception as error:  # As after an upgrade, until the server has built it again.
        log.warning("Waiting for a usable gallery %s of %s: %r", key, home, error)
        return None


def _without_gallery(info: StreamInfo) -> DecisionRule:
    gallery = Gallery.build(info.layout.kind, info.method, {})
    return DecisionRule(gallery, version=None, placement=info.placement or DEFAULT_PLACEMENT)
