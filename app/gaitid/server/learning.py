"""Adapts templates to established walks, many at a time, so that few galleries are built."""

from __future__ import annotations

import asyncio
import functools
import time
from collections.abc import Callable

from gaitid.config import Config
from gaitid.server.jobs import Job
from gaitid.server.threads import StoreThread
from gaitid.store import Store

SETTLE_S = 20.0
"""An adaptation waits this long for its walk's strides, and for a sighting that revises it."""

POLL_S = 5.0


class Learner(Job):
    name = "Learning"

    def __init__(self, db: StoreThread, config: Callable[[], Config]) -> None:
        super().__init__()
        self._db = db
        self._config = config
        self._changed_at: dict[str, float] = {}

    async def session(self) -> None:
        while True:
            await asyncio.sleep(POLL_S)
            await self.learn(time.time())
            self.working()

    async def learn(self, now: float) -> None:
        settings = self._config().learning
        if not settings.enabled:
            return
        settled = now - min(SETTLE_S, settings.batch_s)
        for home in await self._db(lambda store: store.learned.homes_to_adapt(settled)):
            rested = now - self._changed_at.get(home, 0.0) >= settings.batch_s
            if rested and await self._db(functools.partial(_learn, home, settled)):
                self._changed_at[home] = now


def _learn(home: str, noted_before: float, store: Store) -> bool:
    return store.learned.learn(home, noted_before)
