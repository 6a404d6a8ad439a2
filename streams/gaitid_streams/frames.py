"""Sample frames, in binary and in JSON. docs/wire-formats.md is the specification."""

from __future__ import annotations

import contextlib
import functools
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec
import numpy as np
import orjson

from gaitid_models.core.samples import Layout, Samples, StreamInfo
from gaitid_models.core.strides import Event, Segmenter
from gaitid_streams.topics import NAME

FRAME_FORMAT = 1
FRAME_SECONDS = 0.25
MAX_FRAME_BYTES = 512 * 1024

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

MAGIC = b"GF"
# Magic, format, flags, seq, sent_at, until_s, samples, bytes of stream info, bytes of problems.
HEADER = struct.Struct("<2sBBQddIHH")
SAMPLES_AT = HEADER.size + 4
_MAX_INFO_BYTES = 0xFFFF
_CACHED_INFO_BYTES = 2048  # Longer descriptions would let a sender fill the worker's memory.
_END, _TIMEOUT = 1, 2
TIME, VALUE = np.dtype("<f8"), np.dtype("<f4")
_USUAL_ROW_BYTES = TIME.itemsize + 3 * VALUE.itemsize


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
    header = HEADER.pack(
        MAGIC,
        FRAME_FORMAT,
        _END * frame.end | _TIMEOUT * frame.timeout,
        frame.seq,
        frame.sent_at,
        math.nan if frame.until_s is None else frame.until_s,
        len(frame.samples),
        len(info),
        len(problems),
    )
    times = frame.samples.time_s.astype(TIME, copy=False).tobytes()
    values = frame.samples.values.astype(VALUE, copy=False).tobytes()
    # The samples come straight after the 36-byte header and 4 bytes of padding, so that they can
    # be used in place.
    return b"".join((header, bytes(4), times, values, info, problems))


def decode(data: bytes) -> Frame:
    """Read a binary or JSON frame. Raises FrameError and nothing else."""
    size = len(data)
    if size > MAX_FRAME_BYTES:
        raise FrameError("oversized", f"{size} bytes is over the limit of {MAX_FRAME_BYTES}")
    if data[:2] != MAGIC:
        if data.lstrip()[:1] == b"{":
            return _decode_json(data)
        raise FrameError("malformed", "neither a binary frame nor a JSON object")
    if size > 2 and data[2] != FRAME_FORMAT:
        raise FrameError("unknown_version", f"frame format {data[2]} is not {FRAME_FORMAT}")
    start = SAMPLES_AT
    if size < start:
        raise FrameError("truncated", f"{size} bytes is less than a header")
    _, _, flags, seq, sent_at, until_s, count, info_size, problems_size = HEADER.unpack_from(data)
    info_at = size - problems_size - info_size
    if info_at < start:
        raise _truncated(size)
    if seq >> 63:
        raise FrameError("malformed", "seq must be below 2^63")
    describe = _describe_cached if info_size <= _CACHED_INFO_BYTES else _describe
    try:
        info, columns = describe(data[info_at : info_at + info_size])
    except FrameError:
        # The description is found from the end, so in a frame that was cut short it is not there.
        if info_at < start + count * _USUAL_ROW_BYTES:
            raise _truncated(size) from None
        raise
    if info_at != start + count * (8 + 4 * columns):
        raise FrameError("malformed", f"the size does not fit {count} rows of {columns} values")
    samples = Samples(
        np.ndarray((count,), TIME, data, start),
        np.ndarray((count, columns), VALUE, data, start + 8 * count),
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


def _truncated(size: int) -> FrameError:
    return FrameError("truncated", f"{size} bytes is less than the header announces")


@functools.lru_cache(maxsize=1 << 14)
def encode_info(info: StreamInfo) -> bytes:
    layout = info.layout
    fields = {
        "home": info.home,
        "sensor": info.sensor,
        "stream": info.stream,
        "kind": str(layout.kind),
        **layout.details,
        "source": info.source,
        "replay": info.replay,
        "placement": info.placement,
        "method": info.method,
        "occasion": info.occasion,
    }
    return orjson.dumps({key: value for key, value in fields.items() if value})


def decode_info(data: bytes) -> StreamInfo:
    return (_describe_cached if len(data) <= _CACHED_INFO_BYTES else _describe)(data)[0]


def _describe(data: bytes) -> tuple[StreamInfo, int]:
    with _as_malformed():
        info = _info_from(orjson.loads(data))
    return info, info.layout.columns


_describe_cached = functools.lru_cache(maxsize=1 << 14)(_describe)

_Name = Annotated[str, msgspec.Meta(pattern=rf"^{NAME.pattern}\Z")]
_NameOrEmpty = Annotated[str, msgspec.Meta(pattern=rf"^({NAME.pattern})?\Z")]
_Text = Annotated[str, msgspec.Meta(max_length=4096)]


class _InfoFields(msgspec.Struct):
    home: _Name
    sensor: _Name
    stream: _Name
    source: _Text | None = None
    replay: bool | None = None
    placement: _NameOrEmpty | None = None
    method: _Text | None = None
    occasion: _NameOrEmpty | None = None


class _FrameFields(msgspec.Struct):
    seq: Annotated[int, msgspec.Meta(ge=0, le=(1 << 63) - 1)]
    time_s: Any = ()
    values: Any = ()
    sent_at: float | None = None
    until_s: float | None = None
    end: bool | None = None
    problems: list[Any] | None = None


def _decode_json(data: bytes) -> Frame:
    with _as_malformed():
        fields = orjson.loads(data)
    if fields.get("format") != FRAME_FORMAT:
        raise FrameError("unknown_version", f"'format' must be {FRAME_FORMAT}")
    with _as_malformed():
        info, own = _info_from(fields), msgspec.convert(fields, _FrameFields)
        samples = Samples.checked(own.time_s, own.values, info.layout.columns)
        problems = tuple(map(str, own.problems or ()))
    return Frame(info, own.seq, samples, own.sent_at or 0.0, own.until_s, bool(own.end), problems)


def _info_from(fields: Any) -> StreamInfo:
    given = msgspec.structs.asdict(msgspec.convert(fields, _InfoFields))
    info = StreamInfo(layout=Layout.checked(fields), **{k: v for k, v in given.items() if v})
    # A worker writes frames of its own with it.
    if len(encode_info.__wrapped__(info)) > _MAX_INFO_BYTES:
        raise ValueError(f"the stream's description is over {_MAX_INFO_BYTES} bytes")
    return info


@contextlib.contextmanager
def _as_malformed() -> Iterator[None]:
    try:
        yield
    except orjson.JSONDecodeError as error:
        raise FrameError("malformed", f"invalid JSON: {error}") from None
    except (ValueError, RecursionError) as error:
        raise FrameError("malformed", str(error)) from None
