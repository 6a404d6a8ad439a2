"""The quick path for nearly every frame: the next one of a steady stream, with samples only.

Such frames are gathered as bytes. They stay so until the segmenter could find something in them,
which on a walker is once a stride, and then become one pair of arrays.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping

import numpy as np

from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_streams.frames import (
    FRAME_FORMAT,
    HEADER,
    MAGIC,
    MAX_FRAME_BYTES,
    SAMPLES_AT,
    TIME,
    VALUE,
    Frame,
)

MAX_RUN_FRAMES = 64
"""It bounds the work between two turns of the loop."""

_LONGEST_WAIT_S = 3.0  # More than any stride. A look that is further off means a clock set back.

_ONE_TIME = struct.Struct("<d")
_HEADER_AND_TIME = struct.Struct(HEADER.format + "4xd")


class FrameRun:
    """One stream's gathered frames. `next_seq` is the only frame that it takes, or None.

    `next_look_s` is the segmenter's, and `heard_at` the monotonic time of the latest frame.
    """

    __slots__ = (
        "columns",
        "counts",
        "heard_at",
        "info",
        "last",
        "next_look_s",
        "next_seq",
        "row_bytes",
        "times",
        "until_s",
        "values",
    )

    def __init__(self, info: StreamInfo, now: float) -> None:
        self.info, self.columns = info, info.layout.columns
        self.row_bytes = TIME.itemsize + VALUE.itemsize * self.columns
        self.next_seq: int | None = None
        self.next_look_s, self.heard_at = -math.inf, now
        self.counts: list[int] = []
        self.times: list[bytes] = []
        self.values: list[bytes] = []
        self.until_s = math.nan
        self.last = b""

    def can_wait(self) -> bool:
        """Whether the segmenter would find nothing in the gathered frames yet."""
        (last_s,) = _ONE_TIME.unpack(self.times[-1][-_ONE_TIME.size :])
        known_s = self.until_s if self.until_s > last_s else last_s
        return bool(0 < self.next_look_s - known_s < _LONGEST_WAIT_S)

    def take(self) -> tuple[Frame, list[int]]:
        """One frame that makes a segmenter do as the gathered ones would, and their lengths."""
        times = np.frombuffer(b"".join(self.times), TIME)
        values = np.ndarray((len(times), self.columns), VALUE, b"".join(self.values))
        _, _, _, seq, sent_at, *_ = HEADER.unpack_from(self.last)
        until_s = self.until_s if math.isfinite(self.until_s) else None
        counts, self.counts, self.times, self.values = self.counts, [], [], []
        self.until_s, self.last = math.nan, b""
        return Frame(self.info, seq, Samples(times, values), sent_at, until_s), counts


def gather(data: bytes, runs: Mapping[bytes, FrameRun]) -> FrameRun | None:
    """Add a record's value to its run and return that, or return None if it must be decoded.

    `runs` is by the stream's encoded description.
    """
    size = len(data)
    if not _HEADER_AND_TIME.size <= size <= MAX_FRAME_BYTES:
        return None
    magic, version, flags, seq, _, until_s, count, info_size, problems_size, first_s = (
        _HEADER_AND_TIME.unpack_from(data)
    )
    info_at = size - info_size
    run = runs.get(data[info_at:])
    if (
        run is None
        or seq != run.next_seq
        or flags
        or problems_size
        or version != FRAME_FORMAT
        or magic != MAGIC
        or not count
        or info_at != SAMPLES_AT + count * run.row_bytes
        # An `until_s` that the next sample bears out tells a segmenter nothing.
        or not (first_s >= run.until_s or math.isnan(run.until_s))
        or len(run.counts) >= MAX_RUN_FRAMES
    ):
        return None
    values_at = SAMPLES_AT + 8 * count
    run.counts.append(count)
    run.times.append(data[SAMPLES_AT:values_at])
    run.values.append(data[values_at:info_at])
    run.next_seq, run.until_s, run.last = seq + 1, until_s, data
    return run
