"""The events' JSON Schemas, made from their types. `make schemas` writes them to docs/."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import msgspec

from gaitid_models.core.decision import IDENTIFIED, Decision
from gaitid_models.episodes.alert import Alert
from gaitid_models.fusion.sighting import Sighting
from gaitid_models.mobility.bout import Bout, Coverage

EVENTS: dict[str, type] = {
    "decision": Decision,
    "sighting": Sighting,
    "alert": Alert,
    "bout": Bout,
    "coverage": Coverage,
}

_NAMED_WHEN_IDENTIFIED = {
    "if": {"properties": {"outcome": {"const": IDENTIFIED}}},
    "then": {"properties": {"person": {"type": "string"}}},
    "else": {"properties": {"person": {"type": "null"}}},
}


def json_schema(name: str) -> dict[str, Any]:
    event = EVENTS[name]
    definitions = msgspec.json.schema(event)["$defs"]
    own = definitions.pop(event.__name__)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **own,
        "title": f"gaitid {name}",
        "required": ["schema", *(key for key in own["required"] if key != "schema")],
        **(_NAMED_WHEN_IDENTIFIED if "outcome" in own["properties"] else {}),
        **({"$defs": definitions} if definitions else {}),
    }


if __name__ == "__main__":
    for name in EVENTS:
        text = json.dumps(json_schema(name), indent=1)
        Path(sys.argv[1], f"{name}.schema.json").write_text(text + "\n")
