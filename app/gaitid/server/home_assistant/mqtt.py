"""The connection to the MQTT broker."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

from paho.mqtt.client import Client, MQTTMessageInfo

from gaitid.config import Config
from gaitid.config.home import MqttSettings
from gaitid.mobility.reading import Today, today_in
from gaitid.server.home_assistant.discovery import is_config
from gaitid.server.home_assistant.messages import Messages
from gaitid.server.ingest.events import FRESH_S, due_events
from gaitid.server.jobs import Job
from gaitid.server.presence.household import ChangedHomes, Household
from gaitid.server.sensors.health import SensorWatch
from gaitid.server.threads import StoreThread
from gaitid.store import Store
from gaitid_models.core.errors import GaitidError
from gaitid_models.episodes.alert import Alert
from gaitid_models.presence.cues import Tracked
from gaitid_producers.transport.broker import BrokerAddress, new_client
from gaitid_streams.certificates import certificate_problem

KEEPALIVE_S = 30
ANSWER_S = 10.0

SETTLE_S = 5.0
"""How long Home Assistant gets to set its entities up. An event that comes sooner is lost."""

HOMES_AT_ONCE = 20
"""The broker must confirm these before more are sent, so that the client's queue stays short."""

_REPORTS = {b"home": True, b"not_home": False, b"unknown": None}
"""What Home Assistant can say of a person's other trackers."""

log = logging.getLogger(__name__)


