"""Keeps everybody's walking figures up to date while the server runs, and raises the notices."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable

from gaitid.config import Config
from gaitid.mobility import summing
from gaitid.mobility.noticing import notice
from gaitid.mobility.reading import Today, today_in
from gaitid.server.hub import Hub
from gaitid.server.ingest.feed import Feed
from gaitid.server.jobs import Job
from gaitid.server.presence.household import Household
from gaitid.server.threads import StoreThread
from gaitid.store import Store
from gaitid_models.presence.belief import HOME

EVERY_S = 5.0
NOTICE_EVERY_S = 300.0

BUSY_SHARE = 0.02
"""With many homes the rounds come less often, so that they take at most this share of the time."""


class MobilityKeeper(Job):
    """It tells the dashboard and the household's watchers of each home whose figures changed."""

    name = "Mobility"

    def __init__(
        self,
        db: StoreThread,
        config: Callable[[], Config],
        household: Household,
        hub: Hub,
        feed: Feed,
    ) -> None:
        super().__init__()
        self._db, self._config, self._household, self._hub = db, config, household, hub
        self._feed = feed
        self._notice_at = time.monotonic() + 6 * EVERY_S  # Workers, too, may have a backlog.
        self._today: dict[str, dict[str, Today]] = {}

    async def session(self) -> None:
        while True:
            if thorough := time.monotonic() >= self._notice_at:
                self._notice_at = time.monotonic() + NOTICE_EVERY_S
            busy_s = sum(
                [await self.update(home, thorough) for home in list(self._household.homes)]
            )
            self.working()
            await asyncio.sleep(max(EVERY_S, 0.0 if thorough else busy_s / BUSY_SHARE))

    async def update(self, home: str, thorough: bool = False) -> float:
        """Bring one home up to date, and return the processor time that this took.

        A `thorough` round also expires old bouts and looks for notices. It raises none while the
        server is behind with the topics, since a walk that seems to be missing may only be late.
        """
        config, residents = self._config(), self._household.homes.get(home, {}).values()
        at_home = [one.id for one in residents if one.whereabouts.state == HOME]
        noticing = thorough and self._feed.live and not self._feed.lag

        def work(store: Store) -> tuple[dict[str, Today], bool, float]:
            began = time.thread_time()
            changed = summing.refresh(store, config, home)
            if thorough:
                summing.expire(store, config, home)
            if noticing:
                changed |= notice(store, config, home, at_home, time.time())
            return today_in(store, config, home), changed, time.thread_time() - began

        today, changed, busy_s = await self._db(work)
        if changed or today != self._today.get(home):
            self._today[home] = today
            self._hub.send(home, "mobility", {})
            self._household.announce([home])
        return busy_s
