"""The settings of a wearable on MQTT: the table `[sensors.ID.mqtt]`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Annotated

from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.driver import about
from gaitid_producers.devices.phone.settings import Platform, Source

NOTHING_COMES = "Nothing is published on"

_ONE_TOPIC = re.compile(r"[^+#]{1,500}")


@dataclass(frozen=True)
class MqttWearableSettings:
    topic: Annotated[
        str | None,
        about(
            "Topic",
            "The topic that is set on the device. Left empty, it is gaitid/sensors/ "
            "followed by this sensor's name.",
        ),
    ] = None
    platform: Platform = "auto"
    source: Source = "auto"

    def __post_init__(self) -> None:
        topic = self.topic
        if topic is not None and not (_ONE_TOPIC.fullmatch(topic) and topic.isprintable()):
            raise GaitidError("topic must name one wearable's topic, without + or #.")

    def topic_of(self, sensor: str) -> str:
        return self.topic or f"gaitid/sensors/{sensor}"
