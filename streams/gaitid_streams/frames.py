"""Sample frames, in binary and in JSON. docs/wire-formats.md is the specification."""

from __future__ import annotations

import functools
import math
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from gaitid_models.kinds import Kind
from gaitid_models.samples import Layout, Samples, StreamInfo
from gaitid_models.strides import Event, Segmenter
from gaitid_streams.topics import NAME

FRAME_FORMAT = 1
FRAME_SECONDS = 0.25
MAX_FRAME_BYTES = 512 * 1024
MAX_MARKERS = 512
MAX_FLOOR_SIDE = 4096
MAX_FLOOR_SENSORS = 1 << 18

REASONS = (
    "malformed",
    "truncated",
    "oversized",
    "unknown_version",
    "no_key",
    "unknown_method",
    "stream_changed",
    "too_many_streams",
    "internal_error",
)

_MAGIC = b"GF"
# Magic, format, flags, seq, sent_at, until_s, samples, bytes of stream info, bytes of problems.
_HEADER = struct.Struct("<2sBBQddIHH")
_END, _TIMEOUT = 1, 2
_TIME, _VALUE = np.dtype("<f8"), np.dtype("<f4")


class FrameError(ValueError):
    """A frame that cannot be used. `reason` is one of REASONS."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


@dataclass(slots=True)
class Frame:
    """About 250 ms of one stream, or a heartbeat without samples.

    `seq` counts a stream's frames from 0. `sent_at` is the producer's Unix time. `until_s` says
    that every sample before it has been sent. `end` marks the last frame. `problems` are sentences
    on the device's health. A `timeout` frame is written by a worker, not a producer: it ends the
    walks of a sensor that fell silent before frame `seq`.
    """

    info: StreamInfo
    seq: int
    samples: Samples
    sent_at: float = 0.0
    until_s: float | None = None
    end: bool = False
    problems: tuple[str, ...] = ()
    timeout: bool = False

    def feed(self, segmenter: Segmenter) -> list[Event]:
        """Give the frame to its stream's segmenter, and return what that finds."""
        events = segmenter.push(self.samples) if len(self.samples.time_s) else []
        if self.until_s is not None:
            events += segmenter.advance(self.until_s)
        if self.end:
            events += segmenter.finish()
        return events


def encode(frame: Frame) -> bytes:
    info = encode_info(frame.info)
    problems = "\n".join(frame.problems).encode()[:4096]
    header = _HEADER.pack(
        _MAGIC,
        FRAME_FORMAT,
        _END * frame.end | _TIMEOUT * frame.timeout,
        frame.seq,
        frame.sent_at,
        math.nan if frame.until_s is None else frame.until_s,
        len(frame.samples),
        len(info),
        len(problems),
    )
    times = frame.samples.time_s.astype(_TIME, copy=False).tobytes()
    values = frame.samples.values.astype(_VALUE, copy=False).tobytes()
    # The samples come straight after the 36-byte header and 4 bytes of padding, so that they can
    # be used in place.
    return b"".join((header, bytes(4), times, values, info, problems))


def decode(data: bytes) -> Frame:
    """Read a binary or JSON frame. Raises FrameError and nothing else."""
    size = len(data)
    if size > MAX_FRAME_BYTES:
        raise FrameError("oversized", f"{size} bytes is over the limit of {MAX_FRAME_BYTES}")
    if data[:2] != _MAGIC:
        if data.lstrip()[:1] == b"{":
            return _decode_json(data)
        raise FrameError("malformed", "neither a binary frame nor a JSON object")
    if size > 2 and data[2] != FRAME_FORMAT:
        raise FrameError("unknown_version", f"frame format {data[2]} is not {FRAME_FORMAT}")
    start = _HEADER.size + 4
    if size < start:
        raise FrameError("truncated", f"{size} bytes is less than a header")
    _, _, flags, seq, sent_at, until_s, count, info_size, problems_size = _HEADER.unpack_from(data)
    info_at = size - problems_size - info_size
    if info_at < start + 20 * count:
        raise FrameError("truncated", f"{size} bytes is less than the header announces")
    if seq >> 63:
        raise FrameError("malformed", "seq must be below 2^63")
    info = decode_info(data[info_at : info_at + info_size])
    columns = info.layout.columns
    if info_at != start + count * (8 + 4 * columns):
        raise FrameError("malformed", f"the size does not fit {count} rows of {columns} values")
    samples = Samples(
        np.ndarray((count,), _TIME, data, start),
        np.ndarray((count, columns), _VALUE, data, start + 8 * count),
    )
    return Frame(
        info,
        seq,
        samples,
        sent_at,
        until_s if math.isfinite(until_s) else None,
        bool(flags & _END),
        tuple(data[-problems_size:].decode(errors="replace").split("\n")) if problems_size else (),
        bool(flags & _TIMEOUT),
    )


