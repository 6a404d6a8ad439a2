"""What Home Assistant is told over MQTT. Topics are made of ids, so a name is only ever text."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Mapping

import orjson

from gaitid.config import Config
from gaitid.mobility.reading import Today
from gaitid.server.home_assistant.discovery import Discovery, is_config, iso, slug
from gaitid.server.home_assistant.mobility import MobilityMessages
from gaitid.server.ingest.events import EVENT_TYPES
from gaitid.server.presence.rules import rooms_in
from gaitid.server.views import Json, PresenceEvent
from gaitid.store.history import HistoryRow
from gaitid.store.presence import Resident
from gaitid_models.core.decision import IDENTIFIED, UNKNOWN
from gaitid_models.core.kinds import Kind
from gaitid_models.episodes.alert import STRANGER, Alert
from gaitid_models.fusion.sighting import BY_SENSORS
from gaitid_models.presence.belief import AWAY, HOME, SURE, Belief
from gaitid_models.presence.cues import OUTSIDE

_PROBLEM = {"ok": "OFF", "problem": "ON", "silent": "ON", "stopped": "ON"}

_ZONES = {"home": ["zone.home"], "not_home": []}
"""A tracker's state as `in_zones`, which is to replace the state topic in Home Assistant 2027.7."""

_NO_STATE = "None"
"""The payload that makes an entity's state unknown."""


class Messages:
    """`node` is the store's id, which keeps several servers on one broker apart."""

    def __init__(self, config: Config, node: str) -> None:
        self._config = config
        self._base = f"{config.mqtt.prefix}/{node}"
        self.availability = f"{self._base}/status"
        self.last_event = f"{self._base}/last_event"
        self.last_alert = f"{self._base}/last_alert"
        self.birth = f"{config.mqtt.discovery_prefix}/status"
        self.discovery = Discovery(config, node, self.availability)
        self.mobility = MobilityMessages(self.discovery, self._base)

    def retained(
        self,
        home: str,
        residents: Collection[Resident],
        sensors: Collection[Json],
        walking: Mapping[str, Today],
    ) -> dict[str, bytes]:
        """Every retained payload of one home by topic, the configs before the states."""
        beliefs = {resident.name: resident.whereabouts for resident in residents}
        payloads = self._home(home, beliefs)
        for resident in residents:
            payloads |= self._person(resident)
            if resident.id in walking:
                payloads |= self.mobility.retained(resident, walking[resident.id])
        for room in rooms_in(home, self._config):
            payloads |= self._room(home, room, beliefs)
        for sensor in sensors:
            payloads |= self._sensor(home, sensor) if sensor["configured"] else {}
        return dict(sorted(payloads.items(), key=lambda pair: not is_config(pair[0])))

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
            "seen_at": iso(entry.seen_at),
        }
        return f"{self._base}/home/{decision.home}/walk", orjson.dumps(payload)

    def alert(self, alert: Alert) -> tuple[str, bytes]:
        own = ("id", "episode_id", "walk_id", "sensor", "kind", "room", "direction", "owner")
        payload = {
            "event_type": alert.reason,
            "message": _alert_in_words(alert),
            **{key: getattr(alert, key) for key in (*own, "replay")},
            **{key: iso(getattr(alert, key)) for key in ("began_at", "seen_at")},
        }
        return f"{self._base}/home/{alert.home}/alert", orjson.dumps(payload)

    def report_topic(self, person_id: str) -> str:
        """Where Home Assistant says what its other trackers know of a person."""
        return f"{self._base}/person/{person_id}/report"

    def _home(self, home: str, beliefs: dict[str, Belief]) -> dict[str, bytes]:
        topic = f"{self._base}/home/{home}"
        walk = {
            "name": "Walk",
            "icon": "mdi:walk",
            "default_entity_id": f"event.gaitid_{slug(home)}_walk",
            "state_topic": f"{topic}/walk",
            "event_types": EVENT_TYPES,
        }
        alert = {
            "name": "Alert",
            "icon": "mdi:account-alert",
            "default_entity_id": f"event.gaitid_{slug(home)}_alert",
            "state_topic": f"{topic}/alert",
            "event_types": [STRANGER],
        }
        anybody = _binary(f"{topic}/anybody", f"{slug(home)}_anybody_home", "presence")
        inside = [name for name, belief in beliefs.items() if belief.state == HOME]
        empty = bool(beliefs) and all(belief.state == AWAY for belief in beliefs.values())
        # Home Assistant allows no dot in an id, and "_" must not clash with its stand-in.
        key = "home_" + home.replace("_", "__").replace(".", "_-")
        device = {"name": "gaitid" if home == self._config.home else f"gaitid {home}"}
        components = {"walk": walk, "anybody": anybody | {"name": "Anybody home"}, "alert": alert}
        state = "ON" if inside else "OFF" if empty else _NO_STATE
        states = _states(f"{topic}/anybody", state, {"people": inside})
        return self.discovery.device(key, device, components) | states

    def _person(self, resident: Resident) -> dict[str, bytes]:
        topic, now = f"{self._base}/person/{resident.id}", PresenceEvent.of(resident)
        name = slug(resident.name) or resident.id
        tracker: Json = {
            "name": None,
            "default_entity_id": f"device_tracker.gaitid_{name}",
            "state_topic": f"{topic}/state",
            "json_attributes_topic": f"{topic}/attributes",
            "source_type": "router",
        }
        room: Json = {
            "name": "Room",
            "icon": "mdi:floor-plan",
            "default_entity_id": f"sensor.gaitid_{name}_room",
            "state_topic": f"{topic}/room",
        }
        state = {HOME: "home", AWAY: "not_home"}.get(now.state, _NO_STATE)
        tracked = _NO_STATE if _leaves_it_to_other_trackers(resident.whereabouts) else state
        attributes = {
            **{key: iso(getattr(now, key)) for key in ("last_seen", "since")},
            **{key: getattr(now, key) for key in ("sensor", "confidence", "doubt", "by_hand")},
            **({"in_zones": _ZONES[tracked]} if tracked in _ZONES else {}),
            "report_topic": self.report_topic(resident.id),
        }
        components = {"tracker": tracker, "room": room}
        return {
            **self.discovery.device(resident.id, {"name": resident.name}, components),
            f"{topic}/room": (now.room or state).encode(),
            **_states(topic, tracked, attributes),
        }

    def _room(self, home: str, room: str, beliefs: dict[str, Belief]) -> dict[str, bytes]:
        key = _key(home, room)
        topic = f"{self._base}/room/{key}"
        inside = [name for name, belief in beliefs.items() if belief.room == room]
        occupancy = _binary(topic, f"{self._slug_in(home, room) or key}_occupancy", "occupancy")
        device = {"name": f"gaitid {room}", "suggested_area": room}
        states = _states(topic, "ON" if inside else "OFF", {"people": inside})
        return self.discovery.device(f"room_{key}", device, {"occupancy": occupancy}) | states

    def _sensor(self, home: str, sensor: Json) -> dict[str, bytes]:
        key = _key(home, sensor["id"])
        topic = f"{self._base}/sensor/{key}"
        name = self._slug_in(home, sensor["id"])
        problem = _binary(topic, f"{name}_problem", "problem")
        components = {"problem": problem | {"entity_category": "diagnostic"}}
        warnings = [sensor["warning"]] if sensor["warning"] else []
        state = "ON" if warnings else _PROBLEM.get(sensor["status"], _NO_STATE)
        attributes = {"status": sensor["status"], "problems": sensor["problems"] + warnings}
        states = _states(topic, state, attributes)
        if sensor["worn"]:
            components["carrier"] = {
                "name": "Carried by",
                "icon": "mdi:account-search",
                "default_entity_id": f"sensor.gaitid_{name}_carried_by",
                "state_topic": f"{topic}/carrier/state",
                "json_attributes_topic": f"{topic}/carrier/attributes",
            }
            states |= _carrier_states(f"{topic}/carrier", sensor["carrier"])
        device = {"name": f"gaitid {sensor['id']}"}
        return self.discovery.device(f"sensor_{key}", device, components) | states

    def _slug_in(self, home: str, name: str) -> str:
        return slug(name if home == self._config.home else f"{home} {name}")


