"""What Home Assistant is told over MQTT. Topics are made of ids, so a name is only ever text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime

import orjson

from gaitid import __version__
from gaitid.config import Config
from gaitid.server.views import Json
from gaitid.store.history import HistoryRow
from gaitid.store.presence import AWAY, HOME, Resident
from gaitid_models.decision import IDENTIFIED, UNKNOWN

EVENT_TYPES = (IDENTIFIED, UNKNOWN)

_NO_STATE = "None"
"""The payload that makes an entity's state unknown."""


class Messages:
    """`node` is the store's id, which keeps several servers on one broker apart."""

    def __init__(self, config: Config, node: str) -> None:
        self._config = config
        self._node = node
        self._base = f"{config.mqtt.prefix}/{node}"
        self.availability = f"{self._base}/status"
        self.birth = f"{config.mqtt.discovery_prefix}/status"

    def retained(self, homes: Iterable[str], residents: Iterable[Resident]) -> dict[str, bytes]:
        """Every retained payload by topic, the configs before the states."""
        configs = dict(self._home_config(home) for home in homes)
        states: dict[str, bytes] = {}
        for resident in residents:
            configs.update([self._person_config(resident)])
            states |= self._person_states(resident)
        return configs | states

    def event(self, entry: HistoryRow) -> tuple[str, bytes]:
        decision = entry.decision
        keys = ("id", "walk_id", "person", "sensor", "kind", "direction", "score", "strides")
        payload = {
            "event_type": decision.outcome,
            **{key: getattr(decision, key) for key in (*keys, "replay", "is_owner")},
            "person_id": entry.walker_id,
            "room": entry.room,
            "seen_at": _iso(entry.seen_at),
        }
        return self._walks_topic(decision.home), orjson.dumps(payload)

    def _walks_topic(self, home: str) -> str:
        return f"{self._base}/home/{home}/walk"

    def _home_config(self, home: str) -> tuple[str, bytes]:
        several = home != self._config.home
        walks = {
            "platform": "event",
            "name": "Walk",
            "icon": "mdi:walk",
            "default_entity_id": f"event.gaitid_{_slug(home)}_walk",
            "state_topic": self._walks_topic(home),
            "event_types": EVENT_TYPES,
        }
        # Home Assistant allows no dot in an id, and "_" must not clash with its stand-in.
        safe = home.replace("_", "__").replace(".", "_-")
        name = f"gaitid {home}" if several else "gaitid"
        return self._device(f"home_{safe}", name, "Home", {"walk": walks})

    def _person_config(self, resident: Resident) -> tuple[str, bytes]:
        topic = f"{self._base}/person/{resident.id}"
        slug = _slug(resident.name) or resident.id
        tracker: Json = {
            "platform": "device_tracker",
            "name": None,
            "default_entity_id": f"device_tracker.gaitid_{slug}",
            "state_topic": f"{topic}/state",
            "json_attributes_topic": f"{topic}/attributes",
            "source_type": "router",
        }
        room: Json = {
            "platform": "sensor",
            "name": "Room",
            "icon": "mdi:floor-plan",
            "default_entity_id": f"sensor.gaitid_{slug}_room",
            "state_topic": f"{topic}/room",
        }
        components = {"tracker": tracker, "room": room}
        return self._device(resident.id, resident.name, "Person", components)

    def _person_states(self, resident: Resident) -> dict[str, bytes]:
        topic, now = f"{self._base}/person/{resident.id}", resident.whereabouts
        state = {HOME: "home", AWAY: "not_home"}.get(now.state, _NO_STATE)
        attributes = {"last_seen": _iso(now.last_seen), "since": _iso(now.since)}
        return {
            f"{topic}/attributes": orjson.dumps({**attributes, "sensor": now.sensor}),
            f"{topic}/room": (now.room or state).encode(),
            f"{topic}/state": state.encode(),
        }

    def _device(
        self, key: str, name: str, model: str, components: dict[str, Json]
    ) -> tuple[str, bytes]:
        device_id = f"gaitid_{self._node}_{key}"
        device = {
            "identifiers": [device_id],
            "name": name,
            "manufacturer": "gaitid",
            "model": model,
        }
        if self._config.server.public_url:
            device["configuration_url"] = self._config.server.public_url
        config = {
            "device": device,
            "origin": {"name": "gaitid", "sw_version": __version__},
            "availability_topic": self.availability,
            "components": {
                part: {**component, "unique_id": f"{device_id}_{part}"}
                for part, component in components.items()
            },
        }
        topic = f"{self._config.mqtt.discovery_prefix}/device/{device_id}/config"
        return topic, orjson.dumps(config)


def _slug(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "_", plain).strip("_")


def _iso(unix_s: float | None) -> str | None:
    if unix_s is None:
        return None
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="seconds")