@functools.lru_cache(maxsize=1 << 14)
def encode_info(info: StreamInfo) -> bytes:
    layout = info.layout
    fields = {
        "home": info.home,
        "sensor": info.sensor,
        "stream": info.stream,
        "kind": str(layout.kind),
        "markers": layout.markers,
        "pitch_m": layout.pitch_m,
        "grid": layout.grid if layout.kind is Kind.FLOOR else None,
        "source": info.source,
        "replay": info.replay,
        "placement": info.placement,
        "method": info.method,
    }
    return orjson.dumps({key: value for key, value in fields.items() if value})


def decode_info(data: bytes) -> StreamInfo:
    # Only short descriptions are cached, so that no sender can fill the worker's memory.
    return (_decode_short_info if len(data) <= 2048 else _decode_info)(data)


def _decode_info(data: bytes) -> StreamInfo:
    return _info_from(_json_object(data))


_decode_short_info = functools.lru_cache(maxsize=1 << 14)(_decode_info)


def _decode_json(data: bytes) -> Frame:
    fields = _json_object(data)
    if fields.get("format") != FRAME_FORMAT:
        raise FrameError("unknown_version", f"'format' must be {FRAME_FORMAT}")
    info = _info_from(fields)
    seq = _field(fields, "seq", int)
    if seq is None or not 0 <= seq < 1 << 63:
        raise FrameError("malformed", "'seq' must count frames from 0")
    try:
        rows = fields.get("time_s", []), fields.get("values", [])
        samples = Samples.checked(*rows, info.layout.columns)
    except ValueError as error:
        raise FrameError("malformed", str(error)) from None
    until_s = _field(fields, "until_s", float)
    return Frame(
        info,
        seq,
        samples,
        _field(fields, "sent_at", float) or 0.0,
        until_s,
        bool(_field(fields, "end", bool)),
        tuple(map(str, _field(fields, "problems", list) or ())),
    )


def _json_object(data: bytes) -> dict[str, Any]:
    try:
        fields = orjson.loads(data)
    except orjson.JSONDecodeError as error:
        raise FrameError("malformed", f"invalid JSON: {error}") from None
    if not isinstance(fields, dict):
        raise FrameError("malformed", "the JSON is not an object")
    return fields


def _field(fields: dict[str, Any], key: str, wanted: type) -> Any:
    value = fields.get(key)
    if wanted is float and type(value) is int:
        return float(value)
    if value is not None and type(value) is not wanted:
        raise FrameError("malformed", f"{key!r} has the wrong type")
    if isinstance(value, str) and len(value) > 4096:
        raise FrameError("malformed", f"{key!r} is too long")
    return value


def _name(fields: dict[str, Any], key: str) -> str:
    value: str | None = _field(fields, key, str)
    if value is None or not NAME.fullmatch(value):
        raise FrameError("malformed", f"{key!r} must be 1 to 64 letters, digits, '_', '.' or '-'")
    return value


def _info_from(fields: dict[str, Any]) -> StreamInfo:
    return StreamInfo(
        _name(fields, "home"),
        _name(fields, "sensor"),
        _name(fields, "stream"),
        _layout_from(fields),
        _field(fields, "source", str) or None,
        bool(_field(fields, "replay", bool)),
        _name(fields, "placement") if fields.get("placement") else None,
        _field(fields, "method", str) or None,
    )


def _layout_from(fields: dict[str, Any]) -> Layout:
    try:
        kind = Kind(fields.get("kind", ""))
    except ValueError:
        raise FrameError("malformed", f"'kind' must be one of {', '.join(Kind)}") from None
    if kind is Kind.MARKERS:
        names = _field(fields, "markers", list) or []
        named = all(isinstance(name, str) and 0 < len(name) <= 64 for name in names)
        if not named or not 0 < len(names) <= MAX_MARKERS:
            raise FrameError("malformed", f"'markers' must list 1 to {MAX_MARKERS} names")
        return Layout(kind, markers=tuple(names))
    if kind is Kind.FLOOR:
        pitch_m = _field(fields, "pitch_m", float) or 0.0
        grid = _field(fields, "grid", list) or []
        sides = len(grid) == 2 and all(type(n) is int and 0 < n <= MAX_FLOOR_SIDE for n in grid)
        if not sides or grid[0] * grid[1] > MAX_FLOOR_SENSORS or not 0.002 <= pitch_m <= 0.3:
            raise FrameError("malformed", "a floor needs 'pitch_m' and a 'grid' of two sizes")
        return Layout(kind, pitch_m=pitch_m, grid=(grid[0], grid[1]))
    return Layout(kind)