def _leaves_it_to_other_trackers(belief: Belief) -> bool:
    """Our tracker's "home" overrides a person's GPS, so it must be our own knowledge.

    GPS knows better once their wearable is silent. And a "home" that only repeats another tracker
    could come back to us through that tracker, and hold itself up for ever.
    """
    doubted = belief.silent_at is not None and belief.chance < SURE
    return belief.state == HOME and (doubted or belief.by_tracker)


def _carrier_states(topic: str, carrier: Json | None) -> dict[str, bytes]:
    attributes = {key: carrier and carrier[key] for key in ("outcome", "person_id", "probably")}
    if carrier is None:
        return _states(topic, "nobody", attributes)
    nameless = "stranger" if carrier["outcome"] == UNKNOWN else "somebody"
    return _states(topic, carrier["person"] or nameless, attributes)


def _binary(topic: str, name: str, device_class: str) -> Json:
    return {
        "device_class": device_class,
        "default_entity_id": f"binary_sensor.gaitid_{name}",
        "state_topic": f"{topic}/state",
        "json_attributes_topic": f"{topic}/attributes",
    }


def _states(topic: str, state: str, attributes: Json) -> dict[str, bytes]:
    return {f"{topic}/attributes": orjson.dumps(attributes), f"{topic}/state": state.encode()}


def _key(home: str, name: str) -> str:
    return hashlib.sha256(f"{home}/{name}".encode()).hexdigest()[:12]


def _alert_in_words(alert: Alert) -> str:
    if Kind(alert.kind).spec.worn:
        whose = f", which belongs to {alert.owner}" if alert.owner else ""
        return f"A stranger is walking with {alert.sensor}{whose}."
    if alert.room == OUTSIDE:
        return f"A stranger has gone out, past {alert.sensor}."
    return (
        f"A stranger has passed {alert.sensor}{f' and is in {alert.room}' if alert.room else ''}."
    )
