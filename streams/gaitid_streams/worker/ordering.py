"""Puts one stream's frames in order, and counts what is wrong with them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gaitid_models.core.kind_spec import KindSpec
from gaitid_models.core.samples import Samples
from gaitid_models.core.state import State
from gaitid_streams import frames
from gaitid_streams.frames import Frame
from gaitid_streams.worker.metrics import FAULTS

REORDER_FRAMES = 8
"""A missing frame is given up once this many later ones wait behind it."""

_JUMP_S = 2.0
_RATE_FACTOR = 1.8


class Reorderer:
    """Depends on the order of arrival alone, never on a clock, so a redelivery repeats it."""

    __slots__ = ("_held", "_next", "_skipped", "accepted", "seen")

    def __init__(self) -> None:
        self.seen = 0  # One past the highest sequence number so far.
        self.accepted = 0
        self._next = 0
        self._held: dict[int, Frame] = {}
        self._skipped = (0, 0)

    @property
    def holding(self) -> bool:
        return bool(self._held)

    def accept(self, frame: Frame) -> list[Frame]:
        """The frames that are due now that this one has come."""
        seq = frame.seq
        self.accepted += 1
        if seq >= self.seen:
            self.seen = seq + 1
        if seq == self._next and not self._held:
            self._next += 1
            return [frame]
        if seq < self._next or seq in self._held:
            FAULTS["late" if self._skipped[0] <= seq < self._skipped[1] else "duplicate"].inc()
            return []
        if seq + 1 < self.seen:
            FAULTS["late"].inc()
        self._held[seq] = frame
        return self._release(REORDER_FRAMES)

    def accept_in_order(self, count: int) -> None:
        """Note that the next `count` frames have come. None may be held."""
        self.accepted += count
        self.seen = self._next = self._next + count

    def flush(self) -> list[Frame]:
        """Stop waiting for missing frames."""
        return self._release(0)

    def _release(self, patience: int) -> list[Frame]:
        due = []
        while self._held and (self._next in self._held or len(self._held) > patience):
            seq = min(self._held)
            # A stream that is joined in its middle has lost nothing.
            if seq > self._next > 0:
                FAULTS["missing"].inc(min(seq - self._next, 1_000_000))
                self._skipped = (self._next, seq)
            due.append(self._held.pop(seq))
            self._next = seq + 1
        return due

    def snapshot(self) -> State:
        held = [frames.encode(frame) for frame in self._held.values()]
        return {"seen": self.seen, "accepted": self.accepted, "next": self._next, "held": held}

    def restore(self, state: State) -> None:
        self.seen, self.accepted, self._next = state["seen"], state["accepted"], state["next"]
        self._held = {frame.seq: frame for frame in map(frames.decode, state["held"])}


class SampleFaults:
    """Counts flaws in a stream's samples. Coping with them is the segmenter's job."""

    __slots__ = ("_last_s", "_period_s", "_spec")

    def __init__(self, spec: KindSpec) -> None:
        self._spec = spec
        self._last_s = math.nan
        self._period_s = math.nan

    def check(self, samples: Samples, counts: Sequence[int]) -> None:
        """`counts` are the lengths of the frames that the samples came in."""
        values, time_at, regular = samples.values, samples.time_s.item, self._spec.regular
        total, end = 0.0 if self._spec.nan_is_unseen else float(np.vdot(values, values)), 0
        for count in counts:
            first_s, last_s, end = time_at(end), time_at(end + count - 1), end + count
            total += last_s - first_s
            step_s, self._last_s = first_s - self._last_s, last_s
            if step_s < 0 or (regular and step_s > _JUMP_S):
                FAULTS["clock_jump"].inc()
            if regular and count > 4 and last_s > first_s:
                period_s, before_s = (last_s - first_s) / (count - 1), self._period_s
                if period_s > _RATE_FACTOR * before_s or before_s > _RATE_FACTOR * period_s:
                    FAULTS["rate_change"].inc()
                self._period_s = period_s
        if not math.isfinite(total):
            FAULTS["not_finite"].inc()
