"""What Home Assistant is told over MQTT. Topics are made of ids, so a name is only ever text."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections.abc import Collection
from datetime import UTC, datetime

import orjson

from gaitid import __version__
from gaitid.config import Config
from gaitid.server.ingest.events import EVENT_TYPES
from gaitid.server.presence.rules import rooms_in
from gaitid.server.views import Json, PresenceEvent
from gaitid.store.history import HistoryRow
from gaitid.store.presence import Resident
from gaitid_models.core.decision import IDENTIFIED, UNKNOWN
from gaitid_models.fusion.sighting import BY_SENSORS
from gaitid_models.presence.belief import AWAY, HOME, SURE, Belief

_PLATFORMS = {
    "Person": {"tracker": "device_tracker", "room": "sensor"},
    "Home": {"walk": "event", "anybody": "binary_sensor"},
    "Room": {"occupancy": "binary_sensor"},
    "Sensor": {"problem": "binary_sensor"},
}
"""The entities of each model of device. Its key starts with its model, unless it is a person."""

_PROBLEM = {"ok": "OFF", "problem": "ON", "silent": "ON", "stopped": "ON"}

_NO_STATE = "None"
"""The payload that makes an entity's state unknown."""


class Messages:
    """`node` is the store's id, which keeps several servers on one broker apart."""

    def __init__(self, config: Config, node: str) -> None:
        self._config = config
        self._node = node
        self._base = f"{config.mqtt.prefix}/{node}"
        self.availability = f"{self._base}/status"
        self.last_event = f"{self._base}/last_event"
        self.birth = f"{config.mqtt.discovery_prefix}/status"

    def retained(
        self, home: str, residents: Collection[Resident], sensors: Collection[Json]
    ) -> dict[str, bytes]:
        """Every retained payload of one home by topic, the configs before the states."""
        beliefs = {resident.name: resident.whereabouts for resident in residents}
        payloads = self._home(home, beliefs)
        for resident in residents:
            payloads |= self._person(resident)
        for room in rooms_in(home, self._config):
            payloads |= self._room(home, room, beliefs)
        for sensor in sensors:
            payloads |= self._sensor(home, sensor) if sensor["configured"] else {}
        return dict(sorted(payloads.items(), key=lambda pair: not self.is_config(pair[0])))

    def event(self, entry: HistoryRow) -> tuple[str, bytes]:
        decision, standing = entry.decision, entry.standing
        own = ("walk_id", "sensor", "kind", "direction", "score", "strides", "replay", "is_owner")
        payload = {
            "event_type": IDENTIFIED if standing.outcome == IDENTIFIED else UNKNOWN,
            **{key: getattr(standing, key) for key in ("id", "person", "confidence")},
            **{key: getattr(decision, key) for key in (*own, "activity")},
            "basis": BY_SENSORS if entry.sighting else decision.basis,
            "person_id": entry.walker_id,
            "room": entry.room,
            "seen_at": _iso(entry.seen_at),
        }
        return f"{self._base}/home/{decision.home}/walk", orjson.dumps(payload)

    @staticmethod
    def is_config(topic: str) -> bool:
        return topic.endswith("/config")

    def nameless(self, config_topic: str) -> bytes:
        """A device's entities and no more. Home Assistant removes only what it has just seen."""
        device_id = config_topic.split("/")[-2]
        start = device_id.split("_")[2].capitalize()
        model = start if start in _PLATFORMS else "Person"
        unused: Json = {"state_topic": f"{self._base}/removed"}
        components = {
            part: unused | ({"event_types": EVENT_TYPES} if platform == "event" else {})
            for part, platform in _PLATFORMS[model].items()
        }
        return self._device_config(device_id, model, {"name": "Removed"}, components)

    def _home(self, home: str, beliefs: dict[str, Belief]) -> dict[str, bytes]:
        topic = f"{self._base}/home/{home}"
        walk = {
            "name": "Walk",
            "icon": "mdi:walk",
            "default_entity_id": f"event.gaitid_{_slug(home)}_walk",
            "state_topic": f"{topic}/walk",
            "event_types": EVENT_TYPES,
        }
        anybody = _binary(f"{topic}/anybody", f"{_slug(home)}_anybody_home", "presence")
        inside = [name for name, belief in beliefs.items() if belief.state == HOME]
        empty = bool(beliefs) and all(belief.state == AWAY for belief in beliefs.values())
        # Home Assistant allows no dot in an id, and "_" must not clash with its stand-in.
        key = "home_" + home.replace("_", "__").replace(".", "_-")
        device = {"name": "gaitid" if home == self._config.home else f"gaitid {home}"}
        components = {"walk": walk, "anybody": anybody | {"name": "Anybody home"}}
        state = "ON" if inside else "OFF" if empty else _NO_STATE
        states = _states(f"{topic}/anybody", state, {"people": inside})
        return self._device(key, "Home", device, components) | states

    def _person(self, resident: Resident) -> dict[str, bytes]:
        topic, now = f"{self._base}/person/{resident.id}", PresenceEvent.of(resident)
        slug = _slug(resident.name) or resident.id
        tracker: Json = {
            "name": None,
            "default_entity_id": f"device_tracker.gaitid_{slug}",
            "state_topic": f"{topic}/state",
            "json_attributes_topic": f"{topic}/attributes",
            "source_type": "router",
        }
        room: Json = {
            "name": "Room",
            "icon": "mdi:floor-plan",
            "default_entity_id": f"sensor.gaitid_{slug}_room",
            "state_topic": f"{topic}/room",
        }
        state = {HOME: "home", AWAY: "not_home"}.get(now.state, _NO_STATE)
        attributes = {
            **{key: _iso(getattr(now, key)) for key in ("last_seen", "since")},
            **{key: getattr(now, key) for key in ("sensor", "confidence", "doubt", "by_hand")},
        }
        # A tracker that says "home" overrides GPS, which knows better once the phone is silent.
        belief = resident.whereabouts
        yields = now.state == HOME and belief.silent_at is not None and belief.chance < SURE
        components = {"tracker": tracker, "room": room}
        return {
            **self._device(resident.id, "Person", {"name": resident.name}, components),
            f"{topic}/room": (now.room or state).encode(),
            **_states(topic, _NO_STATE if yields else state, attributes),
        }

    def _room(self, home: str, room: str, beliefs: dict[str, Belief]) -> dict[str, bytes]:
        key = _key(home, room)
        topic = f"{self._base}/room/{key}"
        inside = [name for name, belief in beliefs.items() if belief.room == room]
        occupancy = _binary(topic, f"{self._slug_in(home, room) or key}_occupancy", "occupancy")
        device = {"name": f"gaitid {room}", "suggested_area": room}
        states = _states(topic, "ON" if inside else "OFF", {"people": inside})
        return self._device(f"room_{key}", "Room", device, {"occupancy": occupancy}) | states

    def _sensor(self, home: str, sensor: Json) -> dict[str, bytes]:
        key = _key(home, sensor["id"])
        topic = f"{self._base}/sensor/{key}"
        problem = _binary(topic, f"{self._slug_in(home, sensor['id'])}_problem", "problem")
        components = {"problem": problem | {"entity_category": "diagnostic"}}
        attributes = {key: sensor[key] for key in ("status", "problems")}
        states = _states(topic, _PROBLEM.get(sensor["status"], _NO_STATE), attributes)
        device = {"name": f"gaitid {sensor['id']}"}
        return self._device(f"sensor_{key}", "Sensor", device, components) | states

    def _slug_in(self, home: str, name: str) -> str:
        return _slug(name if home == self._config.home else f"{home} {name}")

    def _device(
        self, key: str, model: str, device: Json, components: dict[str, Json]
    ) -> dict[str, bytes]:
        device_id = f"gaitid_{self._node}_{key}"
        topic = f"{self._config.mqtt.discovery_prefix}/device/{device_id}/config"
        return {topic: self._device_config(device_id, model, device, components)}

    def _device_config(
        self, device_id: str, model: str, device: Json, components: dict[str, Json]
    ) -> bytes:
        device = {"identifiers": [device_id], **device, "manufacturer": "gaitid", "model": model}
        if self._config.server.public_url:
            device["configuration_url"] = self._config.server.public_url
        config = {
            "device": device,
            "origin": {"name": "gaitid", "sw_version": __version__},
            "availability_topic": self.availability,
            "components": {
                part: {"platform": platform, **components[part], "unique_id": f"{device_id}_{part}"}
                for part, platform in _PLATFORMS[model].items()
            },
        }
        return orjson.dumps(config)


def _binary(topic: str, slug: str, device_class: str) -> Json:
    return {
        "device_class": device_class,
        "default_entity_id": f"binary_sensor.gaitid_{slug}",
        "state_topic": f"{topic}/state",
        "json_attributes_topic": f"{topic}/attributes",
    }


def _states(topic: str, state: str, attributes: Json) -> dict[str, bytes]:
    return {f"{topic}/attributes": orjson.dumps(attributes), f"{topic}/state": state.encode()}


def _key(home: str, name: str) -> str:
    return hashlib.sha256(f"{home}/{name}".encode()).hexdigest()[:12]


def _slug(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "_", plain).strip("_")


def _iso(unix_s: float | None) -> str | None:
    if unix_s is None:
        return None
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="seconds")
