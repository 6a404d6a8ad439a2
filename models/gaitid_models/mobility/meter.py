"""Turns one stream into bouts of walking. `gaitid mobility` and the worker both run this code."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_models.core.state import State
from gaitid_models.core.strides import MAX_WALK_STRIDES, Event, Stride, StrideFound
from gaitid_models.mobility.bout import COVERAGE_S, Bout, Coverage
from gaitid_models.mobility.gait import Gait, Tally, gait_of_steps, gait_of_strides, tally
from gaitid_models.mobility.recounting import recounted

SNAPSHOT_FORMAT = 1

RUN_ENDED = -1e300
"""In place of a step's time: the steps so far were followed by a pause."""

# Bouts of counted steps. Chosen by hand.
MIN_BOUT_STEPS = 4  # Fewer steps in a row cannot be told from fidgeting.
MAX_BOUT_STEPS = 2 * MAX_WALK_STRIDES  # Longer walking is reported in pieces, as walks are.
WAIT_S = 35.0  # A segmenter has given all its strides of a bout this long after the bout's end.
_LONGEST_BOUT_S = 2.0 * (MAX_BOUT_STEPS + MIN_BOUT_STEPS)  # At two seconds a step.


class StepCounter(Protocol):
    """Finds single steps in a stream. Like a `Segmenter`, it depends on the samples alone."""

    def push(self, samples: Samples) -> Sequence[float]:
        """The times of the steps that have become known. `RUN_ENDED` follows each run of them."""

    def finish(self) -> Sequence[float]:
        """End the stream. Later pushes start afresh."""

    def misses(self, stride: Stride) -> bool:
        """Whether it cannot see the steps of this stride, which must then be counted instead."""

    def snapshot(self) -> State: ...

    def restore(self, state: State) -> None: ...


