"""Cuts one stream's samples into numbered frames."""

from __future__ import annotations

import math
import secrets
import time
from collections.abc import Callable, Sequence
from typing import Protocol, Self

import numpy as np

from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_streams.frames import FRAME_SECONDS, MAX_FRAME_BYTES, Frame, encode_info

HEARTBEAT_S = 1.0

_HOLD_S = 0.3
"""The longest that samples wait, by the wall clock, for their frame to fill."""

_AFTERMATH_S = 3.0
"""Heartbeats come at the pace of frames this long after a sample, so that walks end promptly."""

_RESERVED_BYTES = 4096 + 64


class Sink(Protocol):
    def send(self, frame: Frame) -> None: ...


def new_stream_id() -> str:
    return secrets.token_hex(8)


class StreamWriter:
    """Call `write` a few times a second, with or without samples, and `close` at the end."""

    def __init__(
        self, publisher: Sink, info: StreamInfo, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.info = info
        self.frames = 0
        self._publisher = publisher
        self._clock = clock
        self._nothing = self._held = Samples.empty(info.layout.columns)
        room = MAX_FRAME_BYTES - _RESERVED_BYTES - len(encode_info(info))
        self._max_rows = room // (8 + 4 * info.layout.columns)
        self._problems: tuple[str, ...] = ()
        self._held_at = self._sent_at = self._sampled_at = -math.inf
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.close()

    def write(
        self, samples: Samples, until_s: float | None = None, problems: Sequence[str] = ()
    ) -> None:
        """Send the frames that are complete. `until_s` promises that no later sample is older."""
        if self._closed:
            raise ValueError("the stream is closed")
        now = self._clock()
        self._problems = tuple(problems)
        if len(samples):
            if samples.values.shape != (len(samples), self.info.layout.columns):
                raise ValueError(f"each time needs {self.info.layout.columns} values")
            before = self.frames
            fresh = not len(self._held)
            self._held = self._send_complete(Samples.join([self._held, samples]))
            self._sampled_at = now
            if fresh or self.frames > before:
                self._held_at = now
        if len(self._held):
            spanned = until_s is not None and until_s - self._held.time_s.item(0) >= FRAME_SECONDS
            due = spanned or now - self._held_at >= _HOLD_S
        else:
            recent = until_s is not None and now - self._sampled_at < _AFTERMATH_S
            due = now - self._sent_at >= (FRAME_SECONDS if recent else HEARTBEAT_S)
        if due:
            self.flush(until_s)

    def flush(self, until_s: float | None = None) -> None:
        """Send a frame now, with whatever samples are held."""
        held, self._held = self._held, self._nothing
        self._send(held, until_s)

    def close(self) -> None:
        """Send the end frame, with whatever samples are held."""
        if not self._closed:
            self._closed = True
            self._send(self._held, end=True)

    def _send_complete(self, samples: Samples) -> Samples:
        """Send all frames but the last, which may still grow, and return its samples."""
        # Only steps forward count, and a jump counts as one frame, so any times can be cut.
        with np.errstate(invalid="ignore", over="ignore"):
            steps_s = np.fmin(np.fmax(np.diff(samples.time_s), 0.0), FRAME_SECONDS)
        slots = (np.cumsum(steps_s) + 1e-5) // FRAME_SECONDS
        start = 0
        for end in [*(np.flatnonzero(np.diff(slots, prepend=0.0)) + 1).tolist(), len(samples)]:
            while end - start > self._max_rows:
                self._send(samples[start : start + self._max_rows])
                start += self._max_rows
            if end < len(samples):
                self._send(samples[start:end])
                start = end
        return samples[start:]

    def _send(self, samples: Samples, until_s: float | None = None, end: bool = False) -> None:
        frame = Frame(self.info, self.frames, samples, time.time(), until_s, end, self._problems)
        self._publisher.send(frame)
        self.frames += 1
        self._sent_at = self._clock()
