"""Marker frames from JSON lines, or from a file played as if it were live."""

from __future__ import annotations

import contextlib
import logging
import math
import queue
import threading
import time
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Array, Layout, Samples
from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.names import walker_columns
from gaitid_producers.devices.base import Reading
from gaitid_producers.devices.markers.labels import (
    METRES_PER_UNIT,
    choose_markers,
    label_problems,
    length_unit,
)
from gaitid_producers.devices.markers.lines import MarkerLine, parse_line, split_lines
from gaitid_producers.devices.markers.scale import LiveScale
from gaitid_producers.recording import Recording

_TICK_S = 0.1
_BATCH_LINES = 200
_PAUSE_S = 1.0
_SILENCE_S = 2.0
_PROBLEM_S = 10.0
_UNIX_TIME_S = 1e9
# Without a header, the names are those seen up to this many frames after the first leg.
_LEARN_FRAMES, _MAX_LEARN_FRAMES = 100, 2000
_MAX_LABELS = 4096
# A bridge that has printed this many empty frames in a row has no reason to fall silent.
_IDLE_FRAMES, _HUNG_S = 10, 10.0
HUNG = "The tracker has stopped sending; check its camera, and the program that reads it."

log = logging.getLogger(__name__)


class JsonLinesMarkers:
    """One frame a line from a stream such as standard input, until the stream ends.

    Asking for `layout` waits for the first lines, which name the markers. `readings` raises
    GaitidError if the points turn out to be those of a picture.
    """

    def __init__(
        self,
        stream: IO[Any],
        *,
        marker_names: Mapping[str, str] | None = None,
        unit: str | None = None,
        rate_hz: float | None = None,
    ) -> None:
        self._own_names = marker_names or {}
        self._unit = _checked_unit(unit)
        self._rate_hz = rate_hz
        self._stated_unit: str | None = None
        self._queue: queue.Queue[tuple[float, bytes | None]] = queue.Queue(2 * _BATCH_LINES)
        self._reader = threading.Thread(target=self._read, args=(stream,), daemon=True)
        self._closed = threading.Event()
        self._ended = False
        self._line_number = 0
        self._labels: dict[str, None] = {}
        self._announced = False
        self._layout: Layout | None = None
        self._kept: list[str] = []
        self._held: list[tuple[float, dict[str, tuple[float, ...]]]] = []
        self._clock = _Clock()
        self._problems: dict[str, tuple[float, str]] = {}
        self._empty_frames = 0

    @property
    def layout(self) -> Layout:
        if self._layout is None:
            self._layout = self._learn_layout()
        return self._layout

    def readings(self, stop: threading.Event) -> Iterator[Reading]:
        lasting = tuple(label_problems(self.layout))
        scale = LiveScale(self.layout, self._unit)
        heard_at, last = time.monotonic(), False
        try:
            while not last:
                if not self._held and not self._ended:
                    self._take()
                now, last = time.monotonic(), self._ended or stop.is_set()
                if self._held:
                    heard_at = now
                silent = now - heard_at > _SILENCE_S
                samples = scale.convert(*self._frames(), self._stated_unit, flush=silent or last)
                recent = [text for at, text in self._problems.values() if now - at < _PROBLEM_S]
                if self._empty_frames >= _IDLE_FRAMES and now - heard_at > _HUNG_S:
                    recent.append(HUNG)
                if len(samples) or not stop.is_set():
                    until_s = self._clock.pause() if silent else None
                    yield Reading(samples, until_s, (*lasting, *recent))
        finally:
            self._closed.set()

    def _read(self, stream: IO[Any]) -> None:
        def put(data: bytes | None) -> bool:
            while not self._closed.is_set():
                with contextlib.suppress(queue.Full):
                    self._queue.put((time.time(), data), timeout=_TICK_S)
                    return True
            return False

        with contextlib.suppress(OSError, ValueError):
            all(map(put, split_lines(stream)))
        put(None)

    def _learn_layout(self) -> Layout:
        if self._reader.ident is None:
            self._reader.start()
        wanted, heard_at = _MAX_LEARN_FRAMES, time.monotonic()
        while not self._ended and not self._announced and len(self._held) < wanted:
            before = len(self._held)
            self._take()
            if not self._labels:
                self._held.clear()
                if self._line_number > _BATCH_LINES and "line" in self._problems:
                    break
            elif len(self._held) > before:
                heard_at = time.monotonic()
                so_far = choose_markers(list(self._labels), self._own_names)[1]
                if find_legs(tuple(walker_columns(so_far.markers))):
                    wanted = min(wanted, len(self._held) + _LEARN_FRAMES)
                elif before < _LEARN_FRAMES <= len(self._held):
                    log.warning("%s Waiting for more names.", *label_problems(so_far))
            elif time.monotonic() - heard_at > _SILENCE_S:
                break
        labels = list(self._labels)
        kept, layout = choose_markers(labels, self._own_names)
        if not kept:
            self._closed.set()
            cause = self._problems.get("line", (0, "The input named no markers"))[1].rstrip(".")
            raise GaitidError(
                f'{cause}; send lines like {{"time_s": 0.01, "markers": {{"LHEE": [x, y, z]}}}}.'
            )
        self._kept = [labels[index] for index in kept]
        return layout

    def _take(self) -> None:
        """Parse what arrives within one tick."""
        deadline = time.monotonic() + _TICK_S
        for _ in range(_BATCH_LINES):
            try:
                arrived_s, data = self._queue.get(timeout=max(0, deadline - time.monotonic()))
            except queue.Empty:
                return
            if data is None:
                self._ended = True
                return
            self._line_number += 1
            try:
                if data.strip():
                    self._accept(parse_line(data), arrived_s)
            except ValueError as error:
                self._complain("line", f"Line {self._line_number} was skipped, since {error}.")

    def _accept(self, line: MarkerLine, arrived_s: float) -> None:
        if line.unit is not None:
            if not length_unit(line.unit):
                raise ValueError(f"its unit is none of {', '.join(METRES_PER_UNIT)}")
            self._stated_unit = length_unit(line.unit)
        self._rate_hz = self._rate_hz or line.rate_hz
        new = [name for name in line.points or line.names or () if name not in self._labels]
        if self._layout is None:
            self._labels |= dict.fromkeys(new[: _MAX_LABELS - len(self._labels)])
            self._announced |= bool(line.names)
        elif late := choose_markers(new, self._own_names)[1].markers if new else ():
            self._complain(
                "name", f"The marker {late[0]} came late and is ignored; name it in the first line."
            )
        if line.points is not None:
            if self._empty_frames < _IDLE_FRAMES:
                empty = all(math.isnan(x) for x, _, _ in line.points.values())
                self._empty_frames = self._empty_frames + 1 if empty else 0
            self._held.append(
                (self._clock.stamp(line.time_s, self._rate_hz, arrived_s), line.points)
            )

    def _complain(self, topic: str, text: str) -> None:
        self._problems[topic] = (time.monotonic(), text)

    def _frames(self) -> tuple[Array, Array]:
        """The times and positions (frames, markers, 3) of the lines parsed so far."""
        held, self._held = self._held, []
        unseen = (math.nan,) * 3
        rows = [[points.get(label, unseen) for label in self._kept] for _, points in held]
        positions = np.array(rows, dtype=float).reshape(len(held), len(self._kept), 3)
        return np.array([time_s for time_s, _ in held]), positions


