"""Cuts a stream of marker frames into gait cycles."""

from __future__ import annotations

import bisect
import math

import numpy as np

from gaitid_models.core.samples import Array, Layout, Samples
from gaitid_models.core.state import State
from gaitid_models.core.strides import Event, StrideFound, WalkEnded
from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.names import region, walker_columns
from gaitid_models.markers.segmentation.cycles import MAX_CYCLE_S, MIN_CYCLE_S, Cycle, Window
from gaitid_models.markers.segmentation.gaps import MAX_GAP_S, is_seen
from gaitid_models.markers.skeleton import is_skeleton

# Taking frames in. Chosen by hand.
MAX_STRIDE_MARKERS = 80  # Markers beyond so many are left out, those with unknown names first.
_MIN_STEP_S = 0.0005  # A frame that follows the last one sooner is dropped.
_MAX_DISTANCE_M = 1e4  # A coordinate beyond this is a filler for a lost marker.

# Looking for cycles. Chosen by hand.
_LOOK_EVERY_S = 0.25
_LEAD_IN_S = 0.4  # So much is kept before a cycle, to find its first heel strike again.
_WINDOW_S = MAX_CYCLE_S + _LEAD_IN_S + _LOOK_EVERY_S + MAX_GAP_S
_SAME_STRIKE_S = 0.04  # Heel strikes this close, found in two windows, are one.
_SAME_ROUGH_STRIKE_S = 0.2  # The same for a tracker's joints.

# Ending a walk. Chosen by hand.
_LOST_S = 0.5  # So long without a leg in view ends it.
_WALK_OVER_S = MAX_CYCLE_S + 0.6  # So does so long without a cycle.
_SKELETON_WALK_OVER_S = 6.0  # A skeleton's walk goes on through a turn, to be seen from both sides.
_LEAP_M, _FASTEST_MPS = 0.5, 3.0  # Hips that leap this much further than that speed are another's.


class MarkerSegmenter:
    """Keeps the last few seconds and looks for a finished cycle four times a second.

    The samples' own times decide when it looks and at what, so framing changes nothing. Frames in
    which no leg is seen count as missing, and half a second of them ends the walk.
    """

    _time_s: list[float]
    # The positions at those times, in pieces.
    _pieces: list[Array]
    # The end of the open walk's last stride.
    _walked_s: float | None

    def __init__(self, layout: Layout) -> None:
        columns = walker_columns(layout.markers)
        names = sorted(columns, key=lambda name: (region(name) is None, name))
        self._names = tuple(names[:MAX_STRIDE_MARKERS])
        self._columns = np.array([columns[name] for name in self._names], np.intp)
        self._leg_ends = sorted({end for leg in find_legs(self._names) for _, end in leg.pairs})
        skeleton = is_skeleton(self._names)
        self._walk_over_s = _SKELETON_WALK_OVER_S if skeleton else _WALK_OVER_S
        self._hips = [at for at, x in enumerate(self._names) if skeleton and region(x) == "hip"]
        self._reset()

    def push(self, samples: Samples) -> list[Event]:
        if not self._leg_ends or not len(samples):
            return []
        positions_m = samples.values.reshape(len(samples), -1, 3).take(self._columns, axis=1)
        seen = is_seen(positions_m, _MAX_DISTANCE_M)
        if seen.all():
            visible = [True] * len(seen)
        else:
            positions_m[~seen] = np.nan
            visible = np.asarray(seen[:, self._leg_ends].any(axis=1)).tolist()
        events: list[Event] = []
        taken: list[int] = []

        def store() -> None:
            if taken:
                self._pieces.append(positions_m.take(taken, axis=0))
                taken.clear()

        for row, time_s in enumerate(samples.time_s.tolist()):
            if not math.isfinite(time_s):
                continue
            if self._time_s and not 0 <= time_s - self._time_s[-1] <= _LOST_S:
                store()
                events += self.finish()
            if not visible[row] or (self._time_s and time_s - self._time_s[-1] < _MIN_STEP_S):
                continue
            if self._hips and self._time_s:
                before_m = positions_m[taken[-1]] if taken else self._pieces[-1][-1]
                if self._is_another_body(before_m, positions_m[row], time_s - self._time_s[-1]):
                    store()
                    events += self.finish()
            if not self._time_s:
                self._looked_s = time_s
            self._time_s.append(time_s)
            taken.append(row)
            if time_s - self._looked_s >= _LOOK_EVERY_S - 1e-4:
                self._looked_s = time_s
                store()
                events += self._look()
        store()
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
            "positions_m": self._positions_m(),
            "looked_s": self._looked_s,
            "walked_s": self._walked_s,
        }

    def restore(self, state: State) -> None:
        self._time_s = state["time_s"].tolist()
        self._pieces = [state["positions_m"]] if self._time_s else []
        self._looked_s, self._walked_s = state["looked_s"], state["walked_s"]

    def _reset(self) -> None:
        self._time_s, self._pieces, self._walked_s = [], [], None
        self._looked_s = 0.0

    def _is_another_body(self, before_m: Array, now_m: Array, step_s: float) -> bool:
        """Whether the tracker has leapt to somebody else, whose strides must not join this walk."""
        leap_m = _LEAP_M + _FASTEST_MPS * step_s
        return all(
            math.dist(before_m[at].tolist(), now_m[at].tolist()) > leap_m for at in self._hips
        )

    def _positions_m(self) -> Array:
        if len(self._pieces) > 1:
            self._pieces = [np.concatenate(self._pieces)]
        return self._pieces[0] if self._pieces else np.empty(0, np.float32)

    def _look(self) -> list[Event]:
        events = self._cut(final=False)
        now_s = self._time_s[-1]
        keep_from_s = now_s - _WINDOW_S
        if self._walked_s is not None:
            keep_from_s = max(keep_from_s, self._walked_s - _LEAD_IN_S)
            if now_s - self._walked_s > self._walk_over_s:
                keep_from_s = max(keep_from_s, self._walked_s)
                self._walked_s = None
                events.append(WalkEnded())
        old = bisect.bisect_left(self._time_s, keep_from_s)
        if old:
            self._pieces = [self._positions_m()[old:]]
            del self._time_s[:old]
        return events

    def _cut(self, final: bool) -> list[Event]:
        if not self._time_s:
            return []
        # A cycle waits until a gap at its end could have closed.
        ripe_s = self._time_s[-1] - (0 if final else MAX_GAP_S)
        if ripe_s - (self._time_s[0] if self._walked_s is None else self._walked_s) < MIN_CYCLE_S:
            return []
        window = Window(self._names, np.array(self._time_s), self._positions_m())
        events = self._strides(window, [c for c in window.cycles() if c.end_s <= ripe_s])
        if final and self._walked_s is None:
            events = self._strides(window, window.repeats())
        return events

    def _strides(self, window: Window, cycles: list[Cycle]) -> list[Event]:
        events: list[Event] = []
        for cycle in cycles:
            if self._walked_s is not None:
                # The same heel strike falls a little differently in each window.
                same_s = _SAME_ROUGH_STRIKE_S if cycle.rough else _SAME_STRIKE_S
                if abs(cycle.start_s - self._walked_s) < same_s:
                    cycle = cycle._replace(start_s=self._walked_s)
                elif cycle.start_s < self._walked_s:
                    continue
            if cycle.end_s - cycle.start_s < MIN_CYCLE_S - _SAME_STRIKE_S:
                continue
            if stride := window.stride(cycle):
                self._walked_s = stride.end_s
                events.append(StrideFound(stride))
        return events
