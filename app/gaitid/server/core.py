"""The parts of a running server, and how they are joined."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time

from gaitid.context import Context
from gaitid.people.cache_filler import CacheFiller, wait_until_cached
from gaitid.people.galleries import Lookalike
from gaitid.runtime.secret import load_token
from gaitid.server.access import AccessControl
from gaitid.server.enrolling import Enrolments
from gaitid.server.hub import Hub
from gaitid.server.ingest import intake
from gaitid.server.ingest.feed import Feed
from gaitid.server.jobs import run_until_one_ends
from gaitid.server.learning import Learner
from gaitid.server.links import RedisLink, ServerKafka
from gaitid.server.presence import rules as presence
from gaitid.server.presence.household import Household
from gaitid.server.presence.mqtt import FRESH_S, Mqtt
from gaitid.server.presence.topic import PresenceTopic
from gaitid.server.sensors.health import SensorWatch
from gaitid.server.settings.live import LiveSettings
from gaitid.server.settings.removed import removed_sensors
from gaitid.server.threads import StoreThread
from gaitid.server.views import decision_json
from gaitid_models.decision import IDENTIFIED, UNCERTAIN, UNKNOWN
from gaitid_models.errors import GaitidError

log = logging.getLogger(__name__)

APPLY_S = 20.0


class Core:
    """`db` runs quick work on the store. `slow` runs what fits, draws or reads files."""

    def __init__(self, context: Context) -> None:
        config = context.config
        self.context = context
        self.db = StoreThread(context, "store")
        self.slow = StoreThread(context, "slow")
        self.access = AccessControl(load_token(context), self.db, self.db.store_id)
        self.hub = Hub()
        self.household = Household(config, self.db, self.hub)
        self.sensors = SensorWatch(config, self.household, self.hub)
        self.feed = Feed(self.db, self._take)
        self.enrolments = Enrolments()
        topic = PresenceTopic(self.household, self.db.store_id)
        self.kafka = ServerKafka(context, [self.feed.run, self.sensors.run, topic.run])
        self.redis = RedisLink(context)
        self.learner = Learner(self.db, lambda: self.context.config)
        self.filler = CacheFiller(context)
        self.mqtt = Mqtt(config, self.household, self.db)
        self.settings = LiveSettings(context, self._reconfigure)
        self.problems: dict[str, str | None] = {}
        self.walks = dict.fromkeys((IDENTIFIED, UNKNOWN, UNCERTAIN), 0)
        self.unreadable = 0
        self.lookalikes: dict[str, tuple[int, list[Lookalike]]] = {}
        self._applying = asyncio.Lock()

    async def problem(self) -> str | None:
        """Why walks would not be recognised and recorded right now, or None. Sets `problems`."""
        kafka, (redis, workers) = await asyncio.gather(
            self.kafka.check(), self.redis.check(self.kafka.sample_partitions)
        )
        self.problems = {
            "kafka": kafka,
            "redis": redis,
            "store": self.household.problem,
            "galleries": self.filler.problem,
            "workers": workers,
            "history": None if self.feed.live else "the decisions topic is not being read",
        }
        first = next(filter(None, self.problems.values()), None)
        if self.mqtt.enabled:  # Recognition goes on without it.
            self.problems["mqtt"] = self.mqtt.problem
        return first

    async def apply(self, context: Context) -> None:
        """Pass on a change to a home's people, and wait until the next walk is judged by it."""
        deadline = time.monotonic() + APPLY_S
        await self.household.refresh()
        version = self.household.versions.get(context.home, 0)
        # One at a time, or the waiters take every thread, and none is left to build the gallery.
        async with self._applying:
            left_s = deadline - time.monotonic()
            await asyncio.to_thread(wait_until_cached, context, version, left_s)

    async def prepare(self) -> None:
        """Read the household before anything is published, lest everybody seem forgotten."""
        for removed in removed_sensors(self.context):
            self.sensors.dismiss(*removed)
        await self.settings.reload()
        await self.household.refresh()

    async def run(self) -> None:
        try:
            parts = (
                self.household,
                self.kafka,
                self.filler,
                self.learner,
                self.mqtt,
                self.settings,
            )
            await run_until_one_ends(*(part.run() for part in parts))
        finally:
            self.hub.close()
            await self.enrolments.close()
            await self.redis.close()

    def close(self) -> None:
        self.slow.close()
        self.db.close()

    async def _reconfigure(self, context: Context) -> None:
        """Pass on a changed config, and wait until the next walk is judged by it."""
        self.context = context
        for part in (self.household, self.sensors, self.filler, self.mqtt):
            part.reconfigure(context.config)
        # Each part reports its own outage, and catches up after it.
        with contextlib.suppress(GaitidError, TimeoutError):
            await self.household.refresh()
            await asyncio.wait_for(self.filler.settled(), 0 if self.filler.problem else APPLY_S)
        for home in self.household.homes:
            self.hub.send(home, "settings", {})

    async def _take(self, records: list[intake.TopicRecord]) -> None:
        # The bookmarks are committed with the rows, so an outage must not cut off what follows.
        await asyncio.shield(self._store_and_tell(records))

    async def _store_and_tell(self, records: list[intake.TopicRecord]) -> None:
        config = self.context.config
        taken = await self.db(lambda store: intake.take(store, config, records))
        if taken.unreadable and not self.unreadable:
            log.warning("Skipping records that are neither decisions nor walks of this version.")
        self.unreadable += taken.unreadable
        acting = [entry for entry in taken.entries if presence.counts(entry.decision, config)]
        if acting:
            if time.time() - acting[-1].seen_at > FRESH_S:
                self.household.hold()
            await self.household.refresh()
        for entry in taken.entries:
            self.walks[entry.decision.outcome] += entry.decision.final
            if time.time() - entry.seen_at <= FRESH_S:
                self.hub.send(entry.decision.home, "decision", decision_json(entry))
            else:
                taken.homes_changed.add(entry.decision.home)
        for home in taken.homes_changed:
            self.hub.send(home, "history", {})
        for entry in acting:
            self.mqtt.walked(entry)
