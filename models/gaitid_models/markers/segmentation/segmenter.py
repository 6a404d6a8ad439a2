"""Cuts a stream of marker frames into gait cycles."""

from __future__ import annotations

import math

import numpy as np

from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.names import region, walker_columns
from gaitid_models.markers.segmentation.cycles import MAX_CYCLE_S, MIN_CYCLE_S, Cycle, Window
from gaitid_models.markers.segmentation.gaps import MAX_GAP_S, is_seen
from gaitid_models.samples import Array, Layout, Samples
from gaitid_models.state import State
from gaitid_models.strides import Event, StrideFound, WalkEnded

MAX_STRIDE_MARKERS = 80

_LOOK_EVERY_S = 0.25
_MIN_STEP_S = 0.0005
_LEAD_IN_S = 0.4
_WINDOW_S = MAX_CYCLE_S + _LEAD_IN_S + _LOOK_EVERY_S + MAX_GAP_S
_MAX_DISTANCE_M = 1e4
_LOST_S = 0.5
_WALK_OVER_S = MAX_CYCLE_S + 0.6


class MarkerSegmenter:
    """Keeps the last few seconds and looks for a finished cycle four times a second.

    The samples' own times decide when it looks and at what, so framing changes nothing. Frames in
    which no leg is seen count as missing, and half a second of them ends the walk.
    """

    _time_s: list[float]
    _rows: list[Array]
    # The end of the open walk's last stride.
    _walked_s: float | None

    def __init__(self, layout: Layout) -> None:
        columns = walker_columns(layout.markers)
        names = sorted(columns, key=lambda name: (region(name) is None, name))
        self._names = tuple(names[:MAX_STRIDE_MARKERS])
        self._columns = [columns[name] for name in self._names]
        self._leg_ends = sorted({end for leg in find_legs(self._names) for _, end in leg.pairs})
        self._reset()

    def push(self, samples: Samples) -> list[Event]:
        if not self._leg_ends or not len(samples):
            return []
        positions_m = samples.values.reshape(len(samples), -1, 3)[:, self._columns]
        seen = is_seen(positions_m, _MAX_DISTANCE_M)
        positions_m[~seen] = np.nan
        visible = np.asarray(seen[:, self._leg_ends].any(axis=1)).tolist()
        events: list[Event] = []
        for row, time_s in enumerate(samples.time_s.tolist()):
            if not math.isfinite(time_s):
                continue
            if self._time_s and not 0 <= time_s - self._time_s[-1] <= _LOST_S:
                events += self.finish()
            if not visible[row] or (self._time_s and time_s - self._time_s[-1] < _MIN_STEP_S):
                continue
            if not self._time_s:
                self._looked_s = time_s
            self._time_s.append(time_s)
            self._rows.append(positions_m[row])
            if time_s - self._looked_s >= _LOOK_EVERY_S - 1e-4:
                self._looked_s = time_s
                events += self._look()
        return events

    def advance(self, until_s: float) -> list[Event]:
        return self.finish() if self._time_s and until_s - self._time_s[-1] > _LOST_S else []

    def finish(self) -> list[Event]:
        events = self._cut(final=True)
        if self._walked_s is not None:
            events.append(WalkEnded())
        self._reset()
        return events

    def snapshot(self) -> State:
        return {
            "time_s": np.array(self._time_s),
            "positions_m": np.array(self._rows, dtype=np.float32),
            "looked_s": self._looked_s,
            "walked_s": self._walked_s,
        }

    def restore(self, state: State) -> None:
        self._time_s = state["time_s"].tolist()
        self._rows = list(state["positions_m"])
        self._looked_s, self._walked_s = state["looked_s"], state["walked_s"]

    def _reset(self) -> None:
        self._time_s, self._rows, self._walked_s = [], [], None
        self._looked_s = 0.0

    def _look(self) -> list[Event]:
        events = self._cut(final=False)
        now_s = self._time_s[-1]
        keep_from_s = now_s - _WINDOW_S
        if self._walked_s is not None:
            keep_from_s = max(keep_from_s, self._walked_s - _LEAD_IN_S)
            if now_s - self._walked_s > _WALK_OVER_S:
                keep_from_s = max(keep_from_s, self._walked_s)
                self._walked_s = None
                events.append(WalkEnded())
        old = int(np.searchsorted(self._time_s, keep_from_s))
        del self._time_s[:old], self._rows[:old]
        return events

    def _cut(self, final: bool) -> list[Event]:
        if not self._time_s:
            return []
        # A cycle waits until a gap at its end could have closed.
        ripe_s = self._time_s[-1] - (0 if final else MAX_GAP_S)
        if ripe_s - (self._time_s[0] if self._walked_s is None else self._walked_s) < MIN_CYCLE_S:
            return []
        window = Window(self._names, np.array(self._time_s), np.array(self._rows))
        events = self._strides(window, [c for c in window.cycles() if c.end_s <= ripe_s])
        if final and self._walked_s is None:
            events = self._strides(window, window.repeats())
        return events

    def _strides(self, window: Window, cycles: list[Cycle]) -> list[Event]:
        events: list[Event] = []
        for cycle in cycles:
            if self._walked_s is not None:
                # The same heel strike falls a little differently in each window.
                if abs(cycle.start_s - self._walked_s) < 0.04:
                    cycle = cycle._replace(start_s=self._walked_s)
                elif cycle.start_s < self._walked_s:
                    continue
            if stride := window.stride(cycle):
                self._walked_s = stride.end_s
                events.append(StrideFound(stride))
        return events
