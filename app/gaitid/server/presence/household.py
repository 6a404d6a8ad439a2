"""The server's picture of who lives here and where they are, kept in step with the store."""

from __future__ import annotations

import asyncio
import contextlib
import time
from collections.abc import Iterator

from gaitid.config import Config
from gaitid.server.hub import Hub
from gaitid.server.ingest.intake import DAY_S, own_homes
from gaitid.server.jobs import Job
from gaitid.server.presence import rules as presence
from gaitid.server.threads import StoreThread
from gaitid.server.views import presence_json
from gaitid.store import Store
from gaitid.store.presence import Resident

POLL_S = 1.0
EXPIRE_EVERY_S = 120.0

HOLD_S = 2.0
"""While old decisions keep coming, the places that they pass through are told to nobody."""


class Household(Job):
    """Notices other processes' changes too, such as `gaitid enroll` and `gaitid forget`."""

    name = "The store"

    def __init__(self, config: Config, db: StoreThread, hub: Hub) -> None:
        super().__init__()
        self._config = config
        self._db = db
        self._hub = hub
        self._watchers: set[asyncio.Event] = set()
        self._held_until = 0.0
        self.homes = [config.home]
        self.versions: dict[str, int] = {}
        self.residents: dict[str, Resident] = {}

    @contextlib.contextmanager
    def watch(self) -> Iterator[asyncio.Event]:
        """An event that is set whenever `residents` or `homes` has changed."""
        changed = asyncio.Event()
        self._watchers.add(changed)
        try:
            yield changed
        finally:
            self._watchers.discard(changed)

    def reconfigure(self, config: Config) -> None:
        self._config = config

    def hold(self) -> None:
        self._held_until = time.monotonic() + HOLD_S

    async def refresh(self) -> None:
        homes, versions, everybody = await self._db(self._read)
        residents = {resident.id: resident for resident in everybody}
        if time.monotonic() < self._held_until:
            for id_ in residents.keys() & self.residents.keys():
                residents[id_] = residents[id_]._replace(
                    whereabouts=self.residents[id_].whereabouts
                )
        for id_, resident in residents.items():
            view = presence_json(resident)
            if id_ not in self.residents or view != presence_json(self.residents[id_]):
                self._hub.send(resident.home, "presence", view)
        for home, version in versions.items():
            if version != self.versions.get(home):
                self._hub.send(home, "people", {"gallery_version": version})
        if (homes, residents) != (self.homes, self.residents):
            for changed in self._watchers:
                changed.set()
        self.homes, self.versions, self.residents = homes, versions, residents

    async def session(self) -> None:
        seen, expire_at = None, 0.0
        while True:
            now = time.monotonic()
            if now >= expire_at:
                await self._db(self._expire)
                seen, expire_at = None, now + self._expire_every_s()
            changes = await self._db(lambda store: store.database.changes_elsewhere())
            released = 0 < self._held_until <= now
            if released:
                self._held_until = 0.0
            if changes != seen or released or self._config.presence.away_after_hours:
                seen = changes
                await self.refresh()
            self.working()
            await asyncio.sleep(POLL_S)

    def _read(self, store: Store) -> tuple[list[str], dict[str, int], list[Resident]]:
        everybody = []
        for resident in store.presence.everybody():
            now = presence.lapse(resident.whereabouts, time.time(), self._config.presence)
            if now != resident.whereabouts:
                store.presence.set(resident.id, now)
            everybody.append(resident._replace(whereabouts=now))
        return own_homes(store, self._config), store.people.versions(), everybody

    def _expire_every_s(self) -> float:
        retention = self._config.retention
        days = min(retention.history_days, retention.review_days or retention.history_days)
        return min(EXPIRE_EVERY_S, days * DAY_S / 10)

    def _expire(self, store: Store) -> None:
        retention, now = self._config.retention, time.time()
        gone = sum(
            store.history.expire(home, now - retention.history_days * DAY_S)
            for home in store.history.homes()
        )
        if gone + store.review.expire(now - retention.review_days * DAY_S):
            store.database.flush_log()
