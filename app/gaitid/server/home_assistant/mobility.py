"""A person's walking figures and notices, as Home Assistant's entities.

They make a device of their own, which goes as a whole when the person switches mobility off.
"""

from __future__ import annotations

import orjson

from gaitid.mobility.reading import Today
from gaitid.server.home_assistant.discovery import Discovery, iso, slug
from gaitid.server.views import Json
from gaitid.store.mobility.notices import NOTICE_TYPES, Notice
from gaitid.store.presence import Resident

_SENSORS: dict[str, Json] = {
    "steps": {
        "name": "Steps today",
        "icon": "mdi:shoe-print",
        "unit_of_measurement": "steps",
        # A correction can lower the count, which `total_increasing` would take for a new day.
        "state_class": "total",
        "last_reset_value_template": "{{ value_json.day_began }}",
    },
    "cadence": {
        "name": "Cadence",
        "icon": "mdi:metronome",
        "unit_of_measurement": "steps/min",
        "state_class": "measurement",
        "suggested_display_precision": 0,
    },
    "speed": {
        "name": "Speed",
        "device_class": "speed",
        "unit_of_measurement": "m/s",
        "state_class": "measurement",
        "suggested_display_precision": 2,
    },
    "last_walk": {"name": "Last walk", "device_class": "timestamp"},
}


class MobilityMessages:
    """`base` is the start of every topic of this server."""

    def __init__(self, discovery: Discovery, base: str) -> None:
        self._discovery, self._base = discovery, base

    def retained(self, resident: Resident, today: Today) -> dict[str, bytes]:
        """The figures share a topic, so that a count never arrives without its day."""
        topic = f"{self._base}/person/{resident.id}/walking"
        name = f"gaitid_{slug(resident.name) or resident.id}_walking"
        components = {
            part: {
                **sensor,
                "default_entity_id": f"sensor.{name}_{slug(sensor['name'])}",
                "state_topic": topic,
                "value_template": f"{{{{ value_json.{part} }}}}",
            }
            for part, sensor in _SENSORS.items()
        }
        components["notice"] = {
            "name": "Notice",
            "icon": "mdi:chart-timeline-variant",
            "default_entity_id": f"event.{name}_notice",
            "state_topic": self._notice_topic(resident.id),
            "event_types": NOTICE_TYPES,
        }
        device = {
            "name": f"{resident.name}'s walking",
            "via_device": self._discovery.device_id(resident.id),
        }
        figures = {
            "day_began": iso(today.began_at),
            "steps": today.steps,
            "cadence": today.cadence_spm,
            "speed": today.speed_mps,
            "last_walk": iso(today.last_walk_at),
        }
        config = self._discovery.device(f"mobility_{resident.id}", device, components)
        return config | {topic: orjson.dumps(figures)}

    def notice(self, notice: Notice) -> tuple[str, bytes]:
        own = (
            "id",
            "person",
            "person_id",
            "direction",
            "since",
            "value",
            "usual_low",
            "usual_high",
        )
        payload = {"event_type": notice.what, "message": notice.text}
        payload |= {key: getattr(notice, key) for key in own}
        return self._notice_topic(notice.person_id), orjson.dumps(payload)

    def _notice_topic(self, person_id: str) -> str:
        return f"{self._base}/person/{person_id}/notice"
