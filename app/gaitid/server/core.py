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
from gaitid.server.alerter import Alerter
from gaitid.server.enrolling import Enrolments
from gaitid.server.home_assistant.mqtt import Mqtt
from gaitid.server.hub import Hub
from gaitid.server.ingest import intake
from gaitid.server.ingest.events import FRESH_S
from gaitid.server.ingest.expiry import Expiry
from gaitid.server.ingest.feed import Feed
from gaitid.server.ingest.reading import TopicRecord
from gaitid.server.jobs import run_until_one_ends
from gaitid.server.learning import Learner
from gaitid.server.links import RedisLink, ServerKafka
from gaitid.server.mobility import MobilityKeeper
from gaitid.server.presence.household import Household
from gaitid.server.presence.topic import PresenceTopic
from gaitid.server.sensors.health import SensorWatch
from gaitid.server.settings.live import LiveSettings
from gaitid.server.settings.removed import removed_sensors
from gaitid.server.threads import StoreThread
from gaitid.server.views import decision_json
from gaitid_models.core.decision import IDENTIFIED, UNCERTAIN, UNKNOWN
from gaitid_models.core.errors import GaitidError
from gaitid_models.episodes.alert import Alert

log = logging.getLogger(__name__)

APPLY_S = 20.0


class Core:
    """`db` runs quick work on the store. `slow` runs what fits, draws or reads files.

    What comes from the topics is written by a third thread, so that no request waits behind it.
    """

    def __init__(self, context: Context) -> None:
        config = context.config
        self.context = context
        self.db = StoreThread(context, "store")
        self.slow = StoreThread(context, "slow")
        self._writer = StoreThread(context, "ingest")
        self.access = AccessControl(load_token(context), self.db, self.db.store_id)
        self.hub = Hub()
        self.household = Household(config, self.db, self.hub)
        self.sensors = SensorWatch(config, self.household, self.hub, self.db)
        self.feed = Feed(self.db, self._take)
        self.enrolments = Enrolments()
        topic = PresenceTopic(self.household, self.db.store_id)
        self.alerter = Alerter(self._writer, lambda: self.context.config, self._tell_of)
        clients = [self.feed.run, self.sensors.run, topic.run, self.alerter.publish]
        self.kafka = ServerKafka(context, clients)
        self.redis = RedisLink(context)
        self.learner = Learner(self._writer, lambda: self.context.config)
        self.expiry = Expiry(self._writer, lambda: self.context.config)
        self.mobility = MobilityKeeper(
            self._writer, lambda: self.context.config, self.household, self.hub, self.feed
        )
        self.filler = CacheFiller(context)
        self.mqtt = Mqtt(config, self.household, self.sensors, self.db)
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
            "store": self.household.problem or self.expiry.problem or self.alerter.problem,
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
        await self.household.reload([context.home])
        version = self.household.versions.get(context.home, 0)
        # One at a time, or the waiters take every thread, and none is left to build the gallery.
        async with self._applying:
            left_s = deadline - time.monotonic()
            await asyncio.to_thread(wait_until_cached, context, version, left_s)

    async def prepare(self) -> None:
        """Read the household before anything is published, lest everybody seem forgotten."""
        for removed in removed_sensors(self.context):
            self.sensors.dismiss(*removed)
        await self._writer(lambda store: store.episodes.group_the_rest())
        await self.settings.reload()
        await self.household.refresh()

    async def run(self) -> None:
        try:
            parts = (
                self.household,
                self.kafka,
                self.filler,
                self.alerter,
                self.learner,
                self.expiry,
                self.mobility,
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
        self._writer.close()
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

    def _tell_of(self, alert: Alert) -> None:
        self.hub.send(alert.home, "alert", alert)
        self.mqtt.look_for_events()
        self.household.read_soon(alert.home)

    async def _take(self, records: list[TopicRecord]) -> None:
        # The bookmarks are committed with the rows, so an outage must not cut off what follows.
        await asyncio.shield(self._store_and_tell(records))

    async def _store_and_tell(self, records: list[TopicRecord]) -> None:
        config = self.context.config
        taken = await self._writer(lambda store: intake.take(store, config, records))
        if taken.faults and not self.unreadable:
            log.warning("Skipping records that cannot be read, first %s.", taken.faults[0])
        self.unreadable += taken.unreadable
        if taken.alert_held:
            self.alerter.look_for_alerts()
        fresh_from = time.time() - FRESH_S
        for home, newest in taken.moved.items():
            if newest < fresh_from:
                self.household.hold(home)
        await self.household.reload(taken.moved)
        for entry in taken.entries:
            decision = entry.decision
            self.walks[decision.outcome] += decision.final
            if entry.seen_at < fresh_from or decision.id in taken.hushed:
                taken.homes_changed.add(decision.home)
            elif self.hub.is_watched(decision.home):
                self.hub.send(decision.home, "decision", decision_json(entry))
        for home in taken.homes_changed:
            self.hub.send(home, "history", {})
        if taken.moved:
            self.mqtt.look_for_events()