class Mqtt(Job):
    """Each connection has a client of its own, so nothing queued in an outage is sent stale.

    Events and alerts wait in the store's outbox. Each is followed at once by its id, retained, so
    that after a crash the broker itself tells which it has had.
    """

    name = "MQTT"
    retry_s = 2.0

    def __init__(
        self, config: Config, household: Household, sensors: SensorWatch, db: StoreThread
    ) -> None:
        super().__init__()
        self._config = config
        self._household = household
        self._sensors = sensors
        self._db = db
        self._messages = Messages(config, db.store_id)
        self._changed = ChangedHomes(())
        self._sent: dict[str, dict[str, bytes]] = {}
        self._last_ids: set[str] = set()
        self._notices_from = math.inf
        self._reports: dict[str, bool | None] = {}

    @property
    def enabled(self) -> bool:
        return bool(self._config.mqtt.host) and self._config.mqtt.home_assistant

    def reconfigure(self, config: Config) -> None:
        """A change under [mqtt] ends the session, and the next one has the new settings."""
        if self.enabled and self.problem and _audience(config.mqtt) != _audience(self._config.mqtt):
            log.warning(
                "The MQTT broker at %s does not answer, so it may keep people's names; delete "
                "gaitid's devices in Home Assistant, and the retained topics under %s/ there.",
                *(self._config.mqtt.host, self._config.mqtt.prefix),
            )
        if config.mqtt != self._config.mqtt:
            self.problem = f"{self.name} has not answered yet"
        else:
            self._messages = Messages(config, self._db.store_id)
        self._config = config
        self._changed.add(self._household.homes)

    def look_for_events(self) -> None:
        self._changed.event.set()

    async def session(self) -> None:
        settings = self._config.mqtt
        if not self.enabled or not (broker := settings.address()):
            self._changed.take()
            await self._changed.event.wait()
            return
        self._messages = Messages(self._config, self._db.store_id)
        self._sent, self._last_ids = {}, set()
        # Paho calls back from its own thread. Everything reaches the loop as a word in `news`.
        news: deque[str] = deque()
        loop = asyncio.get_running_loop()

        def tell(word: str | None) -> None:
            if word:
                news.append(word)
            with contextlib.suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(self._changed.event.set)

        client = self._client(broker, tell)
        with self._household.watch() as self._changed:
            try:
                await self._connect(client, broker, news)
                await self._publish(client, settings, news)
                if _audience(settings) != _audience(self._config.mqtt):
                    self._sent = {}  # Names must not stay on a broker that nothing updates.
                    await self._remove_strays(client, heard=False)
            finally:
                await asyncio.to_thread(self._disconnect, client)

    def _client(self, broker: BrokerAddress, tell: Callable[[str | None], None]) -> Client:
        def on_connect(client: Client, data: Any, flags: Any, reason: Any, properties: Any) -> None:
            refusal = f"the broker refused ({reason}); check username and password under [mqtt]"
            tell(refusal if reason.is_failure else "connected")

        def on_message(client: Client, data: Any, message: Any) -> None:
            if message.topic in (self._messages.last_event, self._messages.last_alert):
                self._last_ids.add(message.payload.decode(errors="replace"))
            elif message.retain:  # It may be of any age.
                return
            elif message.topic == self._messages.birth:
                if message.payload == b"online":
                    tell("birth")
                elif message.payload == b"offline":
                    self._notices_from = math.inf
            elif message.payload in _REPORTS:
                self._reports[message.topic.split("/")[-2]] = _REPORTS[message.payload]
                tell(None)

        client = new_client(broker, f"gaitid-{self._db.store_id}")
        client.on_connect, client.on_message = on_connect, on_message
        client.on_subscribe = lambda *_: tell("subscribed")
        client.on_disconnect = lambda *_: tell("the broker closed the connection")
        client.will_set(self._messages.availability, "offline", qos=1, retain=True)
        return client

    async def _connect(self, client: Client, broker: BrokerAddress, news: deque[str]) -> None:
        try:
            await asyncio.to_thread(client.connect, broker.host, broker.port, KEEPALIVE_S)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            refused = certificate_problem(error, f"the MQTT broker at {broker}", "mqtt")
            raise GaitidError(refused or f"{broker} cannot be reached ({cause})") from None
        client.loop_start()
        await self._expect("connected", news)
        messages = self._messages
        markers = [messages.last_event, messages.last_alert]
        # Each answer comes after any retained message of the topic before.
        for topic in (*markers, messages.report_topic("+"), messages.birth):
            client.subscribe(topic)
            await self._expect("subscribed", news)
        client.unsubscribe(markers)
        await self._db(functools.partial(_strike_sent, {*self._last_ids}))

    async def _expect(self, wanted: str, news: deque[str]) -> None:
        async with asyncio.timeout(ANSWER_S):
            while not news:
                self._changed.event.clear()
                await self._changed.event.wait()
        if (word := news.popleft()) != wanted:
            raise GaitidError(word)

    async def _publish(self, client: Client, settings: MqttSettings, news: deque[str]) -> None:
        first = True
        while settings == self._config.mqtt:
            homes, born = self._changed.take(), False
            await self._note_reports()
            while news:
                if (word := news.popleft()) != "birth":
                    raise GaitidError(word)
                born = True
            if born:
                homes |= self._household.homes.keys() | self._sent.keys()
            await self._send_homes(client, list(homes), again=born)
            if first or born:
                await self._remove_strays(client, heard=born)
                client.publish(self._messages.availability, "online", qos=1, retain=True)
                self._notices_from = time.time() + SETTLE_S
            first = False
            self.working()
            next_at = min(await self._send_events(client), await self._send_notices(client))
            wait_s = next_at - time.time()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait_s if wait_s < math.inf else None):
                    await self._changed.event.wait()

    async def _note_reports(self) -> None:
        if not self._reports:
            return
        # One by one, since Paho's thread may be adding more.
        reports = dict(self._reports.popitem() for _ in range(len(self._reports)))
        await self._household.note(
            [
                (home, Tracked(time.time(), person, reports[person], "Home Assistant"))
                for home, residents in self._household.homes.items()
                for person in residents.keys() & reports.keys()
            ]
        )

    async def _send_homes(self, client: Client, homes: list[str], again: bool) -> None:
        """Send what has changed, or all of it `again`. A topic is noted before it is first used."""
        for start in range(0, len(homes), HOMES_AT_ONCE):
            had: dict[str, bytes] = {}
            wanted: dict[str, bytes] = {}
            batch = homes[start : start + HOMES_AT_ONCE]
            walking = await self._db(functools.partial(_walking_in, batch, self._config))
            for home in batch:
                had |= self._sent.pop(home, {})
                if (residents := self._household.homes.get(home)) is not None:
                    sensors = self._sensors.describe(home)
                    self._sent[home] = self._messages.retained(
                        home, residents.values(), sensors, walking[home]
                    )
                    wanted |= self._sent[home]
            if new := wanted.keys() - had.keys():
                await self._db(functools.partial(_note_retained, new))
            sent = [
                client.publish(topic, payload, qos=1, retain=True)
                for topic, payload in wanted.items()
                if again or had.get(topic) != payload
            ]
            await _confirmed(sent)
            await self._clear(client, had.keys() - wanted.keys(), heard=False)

    async def _remove_strays(self, client: Client, heard: bool) -> None:
        """Remove what went while this server or Home Assistant was not there."""
        strays = await self._db(lambda store: store.retained.all())
        strays.difference_update(*self._sent.values())
        for topic in filter(is_config, strays):
            client.publish(topic, self._messages.discovery.nameless(topic), qos=1)
        await self._clear(client, strays, heard)

    async def _clear(self, client: Client, topics: Collection[str], heard: bool) -> None:
        """A device's topic stays noted until Home Assistant is known to have `heard` of its end."""
        if not topics:
            return
        ordered = sorted(topics, key=lambda topic: not is_config(topic))
        await _confirmed([client.publish(topic, b"", qos=1, retain=True) for topic in ordered])
        done = [topic for topic in topics if heard or not is_config(topic)]
        await self._db(lambda store: store.retained.remove(done))

    async def _send_events(self, client: Client) -> float:
        """Returns the Unix time when the next one is due."""
        due, next_at = await self._db(functools.partial(due_events, self._config))
        messages, sent = self._messages, []
        for event, what in due:
            if what and time.time() - event.due <= FRESH_S:
                if isinstance(what, Alert):
                    told, marker = messages.alert(what), messages.last_alert
                else:
                    told, marker = messages.event(what), messages.last_event
                sent.append(client.publish(*told, qos=1))
                sent.append(client.publish(marker, event.id, 1, retain=True))
        if due:
            await _confirmed(sent)
            await self._db(lambda store: store.outbox.done(event for event, _ in due))
        return next_at

    async def _send_notices(self, client: Client) -> float:
        """Each is said only once, so they wait while Home Assistant is known to be stopped.

        Returns the Unix time when they can next be sent, if that is not now.
        """
        if time.time() < self._notices_from:
            return self._notices_from
        if notices := await self._db(lambda store: store.mobility.notices.unsent()):
            told = map(self._messages.mobility.notice, notices)
            await _confirmed([client.publish(*one, qos=1) for one in told])
            await self._db(lambda store: store.mobility.notices.mark_sent(n.id for n in notices))
        return math.inf

    def _disconnect(self, client: Client) -> None:
        if client.is_connected():
            with contextlib.suppress(GaitidError):
                farewell = client.publish(self._messages.availability, "offline", 1, retain=True)
                _confirm(farewell, timeout_s=1.0)
        client.disconnect()
        client.loop_stop()


def _audience(settings: MqttSettings) -> tuple[object, ...]:
    return settings.host, settings.port, settings.home_assistant


def _note_retained(topics: Collection[str], store: Store) -> None:
    store.retained.add(topics)


def _walking_in(homes: list[str], config: Config, store: Store) -> dict[str, dict[str, Today]]:
    with store.database.transaction(write=False):
        return {home: today_in(store, config, home) for home in homes}


def _strike_sent(last_ids: Collection[str], store: Store) -> None:
    pending = store.outbox.pending()
    had = max((at for at, event in enumerate(pending, 1) if event.id in last_ids), default=0)
    store.outbox.done(pending[:had])


async def _confirmed(messages: list[MQTTMessageInfo]) -> None:
    """A broker confirms in order, so the last stands for all."""
    if messages:
        await asyncio.to_thread(_confirm, messages[-1])


def _confirm(message: MQTTMessageInfo, timeout_s: float = ANSWER_S) -> None:
    with contextlib.suppress(RuntimeError, ValueError):
        message.wait_for_publish(timeout_s)
        if message.is_published():
            return
    raise GaitidError("the broker did not confirm a message")
