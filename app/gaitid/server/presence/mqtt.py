"""The connection to the MQTT broker."""

from __future__ import annotations

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client, MQTTMessageInfo

from gaitid.config import Config
from gaitid.config.home import MqttSettings
from gaitid.server.jobs import Job
from gaitid.server.presence.home_assistant import EVENT_TYPES, Messages
from gaitid.server.presence.household import Household
from gaitid.server.threads import StoreThread
from gaitid.store.history import HistoryRow
from gaitid_models.errors import GaitidError
from gaitid_producers.transport.broker import BrokerAddress, new_client

FRESH_S = 60.0
"""A walk that ended longer ago triggers nothing."""

KEEPALIVE_S = 30
ANSWER_S = 10.0
MAX_WAITING_EVENTS = 1000


class Mqtt(Job):
    """Each connection has a client of its own, so nothing queued in an outage is sent stale."""

    name = "MQTT"
    retry_s = 2.0

    def __init__(self, config: Config, household: Household, db: StoreThread) -> None:
        super().__init__()
        self._config = config
        self._household = household
        self._db = db
        self._messages = Messages(config, db.store_id)
        self._events: deque[HistoryRow] = deque(maxlen=MAX_WAITING_EVENTS)
        self._wake = asyncio.Event()

    @property
    def enabled(self) -> bool:
        return bool(self._config.mqtt.host) and self._config.mqtt.home_assistant

    def reconfigure(self, config: Config) -> None:
        """A change under [mqtt] ends the session, and the next one has the new settings."""
        if config.mqtt != self._config.mqtt:
            self.problem = f"{self.name} has not answered yet"
        self._config = config
        self._wake.set()

    def walked(self, entry: HistoryRow) -> None:
        if self.enabled and entry.decision.outcome in EVENT_TYPES:
            self._events.append(entry)
            self._wake.set()

    async def session(self) -> None:
        settings = self._config.mqtt
        if not self.enabled or not (broker := settings.address()):
            return
        self._messages = Messages(self._config, self._db.store_id)
        # Paho calls back from its own thread. Everything reaches the loop as a word in `news`.
        news: deque[str] = deque()
        loop = asyncio.get_running_loop()

        def tell(word: str) -> None:
            news.append(word)
            with contextlib.suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(self._wake.set)

        client = self._client(broker, tell)
        with self._household.watch() as self._wake:
            try:
                await self._connect(client, broker, news)
                await self._publish(client, settings, news)
            finally:
                await asyncio.to_thread(self._disconnect, client)

    def _client(self, broker: BrokerAddress, tell: Callable[[str], None]) -> Client:
        def on_connect(client: Client, data: Any, flags: Any, reason: Any, properties: Any) -> None:
            refusal = f"the broker refused ({reason}); check username and password under [mqtt]"
            tell(refusal if reason.is_failure else "connected")

        def on_message(client: Client, data: Any, message: Any) -> None:
            if message.payload == b"online":
                tell("birth")

        client = new_client(broker, f"gaitid-{self._db.store_id}")
        client.on_connect, client.on_message = on_connect, on_message
        client.on_disconnect = lambda *_: tell("the broker closed the connection")
        client.will_set(self._messages.availability, "offline", qos=1, retain=True)
        return client

    async def _connect(self, client: Client, broker: BrokerAddress, news: deque[str]) -> None:
        try:
            await asyncio.to_thread(client.connect, broker.host, broker.port, KEEPALIVE_S)
        except (OSError, UnicodeError) as error:
            raise GaitidError(f"{broker} cannot be reached ({error})") from None
        client.loop_start()
        async with asyncio.timeout(ANSWER_S):
            while not news:
                self._wake.clear()
                await self._wake.wait()
        if (word := news.popleft()) != "connected":
            raise GaitidError(word)
        client.subscribe(self._messages.birth)

    async def _publish(self, client: Client, settings: MqttSettings, news: deque[str]) -> None:
        recorded = await self._db(lambda store: store.retained.all())
        sent: dict[str, bytes] = {}
        while settings == self._config.mqtt:
            self._wake.clear()
            while news:
                if (word := news.popleft()) != "birth":
                    raise GaitidError(word)
                sent = {}
            household = self._household
            wanted = self._messages.retained(household.homes, household.residents.values())
            await self._record(client, recorded, set(wanted))
            recorded = set(wanted)
            for topic, payload in wanted.items():
                if sent.get(topic) != payload:
                    client.publish(topic, payload, qos=1, retain=True)
            if not sent:
                client.publish(self._messages.availability, "online", qos=1, retain=True)
            sent = wanted
            self._send_events(client)
            self.working()
            await self._wake.wait()

    async def _record(self, client: Client, recorded: set[str], wanted: set[str]) -> None:
        """Note new topics before they are used, and strike old ones once they are cleared."""
        if new := wanted - recorded:
            await self._db(lambda store: store.retained.add(new))
        if old := recorded - wanted:
            configs_first = sorted(old, key=lambda topic: not topic.endswith("/config"))
            for topic in configs_first:
                await asyncio.to_thread(_confirm, client.publish(topic, b"", qos=1, retain=True))
            await self._db(lambda store: store.retained.remove(old))

    def _send_events(self, client: Client) -> None:
        while self._events:
            entry = self._events.popleft()
            enrolled = entry.walker_id is None or entry.walker_id in self._household.residents
            if enrolled and time.time() - entry.seen_at <= FRESH_S:
                client.publish(*self._messages.event(entry), qos=1)

    def _disconnect(self, client: Client) -> None:
        if client.is_connected():
            with contextlib.suppress(GaitidError):
                farewell = client.publish(self._messages.availability, "offline", 1, retain=True)
                _confirm(farewell, timeout_s=1.0)
        client.disconnect()
        client.loop_stop()


def _confirm(message: MQTTMessageInfo, timeout_s: float = ANSWER_S) -> None:
    with contextlib.suppress(RuntimeError, ValueError):
        message.wait_for_publish(timeout_s)
        if message.is_published():
            return
    raise GaitidError("the broker did not confirm a message")
