"""The configs from which Home Assistant's MQTT discovery makes devices and their entities."""

from __future__ import annotations

import re
import unicodedata
from datetime import UTC, datetime

import orjson

from gaitid import __version__
from gaitid.config import Config
from gaitid.server.views import Json

_PLATFORMS = {
    "Person": {"tracker": "device_tracker", "room": "sensor"},
    "Mobility": dict.fromkeys(("steps", "cadence", "speed", "last_walk"), "sensor")
    | {"notice": "event"},
    "Home": {"walk": "event", "anybody": "binary_sensor", "alert": "event"},
    "Room": {"occupancy": "binary_sensor"},
    "Sensor": {"problem": "binary_sensor", "carrier": "sensor"},
}
"""The entities that each model of device can have. Its key starts with its model, unless it is a
person."""


class Discovery:
    """`node` is the store's id, and `availability` the topic that says whether the server runs."""

    def __init__(self, config: Config, node: str, availability: str) -> None:
        self._config, self._node, self._availability = config, node, availability

    def device_id(self, key: str) -> str:
        return f"gaitid_{self._node}_{key}"

    def device(self, key: str, device: Json, components: dict[str, Json]) -> dict[str, bytes]:
        """A device's config, by its topic."""
        device_id = self.device_id(key)
        topic = f"{self._config.mqtt.discovery_prefix}/device/{device_id}/config"
        return {topic: self._encode(device_id, device, components)}

    def nameless(self, config_topic: str) -> bytes:
        """A device's entities and no more. Home Assistant removes only what it has just seen."""
        device_id = config_topic.split("/")[-2]
        unused: Json = {"state_topic": f"{self._availability}/removed"}
        components = {
            part: unused | ({"event_types": ["removed"]} if platform == "event" else {})
            for part, platform in _PLATFORMS[_model_of(device_id)].items()
        }
        return self._encode(device_id, {"name": "Removed"}, components)

    def _encode(self, device_id: str, device: Json, components: dict[str, Json]) -> bytes:
        model = _model_of(device_id)
        device = {"identifiers": [device_id], **device, "manufacturer": "gaitid", "model": model}
        if self._config.server.public_url:
            device["configuration_url"] = self._config.server.public_url
        config = {
            "device": device,
            "origin": {"name": "gaitid", "sw_version": __version__},
            "availability_topic": self._availability,
            "components": {
                part: {
                    "platform": _PLATFORMS[model][part],
                    **its,
                    "unique_id": f"{device_id}_{part}",
                }
                for part, its in components.items()
            },
        }
        return orjson.dumps(config)


def is_config(topic: str) -> bool:
    return topic.endswith("/config")


def slug(name: str) -> str:
    """A name as part of an entity's id. It is empty if the name has no Latin letter or digit."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "_", plain).strip("_")


def iso(unix_s: float | None) -> str | None:
    if unix_s is None:
        return None
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="seconds")


def _model_of(device_id: str) -> str:
    start = device_id.split("_")[2].capitalize()
    return start if start in _PLATFORMS else "Person"
