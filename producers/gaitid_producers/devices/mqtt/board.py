"""A board that publishes batches of `[milliseconds, x, y, z]`. It does no I/O."""

from __future__ import annotations

import math
from collections import deque
from typing import Annotated

import msgspec
import numpy as np

from gaitid_models.core.samples import Samples
from gaitid_producers.devices.base import Reading
from gaitid_producers.devices.host_clock import DeviceClock
from gaitid_producers.devices.signal_check import SignalWatch
from gaitid_producers.units import parse_unit

MAX_BATCH_SAMPLES = 10_000

_PAUSE_S = 2.0
_MIN_STEP_MS = 0.01

_Milliseconds = Annotated[float, msgspec.Meta(ge=-1e15, le=1e15)]
_Axis = Annotated[float, msgspec.Meta(ge=-1e7, le=1e7)]


class Batch(msgspec.Struct):
    unit: Annotated[str, msgspec.Meta(max_length=40)]
    samples: Annotated[
        list[tuple[_Milliseconds, _Axis, _Axis, _Axis]], msgspec.Meta(max_length=MAX_BATCH_SAMPLES)
    ]


class Board:
    """Its counter may start anywhere, wrap and restart. Readings are in the host's Unix time."""

    def __init__(self) -> None:
        self._clock: DeviceClock[list[float]] | None = None
        self._waiting: list[tuple[float, list[float]]] = []
        self._ready: list[tuple[float, list[float]]] = []
        self._recent: deque[int] = deque(maxlen=256)
        self._watch = SignalWatch()
        self._last_s = self._heard_s = -math.inf
        self._period_s = self._step_ms = 0.0
        self._counters_ms: deque[float] = deque(maxlen=50)

    def push(self, batch: Batch, now_s: float) -> None:
        """Raises GaitidError if the unit is not known."""
        unit = parse_unit(batch.unit)
        # At quality of service 1, a batch can come twice.
        if not batch.samples or (mark := hash(tuple(batch.samples))) in self._recent:
            return
        self._recent.append(mark)
        rows = np.array(batch.samples)
        self._heard_s = now_s
        self._period_s = min(abs(rows[-1, 0] - rows[0, 0]) / 1000, 60.0)
        self._waiting += zip(rows[:, 0].tolist(), unit.to_mps2(rows[:, 1:]).tolist(), strict=True)
        self._counters_ms.extend(rows[:, 0].tolist())
        steps_ms = np.diff(self._counters_ms)
        if len(steps_ms := steps_ms[steps_ms > _MIN_STEP_MS]) < 4:
            del self._waiting[:-100]
            return
        step_ms = float(np.median(steps_ms))
        # A board may be given another rate while its producer runs.
        if self._clock is None or not 0.5 < step_ms / self._step_ms < 2:
            self._clock, self._step_ms = DeviceClock(step_ms, 1e-3, steady=True), step_ms
        self._ready += self._clock.feed(self._waiting, now_s)
        self._waiting = []

    def reading(self, now_s: float) -> Reading:
        ready, self._ready = self._ready + (self._clock.feed((), now_s) if self._clock else []), []
        if not ready:
            paused = self._last_s > -math.inf and now_s - self._heard_s > self._period_s + _PAUSE_S
            until_s = self._last_s + _PAUSE_S / 2 if paused else None
            return Reading(Samples.empty(), until_s, self._watch.problems)
        times_s, values = zip(*ready, strict=True)
        samples = Samples.of(np.array(times_s), np.array(values))
        self._last_s = ready[-1][0]
        self._watch.add(samples)
        return Reading(samples, None, self._watch.problems)
