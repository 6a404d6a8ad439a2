"""A live wearable on one MQTT topic."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator

import msgspec

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import ACCELERATION, Layout, Samples
from gaitid_producers.devices.base import Reading
from gaitid_producers.devices.mqtt.board import Batch, Board
from gaitid_producers.devices.mqtt.settings import NOTHING_COMES, MqttWearableSettings
from gaitid_producers.devices.mqtt.subscription import Subscription
from gaitid_producers.devices.phone.device import NOT_RECORDING, SILENT_S, Phone
from gaitid_producers.devices.phone.messages import MAX_REQUEST_BYTES, BadMessage, parse_message
from gaitid_producers.devices.phone.settings import PhoneSettings
from gaitid_producers.transport.broker import BrokerAddress

_POLL_S = 0.1
_FIRST_TRY_S = 2.0
"""The first reading tells the settings page that the wearable may start."""


class MessageDecoder:
    """Tells Sensor Logger's messages from a board's batches. Times are the host's Unix time."""

    def __init__(
        self, settings: MqttWearableSettings, sensor: str, placement: str | None = None
    ) -> None:
        self._topic = settings.topic_of(sensor)
        self._phone = Phone(
            sensor, PhoneSettings(settings.platform, source=settings.source), placement
        )
        self._board = Board()
        self._sender: Phone | Board | None = None
        self._heard_s = self._refused_s = -math.inf
        self._refusal = ""

    def push(self, payload: bytes, now_s: float) -> None:
        try:
            if len(payload) > MAX_REQUEST_BYTES:
                raise BadMessage(f"It is over {MAX_REQUEST_BYTES >> 20} MB")
            if b'"payload"' in payload:
                self._phone.push(parse_message(payload), now_s)
                self._sender = self._phone
            else:
                self._board.push(msgspec.json.decode(payload, type=Batch), now_s)
                self._sender = self._board
            self._heard_s = now_s
        except (ValueError, RecursionError, GaitidError) as error:
            cause = str(error).partition(";")[0][:200]
            self._refusal = (
                f"A message on {self._topic} was left out ({cause}); see docs/devices/mqtt.md."
            )
            self._refused_s = now_s

    def reading(self, now_s: float, final: bool = False) -> Reading:
        if self._sender is self._phone:
            reading = self._phone.reading(now_s, final)
            silent = NOT_RECORDING in reading.problems
        else:
            reading = self._board.reading(now_s)
            silent = now_s - self._heard_s > SILENT_S
        problems = () if silent else reading.problems
        if now_s - self._refused_s < SILENT_S:
            problems += (self._refusal,)
        elif silent:
            problems = (f"{NOTHING_COMES} {self._topic}; start the wearable, or check its topic.",)
        return reading._replace(problems=problems)


class MqttWearable:
    """Outlives restarts of the broker and of the wearable."""

    def __init__(
        self,
        settings: MqttWearableSettings,
        sensor: str,
        broker: BrokerAddress,
        placement: str | None = None,
    ) -> None:
        self._decoder = MessageDecoder(settings, sensor, placement)
        self._subscription = Subscription(broker, settings.topic_of(sensor))

    @property
    def layout(self) -> Layout:
        return ACCELERATION

    def readings(self, stop: threading.Event) -> Iterator[Reading]:
        with self._subscription:
            self._subscription.tried.wait(_FIRST_TRY_S)
            while not stop.wait(_POLL_S):
                yield self._reading()
        yield self._reading(final=True)

    def _reading(self, final: bool = False) -> Reading:
        if not self._subscription.tried.is_set():
            return Reading(Samples.empty())
        for arrived_s, payload in self._subscription.take():
            self._decoder.push(payload, arrived_s)
        reading = self._decoder.reading(time.time(), final)
        problem = self._subscription.problem
        return reading._replace(problems=(problem,)) if problem else reading