class _Clock:
    """Turns a capture system's time into Unix time that never runs backwards."""

    def __init__(self) -> None:
        self._offset_s: float | None = None
        self._own_s = 0.0
        self._last_s = self._promised_s = -math.inf

    def stamp(self, own_s: float | None, rate_hz: float | None, arrived_s: float) -> float:
        if own_s is None:
            own_s = self._own_s + 1 / rate_hz if rate_hz else arrived_s
        if self._offset_s is None:
            self._offset_s = 0.0 if abs(own_s - arrived_s) < _UNIX_TIME_S else arrived_s - own_s
        elif own_s < self._own_s or own_s + self._offset_s < self._promised_s:
            # A new take, or the end of a pause.
            self._offset_s = max(arrived_s, self._last_s + _PAUSE_S) - own_s
        self._own_s = own_s
        self._last_s = max(own_s + self._offset_s, self._promised_s)
        return self._last_s

    def pause(self) -> float | None:
        """Promise a gap after the last frame, which ends its walk."""
        self._promised_s = self._last_s + _PAUSE_S
        return self._promised_s if self._offset_s is not None else None


class FileMarkers:
    """A recording that starts now. `speed` sets the pace of delivery; None or infinity is at once.

    The times between frames stay as recorded, so the speed changes no decision.
    """

    def __init__(self, recording: Recording, speed: float | None = 1.0) -> None:
        if recording.layout.kind is not Kind.MARKERS:
            raise GaitidError(
                f"The file holds {recording.layout.kind} samples, not markers; use replay for it."
            )
        self._recording = recording
        self._speed = speed or math.inf

    @property
    def layout(self) -> Layout:
        return self._recording.layout

    def readings(self, stop: threading.Event) -> Iterator[Reading]:
        problems = tuple(label_problems(self.layout))
        began, offset_s, first_s = time.monotonic(), time.time(), None
        for piece in self._recording.pieces():
            if first_s is None and len(piece):
                first_s = piece.time_s[0]
            since_s = piece.time_s - (first_s or 0.0)
            due_s, sent = np.maximum.accumulate(since_s) / self._speed, 0
            while sent < len(piece):
                if stop.wait(_TICK_S if due_s[-1] > time.monotonic() - began else 0):
                    return
                ready = int(np.searchsorted(due_s, time.monotonic() - began, side="right"))
                samples = Samples(offset_s + since_s[sent:ready], piece.values[sent:ready])
                yield Reading(samples, None, problems)
                sent = ready


def _checked_unit(unit: str | None) -> str | None:
    if unit and not length_unit(unit):
        raise GaitidError(
            f"{unit!r} is no unit of length; use one of {', '.join(METRES_PER_UNIT)}."
        )
    return length_unit(unit)
