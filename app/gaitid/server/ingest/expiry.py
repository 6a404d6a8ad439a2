"""Deletes what has outlived its retention."""

from __future__ import annotations

import asyncio
import functools
import time
from collections.abc import Callable

from gaitid.config import Config
from gaitid.server.ingest.events import FRESH_S
from gaitid.server.ingest.reading import DAY_S
from gaitid.server.jobs import Job
from gaitid.server.threads import StoreThread
from gaitid.store import Store

EVERY_S = 120.0


class Expiry(Job):
    name = "The store"

    def __init__(self, db: StoreThread, config: Callable[[], Config]) -> None:
        super().__init__()
        self._db = db
        self._config = config

    async def session(self) -> None:
        while True:
            retention = self._config().retention
            await self._db(functools.partial(expire, self._config()))
            self.working()
            days = min(retention.history_days, retention.review_days or retention.history_days)
            await asyncio.sleep(min(EVERY_S, days * DAY_S / 10))


def expire(config: Config, store: Store) -> None:
    retention, now = config.retention, time.time()
    before = now - retention.history_days * DAY_S
    with store.database.transaction():
        gone = sum(store.history.expire(home, before) for home in store.history.homes())
        gone += store.review.expire(now - retention.review_days * DAY_S)
        store.history.expire_erased(before)
        store.sightings.expire(before)
        store.alerts.expire()
        store.presence.expire(before)
        store.outbox.expire(now - FRESH_S)
    if gone:
        store.database.flush_log()
