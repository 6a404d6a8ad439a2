"""The MQTT wearable's entry in the registry."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.driver import Driver, Site
from gaitid_producers.devices.mqtt.settings import NOTHING_COMES, MqttWearableSettings
from gaitid_producers.devices.phone.driver import APP_OPTIONS, APP_WARNINGS

if TYPE_CHECKING:
    from gaitid_producers.devices.base import Device


class MqttDriver(Driver[MqttWearableSettings]):
    name = "mqtt"
    title = "Wireless wearable (MQTT)"
    settings = MqttWearableSettings
    target = "topic"
    basic = ("topic",)
    options = APP_OPTIONS
    needs_broker = True
    warnings = (NOTHING_COMES, *APP_WARNINGS)

    def make(self, settings: MqttWearableSettings, site: Site) -> Device:
        from gaitid_producers.devices.mqtt.device import MqttWearable

        if site.broker is None:
            raise GaitidError(
                "No MQTT broker is set; name one in Settings, or as host under [mqtt]."
            )
        return MqttWearable(settings, site.sensor, site.broker, site.placement)

    def claim(self, settings: MqttWearableSettings, sensor: str) -> str:
        return f"the topic {settings.topic_of(sensor)}"

    def instructions(self, settings: MqttWearableSettings, site: Site) -> list[str]:
        return [
            f"Have it publish to the topic {settings.topic_of(site.sensor)} of your MQTT broker.",
            "With Sensor Logger, turn on MQTT Publish, and Accelerometer and Gravity for a phone "
            "or Wrist Motion for a watch.",
            "With an ESP32, load the sketch from docs/devices/mqtt.md, which also describes the "
            "message for other boards.",
        ]