class MobilityMeter:
    """Takes what a stream's segmenter takes, and what that finds. It needs nobody enrolled.

    Bouts and their ids do not depend on how the samples were framed, nor on a restore in between.
    """

    __slots__ = ("_counter", "_info", "_quarter", "_steps_s", "_strides_s", "_waiting", "_walks")

    def __init__(self, info: StreamInfo) -> None:
        kind = info.layout.kind
        counter = kind.spec.step_counter
        self._info = info
        self._counter: StepCounter | None = kind.load(counter)() if counter else None
        self._steps_s: list[float] = []  # Of the run that goes on.
        self._waiting: list[list[float]] = []  # Bouts' steps, until their strides are known.
        self._strides_s: list[Sequence[float]] = []  # The start and end of each recent stride.
        self._walks: dict[int, list[Tally]] = {}
        self._quarter: float | None = None

    def push(self, samples: Samples, events: Sequence[Event]) -> list[Bout]:
        bouts = self._take_strides(events) if events else []
        if self._counter is not None and (steps_s := self._counter.push(samples)):
            self._take_steps(steps_s)
        if (self._waiting or self._strides_s) and len(samples.time_s):
            bouts += self._release(samples.time_s.item(-1))
        return bouts

    def finish(self, events: Sequence[Event] = ()) -> list[Bout]:
        """The stream has ended or fallen silent, which gave its segmenter these last events."""
        self._take_steps(self._counter.finish() if self._counter else ())
        bouts = self._take_strides(events) + list(map(self._bout_of_steps, self._waiting))
        self._waiting, self._strides_s = [], []
        return bouts

    def cover(self, time_s: float) -> Coverage | None:
        """Note that the sensor had data at this time. Each quarter of an hour is reported once."""
        quarter = time_s // COVERAGE_S
        if quarter == self._quarter or not math.isfinite(quarter):
            return None
        self._quarter, start_s = quarter, quarter * COVERAGE_S
        return Coverage(**self._heading("coverage", start_s, start_s + COVERAGE_S))

    def _take_steps(self, steps_s: Iterable[float]) -> None:
        run = self._steps_s
        for step_s in steps_s:
            if step_s == RUN_ENDED:
                if len(run) >= MIN_BOUT_STEPS:
                    self._waiting.append(list(run))
                run.clear()
                continue
            run.append(step_s)
            if len(run) == MAX_BOUT_STEPS + MIN_BOUT_STEPS:  # What is left makes a bout too.
                self._waiting.append(run[:MAX_BOUT_STEPS])
                del run[:MAX_BOUT_STEPS]

    def _release(self, now_s: float) -> list[Bout]:
        """The waiting bouts whose strides are all known. Strides that none needs are let go."""
        bouts, waiting, strides_s = [], self._waiting, self._strides_s
        cut_until_s = strides_s[-1][1] if strides_s else -math.inf
        while waiting and (waiting[0][-1] <= cut_until_s or abs(now_s - waiting[0][-1]) > WAIT_S):
            bouts.append(self._bout_of_steps(waiting.pop(0)))
        while strides_s and abs(now_s - strides_s[0][1]) > _LONGEST_BOUT_S + WAIT_S:
            del strides_s[0]
        return bouts

    def _take_strides(self, events: Iterable[Event]) -> list[Bout]:
        bouts = []
        for event in events:
            if isinstance(event, StrideFound):
                if self._counter and not self._counter.misses(event.stride):
                    self._strides_s.append((event.stride.start_s, event.stride.end_s))
                    continue
                walk = self._walks.setdefault(event.track, [])
                walk.append(tally(self._info.layout.kind, event.stride))
                if len(walk) < MAX_WALK_STRIDES:
                    continue
            if walk := self._walks.pop(event.track, []):
                span_s = walk[0].start_s, walk[-1].end_s
                bouts.append(self._bout(event.track, *span_s, gait_of_strides(walk)))
        return bouts

    def _bout_of_steps(self, steps_s: Sequence[float]) -> Bout:
        steps_s = recounted(steps_s, self._strides_s)
        return self._bout("steps", steps_s[0], steps_s[-1], gait_of_steps(steps_s))

    def _bout(self, track: object, start_s: float, end_s: float, gait: Gait) -> Bout:
        return Bout(**self._heading(track, start_s, end_s), **gait._asdict())

    def _heading(self, track: object, start_s: float, end_s: float) -> dict[str, Any]:
        info, start_s = self._info, round(start_s, 3)
        named = f"bout\0{info.home}\0{info.sensor}\0{info.stream}\0{track}\0{start_s}"
        return {
            "id": hashlib.blake2b(named.encode(), digest_size=12).hexdigest(),
            "home": info.home,
            "sensor": info.sensor,
            "kind": str(info.layout.kind),
            "replay": info.replay,
            "start": start_s,
            "end": round(end_s, 3),
        }

    def snapshot(self) -> State:
        return {
            "format": SNAPSHOT_FORMAT,
            "counter": self._counter and self._counter.snapshot(),
            "steps_s": list(self._steps_s),
            "waiting": list(self._waiting),
            "strides_s": list(self._strides_s),
            "walks": {track: [x._asdict() for x in walk] for track, walk in self._walks.items()},
            "quarter": self._quarter,
        }

    def restore(self, state: State) -> None:
        if state["format"] != SNAPSHOT_FORMAT:
            raise ValueError("this is not a snapshot of this version's mobility meter")
        if self._counter is not None:
            self._counter.restore(state["counter"])
        self._steps_s, self._quarter = state["steps_s"], state["quarter"]
        self._waiting, self._strides_s = state["waiting"], state["strides_s"]
        self._walks = {track: [Tally(**x) for x in walk] for track, walk in state["walks"].items()}


def measure(info: StreamInfo, pieces: Iterable[Samples]) -> list[Bout]:
    """The bouts of a whole recording."""
    segmenter, meter = new_segmenter(info.layout), MobilityMeter(info)
    bouts = [bout for samples in pieces for bout in meter.push(samples, segmenter.push(samples))]
    return bouts + meter.finish(segmenter.finish())
