"""One push of the Sensor Logger app."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Array

MAX_REQUEST_BYTES = 8 << 20

TOTAL, LINEAR, GRAVITY, UNCALIBRATED, WRIST = NAMES = (
    "totalacceleration",
    "accelerometer",
    "gravity",
    "accelerometeruncalibrated",
    "wrist motion",
)


class BadMessage(ValueError):
    pass


@dataclass(frozen=True)
class Message:
    """`series` holds rows of Unix time in seconds, x, y and z, in time order, by sensor name.

    A watch's rows are its acceleration with gravity, in m/s². `test` marks what the app's test
    button sends.
    """

    number: int | None
    session: str
    device: str
    series: dict[str, Array]
    test: bool = False


def parse_message(body: bytes) -> Message:
    """Raises BadMessage and nothing else. Other sensors, and broken entries, are left out."""
    try:
        fields = orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise BadMessage(f"The body is not JSON ({error}); push with Sensor Logger.") from None
    if not isinstance(fields, dict) or not isinstance(fields.get("payload"), list):
        raise BadMessage("The JSON has no 'payload' list; push with Sensor Logger.")
    rows: dict[str, list[tuple[float, ...]]] = {}
    test = False
    for entry in fields["payload"]:
        name = entry.get("name") if isinstance(entry, dict) else None
        name = name.lower() if isinstance(name, str) else ""
        test |= name == "test"
        if name in NAMES and (row := _row(name, entry)):
            rows.setdefault(name, []).append(row)
    series = {}
    for name, listed in rows.items():
        table = np.array(listed)
        series[name] = table[np.unique(table[:, 0], return_index=True)[1]]
    number = fields.get("messageId")
    return Message(
        number if type(number) is int and number >= 0 else None,
        _text(fields.get("sessionId")),
        _text(fields.get("deviceId")),
        series,
        test and not series,
    )


def _row(name: str, entry: dict[str, Any]) -> tuple[float, ...] | None:
    try:
        values = entry["values"]
        time_s = float(entry["time"]) / 1e9
        if name == WRIST:
            in_g = [float(values[f"acceleration{n}"]) + float(values[f"gravity{n}"]) for n in "XYZ"]
            axes = [value * STANDARD_GRAVITY_MPS2 for value in in_g]
        else:
            axes = [float(values[axis]) for axis in "xyz"]
    except (KeyError, TypeError, ValueError):
        return None
    # NaN fails both comparisons.
    return (time_s, *axes) if 0 <= time_s < 1e10 and all(abs(v) < 1e4 for v in axes) else None


def _text(value: object) -> str:
    return str(value)[:128] if isinstance(value, str | int) else ""
