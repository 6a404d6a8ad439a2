"""The MQTT wearable's entry in the registry."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.driver import Driver, Option, Site
from gaitid_producers.devices.mqtt.settings import NOTHING_COMES, MqttWearableSettings
from gaitid_producers.devices.phone.driver import APP_WARNINGS

if TYPE_CHECKING:
    from gaitid_producers.devices.base import Device


class MqttDriver(Driver[MqttWearableSettings]):
    name = "mqtt"
    title = "Wearable on MQTT"
    settings = MqttWearableSettings
    target = "topic"
    basic = ("topic",)
    options = (Option("--platform", "platform"),)
    needs_broker = True
    warnings = (NOTHING_COMES, *APP_WARNINGS)

    def make(self, settings: MqttWearableSettings, site: Site) -> Device:
        from gaitid_producers.devices.mqtt.device import MqttWearable

        if site.broker is None:
            raise GaitidError(
                "No MQTT broker is set; name one in Settings, or as host under [mqtt]."
            )
        return MqttWearable(settings, site.sensor, site.broker)

    def claim(self, settings: MqttWearableSettings, sensor: str) -> str:
        return f"the topic {settings.topic_of(sensor)}"

    def instructions(self, settings: MqttWearableSettings, site: Site) -> list[str]:
        return [
            f"Publish to the topic {settings.topic_of(site.sensor)} of your MQTT broker.",
            "In Sensor Logger, turn on Accelerometer, Gravity and MQTT Publish. The app needs the "
            "broker's WebSocket port.",
            'Or from a board, send {"unit": "g", "samples": [[milliseconds, x, y, z], ...]} about '
            "twice a second, sampled at 50 Hz or more.",
        ]
