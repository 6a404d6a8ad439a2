"""Marker frames as JSON lines. docs/devices/markers.md is the specification."""

from __future__ import annotations

import io
import math
import os
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import orjson

from gaitid_producers.devices.markers.pictures import EXPORT_3D

MAX_LINE_BYTES = 1 << 20

_TIME_KEYS = ("time_s", "time", "t")
_UNSEEN = (math.nan,) * 3


class MarkerLine(NamedTuple):
    """A frame's `points`, or a header's `names`. Either may state the unit and the rate."""

    points: dict[str, tuple[float, ...]] | None
    names: list[str] | None = None
    time_s: float | None = None
    unit: str | None = None
    rate_hz: float | None = None


def parse_line(data: bytes) -> MarkerLine:
    """Raises ValueError with a few words on what is wrong."""
    if len(data) > MAX_LINE_BYTES:
        raise ValueError("it is longer than 1 MiB")
    try:
        # Python's own encoder writes NaN, which JSON lacks.
        fields = orjson.loads(data.removeprefix(b"\xef\xbb\xbf").replace(b"NaN", b"null"))
    except orjson.JSONDecodeError:
        raise ValueError("it is not JSON") from None
    if not isinstance(fields, dict) or not isinstance(fields.get("markers"), dict | list):
        raise ValueError('it has no "markers" object')
    markers, unit = fields["markers"], fields.get("unit")
    time_s = _number(next((fields[key] for key in _TIME_KEYS if key in fields), None), "time_s")
    rate_hz = _number(fields.get("rate_hz"), "rate_hz")
    if rate_hz is not None and not 1 <= rate_hz <= 100_000:
        raise ValueError('"rate_hz" is out of range')
    unit = None if unit is None else str(unit)
    if isinstance(markers, dict):
        points = {name: _point(name, value) for name, value in markers.items()}
        return MarkerLine(points, None, time_s, unit, rate_hz)
    if not all(isinstance(name, str) for name in markers):
        raise ValueError('"markers" must map names to [x, y, z], or list names')
    return MarkerLine(None, markers, None, unit, rate_hz)


def split_lines(stream: IO[Any]) -> Iterator[bytes]:
    """Lines as soon as they arrive. An overlong one is cut just past the limit."""
    held = b""
    for chunk in _chunks(stream):
        *lines, held = (held + chunk).split(b"\n")
        held = held[: MAX_LINE_BYTES + 1]
        yield from lines
    yield held


def _chunks(stream: IO[Any]) -> Iterator[bytes]:
    try:
        descriptor = stream.fileno()
    except (io.UnsupportedOperation, AttributeError):
        descriptor = None
    # A thread that waits inside a buffered stream would abort the interpreter's exit.
    while chunk := stream.readline(1 << 16) if descriptor is None else os.read(descriptor, 1 << 16):
        yield chunk.encode(errors="replace") if isinstance(chunk, str) else chunk


def _number(value: Any, key: str) -> float | None:
    if value is not None and type(value) not in (int, float):
        raise ValueError(f'"{key[:40]}" is not a number')
    return None if value is None else float(value)


def _point(name: str, value: Any) -> tuple[float, ...]:
    if value is None or value == []:
        return _UNSEEN
    if isinstance(value, list) and len(value) == 2:
        raise ValueError(f'"{name[:40]}" is a 2-D point, which shows no size: {EXPORT_3D}')
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError(f'"{name[:40]}" is not [x, y, z] or null')
    if None in value:
        return _UNSEEN
    if not all(type(number) in (int, float) for number in value):
        raise ValueError(f'"{name[:40]}" holds something other than numbers')
    return tuple(value)
