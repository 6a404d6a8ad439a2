"""Finds the footsteps and walks in a floor's sensor changes.

Everything that happens by the passing of time happens at a deadline computed from the samples, and
deadlines are served in order before any later sample. So `advance` only makes events come sooner.
"""

from __future__ import annotations

import math
import operator

import numpy as np

from gaitid_models.core.samples import Layout, Samples
from gaitid_models.core.state import State, record_from
from gaitid_models.core.strides import Event, Stride
from gaitid_models.floor.segmentation.prints import MAX_STANCE_S, Print, Prints
from gaitid_models.floor.segmentation.tracks import MAX_STEP_M, WAIT_S, Footfall, Track, Tracks
from gaitid_models.floor.steps import rolling_direction

# Telling a footstep from other prints. Chosen by hand.
MIN_CONTACT_S = 0.105  # A foot holds at least one sensor down for longer than this.
MIN_ROLL_M = 0.07  # A step's print is at least this long from heel to toe.
# A print with this share of its contacts beside resting sensors is the sway of somebody standing.
SWAY_SHARE = 2 / 3
WHOLE_FOOT_M = 0.22  # A shorter print is part of a foot if the rest could lie beyond the edge.
TOWARDS_EDGE_COSINE = 0.6  # A foot points at an edge if its direction has this much towards it.

# Time. Chosen by hand.
RECHECK_S = 0.125  # A walk's end is put off by this much at a time while its next foot may be down.
MAX_DISORDER_S = 0.5  # Time that runs back by less is held still; by more, the stream restarts.
MAX_TIME_S = 1e11  # A later time is a fault.
MAX_RECENT_FOOTFALLS = 64


class FloorSegmenter:
    """Cuts one floor's stream into footsteps, with a track for each walker."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._reset()

    def _reset(self) -> None:
        self._prints = Prints(self._layout.pitch_m)
        self._tracks = Tracks()
        self._recent: list[Footfall] = []
        self._now_s = -math.inf

    def push(self, samples: Samples) -> list[Event]:
        events: list[Event] = []
        if not len(samples):
            return events
        width, depth = self._layout.grid
        rows = zip(samples.time_s.tolist(), samples.values.tolist(), strict=True)
        for time_s, (x, y, state) in rows:
            # NaN fails every one of these.
            if not (abs(time_s) < MAX_TIME_S and 0 <= x < width and 0 <= y < depth and state >= 0):
                continue
            if time_s < self._now_s - MAX_DISORDER_S:
                events += self.finish()
            if time_s > self._now_s:
                self._now_s = time_s
                events += self.advance(time_s)
            change = self._prints.press if state else self._prints.release
            change((int(x), int(y)), self._now_s)
        return events

    def advance(self, until_s: float) -> list[Event]:
        events: list[Event] = []
        while True:
            first: Print | Track | None = None
            due_s = until_s
            for waiting in (self._prints.open, self._tracks.open):
                for item in waiting:
                    if item.due_s < due_s:
                        first, due_s = item, item.due_s
            if first is None:
                return events
            events += self._lift(first) if isinstance(first, Print) else self._time_out(first)

    def finish(self) -> list[Event]:
        events = self.advance(math.inf)
        self._reset()
        return events

    def snapshot(self) -> State:
        return {
            "prints": self._prints.snapshot(),
            "tracks": self._tracks.snapshot(),
            "recent": [fall._asdict() for fall in self._recent],
            "now_s": self._now_s,
        }

    def restore(self, state: State) -> None:
        self._prints.restore(state["prints"])
        self._tracks.restore(state["tracks"])
        self._recent = [record_from(Footfall, stored) for stored in state["recent"]]
        self._now_s = state["now_s"]

    def _time_out(self, track: Track) -> list[Event]:
        """End a walk, unless a foot that may be its next step is still down."""
        for found in self._prints.open:
            fall = self._footfall(found)
            in_time = track.last.start_s < fall.start_s <= track.last.end_s + WAIT_S
            if in_time and math.dist(fall[:2], track.last[:2]) < 2 * MAX_STEP_M:
                track.due_s += RECHECK_S
                return []
        return self._tracks.end(track)

    def _lift(self, found: Print) -> list[Event]:
        """Take a print off the floor, and add it to a walk if it was a whole footstep."""
        self._prints.close(found)
        if found.down or not self._is_foot(found):
            return []
        fall = self._footfall(found)
        recent = self._recent[-MAX_RECENT_FOOTFALLS:]
        recent = [other for other in recent if other.end_s > fall.start_s - MAX_STANCE_S]
        self._recent = [*recent, fall]
        stride = self._stride(found)
        roll = rolling_direction(stride)
        if roll is None or self._is_cut(found, roll):
            return []
        # Something that has lifted no sensor yet may be an object, and competes for no walk.
        moving = [p for p in self._prints.open if p.down < len(p.contacts) and self._is_foot(p)]
        others = recent + [self._footfall(p) for p in moving]
        return self._tracks.add(fall._replace(dx=roll[0], dy=roll[1]), stride, others)

    def _is_foot(self, found: Print) -> bool:
        """Whether a print is more than a flicker, or the sway of somebody standing."""
        if found.length * self._layout.pitch_m < MIN_ROLL_M or not any(
            (found.changed_s if off_s is None else off_s) - on_s > MIN_CONTACT_S
            for _, _, on_s, off_s in found.contacts
        ):
            return False
        resting = self._prints.resting
        return not resting or sum(
            any((x + i, y + j) in resting for i in (-1, 0, 1) for j in (-1, 0, 1))
            for x, y, _, _ in found.contacts
        ) < SWAY_SHARE * len(found.contacts)

    def _is_cut(self, found: Print, roll: tuple[float, float]) -> bool:
        """Whether the heel or the toes fell beyond the edge of the floor."""
        missing = WHOLE_FOOT_M / self._layout.pitch_m - found.length
        return missing > 0 and any(
            min(contact[axis], self._layout.grid[axis] - 1 - contact[axis]) < missing
            for axis in (0, 1)
            if abs(roll[axis]) > TOWARDS_EDGE_COSINE or (axis == 0 and missing > found.length)
            for contact in found.contacts
        )

    def _footfall(self, found: Print) -> Footfall:
        x, y = found.centre
        pitch_m = self._layout.pitch_m
        return Footfall(x * pitch_m, y * pitch_m, found.start_s, found.changed_s)

    def _stride(self, found: Print) -> Stride:
        contacts = np.array(sorted(found.contacts, key=operator.itemgetter(2, 0, 1)))
        # Rounded, so that a step is the same in a file's time and in Unix time.
        times_s = (contacts[:, 2:] - found.start_s).round(4).astype(np.float32)
        data = {
            "cells": contacts[:, :2].astype(np.int16),
            "on_s": times_s[:, 0].copy(),
            "off_s": times_s[:, 1].copy(),
            "pitch_m": self._layout.pitch_m,
            "grid": list(self._layout.grid),
        }
        return Stride(found.start_s, found.changed_s, data)
